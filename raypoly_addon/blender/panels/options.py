"""The closed headings that the jobs which cast have in common."""

import bpy

from ..properties.scene import SceneSettings
from .common import CASTING_JOBS, Closed, field, props, switched


class RAYPOLY_PT_options(Closed, bpy.types.Panel):
    bl_label = "Options"
    jobs = CASTING_JOBS

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        column = layout.column()
        props(column, settings, "query")
        if settings.query == "FIRST":
            props(column, settings, "bounces", "min_power")
        switched(column, settings, "Max Distance", switch="use_max_distance", value="max_distance")
        props(column, settings, "skip_back_faces", "use_alpha")
        if settings.job == "SCAN":
            props(column, settings, "scan_alpha")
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
    jobs = CASTING_JOBS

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
        switched(column, settings, "Paths", switch="show_rays", value="ray_color")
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


CLASSES = (RAYPOLY_PT_options, RAYPOLY_PT_display)
