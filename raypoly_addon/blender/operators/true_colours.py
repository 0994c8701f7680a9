"""Having Blender show stored colours as they are."""

import bpy
from bpy.props import BoolProperty

from ..properties.common import Declaration
from ..runtime.windows import main_view


def true_colours_switch() -> Declaration:
    return BoolProperty(
        name="True Colors",
        description="Where they are still Blender's defaults, set the view transform to Standard "
        "and have the Solid view show color attributes",
        options={"SKIP_SAVE"},
    )


def show_true_colours(context: bpy.types.Context) -> str:
    """Change what is still at its default. Returns a sentence on the view transform, or ""."""
    area = main_view(context)
    if area and area.spaces.active.shading.color_type == "MATERIAL":
        area.spaces.active.shading.color_type = "VERTEX"

    settings = context.scene.view_settings
    if settings.view_transform == "Standard":
        return ""
    if (settings.view_transform, settings.look) == ("AgX", "None"):
        settings.view_transform = "Standard"
        return "The view transform is now Standard"
    return f"The view transform {settings.view_transform} changes these colors in a render"
