"""The last result, for the operators that pass it on."""

import bpy

from ...casting.results import Result
from ..runtime.casting import whole_result
from ..runtime.live import refresh
from ..runtime.plans import Plan
from ..runtime.state import state_of

CAST_FIRST = "There is no result: cast first"


def hits_obstacle(context: bpy.types.Context) -> str:
    """Why there are no hits to pass on, or an empty string if the result keeps them."""
    result = state_of(context.scene).result
    if result is None:
        return CAST_FIRST
    return "An occlusion cast keeps no hits" if result.options.query == "OCCLUDED" else ""


def checked_result(operator: bpy.types.Operator, context: bpy.types.Context) -> tuple[Result, Plan]:
    """The whole result and its plan. The operator warns if it is out of date, or a preview."""
    refresh(context, now=True)
    result, plan = whole_result(context.scene)
    if state_of(context.scene).out_of_date:
        operator.report({"WARNING"}, "The scene has changed since this result was cast")
    if result.is_preview:
        operator.report({"WARNING"}, "This is only the preview of hits that went to a file")
    return result, plan
