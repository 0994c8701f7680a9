"""Hearing of changes, for as long as RayPoly is in use."""

import bpy
from bpy.app.handlers import persistent

from .. import properties
from ..properties import ray_paths
from ..properties.notices import Edit
from ..properties.solid import is_solid
from ..reading.access import access_obstacle, is_locked
from ..reading.evaluation import is_borrowing
from ..reading.exact_shapes import is_exact
from ..reading.keeping import Update
from . import upkeep
from .live import refresh_soon
from .state import mark_changed, mark_changed_unseen, state_of
from .windows import redraw_views


def on_edit(edit: Edit, owner: bpy.types.ID) -> None:
    if edit is Edit.LOOK:
        redraw_views()
        return
    if edit is Edit.OBJECT:
        upkeep.after_edit(owner)
    elif owner.raypoly.live:
        state = state_of(owner)
        if edit is Edit.CHOICE or (edit is Edit.LIVE and not state.result):
            state.request = None
    mark_changed(targets=False)
    refresh_soon()


def _may_have_surface(block: bpy.types.ID) -> bool:
    if isinstance(block, bpy.types.Scene):
        # Hiding an object of a background set is reported as no more than this.
        return any(scene.background_set for scene in bpy.data.scenes)
    if not isinstance(block, bpy.types.Object):
        return not isinstance(block, bpy.types.Camera | bpy.types.Light)
    is_bare = block.type in ("EMPTY", "CAMERA", "LIGHT") and not block.modifiers
    return not is_bare or block.is_instancer or is_exact(block) or is_solid(block)


def _updates_of(depsgraph: bpy.types.Depsgraph) -> list[Update]:
    updates: list[Update] = []
    meshes: list[Update] = []
    for update in depsgraph.updates:
        block = update.id
        is_object, uid = isinstance(block, bpy.types.Object), block.original.session_uid
        listed = meshes if isinstance(block, bpy.types.Mesh) else updates
        listed.append(Update(uid, _may_have_surface(block), is_object, update.is_updated_geometry))
    # An edited mesh comes with the objects that use it.
    reshapes = any(each.is_object and each.is_reshaped for each in updates)
    return updates if reshapes else updates + meshes


@persistent
def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if is_locked():
        mark_changed_unseen()
    elif depsgraph.mode == "VIEWPORT" and not is_borrowing():
        mark_changed(False, _updates_of(depsgraph))
        refresh_soon()


@persistent
def _on_any_change(*_: object) -> None:
    if is_locked():
        mark_changed_unseen()
    else:
        mark_changed(targets=True)
        refresh_soon()


@persistent
def _on_frame(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    _on_any_change()
    # A render's own thread may change data only while it has the interface locked.
    renders_alone = bpy.app.is_job_running("RENDER") and scene.render.use_lock_interface
    if (renders_alone and depsgraph.mode == "RENDER") or not (access_obstacle() or is_borrowing()):
        upkeep.follow_animation(depsgraph)


@persistent
def _before_save(path: str, *_: object) -> None:
    properties.stamp_versions()
    properties.prepare_overrides()
    ray_paths.rebase(path)


@persistent
def _after_save(path: str, *_: object) -> None:
    ray_paths.restore_unless_moved(path)


_HANDLERS = {
    "depsgraph_update_post": _on_update,
    "frame_change_post": _on_frame,
    "undo_post": _on_any_change,
    "redo_post": _on_any_change,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_save,
}


def start() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def stop() -> None:
    for name, handler in _HANDLERS.items():
        if handler in (listed := getattr(bpy.app.handlers, name)):
            listed.remove(handler)
