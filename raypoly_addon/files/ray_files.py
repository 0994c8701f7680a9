"""Reading rays from CSV or NPY."""

import os
import tempfile
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..engines.query import is_usable
from ..support.arrays import Floats
from ..support.limits import MAX_RAY_FILE_BYTES, require_ray_count
from .atomic import is_stream, removed_at_the_end
from .length_units import Unit
from .ray_text import Table, read_table
from .text_layout import COLUMNS

_NOT_RAYS = {
    b"PK\x03\x04": "a workbook or archive; save it as CSV or NPY",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x80": "a pickle, which is never loaded; save it as CSV or NPY",
}


class RayFile(NamedTuple):
    name: str
    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3), of any length but 0
    unit: Unit | None  # what the file says that its origins are in


def read_rays(path: str | Path) -> tuple[Floats, Floats]:
    """Origins and directions, both (N, 3). A ValueError names the file, the row and the cause."""
    rays = read_ray_file(Path(path))
    return rays.origins, rays.directions


def read_ray_file(path: Path) -> RayFile:
    """The rays of a file or a named pipe. Its contents tell the format."""
    if os.path.isdir(path):
        raise ValueError(f"cannot read {path}: it is a folder")
    try:
        if not is_stream(path):
            return _read_checked(path, path.name)
        with path.open("rb") as stream:
            return read_ray_stream(stream, path.name)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from None


def read_ray_stream(stream: BinaryIO, name: str) -> RayFile:
    """The rays of a stream. A pipe gives its bytes only once, so they go to a file first."""
    try:
        handle, copy_name = tempfile.mkstemp(prefix="raypoly-")
        with removed_at_the_end(Path(copy_name)):
            with open(handle, "wb") as copy:
                while copy.tell() <= MAX_RAY_FILE_BYTES and (block := stream.read(1 << 20)):
                    copy.write(block)
            return _read_checked(Path(copy_name), name)
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror or error}") from None


def _read_checked(path: Path, name: str) -> RayFile:
    try:
        table, rows, unit = _read(path)
        if not len(table):
            raise ValueError("there are no rays in it")
        with np.errstate(all="ignore"):
            usable = is_usable(table.T[:3], table.T[3:])
        if not usable.all():
            bad = int(usable.argmin())
            has_direction = table[bad, 3:].any()
            fault = (
                "a value is not finite, or too large" if has_direction else "the direction is zero"
            )
            raise ValueError(f"row {bad if rows is None else rows[bad]}: {fault}")
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return RayFile(name, table[:, :3], table[:, 3:], unit)


def _read(path: Path) -> Table:
    size = path.stat().st_size
    if size > MAX_RAY_FILE_BYTES:
        raise ValueError(f"it has {size:,} bytes; the limit is {MAX_RAY_FILE_BYTES:,}")
    with path.open("rb") as stream:
        start = stream.peek(4096)
        for magic, what in _NOT_RAYS.items():
            if start.startswith(magic):
                raise ValueError(f"it is {what}")
        if start.startswith(b"\x93NUMPY"):
            return Table(_read_npy(path))
        if path.suffix.lower() == ".npy":
            raise ValueError("it is not an NPY file")
        return read_table(path, stream, start)


def _read_npy(path: Path) -> Floats:
    try:
        # Mapping reads only the header, so the shape is checked before any memory is taken.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds.
        if "object" in str(error).lower():
            raise ValueError("it holds pickled objects, which are never loaded") from None
        raise ValueError("it is damaged or cut short") from None
    require_ray_count(len(np.atleast_1d(array)), "it")
    fields = {name.lower(): name for name in array.dtype.names or ()}
    if array.ndim == 1 and set(COLUMNS) <= set(fields):
        array = np.column_stack([array[fields[name]] for name in COLUMNS])
    if array.dtype.kind not in "fiu":
        raise ValueError(f"it must hold real numbers, not {array.dtype}")
    if array.shape != (6,) and array.shape[1:] not in ((6,), (2, 3)):
        raise ValueError(f"its shape must be (N, 6) or (N, 2, 3), not {array.shape}")
    return np.array(array, np.float64).reshape(-1, 6)
