"""Keeping results in step with the scene. Handlers only mark; timers do the work."""

import time

import bpy

from ...support.limits import message_of
from ..properties.ray_paths import ray_path
from ..reading.access import access_obstacle
from ..reading.file_sources import stamp_of
from . import upkeep
from .casting import budget_of, make_plan, make_request, publish
from .inspector import refresh_inspection
from .measuring import advance_live_survey, check_survey
from .shaded_hits import refresh_shaded
from .solid_shapes import refresh_solid_shapes
from .stale_scans import check_scan
from .state import SceneState, catch_up, forget_deleted_scenes, mark_changed, state_of
from .windows import all_windows, layer_of, redraw_views, window_of

_DRAG_SECONDS = 0.04  # what a thinned cast may add to one step of a drag
_REST_SECONDS = 0.2  # with no change for this long, the scene is at rest
_WATCH_SECONDS = 0.5
_FEWEST_RAYS = 256
_MOST_STEPS = 1000  # of catching up, in case a handler keeps changing the scene


def refresh(context: bpy.types.Context, now: bool = False) -> bool:
    """Do one step of what is due in the context's scene. Returns whether more is due."""
    if access_obstacle():
        return False
    scene = context.scene
    state = state_of(context.scene)
    if state.long_cast:
        return False
    catch_up()
    _notice_new_ray_file(scene, state)

    # Evaluating runs the handlers for changes that scripts have made since the last redraw.
    layer = layer_of(state.request, context)
    layer.update()
    if state.request and state.request.view_layer != layer.name:
        state.request = state.request._replace(view_layer=layer.name)
        mark_changed(targets=True)

    # Do the most urgent of three things: check the result, remake solids' meshes, or fill in rays.
    at_rest = now or bpy.app.background or time.monotonic() - state.changed_at > _REST_SECONDS
    try:
        has_live_survey = state.measured and scene.raypoly_survey.live
        has_live_ray = scene.raypoly.show_inspector and scene.raypoly.inspect == "OBJECT"
        follows = scene.raypoly.live or has_live_survey or has_live_ray
        if state.unchecked and (follows or at_rest):
            _check(context, state)
        elif state.shapes_made_at != state.changes and at_rest:
            _refresh_shapes(context.view_layer, state)
        elif state.fill_in and state.plan and at_rest:
            if state.fill_in.advance(_DRAG_SECONDS):
                publish(state, state.plan, state.fill_in)
                refresh_inspection(context)
            redraw_views()
    except (ValueError, MemoryError) as error:
        state.error = message_of(error) if scene.raypoly.live else ""
        state.out_of_date = True
        state.unchecked = False
        state.fill_in = None
        redraw_views()

    # The drawn hits' shading and a live survey go on beside that.
    if at_rest or (state.shaded and state.shaded.result is not state.result):
        refresh_shaded(state, scene.raypoly)
    advance_live_survey(context, state, _DRAG_SECONDS)
    is_working = bool(state.fill_in or state.live_survey)
    return state.unchecked or is_working or state.shapes_made_at != state.changes


def catch_up_now(context: bpy.types.Context) -> None:
    """Do all that is due in the context's scene, as if it had been left at rest."""
    for _ in range(_MOST_STEPS):
        if not refresh(context, now=True):
            return


def _refresh_shapes(view_layer: bpy.types.ViewLayer, state: SceneState) -> None:
    """Remake what is drawn for solids, and what follows from the shapes of empties."""
    state.shapes_made_at = state.changes
    had_any = bool(state.solid_shapes)
    refresh_solid_shapes(view_layer, state)
    if not bpy.app.background:
        upkeep.at_rest(view_layer, state)
    if had_any or state.solid_shapes:
        redraw_views()


def _check(context: bpy.types.Context, state: SceneState) -> None:
    """Compare the survey, the result and the inspection with the scene."""
    settings = context.scene.raypoly
    state.error = ""
    check_survey(context, state)
    try:
        if settings.live or (state.result and state.request):
            _compare(context, state)
        elif state.scanned:
            check_scan(context, state)
    finally:
        refresh_inspection(context)
    state.unchecked = False
    redraw_views()


def _compare(context: bpy.types.Context, state: SceneState) -> None:
    """Plan the cast again. If the plan differs, the result is out of date, and Live casts it."""
    settings = context.scene.raypoly
    request = state.request = state.request or make_request(context, settings.source)
    plan = make_plan(layer_of(request, context), request)
    state.out_of_date = not plan.same_as(state.plan)
    if not settings.live:
        return

    # Cast as many rays as a drag has time for, and leave the whole cast until the scene is at rest.
    budget = budget_of(settings)
    if state.out_of_date:
        affordable = max(int(_DRAG_SECONDS / state.seconds_per_ray), _FEWEST_RAYS)
        # Thinning by only a little would cast nearly everything twice.
        thinned = affordable if plan.sources.count > 2 * affordable else None
        publish(state, plan, plan.job(budget, thinned))
    if state.result and state.result.subset is not None:
        state.fill_in = state.fill_in or plan.job(budget)


def _notice_new_ray_file(scene: bpy.types.Scene, state: SceneState) -> None:
    """Blender knows nothing of a file that changes on disk."""
    if state.request and state.request.source == "FILE":
        stamp = stamp_of(ray_path(scene))
        if stamp != state.ray_file_stamp:
            state.ray_file_stamp = stamp
            mark_changed(targets=False)


def _tick() -> float | None:
    """Refresh each scene that a window shows. Returns the seconds until the next tick, if any."""
    if access_obstacle():
        return None
    forget_deleted_scenes()
    more = False
    first_windows = {window.scene: window for window in reversed(all_windows())}
    for scene, first_window in first_windows.items():
        window = window_of(state_of(scene).request, scene) or first_window
        with bpy.context.temp_override(window=window):
            more |= refresh(bpy.context)
    return 0.005 if more else None


def refresh_soon() -> None:
    if not bpy.app.background and not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, persistent=True)


def _watch() -> float:
    """Nothing announces the end of a bake, and its thread may not start a timer."""
    refresh_soon()
    return _WATCH_SECONDS


def start() -> None:
    if not bpy.app.background:
        bpy.app.timers.register(_watch, persistent=True)


def stop() -> None:
    for timer in (_tick, _watch):
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
