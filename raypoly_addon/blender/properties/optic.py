"""An optical element on an empty. Its surface and index are those of the object as a target."""

import math

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

from .aspheres import TERMS_OF, single_term_properties, term_properties
from .common import HIDDEN, STILL, Declaration, numbered, overridable, settings_of, tag_owner

KIND_ITEMS = numbered(
    (0, "LENS", "Lens", "Glass between two spherical, conic or aspheric faces"),
    (1, "MIRROR", "Mirror", "Flat, conic or aspheric, with a hole or off axis if need be"),
    (2, "PRISM", "Prism", "Glass with three flat sides"),
    (3, "STOP", "Stop", "A disc that absorbs, with a round opening"),
    (4, "DETECTOR", "Detector", "A rectangle that absorbs, and measures the spot on it"),
    (
        5,
        "SPLITTER",
        "Beam Splitter",
        "A thin rectangle that reflects some light, and passes the rest",
    ),
    (6, "TUBE", "Tube", "An open cylinder that absorbs, as a lens's barrel does"),
)
DIMENSIONS = {
    "LENS": (
        "diameter",
        "thickness",
        "front_radius",
        "back_radius",
        "front_conic",
        "back_conic",
        "front_diameter",
        "back_diameter",
    ),
    "MIRROR": ("diameter", "focal_length", "conic_constant", "hole", "off_axis"),
    "PRISM": ("apex_angle", "side", "length"),
    "STOP": ("diameter", "opening"),
    "DETECTOR": ("width", "height"),
    "SPLITTER": ("width", "height"),
    "TUBE": ("diameter", "length"),
}
SURFACES = {"LENS": "GLASS", "PRISM": "GLASS", "MIRROR": "MIRROR", "SPLITTER": "SPLITTER"}
_NARROWER = "The diameter beyond which this face is flat. 0 curves it to the rim"
_CONIC = "0 is a sphere and -1 a paraboloid; below -1 a hyperboloid, else an ellipsoid"


def is_optic(obj: bpy.types.Object | None) -> bool:
    if obj is None or obj.type != "EMPTY" or not obj.is_property_set("raypoly_optic"):
        return False
    return bool(obj.raypoly_optic.version)


def needs_version_2(obj: bpy.types.Object) -> bool:
    """Whether an optic has what version 1 had not: terms, a catalogue's glass, or its very kind."""
    settings = obj.raypoly_optic
    has_terms = any(getattr(settings, name) for name in TERMS_OF.get(settings.kind, ()))
    is_from_catalogue = settings_of(obj, "raypoly").glass_kind == "CATALOGUE"
    return bool(has_terms or is_from_catalogue or settings.kind == "TUBE")


def detector_of(scene: bpy.types.Scene) -> bpy.types.Object | None:
    """The scene's chosen detector while it is in the scene, or else any, or None."""
    chosen = scene.raypoly.detector
    # Deleting the chosen one only takes it out of the scene.
    may_be_behind = chosen and scene.background_set and chosen.users_collection
    if may_be_behind or chosen in scene.objects[:]:
        return chosen
    optics = filter(is_optic, scene.objects)
    return next((obj for obj in optics if obj.raypoly_optic.kind == "DETECTOR"), None)


def dimension_properties(**details: object) -> dict[str, Declaration]:
    """The declaration of each dimension, for the stored group and the operator that adds one."""

    def number(name: str, tip: str, default: float, least: float, **more: object) -> Declaration:
        more = {"min": least, "max": 1e12, "precision": 4, **more, **details}
        return FloatProperty(name=name, description=tip, default=default, **more)

    def length(name: str, tip: str, default: float, least: float = 1e-12) -> Declaration:
        return number(name, tip, default, least, unit="LENGTH")

    return {
        "diameter": length("Diameter", "Across the rim", 1.2),
        "thickness": length("Thickness", "On the axis", 0.3),
        "front_radius": length("Front Radius", "Positive is convex, and 0 is flat", 2, -1e12),
        "back_radius": length("Back Radius", "Negative is convex, and 0 is flat", -2, -1e12),
        "front_conic": number("Front Conic", _CONIC, 0, -1e12),
        "back_conic": number("Back Conic", _CONIC, 0, -1e12),
        "front_diameter": length("Front Width", _NARROWER, 0, 0),
        "back_diameter": length("Back Width", _NARROWER, 0, 0),
        "focal_length": length("Focal Length", "Positive is concave, and 0 is flat", 2, -1e12),
        "conic_constant": number("Conic", _CONIC, -1, -1e12),
        "hole": length("Hole", "The diameter of what is cut out of the middle", 0, 0),
        "off_axis": length("Off Axis", "From the parent surface's axis to the middle", 0, -1e12),
        "apex_angle": number(
            "Apex Angle", "Between its equal sides", math.pi / 3, 1e-6, max=3.14, subtype="ANGLE"
        ),
        "side": length("Side", "From the apex to the base", 1.5),
        "length": length("Length", "Along its edges", 1.5),
        "opening": length("Opening", "The diameter that rays pass through", 0.5, 0),
        "width": length("Width", "Along X", 0.4),
        "height": length("Height", "Along Y", 0.4),
    }


def _kind_changed(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    target = group.id_data.raypoly
    target.surface = SURFACES.get(group.kind, "ABSORB")
    target.use_medium = True


class OpticSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)  # 0 on an empty that is no optic
    exact: StringProperty(options=HIDDEN)
    kind: EnumProperty(name="Kind", items=KIND_ITEMS, options=STILL, update=_kind_changed)


OpticSettings.__annotations__.update(dimension_properties(update=tag_owner))
OpticSettings.__annotations__.update(term_properties(update=tag_owner))
OpticSettings.__annotations__.update(single_term_properties())
overridable(OpticSettings)
