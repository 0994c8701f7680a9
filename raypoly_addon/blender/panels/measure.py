"""Measuring a surface."""

import bpy

from ...support.wording import counted
from ...surveys.survey import Survey
from ..reading import units
from ..reading.survey_settings import chosen_viewpoints
from ..reading.visibility import selected_ids
from ..runtime.measuring import LongSurvey, doubtful_metres, is_edited_selection
from ..runtime.state import SceneState, state_of
from ..writing.survey_meshes import shown_on
from .common import (
    Closed,
    button_row,
    main_row,
    paragraph,
    props,
    switched,
)
from .figures import draw_figures, draw_first_regions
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
    selection = selected_ids(context.view_layer)
    is_again = is_edited_selection(state, selection)
    text = "Measure Again" if is_again else "Measure Selected"
    main.operator("raypoly.measure", text=text).again = is_again
    lesser.prop(settings, "live", toggle=True)
    lesser.operator("raypoly.clear_survey")

    box = layout.box().column()
    _draw_state(box, context, state)
    if state.measured is None:
        return
    scene = context.scene
    survey = state.measured.survey
    draw_figures(box, scene, state.measured)
    _draw_questions(layout, scene, survey)
    draw_first_problems(layout, scene)
    draw_first_regions(layout, scene, survey)
    _draw_uses(layout.column(align=True))
    if is_again and selection:
        layout.operator("raypoly.measure", text=f"Measure Only the {len(selection):,} Selected")


def stored_in_the_way(scene: bpy.types.Scene) -> bool:
    """Whether colours from an earlier survey lie on what has been measured."""
    measured = state_of(scene).measured
    return bool(measured and not measured.is_stored and shown_on(scene, measured.survey))


def _draw_questions(layout: bpy.types.UILayout, scene: bpy.types.Scene, survey: Survey) -> None:
    """Draw the doubts that one click can settle."""
    if metres := doubtful_metres(scene, survey):
        paragraph(layout, f"This is {metres:.3g} m across. Is it in millimeters?", "QUESTION")
        layout.operator("raypoly.use_millimeters")
    if stored_in_the_way(scene):
        paragraph(layout, "Colors that were stored before may hide these", "ERROR")
        layout.operator("raypoly.hide_stored")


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


class RAYPOLY_PT_measure_options(Closed, bpy.types.Panel):
    bl_label = "Options"
    jobs = ("MEASURE",)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly_survey
        column = layout.column()
        switched(column, settings, "Spacing", switch="use_spacing", value="spacing")
        if settings.quantity == "THICKNESS":
            switched(column, settings, "Cone", switch="use_cone", value="cone_angle")
            props(column, settings, "min_area")
        elif settings.quantity in ("SKY_VIEW", "SUN_HOURS"):
            props(column, settings, "rays", "through_glass", "use_alpha")
        if settings.quantity == "SKY_VIEW":
            props(column, settings, "above_horizon")
        props(column, settings, "use_range")
        if settings.use_range:
            if settings.quantity in ("THICKNESS", "CLEARANCE"):
                props(column, settings, "low_length", "high_length")
            else:
                props(column, settings, "low", "high")


class RAYPOLY_PT_clock(Closed, bpy.types.Panel):
    bl_label = "Hours a Day"
    jobs = ("MEASURE",)

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return bool(context.scene.raypoly_survey.quantity == "SUN_HOURS")

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly_survey
        column = layout.column()
        props(column, settings, "per_day", "use_hours")
        if settings.use_hours:
            props(column, settings, "first_hour", "last_hour")
            switched(column, settings, "UTC Offset", switch="use_utc_offset", value="utc_offset")


CLASSES = (RAYPOLY_PT_clock, RAYPOLY_PT_measure_options)
