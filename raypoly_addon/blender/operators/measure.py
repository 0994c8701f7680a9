"""Measure, and going to what it found."""

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty
from mathutils import Vector

from ...support.wording import counted
from ...surveys.places import Place
from ...surveys.survey import Survey
from ...surveys.surveying import finished
from ..properties.common import as_typed
from ..properties.survey import Limits
from ..reading import units
from ..reading.visibility import selected_ids, viewport_of
from ..runtime.casting import make_request
from ..runtime.measuring import LongSurvey, doubtful_metres, publish_survey, survey_plan
from ..runtime.plans import Request
from ..runtime.state import state_of
from ..runtime.windows import main_view, redraw_views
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
        self.before = measured.request.selection if measured else frozenset()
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
        scene = context.scene
        if metres := doubtful_metres(scene, answer):
            self.report({"WARNING"}, f"This is {metres:.3g} m across. Is it in millimeters?")
        now = self.request.selection
        if self.before - now:
            counts = f"{counted(len(now), 'object')}, where the last had {len(self.before):,}"
            self.report({"WARNING"}, f"This measurement has other objects: {counts}")

        quantity = answer.quantity
        figures = answer.figures(*scene.raypoly_survey.limits_of(answer))
        least = units.measure(scene, quantity.unit, figures.least)
        most = units.measure(scene, quantity.unit, figures.most)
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
    """Turn the view to the least value, or to a thin region"""

    bl_idname = "raypoly.go_to_worst"
    bl_label = "Go to Worst"

    region: IntProperty(
        name="Region",
        description="Which of a thickness's regions, from 0. If not given, the worst place",
        min=0,
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        measured = state_of(context.scene).measured
        viewport = viewport_of(context)
        assert measured
        survey = measured.survey
        if viewport is None:
            raise ValueError("This needs a 3D View")
        place, size = self._place(survey, context.scene.raypoly_survey.limits_of(survey))

        # Look at the place along its normal.
        normal = place.normal
        ahead = survey.world.cast(place.position + 1e-3 * survey.spacing * normal, normal)
        view = viewport.region_3d
        view.view_location = place.position
        view.view_rotation = Vector(normal).to_track_quat("Z", "Y")

        # In a cavity the eye stays inside it, unless it is too narrow to see anything from.
        view.view_distance = max(min([size, *0.9 * ahead.distance]), 4 * survey.spacing)
        view.view_perspective = "PERSP"
        measured.shown_place = place
        viewport.clip_start = min(viewport.clip_start, view.view_distance / 10)
        redraw_views()

    def _place(self, survey: Survey, limits: Limits) -> tuple[Place, float]:
        """Where to look, and from how far."""
        if self.properties.is_property_set("region"):
            regions = survey.regions(*limits)
            if self.region >= len(regions):
                raise ValueError(f"There is no region {self.region}: {len(regions)} are listed")
            region = regions[self.region]
            extent = float(np.linalg.norm(np.ptp(survey.position[region.rows], axis=0)))
            distance = min(max(3 * extent, survey.diagonal / 4), survey.diagonal)
            return survey.place_of(region), distance

        place = survey.worst_place(*limits)
        if place is None:
            raise ValueError(
                "No sample has a value" if not survey.has_value.any() else "It has no wall"
            )
        return place, survey.diagonal


class RAYPOLY_OT_use_millimeters(Reporting, bpy.types.Operator):
    """Take the scene's unit for a millimeter. Objects stay as they are, as does a typed limit"""

    bl_idname = "raypoly.use_millimeters"
    bl_label = "Yes, Use Millimeters"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        units = context.scene.unit_settings
        settings = context.scene.raypoly_survey
        growth = 1000 * units.scale_length
        for key in ("thickness", "clearance"):
            setattr(settings, f"below_{key}", growth * settings.threshold_of(key))
        settings.min_area = growth**2 * as_typed(settings.min_area)
        units.system = "METRIC"
        units.scale_length = 0.001
        units.length_unit = "MILLIMETERS"

        # The grid would otherwise be a thousand times too coarse.
        if area := main_view(context):
            area.spaces.active.overlay.grid_scale = 0.001
        redraw_views()


CLASSES = (
    RAYPOLY_OT_measure,
    RAYPOLY_OT_clear_survey,
    RAYPOLY_OT_go_to_worst,
    RAYPOLY_OT_use_millimeters,
)
