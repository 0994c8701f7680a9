"""How any object behaves when rays reach it."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty

from .common import HIDDEN, numbered, overridable, tag_owner


@overridable
class TargetSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    ignore: BoolProperty(
        name="Ignore", description="Let all rays pass through this object", update=tag_owner
    )
    surface: EnumProperty(
        name="Surface",
        description="What a ray does when it hits this object",
        items=numbered(
            (0, "ABSORB", "Absorb", "Rays end here"),
            (1, "MIRROR", "Mirror", "Rays are reflected from both sides"),
            (2, "GLASS", "Glass", "Rays are refracted. Normals must point out of the glass"),
        ),
        update=tag_owner,
    )
    ior: FloatProperty(
        name="IOR",
        description="Index of refraction, relative to the surroundings",
        default=1.5,
        min=1e-3,
        soft_min=1,
        soft_max=4,
        precision=4,
        update=tag_owner,
    )
