"""The first panel, and the options for a cast."""

import bpy

from ...support.wording import counted
from ..properties.scene import SceneSettings
from ..runtime.state import SceneState, state_of
from .common import NARROW, Closed, Sidebar, field, panel_width, props, switched, text_width
from .inspector import draw_inspector
from .messages import problems_of


class RAYPOLY_PT_cast(Sidebar, bpy.types.Panel):
    bl_label = "RayPoly"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        stack = layout.column(align=True)
        row = stack.row(align=True)
        buttons = row if panel_width() >= NARROW else stack
        buttons.menu("RAYPOLY_MT_add_source", text="+ Source")
        buttons.menu("RAYPOLY_MT_add_optic", text="+ Optic")
        buttons.menu("RAYPOLY_MT_add", text="+ Quadric")
        buttons.menu("RAYPOLY_MT_add_lesson", text="+ Lesson")

        column = layout.column()
        field(column, "Cast From").prop(settings, "source", text="")
        if settings.source == "FILE":
            props(column, settings, "ray_file")
        elif settings.source in ("VIEW", "CAMERA"):
            row = column.column()
            row.active = not settings.use_render_size
            props(row, settings, "ray_count")

        row = layout.row(align=True)
        row.scale_y = 1.4
        row.context_pointer_set("raypoly_settings", settings)
        row.operator("raypoly.cast")
        row.operator("raypoly.clear")
        row.prop(settings, "live", toggle=True)
        _draw_state(layout.box().column(align=True), state_of(context.scene))
        draw_inspector(layout, context)


def _draw_state(layout: bpy.types.UILayout, state: SceneState) -> None:
    """Always two rows, so that nothing below it moves."""
    result = state.result
    problems = problems_of(state)

    # The first has the progress of a cast, or the summary of its result.
    if work := state.long_cast:
        layout.progress(factor=work.progress, text=f"{work.stage} {work.progress:.0%}, Esc stops")
    elif job := state.fill_in:
        layout.progress(factor=job.progress, text="Filling in")
    else:
        summary = result.summary() if result else "No result yet"
        is_long = text_width(summary) > panel_width() - 16
        layout.label(text=summary.rpartition(",")[0] if is_long else summary, translate=False)

    # The second has what needs attention, or else the engine's name.
    if result and state.out_of_date and not state.error:
        label = "Out of Date" if panel_width() < NARROW else "Out of Date: Cast Again"
        layout.operator("raypoly.cast_again", text=label, icon="FILE_REFRESH")
    elif problems:
        row = layout.row()
        row.alert = True
        row.label(text=f"{counted(len(problems), 'message')} below", icon="ERROR")
    else:
        row = layout.row()
        names = {"compiled": "Compiled engine", "numpy": "NumPy engine"}
        row.active = False
        row.label(text=names[result.hits.engine] if result else "")


class RAYPOLY_PT_options(Closed, bpy.types.Panel):
    bl_label = "Options"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        column = layout.column()
        props(column, settings, "query")
        if settings.query == "FIRST":
            props(column, settings, "bounces", "min_power")
        switched(column, settings, "Max Distance", switch="use_max_distance", value="max_distance")
        props(column, settings, "skip_back_faces")
        if settings.source in ("VIEW", "CAMERA"):
            props(column, settings, "use_render_size")
        if settings.source == "VIEW" and not settings.use_render_size:
            props(column, settings, "fit_view")
        column.separator()
        props(column, settings, "targets")
        if settings.targets == "COLLECTION":
            props(column, settings, "collection")
        props(column, settings, "as_rendered", "method", "engine", "max_hits")


class RAYPOLY_PT_display(Closed, bpy.types.Panel):
    bl_label = "Display"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        column = layout.column()
        props(column, settings, "color_by")
        if settings.color_by in ("DISTANCE", "THICKNESS", "ANGLE"):
            props(column, settings, "use_color_range")
            if settings.use_color_range:
                prefix = "angle" if settings.color_by == "ANGLE" else "color"
                props(column, settings, f"{prefix}_low", f"{prefix}_high")

        row = field(column, "Hits")
        row.prop(settings, "show_hits", text="")
        _automatic(row, settings, "fit_colors", "hit_color")
        switched(column, settings, "Normals", switch="show_normals", value="normal_color")
        switched(column, settings, "Rays", switch="show_rays", value="ray_color")
        switched(column, settings, "Misses", switch="show_misses", value="miss_color")
        switched(column, settings, "Quadrics", switch="show_quadrics", value="quadric_color")
        props(column, settings, "smooth_normals", "show_sources", "show_through")

        column = layout.column(align=True)
        _automatic(field(column, "Point Size"), settings, "fit_points", "point_size")
        props(column, settings, "line_width")
        _automatic(field(column, "Normal Length"), settings, "fit_normals", "normal_length")
        _automatic(field(column, "Miss Length"), settings, "fit_misses", "miss_length")
        props(column, settings, "most_hits_drawn", "most_rays_drawn", "favor_hits")


def _automatic(row: bpy.types.UILayout, settings: SceneSettings, switch: str, value: str) -> None:
    """Draw a toggle for choosing a value automatically, and the value itself while that is off."""
    if getattr(settings, switch):
        row.prop(settings, switch, toggle=True)
    else:
        row.prop(settings, value, text="")
        row.prop(settings, switch, text="", icon="AUTO")


class RAYPOLY_PT_animation(Closed, bpy.types.Panel):
    bl_label = "Animation"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        column = layout.column(align=True)
        column.context_pointer_set("raypoly_settings", context.scene.raypoly)
        column.operator("raypoly.cast_animation", icon="RENDER_ANIMATION")
        column.operator("raypoly.cast_to_file", icon="EXPORT")
        props(layout.column(align=True), context.scene, "frame_start", "frame_end")
        props(layout, context.scene.raypoly, "surface_data")


CLASSES = (RAYPOLY_PT_cast, RAYPOLY_PT_options, RAYPOLY_PT_display, RAYPOLY_PT_animation)
