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
    Closed,
    button_row,
    facts,
    main_row,
    paragraph,
    props,
    switched,
)
from .messages import draw_first_problems

_SETTINGS = {
    "SUN_HOURS": ("latitude", "longitude", "north_angle", "first_day", "last_day"),
    "COVERAGE": ("viewpoints",),
}


def draw_measure(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    """Draw the job's steps, from the top down."""
    settings = context.scene.raypoly_survey
    state = state_of(context.scene)
    column = layout.column()
    props(column, settings, "quantity", *_SETTINGS.get(settings.quantity, ()))
    if settings.quantity == "COVERAGE":
        views = chosen_viewpoints(context.view_layer, selected_ids(context.view_layer))
        paragraph(column, f"From {counted(len(views), 'viewpoint')}")
    props(column, settings, f"below_{settings.quantity.lower()}")

    main, lesser = main_row(layout)
    main.operator("raypoly.measure", text="Measure Selected")
    lesser.prop(settings, "live", toggle=True)
    lesser.operator("raypoly.clear_survey")

    box = layout.box().column()
    _draw_state(box, context, state)
    if state.measured:
        _draw_figures(box, context.scene, state.measured.survey)
        draw_first_problems(layout, context.scene)
        _draw_uses(layout.column(align=True))


def _draw_uses(layout: bpy.types.UILayout) -> None:
    row = button_row(layout)
    row.operator("raypoly.select_marked")
    row.operator("raypoly.go_to_worst")
    row = button_row(layout)
    row.operator("raypoly.store_survey").true_colors = True
    row.operator("raypoly.export_survey")


def _draw_state(layout: bpy.types.UILayout, context: bpy.types.Context, state: SceneState) -> None:
    """Draw one row: the progress, a button to measure again, the count of samples, or a hint."""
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
        apart = units.length(context.scene, survey.spacing, 2)
        layout.label(text=f"{counted(len(survey), 'sample')}, {apart} apart", translate=False)
    elif selected := selected_ids(context.view_layer):
        layout.label(text=f"{counted(len(selected), 'object')} selected", translate=False)
    else:
        layout.label(text="Select what to measure")


def _draw_figures(layout: bpy.types.UILayout, scene: bpy.types.Scene, survey: Survey) -> None:
    quantity = survey.quantity
    least, most = survey.quantiles(0, 1)
    values = {"Least": least, "Mean": survey.mean, "Most": most}
    rows = [(name, units.measure(scene, quantity.unit, value)) for name, value in values.items()]
    marked = survey.area_under(scene.raypoly_survey.threshold_of(quantity.key))
    share = marked / (survey.measured_area or 1)
    percent = "under 0.1%" if 0 < share < 1e-3 else f"{share:.1%}"
    facts(layout, [*rows, ("Marked", f"{units.area(scene, marked)}, {percent}")])


class RAYPOLY_PT_measure_options(Closed, bpy.types.Panel):
    bl_label = "Options"
    jobs = ("MEASURE",)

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


CLASSES = (RAYPOLY_PT_measure_options,)
