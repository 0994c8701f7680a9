"""How any object behaves when rays reach it."""

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...targets.glasses import Glass, glass_names
from .common import HIDDEN, STILL, Declaration, numbered, overridable, tag_owner
from .notices import listener

_SURFACES = numbered(
    (0, "ABSORB", "Absorb", "Rays end here"),
    (1, "MIRROR", "Mirror", "Rays are reflected from both sides"),
    (2, "GLASS", "Glass", "Rays are refracted"),
    (3, "SPLITTER", "Beam Splitter", "Rays are reflected, and also pass through"),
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


def _share(name: str, description: str, default: float) -> Declaration:
    details = {"min": 0, "max": 1, "precision": 4, "subtype": "FACTOR", "update": tag_owner}
    return FloatProperty(name=name, description=description, default=default, **details)


def _sellmeier(name: str, description: str, side: int) -> Declaration:
    """The B (side 0) or C (side 1) of three Sellmeier terms. N-BK7's are the default."""
    default = [term[side] for term in Glass.named("N-BK7").sellmeier_terms]
    return FloatVectorProperty(
        name=name, description=description, default=default, precision=6, update=tag_owner
    )


def _semantic_class(description: str) -> Declaration:
    return IntProperty(name="Class", description=description, min=0, max=2**16 - 1, options=STILL)


@overridable
class CollectionSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    semantic_class: _semantic_class("A scan's label for the objects in it that have none")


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
    glass_kind: EnumProperty(
        name="Glass",
        description="How the index depends on the wavelength",
        items=numbered(
            (0, "INDEX", "One Index", "The same for every color"),
            (1, "NAMED", "By Name", "A glass, crystal, plastic or water from the table"),
            (2, "ABBE", "Abbe Number", "An index at 587.6 nm, and how much it disperses"),
            (3, "SELLMEIER", "Sellmeier", "Three pairs of coefficients"),
            (4, "CATALOGUE", "From a Catalog", "One that a lens file took from an .agf catalog"),
        ),
        update=tag_owner,
    )
    glass_name: StringProperty(
        name="Name",
        default="N-BK7",
        search=lambda group, context, text: glass_names(),
        update=tag_owner,
    )
    # The arguments of `Glass.of_formula` as JSON, so that the file needs no catalogue.
    catalogue_glass: StringProperty(options=HIDDEN, update=tag_owner)
    abbe: FloatProperty(
        name="Abbe Number", description="Lower disperses more", default=60, min=1, update=tag_owner
    )
    anomaly: FloatProperty(
        name="ΔPgF",
        description="How far its blue departs from that of ordinary glasses",
        min=-0.5,
        max=0.5,
        precision=4,
        update=tag_owner,
    )
    sellmeier_b: _sellmeier("B", "Each term's strength", 0)
    sellmeier_c: _sellmeier("C", "Each term's resonance, in square micrometres", 1)
    use_coating: BoolProperty(
        name="Coating", description="A fixed transmittance in place of Fresnel's", update=tag_owner
    )
    transmittance: _share("Transmittance", "The share of power that passes each surface", 0.995)
    reflectance: _share("Reflectance", "The share of power that is reflected", 1)
    split: _share("Reflectance", "The share of power that is reflected. The rest passes", 0.5)
    use_smooth: BoolProperty(
        name="Smooth Normals",
        description="Turn light by the normals that Blender shades this mesh with",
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
    # The display size that RayPoly last set.
    fitted_size: FloatProperty(default=0.5, options=HIDDEN)
    priority: IntProperty(
        name="Priority",
        description="Where media overlap, the higher priority wins, and then the smaller volume",
        min=-(2**31) + 1,
        soft_min=-10,
        soft_max=10,
        update=tag_owner,
    )
    semantic_class: _semantic_class("A scan's label for this object. With 0, its collection's")
