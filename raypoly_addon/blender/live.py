"""Keeping results in step with the scene. Handlers only mark; a timer does the work."""

import time
from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import properties
from .casting import make_plan, make_request, publish
from .inspector import refresh_inspection
from .properties.quadric import is_quadric
from .state import (
    SceneState,
    change_listeners,
    forget_all,
    forget_deleted_scenes,
    mark_changed,
    redraw_views,
    state_of,
)

_DRAG_SECONDS = 0.04  # what a thinned cast may add to one step of a drag
_REST_SECONDS = 0.2
_FEWEST_RAYS = 256


def refresh(context: Any) -> bool:
    """Do one step of what is due in the context's scene. Returns whether more is due."""
    scene, state = context.scene, state_of(context.scene)
    if state.long_cast:
        return False
    # Evaluating runs the handlers for changes that scripts have made since the last redraw.
    context.evaluated_depsgraph_get()
    at_rest = bpy.app.background or time.monotonic() - state.changed_at > _REST_SECONDS
    if state.unchecked and (scene.raypoly.live or at_rest):
        _check(context, state)
        refresh_inspection(context)
        state.unchecked = False
        redraw_views()
    elif state.fill_in and at_rest:
        if state.fill_in.advance(_DRAG_SECONDS):
            publish(state, state.plan, state.fill_in)
            refresh_inspection(context)
        redraw_views()
    return state.unchecked or state.fill_in is not None


def _check(context: Any, state: SceneState) -> None:
    scene, live = context.scene, context.scene.raypoly.live
    if not live and (state.result is None or state.request is None):
        state.error = ""
        return
    try:
        state.request = state.request or make_request(context, scene.raypoly.source)
        plan = make_plan(scene, context.view_layer, state.request)
        state.error = ""
        state.out_of_date = state.plan is None or plan.signature != state.plan.signature
        if live and state.out_of_date:
            affordable = max(int(_DRAG_SECONDS / state.seconds_per_ray), _FEWEST_RAYS)
            # Thinning by only a little would cast nearly everything twice.
            job = plan.job(affordable if plan.sources.count > 2 * affordable else None)
            publish(state, plan, job)
            state.fill_in = None if job.subset is None else plan.job()
    except (ValueError, MemoryError) as error:
        state.error = (str(error) or "Out of memory") if live else ""
        state.out_of_date = True


def _tick() -> float | None:
    if bpy.app.is_job_running("RENDER"):
        return 1.0
    forget_deleted_scenes()
    windows = {window.scene: window for window in reversed(bpy.context.window_manager.windows[:])}
    more = False
    for window in windows.values():
        with bpy.context.temp_override(window=window):
            more |= refresh(bpy.context)
    return 0.005 if more else None


def _wake() -> None:
    if not bpy.app.background and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)


def _may_be_target(block: Any) -> bool:
    if not isinstance(block, bpy.types.Object):
        return not isinstance(block, bpy.types.Scene | bpy.types.Camera | bpy.types.Light)
    return block.type not in ("EMPTY", "CAMERA", "LIGHT") or block.is_instancer or is_quadric(block)


@persistent
def _on_update(scene: Any, depsgraph: Any) -> None:
    if depsgraph.mode == "VIEWPORT":
        mark_changed(any(_may_be_target(update.id) for update in depsgraph.updates))


@persistent
def _on_frame(scene: Any, depsgraph: Any = None) -> None:
    if depsgraph is None or depsgraph.mode == "VIEWPORT":
        mark_changed(targets=True)


@persistent
def _on_undo(*_: Any) -> None:
    mark_changed(targets=True)


@persistent
def _on_load(*_: Any) -> None:
    forget_all()
    _wake()


@persistent
def _on_save(*_: Any) -> None:
    properties.stamp_versions()


_HANDLERS = {
    "depsgraph_update_post": _on_update,
    "frame_change_post": _on_frame,
    "undo_post": _on_undo,
    "redo_post": _on_undo,
    "load_post": _on_load,
    "save_pre": _on_save,
}


def register() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)
    change_listeners.append(_wake)
    _wake()


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    change_listeners.remove(_wake)
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    forget_all()
