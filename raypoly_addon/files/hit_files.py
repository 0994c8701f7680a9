"""Hits as CSV, binary PLY or NPZ, at full precision."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..geometry.arithmetic import Array
from ..tracing.hits import Hits
from .atomic import replacing
from .spreadsheets import csv_cell

FORMAT_VERSION = 1
CSV_COLUMNS = "ray,object,face,distance,x,y,z,nx,ny,nz,dx,dy,dz,target,instance,front,bounce,status"
_ROWS_AT_ONCE = 1 << 15
_ABSENT = {"f": np.nan, "i": -1, "b": False}

Table = dict[str, Array]


def write_hits(path: str | Path, hits: Hits, misses: bool = False) -> None:
    """The suffix chooses the format. With `misses`, each ray that hit nothing gets a row too."""
    path = Path(path)
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"cannot write {path}: the name must end in {', '.join(WRITERS)}")
    with replacing(path) as stream:
        WRITERS[path.suffix.lower()](stream, hits, misses)


def _table(hits: Hits, misses: bool) -> Table:
    table = {**hits.arrays(), "instance": hits.instance, "hit": np.ones(len(hits), bool)}
    del table["bend"]
    if not hits.has_parts:
        del table["part"]
    if not misses:
        return table
    missed = np.flatnonzero(hits.missed)
    places = np.searchsorted(hits.ray, missed)
    return {
        name: np.insert(values, places, missed if name == "ray" else _ABSENT[values.dtype.kind], 0)
        for name, values in table.items()
    }


def _batches(table: Table) -> Iterator[Table]:
    for first in range(0, len(table["ray"]), _ROWS_AT_ONCE):
        yield {name: values[first : first + _ROWS_AT_ONCE] for name, values in table.items()}


def write_csv(stream: BinaryIO, hits: Hits, misses: bool, mark_encoding: bool = True) -> None:
    cells = [csv_cell(name) for name in hits.names]
    # Excel reads UTF-8 only after a byte-order mark, which other readers would rather not see.
    mark = "\ufeff" * (mark_encoding and not all(map(str.isascii, cells)))
    more = ["part"] * hits.has_parts
    stream.write(f"{mark}{','.join([CSV_COLUMNS, *more])}\n".encode())
    hit_row = "%d,%s,%d" + ",%r" * 10 + ",%d,%d,%d,%d,hit" + ",%d" * len(more) + "\n"
    miss_row = "%d" + "," * 17 + "miss" + "," * len(more) + "\n"
    for rows in _batches(_table(hits, misses)):
        vectors = np.hstack([rows["position"], rows["normal"], rows["direction"]]).T
        numbers = [rows["face"], rows["distance"], *vectors]
        numbers += [rows[name] for name in ("target", "instance", "front", "bounce", *more)]
        lists = (values.tolist() for values in (rows["ray"], rows["target"], *numbers))
        lines = [
            hit_row % (ray, cells[target], *rest) if target >= 0 else miss_row % ray
            for ray, target, *rest in zip(*lists, strict=True)
        ]
        stream.write("".join(lines).encode(errors="replace"))


def write_ply(stream: BinaryIO, hits: Hits, misses: bool) -> None:
    """Points. A miss is at 0, 0, 0 with `hit` 0, since few viewers survive a NaN position."""
    types = dict.fromkeys(("x", "y", "z", "nx", "ny", "nz", "dx", "dy", "dz", "distance"), "double")
    types |= dict.fromkeys(("ray", "target", "instance", "face", "bounce"), "int")
    types |= dict.fromkeys(("front", "hit"), "uchar")
    types |= {"part": "int"} if hits.has_parts else {}
    codes = {"double": "<f8", "int": "<i4", "uchar": "u1"}
    table = _table(hits, misses)
    header = ["ply", "format binary_little_endian 1.0", f"comment RayPoly hits {FORMAT_VERSION}"]
    header += [f"comment target {i} {json.dumps(hits.names[i])}" for i in np.unique(hits.target)]
    header += [f"element vertex {len(table['ray'])}"]
    header += [f"property {kind} {name}" for name, kind in types.items()]
    stream.write("\n".join([*header, "end_header\n"]).encode("ascii"))
    for rows in _batches(table):
        for prefix, vector in (("", "position"), ("n", "normal"), ("d", "direction")):
            rows |= {prefix + axis: rows[vector][:, i] for i, axis in enumerate("xyz")}
        records = np.empty(len(rows["ray"]), [(name, codes[kind]) for name, kind in types.items()])
        for name in types:
            records[name] = np.nan_to_num(rows[name], nan=-1.0 if name == "distance" else 0.0)
        stream.write(records.tobytes())


def write_npz(stream: BinaryIO, hits: Hits, misses: bool) -> None:
    facts: dict[str, Any] = {"ray_count": hits.ray_count, "version": FORMAT_VERSION}
    arrays: dict[str, Any] = _table(hits, misses) | facts
    np.savez(stream, **arrays, names=np.array(hits.names, str))


WRITERS: dict[str, Callable[[BinaryIO, Hits, bool], None]] = {
    ".csv": write_csv,
    ".ply": write_ply,
    ".npz": write_npz,
}
