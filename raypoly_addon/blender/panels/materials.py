"""What a surface does to light."""

import bpy

from ..properties.target import TargetSettings
from ..reading.materials import glass_in
from .common import facts, paragraph, props, switched

_GLASS_SETTINGS = {
    "INDEX": ("ior",),
    "NAMED": ("glass_name",),
    "ABBE": ("ior", "abbe", "anomaly"),
    "SELLMEIER": ("sellmeier_b", "sellmeier_c"),
    "CATALOGUE": (),
}


def draw_material(layout: bpy.types.UILayout, settings: TargetSettings) -> bool:
    """Draw the settings of this kind of surface, and return whether they are sound."""
    if settings.surface == "MIRROR":
        props(layout, settings, "reflectance")
    elif settings.surface == "SPLITTER":
        props(layout, settings, "split")
    if settings.surface != "GLASS":
        return True
    props(layout, settings, "glass_kind", *_GLASS_SETTINGS[settings.glass_kind])
    switched(layout, settings, "Coating", switch="use_coating", value="transmittance")
    try:
        glass = glass_in(settings) if settings.glass_kind not in ("INDEX", "ABBE") else None
        if glass and settings.glass_kind == "CATALOGUE":
            paragraph(layout, glass.name)
        if glass:
            facts(layout, [("Index", f"{glass.usual_index:.6f}")])
    except ValueError as error:
        paragraph(layout, str(error), "ERROR")
        return False
    return True
