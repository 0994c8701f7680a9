"""Giving the duplicate of a solid parts of its own.

Blender duplicates only what is selected. So the copy of a solid lists the original's parts, which
would stay behind when it moves.
"""

from collections.abc import Iterable
from contextlib import suppress

import bpy

from ..properties.solid import CARRIED, borrowed_from, carrier_of, is_solid


def complete_copies(objects: Iterable[bpy.types.Object]) -> None:
    """Give its own parts to each of these that is the duplicate of a solid."""
    for solid in [obj for obj in objects if is_solid(obj) and _is_local(obj)]:
        originals = filter(None, map(borrowed_from, solid.raypoly_solid.parts))
        original = next(originals, None) if solid.users_collection else None
        if original:
            _copy_parts(original, solid)


def mark_carried_parts(objects: Iterable[bpy.types.Object]) -> None:
    """Note which parts each solid carries. Files from before RayPoly 1.1.2 do not say."""
    for solid in [obj for obj in objects if is_solid(obj) and _is_local(obj)]:
        for entry in solid.raypoly_solid.parts:
            if entry.object and CARRIED not in entry:
                is_child = entry.object.parent == solid
                entry[CARRIED] = is_child or carrier_of(entry.object) == solid


def _is_local(obj: bpy.types.Object) -> bool:
    return not (obj.library or obj.override_library)


def _copy_parts(original: bpy.types.Object, copy: bpy.types.Object) -> None:
    # Parts that were selected with the solid have been duplicated already.
    twins = {original: copy}
    entries = list(copy.raypoly_solid.parts)
    for first, second in zip(original.raypoly_solid.parts, entries, strict=False):
        if second.get(CARRIED) and second.object and not borrowed_from(second):
            twins[first.object] = second.object

    # Duplicate the rest. A part that is listed twice has one twin.
    borrowed = [entry for entry in entries if borrowed_from(entry)]
    for entry in borrowed:
        if entry.object not in twins:
            twins[entry.object] = _duplicate(entry.object, copy)

    # Each twin takes the same place under the copy as its part has under the original.
    parts = [twin for twin in twins.values() if twin != copy]
    for part in parts:
        if part.parent in twins:
            inverse = part.matrix_parent_inverse.copy()
            part.parent = twins[part.parent]
            part.matrix_parent_inverse = inverse
    for entry in borrowed:
        entry.object = twins[entry.object]
    complete_copies(parts)


def _duplicate(part: bpy.types.Object, solid: bpy.types.Object) -> bpy.types.Object:
    """A copy of a part and of its data for this solid, unselected, and hidden where the part is."""
    twin = part.copy()
    if part.data:
        twin.data = part.data.copy()
    if not part.users_collection:
        return twin  # it was deleted, and is missing from the copy too

    # A part that is tucked away in another collection than its solid stays so.
    is_beside_solid = set(part.users_collection) & set(part.parent.users_collection)
    for collection in (solid if is_beside_solid else part).users_collection:
        collection.objects.link(twin)

    for layer in (layer for scene in bpy.data.scenes for layer in scene.view_layers):
        with suppress(RuntimeError):  # it is not in this view layer
            twin.select_set(False, view_layer=layer)
            twin.hide_set(part.hide_get(view_layer=layer), view_layer=layer)
    return twin
