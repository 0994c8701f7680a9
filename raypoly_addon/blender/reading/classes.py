"""The semantic class that an object has, itself or from a collection."""

import re

import bpy


def own_class(block: bpy.types.Object | bpy.types.Collection) -> int:
    return int(block.raypoly.semantic_class) if block.is_property_set("raypoly") else 0


def collections_classes() -> dict[int, int]:
    """By session_uid, the class of each object from the smallest collection that gives one."""
    classed = [each for each in bpy.data.collections if own_class(each)]

    # Later ones win. Of two with the same objects, the outer one has more descendants.
    classed.sort(key=lambda each: (-len(each.all_objects), -len(each.children_recursive)))
    return {obj.session_uid: own_class(each) for each in classed for obj in each.all_objects}


def class_of(objects: list[bpy.types.Object], from_collections: dict[int, int]) -> int:
    """The class of the first of these original objects that has one, or 0."""
    for obj in objects:
        if number := own_class(obj) or from_collections.get(obj.session_uid):
            return number
    return 0


def class_names() -> dict[int, str]:
    """Each class in use, named after the first collection that gives it, or else object."""
    names = {0: "unlabeled"}
    for block in filter(own_class, (*bpy.data.collections, *bpy.data.objects)):
        names.setdefault(own_class(block), re.sub(r"\.\d{3,}$", "", block.name))
    return dict(sorted(names.items()))
