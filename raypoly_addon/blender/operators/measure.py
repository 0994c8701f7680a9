"""Measure, and going to what it found."""

import bpy
import numpy as np
from bpy.props import BoolProperty
from mathutils import Vector

from ...surveys.survey import Survey
from ...surveys.surveying import finished
from ..reading import units
from ..reading.visibility import selected_ids, viewport_of
from ..runtime.casting import make_request
from ..runtime.measuring import LongSurvey, publish_survey, survey_plan
from ..runtime.plans import Request
from ..runtime.state import state_of
from ..runtime.windows import redraw_views
from .reporting import Reporting
from .slicing import Sliced

MEASURE_FIRST = "Nothing has been measured: select an object and press Measure"


class RAYPOLY_OT_measure(Sliced[Survey], bpy.types.Operator):
    """Measure the surface of the selected objects, and tint it by the values"""

    bl_idname = "raypoly.measure"
    bl_label = "Measure"
    stopped = "Measuring stopped"

    again: BoolProperty(
        name="Again",
        description="Measure the same objects as last time, whatever is selected now",
        options={"SKIP_SAVE"},
    )

    def _request(self, context: bpy.types.Context) -> Request:
        measured = self.state.measured
        is_selected = bool(selected_ids(context.view_layer))
        self.state.live_survey = None
        if measured and (self.again or not is_selected):
            return measured.request
        if not is_selected:
            raise ValueError("Select an object to measure")
        return make_request(context, "SELECTED")

    def run(self, context: bpy.types.Context) -> None:
        plan = survey_plan(self._start(context), self.request)
        survey = finished(plan.surveyor().steps())
        self._finish(context, publish_survey(self.state, self.request, plan, survey))

    def _work(self, view_layer: bpy.types.ViewLayer) -> LongSurvey:
        return LongSurvey(view_layer, self.request)

    def _finish(self, context: bpy.types.Context, answer: Survey) -> None:
        for warning in answer.warnings:
            self.report({"WARNING"}, warning)
        quantity = answer.quantity
        lowest, highest = answer.quantiles(0, 1)
        least = units.measure(context.scene, quantity.unit, lowest)
        most = units.measure(context.scene, quantity.unit, highest)
        self.report({"INFO"}, f"{quantity.title} at {len(answer):,} samples: {least} to {most}")


class WithSurvey(Reporting):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if state_of(context.scene).measured else MEASURE_FIRST


class RAYPOLY_OT_clear_survey(WithSurvey, bpy.types.Operator):
    """Remove the tint"""

    bl_idname = "raypoly.clear_survey"
    bl_label = "Clear"

    def run(self, context: bpy.types.Context) -> None:
        state = state_of(context.scene)
        state.measured = None
        state.live_survey = None
        redraw_views()


class RAYPOLY_OT_go_to_worst(WithSurvey, bpy.types.Operator):
    """Turn the view to the spot with the least value"""

    bl_idname = "raypoly.go_to_worst"
    bl_label = "Go to Worst"

    def run(self, context: bpy.types.Context) -> None:
        measured = state_of(context.scene).measured
        viewport = viewport_of(context)
        assert measured
        survey = measured.survey
        if viewport is None:
            raise ValueError("This needs a 3D View")
        if survey.worst is None:
            raise ValueError("No sample has a value")

        # Look at the spot along its normal.
        point = survey.position[survey.worst]
        normal = survey.normal[survey.worst]
        ahead = survey.world.cast(point + 1e-3 * survey.spacing * normal, normal).distance
        size = float(np.linalg.norm(np.ptp(survey.position, axis=0)))
        view = viewport.region_3d
        view.view_location = point
        view.view_rotation = Vector(normal).to_track_quat("Z", "Y")
        # In a cavity the eye stays inside it, unless it is too narrow to see anything from.
        view.view_distance = max(min([size, *0.9 * ahead]), 4 * survey.spacing)
        view.view_perspective = "PERSP"
        measured.shows_worst = True
        viewport.clip_start = min(viewport.clip_start, view.view_distance / 10)
        redraw_views()


CLASSES = (RAYPOLY_OT_measure, RAYPOLY_OT_clear_survey, RAYPOLY_OT_go_to_worst)
