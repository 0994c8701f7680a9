"""Hearing of changes, for as long as RayPoly is in use."""

import bpy
from bpy.app.handlers import persistent

from .. import properties
from ..properties import ray_paths
from ..properties.notices import Edit
from ..reading.access import access_obstacle, is_locked
from ..reading.evaluation import is_borrowing
from ..reading.updates import updates_of
from . import applied_transforms, upkeep
from .live import refresh_soon
from .solid_copies import complete_copies
from .state import count_edit, mark_changed, mark_changed_unseen, state_of
from .windows import redraw_views


def on_edit(edit: Edit, owner: bpy.types.ID) -> None:
    """React to a change of one of RayPoly's settings on `owner`, an object or a scene."""
    if edit is Edit.LOOK:
        redraw_views()
        refresh_soon()
        return
    if edit is Edit.OBJECT:
        upkeep.after_edit(owner)
    elif owner.raypoly.live:
        state = state_of(owner)
        # With no request, Live makes a new one from the present selection and view.
        if edit is Edit.CHOICE or (edit is Edit.LIVE and not state.result):
            state.request = None
    count_edit()
    mark_changed(targets=False)
    refresh_soon()


@persistent
def _before_update(*_: object) -> None:
    if not (is_locked() or is_borrowing()) and bpy.context.view_layer:
        applied_transforms.before_evaluation(bpy.context.view_layer)


@persistent
def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if is_locked():
        mark_changed_unseen()
    elif depsgraph.mode == "VIEWPORT" and not is_borrowing():
        updates = updates_of(depsgraph)
        mark_changed(targets=False, updates=updates)
        if any(update.may_have_surface or update.is_object for update in updates):
            count_edit()
        if depsgraph.view_layer == bpy.context.view_layer:
            applied_transforms.after_evaluation(depsgraph)
        blocks = (update.id for update in depsgraph.updates)
        complete_copies(block.original for block in blocks if isinstance(block, bpy.types.Object))
        refresh_soon()


def _on_any_change() -> None:
    if is_locked():
        mark_changed_unseen()
    else:
        mark_changed(targets=True)
        refresh_soon()
        _remember_transforms()


@persistent
def _on_undo(*_: object) -> None:
    count_edit()
    _on_any_change()


def _remember_transforms() -> None:
    if view_layer := getattr(bpy.context, "view_layer", None):
        applied_transforms.remember(view_layer)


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
    "depsgraph_update_pre": _before_update,
    "depsgraph_update_post": _on_update,
    "frame_change_post": _on_frame,
    "undo_post": _on_undo,
    "redo_post": _on_undo,
    "save_pre": _before_save,
    "save_post": _after_save,
    "save_post_fail": _after_save,
}


def start() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)
    _remember_transforms()


def stop() -> None:
    for name, handler in _HANDLERS.items():
        listed = getattr(bpy.app.handlers, name)
        if handler in listed:
            listed.remove(handler)
