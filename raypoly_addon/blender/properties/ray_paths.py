"""Keeping `//` paths to ray files true when a .blend is saved elsewhere.

Blender rewrites its own relative paths then, but not those of add-ons.
"""

import os
from pathlib import Path

import bpy

_before: dict[int, str] = {}  # by scene, the paths that were rewritten for the save under way


def ray_path(scene: bpy.types.Scene) -> Path:
    """The path of the scene's ray file. A linked scene's is relative to its library."""
    library = scene.library
    override = scene.override_library
    if override and override.reference:
        reference = override.reference
        library = reference.library if _text(reference) == _text(scene) else None
    return Path(bpy.path.abspath(_text(scene), library=library))


def has_relative_path(scene: bpy.types.Scene) -> bool:
    return bool(scene.is_property_set("raypoly")) and _text(scene).startswith("//")


def rebase(destination: str) -> None:
    """Before saving to `destination`, make the relative paths relative to its folder."""
    _before.clear()
    folder = Path(destination).absolute().parent
    if not destination or (bpy.data.filepath and folder == Path(bpy.data.filepath).parent):
        return
    for scene in bpy.data.scenes:
        if scene.library or not has_relative_path(scene):
            continue
        path = ray_path(scene).absolute()
        # A path that leads nowhere yet was written with the new place in mind.
        if path.exists():
            _before[scene.session_uid] = _text(scene)
            try:
                scene.raypoly.ray_file = "//" + Path(os.path.relpath(path, folder)).as_posix()
            except ValueError:  # another drive
                scene.raypoly.ray_file = str(path)


def restore_unless_moved(destination: str) -> None:
    """Undo `rebase` after Save Copy or a failure, which leave the open file where it was."""
    if not (bpy.data.filepath and Path(bpy.data.filepath) == Path(destination).absolute()):
        for scene in bpy.data.scenes:
            if scene.session_uid in _before:
                scene.raypoly.ray_file = _before[scene.session_uid]
    _before.clear()


def _text(scene: bpy.types.Scene) -> str:
    return str(scene.raypoly.ray_file)
