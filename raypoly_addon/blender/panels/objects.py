"""The active object as a source, and as a target."""

import bpy

from ..properties.optic import is_optic
from ..properties.rays import RaySettings, is_source
from ..properties.solid import is_solid
from ..reading.cautions import WITH_FACES
from ..reading.exact_shapes import is_quadric_or_optic
from ..reading.sources import pattern_of
from .common import CASTING_JOBS, Closed, Sidebar, field, props, switched
from .materials import draw_material

_PATTERN_SETTINGS = {
    "SINGLE": (),
    "FAN": ("count", "angle"),
    "CONE": ("count", "angle", "falloff"),
    "GRID": ("columns", "rows", "width", "height"),
    "DISC": ("count", "diameter", "hole", "falloff"),
    "SPHERE": ("count",),
    "SCANNER": (),
    "AIM": ("count", "aim", "stop_at_aim"),
    "VERTICES": ("inward",),
    "FACES": ("inward",),
}

_LIGHT_SETTINGS = {
    "ONE": ("wavelength",),
    "SPECTRUM": ("shortest", "longest", "colors"),
    "LIST": ("wavelengths",),
}


def _has_surface(obj: bpy.types.Object) -> bool:
    if obj.type in WITH_FACES or obj.is_instancer or obj.modifiers:
        return True
    return is_quadric_or_optic(obj) or is_solid(obj)


def _draw_scanner(layout: bpy.types.UILayout, settings: RaySettings) -> None:
    field(layout, "").operator_menu_enum("raypoly.scanner_preset", "preset")
    field(layout, "").operator("raypoly.load_calibration")
    props(layout, settings, "use_elevations")
    if settings.use_elevations:
        props(layout, settings, "elevations", "azimuth_offsets")
    else:
        props(layout, settings, "channels", "lowest", "highest")
    props(layout, settings, "steps", "field_of_view", "clockwise")
    switched(layout, settings, "Turns a Second", switch="use_rate", value="rate")
    props(layout, settings, "use_range")
    if settings.use_range:
        props(layout, settings, "min_range", "max_range")
    props(layout, settings, "noise", "dropout")
    if settings.noise or settings.dropout:
        props(layout, settings, "seed")


class RAYPOLY_PT_source(Sidebar, bpy.types.Panel):
    bl_label = "Object as Source"
    bl_order = 2
    jobs = CASTING_JOBS

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        if context.object is None:
            return False
        return is_source(context.object) or context.scene.raypoly.source == "SELECTED"

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly_rays
        column = layout.column()
        pattern = pattern_of(context.object)
        is_spot_light = settings.pattern == "AUTO" and pattern == "CONE"  # it has its own angle
        of_pattern = ("count",) if is_spot_light else _PATTERN_SETTINGS[pattern]
        props(column, settings, "pattern", *of_pattern)
        if pattern == "SCANNER":
            _draw_scanner(column, settings)
        if pattern in ("CONE", "DISC", "SPHERE", "AIM"):
            switched(column, settings, "Random", switch="use_random", value="seed")
        if pattern != "SCANNER":
            props(column, settings, "light", *_LIGHT_SETTINGS.get(settings.light, ()), "power")
        if _has_surface(context.object):
            props(column, settings, "hit_self")
        props(column, settings, "is_source")


class RAYPOLY_PT_target(Closed, bpy.types.Panel):
    bl_label = "Object as Target"
    bl_order = 3

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return context.object is not None and _has_surface(context.object)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly
        column = layout.column()
        if context.scene.raypoly.job == "MEASURE":  # where only glass may differ from the rest
            props(column, settings, "surface_choice", "ignore")
            return

        if context.scene.raypoly.job == "SCAN":
            props(column, settings, "semantic_class")
        props(column, settings, "surface_choice")
        if not is_optic(context.object):  # whose own panel has its material
            draw_material(column, settings)
        if settings.surface == "GLASS":
            props(column, settings, "use_medium")
            if settings.use_medium:
                props(column, settings, "priority")
        if context.object.type in WITH_FACES and settings.surface != "ABSORB":
            props(column, settings, "use_smooth")
        props(column, settings, "ignore")


CLASSES = (RAYPOLY_PT_source, RAYPOLY_PT_target)
