"""STL, OBJ, PLY and glTF as the scene, through Blender's importers."""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ...files.far_models import moved_to_origin
from ...support.arrays import Floats

MODEL_FORMATS = {".stl": "STL", ".obj": "OBJ", ".ply": "PLY", ".gltf": "glTF", ".glb": "glTF"}
_Y_UP_TO_Z_UP = Matrix(((1, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)))
_TROUBLE = re.compile(r"invalid|error|ignor|skipp|not recogni[sz]ed|corrupt|not support", re.I)
_HARMLESS = re.compile(r"mtl|material|texture|image|UV|draco.*available", re.I)
_DRACO = b"KHR_draco_mesh_compression"
_MOST_TROUBLES = 3


class Opened(NamedTuple):
    notices: list[str]  # warnings, to which more may be added
    offset: Floats | None = None  # from Blender's coordinates to the file's, if the model was moved


def import_model(path: Path, keep_axes: bool) -> Opened:
    """Import a model into an empty scene. One that is far from the origin is moved there."""
    kind = MODEL_FORMATS[path.suffix.lower()]
    refusal = f"cannot import {path} as {kind}"
    if kind == "STL" and _is_unfinished_text(path):
        raise ValueError(f"{refusal}: it is cut short, with no endsolid")

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
    scene = bpy.context.scene
    if kind != "glTF":
        scene.unit_settings.system = "NONE"  # the other formats state no unit
    try:
        with tempfile.TemporaryDirectory() as folder, _printed_lines() as printed:
            imported, offset = moved_to_origin(path, Path(folder))
            if kind == "STL":
                imported = _in_small_letters(imported, Path(folder))
            _run_importer(kind, str(imported.absolute()))
    except (RuntimeError, AttributeError) as error:
        cause = str(error).removeprefix("Error: ").strip().splitlines()
        cause = [line for line in cause if not line.startswith("Location:")]
        raise ValueError(f"{refusal}: {_about_draco(path) or cause[-1][:200]}") from None
    if not any(obj.type == "MESH" and obj.data.polygons for obj in scene.objects):
        raise ValueError(f"{refusal}: {_about_draco(path) or 'it is damaged, or has no faces'}")
    notices = _troubles_among(printed, imported)

    # Both formats have y up. The glTF importer has turned its model, and the OBJ importer has not.
    if kind == "OBJ" and not keep_axes:
        _turn(scene, _Y_UP_TO_Z_UP)
    if kind == "glTF" and keep_axes:
        _turn(scene, _Y_UP_TO_Z_UP.transposed())
    if kind in ("OBJ", "glTF") and not keep_axes:
        notices.append(f"{path.name} was turned from y up to z up, as in Blender: see --keep-axes")
        if offset is not None:
            offset = np.array(_Y_UP_TO_Z_UP.to_3x3(), np.float64) @ offset
    return Opened(notices, offset)


def _troubles_among(printed: list[str], path: Path) -> list[str]:
    """Warnings for the first few of an importer's lines that tell of trouble with the geometry."""
    # The file's own name may have any of the words that are looked for.
    told = (line.replace(str(path.absolute()), "").replace(path.name, "") for line in printed)
    troubles = [line for line in told if _TROUBLE.search(line) and not _HARMLESS.search(line)]
    return [f"{path.name}: {line.split('|')[-1].strip()}" for line in troubles[:_MOST_TROUBLES]]


def _start_of_text_stl(path: Path) -> bytes:
    """Its first bytes, or none if it is binary."""
    with path.open("rb") as stream:
        start = stream.read(1024)
    is_text = start.lower().lstrip().startswith(b"solid") and b"\0" not in start
    return start if is_text and b"facet" in start.lower() else b""


def _is_unfinished_text(path: Path) -> bool:
    """Whether it is a text STL that is cut short. Blender takes what there is of such a file."""
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 1024, 0))
        return bool(_start_of_text_stl(path)) and b"endsolid" not in stream.read().lower()


def _in_small_letters(path: Path, folder: Path) -> Path:
    """Blender knows a text STL's words only in small letters. A copy in `folder` has them so."""
    start = _start_of_text_stl(path)
    if not start or (b"facet" in start and b"vertex" in start):
        return path
    copy = folder / path.name
    copy.write_bytes(path.read_bytes().lower())
    return copy


def _about_draco(path: Path) -> str:
    """Why a glTF failed if it is compressed, or else "". Not every Blender has the decoder."""
    if MODEL_FORMATS[path.suffix.lower()] != "glTF" or _DRACO not in path.read_bytes():
        return ""
    return "this Blender could not decode its Draco compression: export it without that"


def _run_importer(kind: str, path: str) -> None:
    if kind == "glTF":
        if "gltf" not in dir(bpy.ops.import_scene):
            bpy.ops.preferences.addon_enable(module="io_scene_gltf2")
        bpy.ops.import_scene.gltf(filepath=path, bone_heuristic="TEMPERANCE")
    else:
        importer = getattr(bpy.ops.wm, f"{kind.lower()}_import")
        importer(filepath=path, forward_axis="Y", up_axis="Z")


@contextmanager
def _printed_lines() -> Iterator[list[str]]:
    """Yields a list that, once the block ends, has the lines that were printed within it.

    Importers tell what they leave out only by printing it.
    """
    lines: list[str] = []
    _flush()
    with tempfile.TemporaryFile() as log:
        kept = {number: os.dup(number) for number in (1, 2)}
        for number in kept:
            os.dup2(log.fileno(), number)
        try:
            yield lines
        finally:
            _flush()
            for number, original in kept.items():
                os.dup2(original, number)
                os.close(original)
        log.seek(0)
        lines += log.read(1 << 20).decode(errors="replace").splitlines()


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


def _turn(scene: bpy.types.Scene, turn: Matrix) -> None:
    """Turn the whole scene exactly, which a rotation by 90 degrees in float32 would not."""
    roots = [obj for obj in scene.objects if obj.parent is None]
    parent = bpy.data.objects.new("RayPoly Axes", None)
    scene.collection.objects.link(parent)
    for obj in roots:
        obj.parent = parent
        obj.matrix_parent_inverse = turn
