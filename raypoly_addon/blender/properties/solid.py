"""A solid on an empty: an operation, and the objects that are its parts."""

import bpy
from bpy.props import CollectionProperty, EnumProperty, IntProperty, PointerProperty

from .common import HIDDEN, STILL, numbered, overridable, tag_owner

OPERATION_ITEMS = numbered(
    (0, "UNION", "Union", "All that is in any part"),
    (1, "INTERSECTION", "Intersect", "What is in every part"),
    (2, "DIFFERENCE", "Difference", "The first part, less the others"),
)
# An entry's own note of whether the solid carries that part. A duplicate of the solid still says
# so, and is known by that. It is no setting, so it is a custom property of the entry.
CARRIED = "is_carried"


def is_solid(obj: bpy.types.Object | None) -> bool:
    if obj is None or obj.type != "EMPTY" or not obj.is_property_set("raypoly_solid"):
        return False
    return bool(obj.raypoly_solid.version)


def carrier_of(part: bpy.types.Object | None) -> bpy.types.Object | None:
    """The nearest of its ancestors that is a solid and has it as a part."""
    ancestor = part.parent if part else None
    while ancestor:
        if is_solid(ancestor) and any(e.object == part for e in ancestor.raypoly_solid.parts):
            return ancestor
        ancestor = ancestor.parent
    return None


def borrowed_from(entry: bpy.types.PropertyGroup) -> bpy.types.Object | None:
    """For an entry in the list of a solid's duplicate: the original, if that still has the part."""
    part = entry.object
    solid = entry.id_data
    if not (entry.get(CARRIED) and part) or part.parent == solid:
        return None
    carrier = carrier_of(part)
    return None if carrier == solid else carrier


def _part_changed(part: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if part.object:
        part.name = part.object.name  # for the warning, if the object goes missing
    is_child = part.object and part.object.parent == part.id_data and is_solid(part.id_data)
    part[CARRIED] = bool(is_child) or carrier_of(part.object) == part.id_data
    tag_owner(part)


@overridable
class SolidPart(bpy.types.PropertyGroup):
    object: PointerProperty(
        name="Part",
        description="A quadric, a closed mesh or another solid",
        type=bpy.types.Object,
        poll=lambda part, obj: obj != part.id_data,
        update=_part_changed,
    )


@overridable
class SolidSettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)  # 0 on an empty that is no solid
    operation: EnumProperty(
        name="Operation", items=OPERATION_ITEMS, options=STILL, update=tag_owner
    )
    parts: CollectionProperty(type=SolidPart)
