"""Making an empty a quadric, or a lens of three."""

import bpy

from ...targets.quadric.presets import PRESETS, lens_rim
from ..properties.common import FORMAT_VERSION, store_exact


def make_quadric(obj: bpy.types.Object, preset: str, **dimensions: float) -> None:
    """Make an empty this preset. The dimensions that are not given get their defaults."""
    settings = obj.raypoly_quadric
    obj.empty_display_type = "PLAIN_AXES"
    obj.empty_display_size = obj.raypoly.fitted_size
    settings.version = FORMAT_VERSION
    settings.shape = preset
    defaults = PRESETS[preset].defaults if preset in PRESETS else {}
    for name, value in (defaults | dimensions).items():
        store_exact(settings, name, value)


def make_lens(
    holder: bpy.types.Object,
    front: float,
    back: float,
    thickness: float,
    diameter: float,
    ior: float,
) -> None:
    """Give an empty three children: the two glass faces, and a rim that absorbs."""
    start, end = lens_rim(front, back, thickness, diameter)
    parts = {
        name: bpy.data.objects.new(f"{holder.name} {name}", None)
        for name in ("Front", "Back", "Rim")
    }

    for name, radius in (("Front", front), ("Back", back)):
        make_quadric(parts[name], "CONIC", curvature_radius=radius, diameter=diameter)
        parts[name].raypoly.surface = "GLASS"
        parts[name].raypoly.ior = ior
    parts["Back"].raypoly_quadric.flip = True
    parts["Back"].location.z = thickness

    # The rim overlaps the faces by more than the rounding of a float32 transform.
    overlap = 1e-6 * (thickness + diameter)
    make_quadric(parts["Rim"], "CYLINDER", radius=diameter / 2, height=end - start + overlap)
    parts["Rim"].location.z = (start + end) / 2

    holder.empty_display_type = "SINGLE_ARROW"
    holder.empty_display_size = diameter / 2
    for part in parts.values():
        part.parent = holder
        for collection in holder.users_collection:
            collection.objects.link(part)
