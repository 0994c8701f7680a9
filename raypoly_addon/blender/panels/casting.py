"""The steps of the jobs that cast, from the top down: Cast, Optics and Scan."""

import bpy

from ..runtime.measuring import LongSurvey
from ..runtime.state import SceneState, state_of
from .common import NARROW, button_row, field, main_row, panel_width, props, text_width
from .detector import draw_spots
from .messages import draw_first_problems

_ENGINE_NAMES = {"compiled": "Compiled engine", "numpy": "NumPy engine"}


def draw_cast(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    row = button_row(layout)
    row.menu("RAYPOLY_MT_add_source", text="+ Source")
    row.menu("RAYPOLY_MT_add", text="+ Quadric")
    row.menu("RAYPOLY_MT_add_lesson", text="+ Lesson")
    _draw_source(layout.column(), context.scene)
    _draw_main_row(layout, context.scene, "raypoly.cast", "Cast Rays")
    _draw_outcome(layout, context)


def draw_optics(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    row = button_row(layout)
    row.menu("RAYPOLY_MT_add_source", text="+ Source")
    row.menu("RAYPOLY_MT_add_optic", text="+ Optic")
    row.menu("RAYPOLY_MT_add", text="+ Quadric")
    column = layout.column()
    _draw_source(column, context.scene)
    props(column, context.scene.raypoly, "detector")
    _draw_main_row(layout, context.scene, "raypoly.cast", "Trace Light")
    _draw_outcome(layout, context)
    draw_spots(layout, context)


def draw_scan(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    scene = context.scene
    layout.menu("RAYPOLY_MT_add_scanner", text="+ Scanner")
    _draw_source(layout.column(), scene)
    props(layout.column(align=True), scene, "frame_start", "frame_end")

    # Either of these shows the scan without writing it.
    row = button_row(layout)
    row.context_pointer_set("raypoly_settings", scene.raypoly)
    row.operator("raypoly.cast", text="This Frame")
    row.operator("raypoly.cast_animation")
    _draw_main_row(layout, scene, "raypoly.cast_to_file", "Cast to File")
    bound = layout.row()
    bound.context_pointer_set("raypoly_settings", scene.raypoly)
    bound.operator("raypoly.cast_dataset")
    _draw_outcome(layout, context)


def _draw_source(layout: bpy.types.UILayout, scene: bpy.types.Scene) -> None:
    settings = scene.raypoly
    field(layout, "Cast From").prop(settings, "source", text="")
    if settings.source == "FILE":
        props(layout, settings, "ray_file")
    elif settings.source in ("VIEW", "CAMERA"):
        column = layout.column()
        column.active = not settings.use_render_size
        props(column, settings, "ray_count")


def _draw_main_row(
    layout: bpy.types.UILayout, scene: bpy.types.Scene, operator: str, text: str
) -> None:
    bound = layout.column()
    bound.context_pointer_set("raypoly_settings", scene.raypoly)
    main, lesser = main_row(bound)
    main.operator(operator, text=text)
    lesser.prop(scene.raypoly, "live", toggle=True)
    lesser.operator("raypoly.clear")


def _draw_outcome(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    _draw_state(layout.box().column(align=True), state_of(context.scene))
    draw_first_problems(layout, context.scene)


def _draw_state(layout: bpy.types.UILayout, state: SceneState) -> None:
    """Always two rows, so that nothing below it moves."""
    result = state.result
    work = state.long_cast

    # The first has the progress of a cast, or the summary of its result.
    if work and not isinstance(work, LongSurvey):
        layout.progress(factor=work.progress, text=f"{work.stage} {work.progress:.0%}, Esc stops")
    elif job := state.fill_in:
        layout.progress(factor=job.progress, text="Filling in")
    else:
        summary = result.summary() if result else "No result yet"
        is_long = text_width(summary) > panel_width() - 16
        layout.label(text=summary.rpartition(",")[0] if is_long else summary, translate=False)

    # The second says that it is out of date, or else names the engine.
    row = layout.row()
    if not (result and state.out_of_date):
        row.active = False
        row.label(text=_ENGINE_NAMES[result.hits.engine] if result else "")
    elif state.request and not state.error:
        label = "Out of Date" if panel_width() < NARROW else "Out of Date: Cast Again"
        row.operator("raypoly.cast_again", text=label, icon="FILE_REFRESH")
    else:
        row.alert = True
        row.label(text="Out of date", icon="ERROR")
