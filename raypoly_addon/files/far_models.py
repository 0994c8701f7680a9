"""A copy of a model that lies far from the origin, moved to it before anything is rounded.

Blender keeps vertices in float32, which at a map's coordinates has steps of half a metre.
Whatever these functions cannot read they leave alone, for Blender's importer to judge.
"""

import json
import os
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from ..support.arrays import Floats

# A model is far if its middle is this far from the origin, and further than its own size.
_LEAST_DISTANCE = 1000
_NUMBERS = rb"[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)"
_OBJ_VERTEX = re.compile(rb"^([ \t]*v)" + _NUMBERS, re.MULTILINE)
_STL_VERTEX = re.compile(rb"(vertex)" + _NUMBERS, re.IGNORECASE)
_OBJ_MATERIALS = re.compile(rb"^([ \t]*mtllib[ \t]+)([^\r\n]+)", re.MULTILINE)
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_PLY_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4",
    "float": "f4", "double": "f8",
}  # fmt: skip


class _Model(NamedTuple):
    points: Floats  # (N, 3)
    rewritten: Callable[[Floats], bytes]  # the file, with other points in their place


def moved_to_origin(path: Path, folder: Path) -> tuple[Path, Floats | None]:
    """The file to import, and what to add to its coordinates to get those of `path`.

    That is a copy in `folder` if the model is far, or else `path` itself and None.
    """
    readers = {".obj": _obj, ".stl": _stl, ".ply": _ply, ".gltf": _gltf, ".glb": _glb}
    try:
        model = readers[path.suffix.lower()](path.read_bytes(), path.absolute().parent, folder)
    except (ValueError, TypeError, LookupError, AttributeError, struct.error):
        return path, None
    if not len(model.points) or not np.isfinite(model.points).all():
        return path, None

    low = model.points.min(axis=0)
    high = model.points.max(axis=0)
    offset = np.round((low + high) / 2)
    if abs(offset).max() < max((high - low).max(), _LEAST_DISTANCE):
        return path, None
    copy = folder / path.name
    copy.write_bytes(model.rewritten(model.points - offset))
    return copy, offset


def _from(folder: Path, home: Path, name: str) -> str:
    """How a file in `folder` names the file that one in `home` calls `name`."""
    try:
        return Path(os.path.relpath(home / name, folder)).as_posix()
    except ValueError:  # they are on two drives
        return (home / name).as_posix()


def _as_text(point: Floats) -> bytes:
    return b"%r %r %r" % tuple(point.tolist())


def _text(data: bytes, vertex: re.Pattern[bytes]) -> _Model:
    numbers = [float(number) for found in vertex.findall(data) for number in found[1:]]

    def rewritten(points: Floats) -> bytes:
        rows = iter(points)
        return vertex.sub(lambda found: found[1] + b" " + _as_text(next(rows)), data)

    return _Model(np.reshape(numbers, (-1, 3)), rewritten)


def _obj(data: bytes, home: Path, folder: Path) -> _Model:
    def relinked(found: re.Match[bytes]) -> bytes:
        return found[1] + os.fsencode(_from(folder, home, os.fsdecode(found[2].strip())))

    unmarked = data.removeprefix(b"\xef\xbb\xbf")
    return _text(_OBJ_MATERIALS.sub(relinked, unmarked), _OBJ_VERTEX)


def _stl(data: bytes, home: Path, folder: Path) -> _Model:
    (count,) = struct.unpack_from("<I", data, 80)
    if len(data) != 84 + count * _STL_TRIANGLE.itemsize:
        return _text(data, _STL_VERTEX)
    triangles = np.frombuffer(data, _STL_TRIANGLE, offset=84).copy()

    def rewritten(points: Floats) -> bytes:
        triangles["corners"] = points.reshape(-1, 3, 3)
        return data[:84] + triangles.tobytes()

    return _Model(triangles["corners"].reshape(-1, 3).astype(np.float64), rewritten)


def _ply(data: bytes, home: Path, folder: Path) -> _Model:
    start = data.index(b"\n", data.index(b"end_header")) + 1
    header = [line.split() for line in data[:start].decode("latin-1").splitlines() if line.strip()]
    encoding = next(words[1] for words in header + [["format", ""]] if words[0] == "format")
    first, after, *_ = (
        row for row, words in enumerate(header) if words[0] in ("element", "end_header")
    )
    _, element, count = header[first]
    if element != "vertex":
        raise ValueError("its vertices do not come first")
    properties = [words[1:] for words in header[first:after] if words[0] == "property"]
    names = [name for _, name in properties]

    if encoding == "ascii":
        *lines, rest = data[start:].split(b"\n", int(count))
        cells = np.array([line.split() for line in lines], object)
        columns = [names.index(axis) for axis in "xyz"]

        def as_text(points: Floats) -> bytes:
            cells[:, columns] = [_as_text(point).split() for point in points]
            return data[:start] + b"\n".join([*map(b" ".join, cells.tolist()), rest])

        return _Model(cells[:, columns].astype(np.float64), as_text)

    order: Literal["<", ">"] = ">" if "big" in encoding else "<"
    row = np.dtype(
        [
            (name, np.dtype(_PLY_TYPES.get(kind, kind)).newbyteorder(order))
            for kind, name in properties
        ]
    )
    vertices = np.frombuffer(data, row, int(count), start).copy()

    def as_bytes(points: Floats) -> bytes:
        for axis, column in zip("xyz", points.T, strict=True):
            vertices[axis] = column
        return data[:start] + vertices.tobytes() + data[start + vertices.nbytes :]

    return _Model(np.column_stack([vertices[axis] for axis in "xyz"]).astype(np.float64), as_bytes)


def _gltf(data: bytes, home: Path, folder: Path) -> _Model:
    """Its vertices are float32 already, so what places it is the translations of its top nodes."""
    document: dict[str, Any] = json.loads(data)
    nodes = document["nodes"]
    children = {child for node in nodes for child in node.get("children", ())}
    roots = [node for number, node in enumerate(nodes) if number not in children]
    places = [
        node["matrix"][12:15] if "matrix" in node else node.get("translation", (0, 0, 0))
        for node in roots
    ]

    def rewritten(points: Floats) -> bytes:
        for node, place in zip(roots, points.tolist(), strict=True):
            if "matrix" in node:
                node["matrix"][12:15] = place
            else:
                node["translation"] = place
        for linked in (*document.get("buffers", ()), *document.get("images", ())):
            if not linked.get("uri", "data:").startswith("data:"):
                linked["uri"] = quote(_from(folder, home, unquote(linked["uri"])))
        return json.dumps(document).encode()

    # An animation would put the nodes back where they were.
    return _Model(np.array(() if document.get("animations") else places, np.float64), rewritten)


def _glb(data: bytes, home: Path, folder: Path) -> _Model:
    (length,) = struct.unpack_from("<I", data, 12)
    model = _gltf(data[20 : 20 + length], home, folder)
    rest = data[20 + length :]

    def rewritten(points: Floats) -> bytes:
        text = model.rewritten(points)
        text += b" " * (-len(text) % 4)
        sizes = struct.pack("<2I", 20 + len(text) + len(rest), len(text))
        return data[:8] + sizes + b"JSON" + text + rest

    return _Model(model.points, rewritten)
