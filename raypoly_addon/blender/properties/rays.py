"""The rays that an object casts when it is a source."""

import math

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...geometry.patterns import LEAST_FALLOFF
from .common import HIDDEN, Declaration, numbered, overridable, tag_owner


def _count(name: str, description: str, default: int) -> Declaration:
    return IntProperty(
        name=name,
        description=description,
        default=default,
        min=1,
        soft_max=100_000,
        update=tag_owner,
    )


def _length(name: str, description: str, default: float) -> Declaration:
    return FloatProperty(
        name=name, description=description, default=default, min=0, unit="LENGTH", update=tag_owner
    )


def _angle(name: str, description: str, default: float, least: float, most: float) -> Declaration:
    """An angle whose default and limits are given in degrees."""
    return FloatProperty(
        name=name,
        description=description,
        default=math.radians(default),
        min=math.radians(least),
        max=math.radians(most),
        subtype="ANGLE",
        update=tag_owner,
    )


def _wavelength(name: str, default: float) -> Declaration:
    limits = {"min": 20, "soft_min": 380, "soft_max": 780, "precision": 1, "step": 100}
    return FloatProperty(
        name=name, description="In nanometres", default=default, update=tag_owner, **limits
    )


def _switch(name: str, description: str) -> Declaration:
    return BoolProperty(name=name, description=description, update=tag_owner)


PATTERN_ITEMS = numbered(
    (0, "AUTO", "Automatic", "A cone for a spot light, a disc for a sun, else one ray"),
    (1, "SINGLE", "Single Ray", "One ray along the object's axis"),
    (2, "FAN", "Fan", "Rays spread evenly in the local XZ plane"),
    (3, "CONE", "Cone", "Rays filling a cone"),
    (4, "GRID", "Parallel Grid", "Parallel rays from a rectangle"),
    (5, "DISC", "Parallel Disc", "Parallel rays from a disc or a ring"),
    (6, "SPHERE", "Sphere", "Rays in all directions"),
    (7, "SCANNER", "Scanner", "A column of channels, spun round the local Z axis"),
    (8, "AIM", "Aim at Object", "One ray at another object's origin, or many over it"),
    (9, "VERTICES", "From Vertices", "A ray from each vertex, along its normal"),
    (10, "FACES", "From Faces", "A ray from each face, along its normal"),
)


def is_source(obj: bpy.types.Object | None) -> bool:
    return bool(obj and obj.is_property_set("raypoly_rays") and obj.raypoly_rays.is_source)


def _pattern_changed(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    # A cloud of one colour shows no shape. A colouring that the user chose stays.
    if group.pattern == "SCANNER" and not context.scene.raypoly.is_property_set("color_by"):
        context.scene.raypoly.color_by = "DISTANCE"
    tag_owner(group)


@overridable
class RaySettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    is_source: _switch("Is a Source", "Cast from this object whatever is selected")
    pattern: EnumProperty(
        name="Pattern",
        description="The rays that this object casts: along its +Z, or -Z for cameras and lights",
        items=PATTERN_ITEMS,
        update=_pattern_changed,
    )
    count: _count("Rays", "How many rays the pattern has", 100)
    angle: _angle("Angle", "The full opening of the fan or cone", default=30, least=0, most=360)
    diameter: _length("Diameter", "The width of the beam, before the object's scale", 1)
    hole: _length("Hole", "The diameter of the middle that is left without rays", 0)
    falloff: FloatProperty(
        name="Falloff",
        description="G of a Gaussian beam, whose rays are as dense as exp(-2 G r^2), where r is 1 "
        "at its edge. 0 is even",
        min=LEAST_FALLOFF,
        max=1000,
        update=tag_owner,
    )
    width: _length("Width", "The grid's size along X, before the object's scale", 1)
    height: _length("Height", "The grid's size along Y, before the object's scale", 1)
    columns: _count("Columns", "Rays along X", 10)
    rows: _count("Rows", "Rays along Y", 10)
    channels: _count("Channels", "Rays in the scanner's column", 16)
    steps: _count("Steps", "Azimuths in one turn", 360)
    lowest: _angle("Lowest", "The elevation of the first channel", default=-15, least=-90, most=90)
    highest: _angle("Highest", "The elevation of the last channel", default=15, least=-90, most=90)
    aim: PointerProperty(
        name="Aim", description="The object to aim at", type=bpy.types.Object, update=tag_owner
    )
    stop_at_aim: _switch("Stop There", "End rays at the distance of the other object's origin")
    inward: _switch("Inward", "Cast against the normals, into the object, which the rays then hit")
    use_random: _switch("Random", "Scatter the rays instead of spreading them evenly")
    seed: IntProperty(
        name="Seed", description="The same seed gives the same rays", min=0, update=tag_owner
    )
    hit_self: _switch("Hit Itself", "Let this object block its own rays")
    light: EnumProperty(
        name="Light",
        description="The pattern is cast once in each wavelength",
        items=numbered(
            (0, "PLAIN", "Uncolored", "587.6 nm, drawn in the ray color"),
            (1, "ONE", "One Color", "One wavelength"),
            (2, "LINES", "Blue, Yellow, Red", "The F, d and C lines: 486.1, 587.6 and 656.3 nm"),
            (3, "SPECTRUM", "Spectrum", "Wavelengths evenly between two"),
            (4, "LIST", "List", "Any wavelengths"),
        ),
        update=tag_owner,
    )
    wavelength: _wavelength("nm", 532)
    shortest: _wavelength("From nm", 420)
    longest: _wavelength("To nm", 680)
    colors: _count("Colors", "How many wavelengths", 9)
    wavelengths: StringProperty(
        name="nm", description="Such as 450, 532, 633", default="450, 532, 633", update=tag_owner
    )
    power: FloatProperty(
        name="Power",
        description="Shared by all its rays",
        default=1,
        min=0,
        unit="POWER",
        update=tag_owner,
    )
    use_elevations: _switch("List of Elevations", "Give each channel's own, in their order")
    elevations: StringProperty(
        name="Degrees", description="Such as -15, 1, -13, 3", default="-10, 0, 10", update=tag_owner
    )
    azimuth_offsets: StringProperty(
        name="Offsets",
        description="Each channel's azimuth offset, in degrees counterclockwise. May be left empty",
        update=tag_owner,
    )
    field_of_view: _angle(
        "Field of View",
        "It fires only within this angle about its +X",
        default=360,
        least=0,
        most=360,
    )
    clockwise: _switch("Clockwise", "As seen from above")
    use_rate: _switch(
        "Own Rate",
        "In Cast Animation, spin at this rate and move during the sweep. Else a frame has one turn",
    )
    rate: FloatProperty(
        name="Rate", description="Turns a second", default=10, min=1e-3, max=1e4, update=tag_owner
    )
    use_range: _switch("Limit Range", "See only what is between two distances")
    min_range: _length("Nearest", "Rays pass through what is nearer", 0)
    max_range: _length("Furthest", "Rays end at this distance", 100)
    noise: _length("Noise", "The standard deviation of each range", 0)
    dropout: FloatProperty(
        name="Dropout",
        description="The share of rays that return nothing",
        min=0,
        max=1,
        subtype="FACTOR",
        update=tag_owner,
    )
