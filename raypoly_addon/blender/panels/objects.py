"""The active object: its quadric, its surface and its rays."""

from contextlib import suppress

import bpy

from ...geometry.canonical import foci
from ...geometry.shapes import PRESETS
from ..overlay.quadrics import drawn_shape
from ..properties.quadric import is_quadric
from ..reading.access import is_locked
from ..reading.quadric_objects import local_quadric
from ..reading.sources import pattern_of
from ..reading.units import number, vector
from ..runtime.state import state_of
from .common import Closed, Sidebar, paragraph, props, switched, table

_TERM_LABELS = ("x²", "y²", "z²", "xy", "xz", "yz", "x", "y", "z", "1")
# The settings of each pattern: those that decide its number of rays, then the others.
_PATTERN_SETTINGS = {
    "SINGLE": ((), ()),
    "FAN": (("count",), ("angle",)),
    "CONE": (("count",), ("angle",)),
    "GRID": (("columns", "rows"), ("width", "height")),
    "DISC": (("count",), ("diameter", "hole")),
    "SPHERE": (("count",), ()),
    "SCANNER": (("channels", "steps"), ("lowest", "highest")),
    "AIM": (("count",), ("aim", "stop_at_aim")),
    "VERTICES": ((), ("inward",)),
    "FACES": ((), ("inward",)),
}


def draw_pattern_summary(layout: bpy.types.UILayout, obj: bpy.types.Object) -> None:
    if obj is not None:
        props(layout, obj.raypoly_rays, "pattern", *_PATTERN_SETTINGS[pattern_of(obj)][0])


class RAYPOLY_PT_quadric(Sidebar, bpy.types.Panel):
    bl_label = "Quadric"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return not is_locked() and is_quadric(context.object)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.object.raypoly_quadric, layout.column()
        column.prop(settings, "shape")
        for name in PRESETS[settings.shape].defaults if settings.shape in PRESETS else ():
            row = column.row(align=True)
            row.prop(settings, name)
            if name != "both_halves":
                row.operator("raypoly.set_exact", text="", icon="GREASEPENCIL").dimension = name
        layout.prop(settings, "equation", text="")
        if settings.equation_error:
            paragraph(
                layout, context, f"{settings.equation_error}. The surface is unchanged", "ERROR"
            )
        try:
            quadric = local_quadric(context.object)
        except ValueError as error:
            paragraph(layout, context, str(error), "ERROR")
            return
        paragraph(layout, context, quadric.kind)
        for focus in foci(quadric.canonical):
            paragraph(layout, context, f"Focus at local {vector(focus, 6)}")
        if not len(drawn_shape(state_of(context.scene), quadric).surface.counts):
            no_surface = "imaginary" in quadric.kind or quadric.kind == "empty"
            warning = (
                "It has no real surface" if no_surface else "Nothing of it lies in the clip box"
            )
            paragraph(layout, context, warning, "ERROR")
        layout.operator("raypoly.convert_to_mesh", icon="MESH_DATA")


class RAYPOLY_PT_clip(Closed, bpy.types.Panel):
    bl_label = "Clip"
    bl_parent_id = "RAYPOLY_PT_quadric"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.object.raypoly_quadric, layout.column()
        column.row().prop(settings, "clip", expand=True)
        if settings.clip == "BOX":
            props(column, settings, "clip_low", "clip_high")
        if settings.shape != "CONIC":
            switched(column, settings, "Aperture", "use_aperture", "diameter")
        props(column, settings, "hole", "caps", "flip")


class RAYPOLY_PT_coefficients(Closed, bpy.types.Panel):
    bl_label = "Coefficients and Matrix"
    bl_parent_id = "RAYPOLY_PT_quadric"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        column = layout.column(align=True)
        for index, label in enumerate(_TERM_LABELS):
            column.prop(context.object.raypoly_quadric, "coefficients", index=index, text=label)
        with suppress(ValueError):
            q = local_quadric(context.object).q
            table(layout.box(), [[number(value, 4) for value in row] for row in q])


class OfActiveObject(Sidebar):
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return not is_locked() and context.object is not None


class RAYPOLY_PT_target(OfActiveObject, bpy.types.Panel):
    bl_label = "Object as Target"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.object.raypoly, layout.column()
        column.prop(settings, "surface_choice")
        if settings.surface == "GLASS":
            props(column, settings, "ior", "use_medium")
            if settings.use_medium:
                column.prop(settings, "priority")
        column.prop(settings, "ignore")


class RAYPOLY_PT_source(OfActiveObject, bpy.types.Panel):
    bl_label = "Object as Source"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, column = context.object.raypoly_rays, layout.column()
        pattern = pattern_of(context.object)
        draw_pattern_summary(column, context.object)
        if (settings.pattern, pattern) != ("AUTO", "CONE"):
            props(column, settings, *_PATTERN_SETTINGS[pattern][1])
        if pattern in ("CONE", "DISC", "SPHERE", "AIM"):
            switched(column, settings, "Random", "use_random", "seed")
        column.prop(settings, "hit_self")


CLASSES = (
    RAYPOLY_PT_quadric,
    RAYPOLY_PT_clip,
    RAYPOLY_PT_coefficients,
    RAYPOLY_PT_target,
    RAYPOLY_PT_source,
)
