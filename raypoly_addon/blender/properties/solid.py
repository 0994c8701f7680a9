"""A solid on an empty: an operation, and the objects that are its parts."""

import bpy
from bpy.props import CollectionProperty, EnumProperty, IntProperty, PointerProperty

from .common import HIDDEN, STILL, numbered, overridable, tag_owner

OPERATION_ITEMS = numbered(
    (0, "UNION", "Union", "All that is in any part"),
    (1, "INTERSECTION", "Intersect", "What is in every part"),
    (2, "DIFFERENCE", "Difference", "The first part, less the others"),
)


def is_solid(obj: bpy.types.Object | None) -> bool:
    if obj is None or obj.type != "EMPTY" or not obj.is_property_set("raypoly_solid"):
        return False
    return bool(obj.raypoly_solid.version)


def _part_changed(part: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if part.object:
        part.name = part.object.name  # for the warning, if the object goes missing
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
