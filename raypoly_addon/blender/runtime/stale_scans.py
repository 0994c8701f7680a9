"""Telling whether a cast over frames still fits the scene, without playing its frames again.

One frame stands for them all: the one that the scene is on, together with the keyframes.
"""

import bpy

from ..reading.keyframes import animation_stamp
from .casting import make_plan
from .plans import Plan, Request
from .state import Scanned, SceneState
from .windows import layer_of


def remember_scan(context: bpy.types.Context, state: SceneState, request: Request) -> None:
    """Take the scene as it is now for the one that the state's result was cast in."""
    scene = context.scene
    plan = _plan_now(context, request)
    state.scanned = Scanned(request, scene.frame_float, plan, animation_stamp(scene), state.edits)


def check_scan(context: bpy.types.Context, state: SceneState) -> None:
    """Mark the result of a cast over frames out of date if the scene has changed since."""
    scene = context.scene
    scanned = state.scanned
    assert scanned
    has_same_keys = scanned.animation == animation_stamp(scene)

    # On the frame that is remembered, the plans can be compared.
    if scene.frame_float == scanned.frame:
        plan = _plan_now(context, scanned.request)
        is_same = plan.same_as(scanned.plan) if plan else scanned.plan is None
        state.out_of_date = not (is_same and has_same_keys)
        state.scanned = scanned._replace(edits=state.edits)
        return

    # Another frame takes its place only if nothing but the frame has changed.
    if state.out_of_date or not has_same_keys or state.edits != scanned.edits:
        state.out_of_date = True
    else:
        remember_scan(context, state, scanned.request)


def _plan_now(context: bpy.types.Context, request: Request) -> Plan | None:
    """None if this frame has nothing to cast, as when its sources are gone."""
    try:
        return make_plan(layer_of(request, context), request)
    except ValueError:
        return None
