"""The first panel, and the options for a cast."""

import bpy

from ...tracing.jobs import Result
from ..properties.scene import SceneSettings
from ..runtime.state import SceneState, state_of
from ..runtime.windows import layer_of
from .common import Closed, Sidebar, paragraph, props, switched
from .objects import draw_pattern_summary

_MOST_WARNINGS = 5


class RAYPOLY_PT_cast(Sidebar, bpy.types.Panel):
    bl_label = "RayPoly"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, state = context.scene.raypoly, state_of(context.scene)
        layout.menu("RAYPOLY_MT_add", text="Add Quadric", icon="ADD")
        column = layout.column()
        column.prop(settings, "source")
        if settings.source == "FILE":
            column.prop(settings, "ray_file")
        elif settings.source == "SELECTED":
            draw_pattern_summary(column, context.object)
        else:
            row = column.row()
            row.active = not settings.use_render_size
            row.prop(settings, "ray_count")
        column.prop(settings, "method")

        row = layout.row(align=True)
        row.scale_y, row.use_property_split = 1.4, False
        row.context_pointer_set("raypoly_settings", settings)
        row.operator("raypoly.cast")
        row.operator("raypoly.clear")
        row.prop(settings, "live", toggle=True)
        _draw_state(layout, context, state)


def _draw_state(layout: bpy.types.UILayout, context: bpy.types.Context, state: SceneState) -> None:
    if work := state.long_cast:
        layout.progress(factor=work.progress, text=f"{work.stage} {work.progress:.0%}, Esc stops")
    elif job := state.fill_in:
        layout.progress(factor=job.progress, text="Filling in")
    if state.error:
        paragraph(layout, context, state.error, "ERROR")
    if state.result:
        box = layout.box().column()
        paragraph(box, context, state.result.summary())
        if state.out_of_date:
            box.label(text="Out of date: cast again", icon="ERROR")
        if (layer := layer_of(state.request, context)) != context.view_layer:
            paragraph(box, context, f"Cast in the view layer '{layer.name}'", "RENDERLAYERS")
        for note in result_notes(state.result, context.scene.raypoly):
            paragraph(box, context, note)
        warnings = state.result.world.warnings
        for warning in warnings[:_MOST_WARNINGS]:
            paragraph(box, context, warning, "ERROR")
        if len(warnings) > _MOST_WARNINGS:
            box.label(text=f"and {len(warnings) - _MOST_WARNINGS} more", icon="BLANK1")


def result_notes(result: Result, settings: SceneSettings) -> list[str]:
    hits = result.hits
    notes = ["Compiled engine" if hits.engine == "compiled" else "NumPy engine"]
    if hits.engine_note:
        notes[0] += f": {hits.engine_note}"
    if not result.world.table:
        notes.append("There are no targets to hit")
    if hits.concave_faces:
        notes.append(f"{hits.concave_faces:,} concave faces used Crossings")
    if result.subset is not None:
        notes.append(f"Thinned from {result.sources.count:,} rays")
    if len(hits) > settings.most_hits_drawn:
        notes.append(f"Drawing {settings.most_hits_drawn:,} of the hits")
    if result.cast_count > settings.most_rays_drawn and (
        settings.show_rays or settings.show_misses
    ):
        notes.append(f"Drawing {settings.most_rays_drawn:,} of the rays")
    return notes


class RAYPOLY_PT_options(Closed, bpy.types.Panel):
    bl_label = "Options"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.scene.raypoly, layout.column()
        column.prop(settings, "query")
        row = column.row()
        row.active = settings.query == "FIRST"
        row.prop(settings, "bounces")
        switched(column, settings, "Max Distance", "use_max_distance", "max_distance")
        column.prop(settings, "skip_back_faces")
        if settings.source in ("VIEW", "CAMERA"):
            column.prop(settings, "use_render_size")
        column.separator()
        column.prop(settings, "targets")
        if settings.targets == "COLLECTION":
            column.prop(settings, "collection")
        props(column, settings, "as_rendered", "engine", "max_hits")


class RAYPOLY_PT_display(Closed, bpy.types.Panel):
    bl_label = "Display"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.scene.raypoly, layout.column()
        column.prop(settings, "color_by")
        for part, colour in (
            ("hits", "hit"), ("normals", "normal"), ("rays", "ray"),
            ("misses", "miss"), ("quadrics", "quadric"),
        ):  # fmt: skip
            switched(column, settings, part.title(), f"show_{part}", f"{colour}_color")
        column.prop(settings, "show_through")
        props(layout.column(align=True), settings, "point_size", "line_width")
        props(layout.column(align=True), settings, "normal_length", "miss_length")
        props(layout.column(align=True), settings, "most_hits_drawn", "most_rays_drawn")


CLASSES = (RAYPOLY_PT_cast, RAYPOLY_PT_options, RAYPOLY_PT_display)
