"""Hits as CSV, binary PLY, NPZ or LAS. A writer takes them a part at a time, and keeps none."""

import json
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple

import numpy as np

from ..engines.hits import Hits
from .atomic import is_stream, replacing
from .hit_tables import Columns, Table, batches
from .las import LasWriter
from .spreadsheets import csv_cell

FORMAT_VERSION = 1
CSV_COLUMNS = "ray,object,face,distance,x,y,z,nx,ny,nz,dx,dy,dz,target,instance,front,bounce,status"
_SPOOLED_IN_MEMORY = 1 << 16


class Choices(NamedTuple):
    """How hits are to be written, whatever the format."""

    misses: bool = False  # each ray that hit nothing gets a row too, though not in LAS
    extra_columns: bool = False  # even if the hits have only power, optical path and channel
    metres: float = 1.0  # in a unit, for LAS
    labels: tuple[str, ...] = ()  # the objects that LAS numbers from 1; else the hits' own
    marks_encoding: bool = True  # a CSV with names that are not ASCII gets a byte-order mark
    scanner_frame: bool = False  # whether each hit is in its scanner's own frame
    spool_folder: str | None = None  # for temporary files; None is the system's own


class _Writer:
    """The first part decides the columns. Each part's rays are numbered after the last's."""

    def __init__(self, stream: BinaryIO, choices: Choices, spools: ExitStack) -> None:
        self.stream = stream
        self.choices = choices
        self._spools = spools
        self.columns: Columns | None = None
        self.ray_count = 0
        self.row_count = 0
        self.names: Sequence[str] = ()
        self.scanners: Sequence[str] = ()

    def add(self, hits: Hits) -> None:
        is_first = self.columns is None
        self.names = hits.names
        self.scanners = hits.scanners
        self.columns = self.columns or Columns.of(hits, self.choices.extra_columns)
        table = self.columns.table(hits, self.choices.misses, self.ray_count)
        self.write(table, self.columns.flat(table), is_first)
        self.ray_count += hits.ray_count
        self.row_count += len(table["ray"])

    def spool(self) -> IO[bytes]:
        """For what must follow a header that is known only at the end."""
        spool = tempfile.SpooledTemporaryFile(_SPOOLED_IN_MEMORY, dir=self.choices.spool_folder)  # noqa: SIM115
        return self._spools.enter_context(spool)

    def write(self, table: Table, more: Table, is_first: bool) -> None:
        """Write one part. `more` has the columns that not every file has, as plain numbers."""
        raise NotImplementedError

    def finish(self) -> None:
        pass


class _CsvWriter(_Writer):
    def write(self, table: Table, more: Table, is_first: bool) -> None:
        if is_first:
            # Excel reads UTF-8 only after a byte-order mark, which others would rather not see.
            needs_mark = (
                self.choices.marks_encoding and not "".join([*self.names, *self.scanners]).isascii()
            )
            mark = "\ufeff" if needs_mark else ""
            self.stream.write(f"{mark}{','.join([CSV_COLUMNS, *more])}\n".encode())

        # One format for a whole row is the quickest way to text. %r and %s lose no digit.
        cells = {n: csv_cell(self.names[n]) for n in np.unique(table["target"]).tolist() if n >= 0}
        hit_row = "%d,%s,%d" + ",%r" * 10 + ",%d,%d,%d,%d,hit" + ",%s" * len(more) + "\n"
        miss_row = "%d" + "," * 17 + "miss" + "," * len(more) + "\n"
        scanner_cells = np.array([*map(csv_cell, self.scanners), ""], object)
        for rows in batches(table | more):
            if "scanner" in rows:
                rows["scanner"] = scanner_cells[rows["scanner"]]
            vectors = np.hstack([rows["position"], rows["normal"], rows["direction"]]).T
            numbers = [rows["face"], rows["distance"], *vectors]
            numbers += [rows[name] for name in ("target", "instance", "front", "bounce", *more)]
            lists = (values.tolist() for values in (rows["ray"], rows["target"], *numbers))
            lines = [
                hit_row % (ray, cells[target], *rest) if target >= 0 else miss_row % ray
                for ray, target, *rest in zip(*lists, strict=True)
            ]
            self.stream.write("".join(lines).encode(errors="replace"))


class _PlyWriter(_Writer):
    """Points. A miss is at 0, 0, 0 with `hit` 0, since few viewers survive a NaN position."""

    def write(self, table: Table, more: Table, is_first: bool) -> None:
        if is_first:
            vectors = "x", "y", "z", "nx", "ny", "nz", "dx", "dy", "dz"
            self.types = dict.fromkeys((*vectors, "distance"), "double")
            self.types |= dict.fromkeys(("ray", "target", "instance", "face", "bounce"), "int")
            self.types |= dict.fromkeys(("front", "hit"), "uchar")
            self.types |= {n: "double" if v.dtype.kind == "f" else "int" for n, v in more.items()}
            self.body = self.spool()
            self.targets = set[int]()
        if table["ray"].max(initial=0) >= 2**31:
            raise ValueError("a PLY file cannot number more than 2,147,483,647 rays")
        self.targets.update(np.unique(table["target"]).tolist())

        codes = {"double": "<f8", "int": "<i4", "uchar": "u1"}
        record = np.dtype([(name, codes[kind]) for name, kind in self.types.items()])
        for rows in batches(table | more):
            for prefix, vector in (("", "position"), ("n", "normal"), ("d", "direction")):
                rows |= {prefix + axis: rows[vector][:, i] for i, axis in enumerate("xyz")}
            records = np.empty(len(rows["ray"]), record)
            for name in self.types:
                records[name] = np.nan_to_num(rows[name], nan=-1.0 if name == "distance" else 0.0)
            self.body.write(records.tobytes())

    def finish(self) -> None:
        header = [
            "ply",
            "format binary_little_endian 1.0",
            f"comment RayPoly hits {FORMAT_VERSION}",
        ]
        for target in sorted(self.targets - {-1}):
            header.append(f"comment target {target} {json.dumps(self.names[target])}")
        if "scanner" in self.types:
            header += [f"comment scanner {n} {json.dumps(s)}" for n, s in enumerate(self.scanners)]
        if self.choices.scanner_frame:
            header.append("comment scanner frame")
        header.append(f"element vertex {self.row_count}")
        header += [f"property {kind} {name}" for name, kind in self.types.items()]
        self.stream.write("\n".join([*header, "end_header\n"]).encode("ascii"))
        self.body.seek(0)
        shutil.copyfileobj(self.body, self.stream)


class _NpzWriter(_Writer):
    def write(self, table: Table, more: Table, is_first: bool) -> None:
        if is_first:
            # Each column has a spool, and an empty array that keeps its dtype and width.
            self.arrays = {name: (self.spool(), rows[:0].copy()) for name, rows in table.items()}
        for rows in batches(table):
            for name, (spool, empty) in self.arrays.items():
                spool.write(rows[name].astype(empty.dtype, copy=False).tobytes())

    def finish(self) -> None:
        facts: Table = {
            "names": np.array(self.names, str),
            "ray_count": np.array(self.ray_count, np.int64),
            "version": np.array(FORMAT_VERSION, np.int64),
        }
        if "scanner" in self.arrays:
            facts["scanners"] = np.array(self.scanners, str)
            facts["scanner_frame"] = np.array(self.choices.scanner_frame)
        with zipfile.ZipFile(self.stream, "w") as archive:
            for name, (spool, empty) in self.arrays.items():
                shape = self.row_count, *empty.shape[1:]
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    header = {"descr": empty.dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(entry, header)
                    spool.seek(0)
                    shutil.copyfileobj(spool, entry)
            for name, value in facts.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.lib.format.write_array(entry, value)


_WRITERS = {".csv": _CsvWriter, ".ply": _PlyWriter, ".npz": _NpzWriter}
HIT_SUFFIXES = (*_WRITERS, ".las")
HitWriter = _Writer | LasWriter


@contextmanager
def writing_to(stream: BinaryIO, suffix: str, choices: Choices) -> Iterator[HitWriter]:
    """A writer of this format to an open stream. Its `add` must be called at least once."""
    with ExitStack() as spools:
        writer: HitWriter
        if suffix == ".las":
            writer = LasWriter(stream, choices.metres, choices.labels, choices.scanner_frame)
        else:
            writer = _WRITERS[suffix](stream, choices, spools)
        yield writer
        writer.finish()


@contextmanager
def writing(path: Path, choices: Choices) -> Iterator[HitWriter]:
    """A writer of the format that the suffix names. The file appears only if all goes well."""
    if path.suffix.lower() not in HIT_SUFFIXES:
        raise ValueError(f"cannot write {path}: the name must end in {', '.join(HIT_SUFFIXES)}")
    # The system's own folder for temporary files may be small, or in memory.
    choices = choices._replace(spool_folder=None if is_stream(path) else str(path.resolve().parent))
    with replacing(path) as stream, writing_to(stream, path.suffix.lower(), choices) as writer:
        yield writer


def write_hits(
    path: str | Path,
    hits: Hits,
    misses: bool = False,
    *,
    extra_columns: bool = False,
    metres: float = 1.0,
) -> None:
    """With `misses`, each ray that hit nothing gets a row too. `metres` is a unit, for LAS."""
    choices = Choices(misses=misses, extra_columns=extra_columns, metres=metres)
    with writing(Path(path), choices) as writer:
        writer.add(hits)
