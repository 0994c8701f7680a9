"""A quadric on an empty: a preset with its dimensions, or ten coefficients.

The equation and coefficient fields are views of whichever it is, and editing one makes it Custom.
"""

import json
import math
from collections.abc import Sequence
from contextlib import suppress

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    StringProperty,
)

from ...targets.quadric.equations import format_equation, parse_equation
from ...targets.quadric.presets import (
    PRESETS,
    ClippedQ,
    coefficients_of,
    fit_preset,
    preset_shape,
    q_from_coefficients,
)
from ...targets.quadric.quadric import Quadric
from .common import (
    FORMAT_VERSION,
    HIDDEN,
    STILL,
    Declaration,
    as_typed,
    exact_values,
    numbered,
    overridable,
    store_exact,
    tag_owner,
)

_NUMBERS = {
    "SPHERE": 0, "ELLIPSOID": 1, "CYLINDER": 2, "CONE": 3, "PARABOLOID": 4,
    "HYPERBOLOID_ONE_SHEET": 5, "HYPERBOLOID_TWO_SHEETS": 6, "HYPERBOLIC_PARABOLOID": 7,
    "PLANE": 8, "CONIC": 9,
}  # fmt: skip
SHAPE_ITEMS = numbered(
    *((n, key, PRESETS[key].label, "Set by its own dimensions") for key, n in _NUMBERS.items()),
    (10, "CUSTOM", "Custom", "Any equation, or ten coefficients"),
)
_NO_LIMITS = np.array([[-np.inf] * 3, [np.inf] * 3])
_FLOAT32_MAX = float(np.finfo(np.float32).max)


def is_quadric(obj: bpy.types.Object | None) -> bool:
    if obj is None or obj.type != "EMPTY" or not obj.is_property_set("raypoly_quadric"):
        return False
    return bool(obj.raypoly_quadric.version)


def _unclipped(group: bpy.types.PropertyGroup, shape: str) -> ClippedQ:
    """The surface that the settings give as this shape, before Clip and Round Aperture apply."""
    if shape == "CUSTOM":
        stored = json.loads(group.stored_coefficients or "[1, 1, 1, 0, 0, 0, 0, 0, 0, -1]")
        built = ClippedQ(q_from_coefficients(stored), _NO_LIMITS)
    else:
        dimensions = {name: exact_values(group, name)[0] for name in PRESETS[shape].defaults}
        built = preset_shape(shape, **dimensions)
    return built._replace(q=-built.q) if group.flip else built


def shape_of(group: bpy.types.PropertyGroup) -> ClippedQ:
    """The surface that the settings describe, with its clip."""
    if group.version > FORMAT_VERSION:
        raise ValueError("it was saved by a newer RayPoly; update the add-on")
    q, bounds, aperture = _unclipped(group, group.shape)
    if group.use_aperture:
        aperture = exact_values(group, "diameter")[0] / 2
    if group.clip == "BOX":
        bounds = np.array([exact_values(group, "clip_low"), exact_values(group, "clip_high")])
    elif group.clip == "NONE":
        bounds = _NO_LIMITS
    elif group.shape == "CUSTOM" and q.any():
        whole = Quadric(q, aperture=aperture)
        if whole.has_endless_surface:
            bounds = whole.shown_box()
    return ClippedQ(q, bounds, aperture)


def _store_box(group: bpy.types.PropertyGroup, shape: ClippedQ) -> None:
    """Set the clip box round as much of this shape as is drawn, if it is a valid quadric."""
    with suppress(ValueError):
        low, high = Quadric(shape.q, bounds=shape.bounds, aperture=shape.aperture).shown_box()
        store_exact(group, "clip_low", low)
        store_exact(group, "clip_high", high)


def _shape_changed(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """Carry the surface over to the new view, if that view can describe it."""
    previous = group.previous_shape
    group.previous_shape = group.shape
    if previous == group.shape:
        return
    before = _unclipped(group, previous)
    group.typed_equation = group.equation_error = ""

    if group.shape == "CUSTOM":
        group.stored_coefficients = json.dumps(coefficients_of(before.q))
        group.flip = False
        group.use_aperture |= previous == "CONIC"
        if group.clip == "FITTED" and np.isfinite(before.bounds).any():
            group.clip = "BOX"
            _store_box(group, before)
    else:
        dimensions, group.flip = fit_preset(group.shape, before.q) or ({}, False)
        for name, value in dimensions.items():
            store_exact(group, name, value)
        if previous == "CUSTOM":
            group.clip = "FITTED"
            group.use_aperture = False
    tag_owner(group)


def _clip_changed(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if group.clip == "BOX" and not group.is_property_set("clip_low"):
        _store_box(group, _unclipped(group, group.shape))
    tag_owner(group)


def _store_custom(
    group: bpy.types.PropertyGroup, coefficients: Sequence[float], typed: str = ""
) -> None:
    group.shape = "CUSTOM"
    group.stored_coefficients = json.dumps(list(coefficients))
    group.flip = False
    group.typed_equation = typed
    group.equation_error = ""
    tag_owner(group)


# Loading a library override calls the setters of the two views too, which would make every shape
# Custom. Only a real edit is followed by `update`, so a setter leaves the value here for that.
_entered_text: list[str] = []
_entered_numbers: list[float] = []


def _get_coefficients(group: bpy.types.PropertyGroup) -> list[float]:
    exact = coefficients_of(_unclipped(group, group.shape).q)
    return list(np.clip(exact, -_FLOAT32_MAX, _FLOAT32_MAX))


def _set_coefficients(group: bpy.types.PropertyGroup, values: Sequence[float]) -> None:
    _entered_numbers[:] = values
    # No update follows `foreach_set` either, so act now where no override can be loading.
    if not bpy.data.libraries and bpy.data.objects.get(group.id_data.name) == group.id_data:
        _coefficients_edited(group, bpy.context)


def _coefficients_edited(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    values = list(_entered_numbers)
    _entered_numbers[:] = []
    if not values:
        return

    # Blender passes all ten in float32. Those that were not edited keep their digits.
    exact = coefficients_of(_unclipped(group, group.shape).q)
    shown = np.array(_get_coefficients(group), np.float32).tolist()
    triples = zip(exact, shown, values, strict=True)
    _store_custom(group, [full if old == new else as_typed(new) for full, old, new in triples])


def _get_equation(group: bpy.types.PropertyGroup) -> str:
    if group.equation_error or (group.typed_equation and not group.flip):
        return str(group.typed_equation)
    return format_equation(_unclipped(group, group.shape).q)


def _set_equation(group: bpy.types.PropertyGroup, text: str) -> None:
    _entered_text[:] = [text]


def _equation_edited(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if not _entered_text:
        return
    text = _entered_text.pop()
    try:
        _store_custom(group, coefficients_of(parse_equation(text)), text)
    except ValueError as error:
        # The text stays in the field to be mended, and the surface stays as it was.
        group.typed_equation = text
        group.equation_error = str(error)


def _changed(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if group.equation_error:
        group.typed_equation = group.equation_error = ""
    tag_owner(group)


def _length(name: str, description: str, default: float, least: float = 1e-12) -> Declaration:
    limits = {"min": least, "max": 1e12, "soft_min": 0.001 if least > 0 else least}
    return FloatProperty(
        name=name,
        description=description,
        default=default,
        unit="LENGTH",
        precision=4,
        update=_changed,
        **limits,
    )


def _switch(name: str, description: str, default: bool = False) -> Declaration:
    return BoolProperty(name=name, description=description, default=default, update=_changed)


def _corner(name: str, value: float) -> Declaration:
    return FloatVectorProperty(
        name=name,
        description="A corner of the clip box, in the object's own space",
        default=(value,) * 3,
        subtype="XYZ_LENGTH",
        update=_changed,
    )


@overridable
class QuadricSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)  # 0 on an empty that is no quadric
    shape: EnumProperty(name="Shape", items=SHAPE_ITEMS, options=STILL, update=_shape_changed)
    previous_shape: StringProperty(default="SPHERE", options=HIDDEN)
    stored_coefficients: StringProperty(options=HIDDEN)  # JSON, since float properties are float32
    exact: StringProperty(options=HIDDEN)
    typed_equation: StringProperty(options=HIDDEN)
    equation_error: StringProperty(options=HIDDEN)

    equation: StringProperty(
        name="Equation",
        description="In x, y and z, such as x^2 + y^2 = 4z. The solid is where left <= right",
        get=_get_equation,
        set=_set_equation,
        update=_equation_edited,
    )
    coefficients: FloatVectorProperty(
        name="Coefficient",
        description="The factors of x², y², z², xy, xz, yz, x, y, z and 1, whose sum is 0",
        size=10,
        precision=4,
        options=STILL,
        get=_get_coefficients,
        set=_set_coefficients,
        update=_coefficients_edited,
    )

    radius: _length("Radius", "The radius, or a hyperboloid's semi-axis across Z", 1)
    radius_x: _length("Radius X", "The semi-axis along X", 1)
    radius_y: _length("Radius Y", "The semi-axis along Y", 0.8)
    radius_z: _length("Radius Z", "The semi-axis along Z", 0.5)
    axial_radius: _length("Axial Radius", "The semi-axis along Z", 0.5)
    height: _length("Height", "The extent along Z", 2)
    size: _length("Size", "The extent along X and Y", 2)
    focal_length: _length("Focal Length", "From the vertex to the focus", 0.25)
    diameter: _length("Diameter", "Of the round aperture about Z", 2)
    curvature_radius: _length(
        "Curvature Radius", "At the vertex. Positive curves toward +Z, and 0 is flat", 2, -1e12
    )
    conic_constant: FloatProperty(
        name="Conic Constant",
        description="0 is a sphere and -1 a paraboloid; below -1 a hyperboloid, else an ellipsoid",
        min=-1e12,
        max=1e12,
        precision=4,
        update=_changed,
    )
    half_angle: FloatProperty(
        name="Half-Angle",
        description="Between the axis and the surface",
        default=math.pi / 4,
        min=1e-6,
        max=math.pi / 2 - 1e-6,
        subtype="ANGLE",
        update=_changed,
    )
    both_halves: _switch("Both Halves", "Keep the half below the origin too", True)

    clip: EnumProperty(
        name="Clip",
        items=numbered(
            (0, "FITTED", "Fitted", "Follow the shape's dimensions"),
            (1, "BOX", "Box", "Keep what lies in a box"),
            (
                2,
                "NONE",
                "None",
                "Cast at the whole surface. Only a part of an endless one is drawn",
            ),
        ),
        options=STILL,
        update=_clip_changed,
    )
    clip_low: _corner("Low", -1)
    clip_high: _corner("High", 1)
    use_aperture: _switch("Round Aperture", "Keep what lies within a diameter about Z")
    hole: _length("Hole", "The diameter of what is cut out about Z, or 0 for nothing", 0, 0)
    caps: _switch("Caps", "Close the solid with the sides of the clip")
    flip: _switch("Flip Normals", "Swap inside and outside")
