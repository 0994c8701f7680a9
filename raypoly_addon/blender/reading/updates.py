"""What Blender reports as changed."""

from typing import NamedTuple

import bpy

from ..properties.solid import is_solid
from .exact_shapes import is_quadric_or_optic


class Update(NamedTuple):
    """What Blender reported of one data block."""

    uid: int  # the original's session_uid
    may_have_surface: bool  # whether it may be a target, or bear on one
    is_object: bool
    is_reshaped: bool  # whether its geometry changed
    is_moved: bool = False  # whether its matrix did


def may_have_surface(block: bpy.types.ID) -> bool:
    kind = block.id_type
    if kind == "SCENE":
        # Hiding an object of a background set is reported as no more than this.
        return any(scene.background_set for scene in bpy.data.scenes)
    if kind != "OBJECT":
        return kind not in ("CAMERA", "LIGHT")
    is_bare = block.type in ("EMPTY", "CAMERA", "LIGHT") and not block.modifiers
    return not is_bare or block.is_instancer or is_quadric_or_optic(block) or is_solid(block)


def updates_of(depsgraph: bpy.types.Depsgraph) -> list[Update]:
    """What changed in the graph's last evaluation."""
    updates: list[Update] = []
    meshes: list[Update] = []
    for reported in depsgraph.updates:
        block = reported.id
        if block.id_type == "ACTION":  # whose objects are reported too
            continue
        update = Update(
            uid=block.original.session_uid,
            may_have_surface=may_have_surface(block),
            is_object=block.id_type == "OBJECT",
            is_reshaped=reported.is_updated_geometry,
            is_moved=reported.is_updated_transform,
        )
        if block.id_type == "MESH":
            meshes.append(update)
        else:
            updates.append(update)

    # An edited mesh comes with the objects that use it, and then those alone need reading.
    reshapes = any(each.is_object and each.is_reshaped for each in updates)
    return updates if reshapes else updates + meshes
