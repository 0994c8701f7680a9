"""Measuring a surface."""

import bpy

from ...support.wording import counted
from ...surveys.survey import Survey
from ..reading import units
from ..reading.survey_settings import chosen_viewpoints
from ..reading.visibility import selected_ids
from ..runtime.measuring import LongSurvey
from ..runtime.state import SceneState, state_of
from .common import (
    NARROW,
    Closed,
    Sidebar,
    facts,
    panel_width,
    paragraph,
    problem_list,
    props,
    switched,
)

_MOST_WARNINGS = 4
_SETTINGS = {
    "SUN_HOURS": ("latitude", "longitude", "north_angle", "first_day", "last_day"),
    "COVERAGE": ("viewpoints",),
}


class RAYPOLY_PT_measure(Sidebar, bpy.types.Panel):
    bl_label = "Measure"
    bl_order = 4

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly_survey
        state = state_of(context.scene)
        column = layout.column()
        props(column, settings, "quantity", *_SETTINGS.get(settings.quantity, ()))
        if settings.quantity == "COVERAGE":
            views = chosen_viewpoints(context.view_layer, selected_ids(context.view_layer))
            paragraph(column, f"From {counted(len(views), 'viewpoint')}")
        props(column, settings, f"below_{settings.quantity.lower()}")

        row = layout.row(align=True)
        row.scale_y = 1.4
        row.operator("raypoly.measure")
        row.operator("raypoly.clear_survey")
        row.prop(settings, "live", toggle=True)

        has_work = isinstance(state.long_cast, LongSurvey)
        if state.measured or has_work:
            _draw_state(layout, state)
        if state.measured:
            _draw_result(layout, context.scene, state.measured.survey)
            problems = [*filter(None, [state.measured.error]), *state.measured.survey.warnings]
            problem_list(layout, problems, _MOST_WARNINGS)


def _draw_state(layout: bpy.types.UILayout, state: SceneState) -> None:
    """Draw one row: the progress, a button to measure again, or the count of samples."""
    measured = state.measured
    work = state.long_cast
    if isinstance(work, LongSurvey):
        layout.progress(factor=work.progress, text=f"{work.stage} {work.progress:.0%}, Esc stops")
    elif state.live_survey:
        layout.progress(factor=state.live_survey.progress, text=state.live_survey.stage)
    elif measured and (measured.out_of_date or measured.is_rough):
        label = "Out of Date" if measured.out_of_date else "Rough: Finish"
        layout.operator("raypoly.measure", text=label, icon="FILE_REFRESH").again = True
    elif measured:
        survey = measured.survey
        apart = units.length(bpy.context.scene, survey.spacing, 2)
        layout.label(text=f"{counted(len(survey), 'sample')}, {apart} apart", translate=False)


def _draw_result(layout: bpy.types.UILayout, scene: bpy.types.Scene, survey: Survey) -> None:
    quantity = survey.quantity
    least, most = survey.quantiles(0, 1)
    values = {"Least": least, "Mean": survey.mean, "Most": most}
    rows = [(name, units.measure(scene, quantity.unit, value)) for name, value in values.items()]
    marked = survey.area_under(scene.raypoly_survey.threshold_of(quantity.key))
    share = marked / (survey.measured_area or 1)
    percent = "under 0.1%" if 0 < share < 1e-3 else f"{share:.1%}"
    facts(layout.box(), [*rows, ("Marked", f"{units.area(scene, marked)}, {percent}")])

    column = layout.column(align=True)
    for pair in (("select_marked", "go_to_worst"), ("store_survey", "export_survey")):
        row = column.row(align=True) if panel_width() >= NARROW else column
        for name in pair:
            row.operator(f"raypoly.{name}")


class RAYPOLY_PT_measure_options(Closed, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "RAYPOLY_PT_measure"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly_survey
        column = layout.column()
        switched(column, settings, "Spacing", switch="use_spacing", value="spacing")
        if settings.quantity == "THICKNESS":
            switched(column, settings, "Cone", switch="use_cone", value="cone_angle")
        elif settings.quantity in ("SKY_VIEW", "SUN_HOURS"):
            props(column, settings, "rays")
        props(column, settings, "use_range")
        if settings.use_range:
            if settings.quantity in ("THICKNESS", "CLEARANCE"):
                props(column, settings, "low_length", "high_length")
            else:
                props(column, settings, "low", "high")


CLASSES = (RAYPOLY_PT_measure, RAYPOLY_PT_measure_options)
