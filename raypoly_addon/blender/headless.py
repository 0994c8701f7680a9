"""The command line's use of Blender: open a file, and plan casts in it. Nothing is saved."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..tracing.jobs import Job, Options
from ..tracing.rays import Source, Sources
from . import properties
from .casting import (
    Plan,
    Request,
    camera_source,
    make_request,
    options_of,
    snapshot_for,
    sources_for,
)
from .properties.common import settings_of
from .scene import selected_ids
from .sources import file_source, object_source
from .state import forget_all, mark_changed


@contextmanager
def opened(path: Path | None) -> Iterator[list[str]]:
    """Yields a list that gathers warnings."""
    with properties.available():
        if path is not None:
            _open(path)
        elif not bpy.data.filepath:
            raise ValueError("no scene is open: use blender -b FILE.blend --command raypoly cast")
        bpy.context.evaluated_depsgraph_get()
        notices = [
            f"the library {x.filepath} is missing" for x in bpy.data.libraries if x.is_missing
        ]
        if bpy.app.autoexec_fail:
            notices.append(f"the file's scripts were not run: {bpy.app.autoexec_fail_message}")
        try:
            yield notices
        finally:
            forget_all()


def _open(path: Path) -> None:
    if not path.is_file():
        raise ValueError(f"cannot read {path}: there is no such file")
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path.resolve()), load_ui=False, use_scripts=False)
    except RuntimeError:
        raise ValueError(
            f"cannot open {path}: it is damaged, not a .blend file, "
            f"or from a newer Blender than {bpy.app.version_string}"
        ) from None


def job_for(flags: argparse.Namespace, frame: int | None, notices: list[str]) -> Job:
    context = bpy.context
    scene, view_layer = context.scene, context.view_layer
    if frame is not None:
        scene.frame_set(frame)
    mark_changed(targets=True)
    sources = Sources(_sources(context, flags, notices))
    snapshot = snapshot_for(scene, view_layer, Request("FILE", selected_ids(view_layer), None, 0))
    notices += snapshot.warnings
    return Plan(snapshot, sources, _options(options_of(scene.raypoly), flags)).job()


def _options(saved: Options, flags: argparse.Namespace) -> Options:
    # A file of hits needs hits, so a saved occlusion query runs as first hit.
    all_hits = flags.all_hits or (saved.query == "ALL" and flags.bounces is None)
    return saved._replace(
        query="ALL" if all_hits else "FIRST",
        method=flags.method or saved.method,
        engine=flags.engine or saved.engine,
        bounces=saved.bounces if flags.bounces is None else flags.bounces,
    )


def _sources(context: Any, flags: argparse.Namespace, notices: list[str]) -> list[Source]:
    scene = context.scene
    if flags.rays:
        return [file_source(str(flags.rays.absolute()))]
    if flags.source:
        return [_named_source(context, name) for name in flags.source]
    source = scene.raypoly.source
    if source == "VIEW":
        if scene.camera is None:
            raise ValueError(
                "the file casts from the view and has no camera: give --source or --rays"
            )
        notices.append(f"there is no view here, so the camera '{scene.camera.name}' casts")
        source = "CAMERA"
    return sources_for(scene, context.view_layer, make_request(context, source))


def _named_source(context: Any, name: str) -> Source:
    obj, depsgraph = context.scene.objects.get(name), context.evaluated_depsgraph_get()
    if obj is None:
        raise ValueError(f"the scene '{context.scene.name}' has no object named '{name}'")
    if obj.type == "CAMERA" and settings_of(obj, "raypoly_rays").pattern == "AUTO":
        return camera_source(context.scene, obj, depsgraph)
    return object_source(obj, depsgraph)
