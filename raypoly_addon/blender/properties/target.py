"""How any object behaves when rays reach it."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from .common import HIDDEN, STILL, numbered, overridable, tag_owner
from .notices import listener

_SURFACES = numbered(
    (0, "ABSORB", "Absorb", "Rays end here"),
    (1, "MIRROR", "Mirror", "Rays are reflected from both sides"),
    (2, "GLASS", "Glass", "Rays are refracted"),
)
_chosen: list[int] = []  # loading an override calls the setter too, but no `update` follows


def _get_choice(group: bpy.types.PropertyGroup) -> int:
    return next(number for key, _, _, number in _SURFACES if key == group.surface)


def _set_choice(group: bpy.types.PropertyGroup, number: int) -> None:
    _chosen[:] = [number]


def _choice_made(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    surface = _SURFACES[_chosen.pop()][0] if _chosen else group.surface
    if surface == "GLASS" and group.surface != "GLASS":
        group.use_medium = listener.has_inside(group.id_data)
    group.surface = surface


@overridable
class TargetSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    ignore: BoolProperty(
        name="Ignore", description="Let all rays pass through this object", update=tag_owner
    )
    surface: EnumProperty(
        name="Surface",
        description="What a ray does when it hits this object",
        items=_SURFACES,
        update=tag_owner,
    )
    # The panel's view of `surface`. A script that sets `surface` itself still gets a ratio.
    surface_choice: EnumProperty(
        name="Surface",
        description="What a ray does when it hits this object. Glass fills a solid with a medium",
        items=_SURFACES,
        options=STILL,
        get=_get_choice,
        set=_set_choice,
        update=_choice_made,
    )
    ior: FloatProperty(
        name="IOR",
        description="Index of refraction: the medium's own, or else the ratio to the surroundings",
        default=1.5,
        min=1e-3,
        soft_min=1,
        soft_max=4,
        precision=4,
        update=tag_owner,
    )
    use_medium: BoolProperty(
        name="Medium",
        description="Fill this solid with the index, so that it may touch or lie in other glass. "
        "When off, the index is a ratio at the surface, whose normals must point out of the glass",
        update=tag_owner,
    )
    show_in_render: BoolProperty(
        name="Show in Render",
        description="Keep a mesh of this surface, to render and to snap to. Rays ignore it",
        options=STILL,
        update=tag_owner,
    )
    material: PointerProperty(
        name="Material",
        description="For the render mesh. Without one it gets glass, a mirror or grey, as fits",
        type=bpy.types.Material,
        update=tag_owner,
    )
    fitted_size: FloatProperty(
        default=0.5, options=HIDDEN
    )  # the display size that RayPoly last set
    priority: IntProperty(
        name="Priority",
        description="Where media overlap, the higher priority wins, and then the smaller volume",
        min=-(2**31) + 1,
        soft_min=-10,
        soft_max=10,
        update=tag_owner,
    )
