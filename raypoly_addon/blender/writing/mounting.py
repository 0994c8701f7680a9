"""Fixing a scanner to the top of a vehicle."""

import bpy
import numpy as np
from mathutils import Euler, Matrix

from ...support.arrays import Floats
from ..properties.rays import is_source
from ..reading.units import metres_in_a_unit

_ABOVE_ROOF = 0.4  # metres


def vehicle_of(context: bpy.types.Context) -> bpy.types.Object | None:
    """The selected, active object if it or a parent is animated, or else its child that is."""
    active = context.object
    if active is None or not active.select_get() or is_source(active):
        return None
    carrier = active
    while carrier and not _is_animated(carrier):
        carrier = carrier.parent
    return active if carrier else next(filter(_is_animated, active.children_recursive), None)


def _is_animated(obj: bpy.types.Object) -> bool:
    is_simulated = obj.rigid_body and obj.rigid_body.type == "ACTIVE"
    return bool(obj.animation_data or obj.constraints or is_simulated)


def mount(scanner: bpy.types.Object, vehicle: bpy.types.Object, context: bpy.types.Context) -> None:
    """Make it the vehicle's child: upright, with its heading, and above its middle."""
    place = np.array(vehicle.matrix_world.translation)
    corners = _corners_of(vehicle, context.evaluated_depsgraph_get())
    if len(corners):
        place = (corners.min(axis=0) + corners.max(axis=0)) / 2
        place[2] = corners[:, 2].max() + _ABOVE_ROOF / metres_in_a_unit(context.scene)
    heading = Euler((0, 0, vehicle.matrix_world.to_euler().z))
    scanner.parent = vehicle
    scanner.matrix_parent_inverse = vehicle.matrix_world.inverted_safe()
    scanner.matrix_basis = Matrix.LocRotScale(place, heading, None)


def _corners_of(vehicle: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Floats:
    """(N, 3), in the world: those of the boxes of its meshes, its children's and its instances'."""
    family = {vehicle, *vehicle.children_recursive}
    corners = [np.empty((0, 3))]
    for item in depsgraph.object_instances:
        if item.object.type == "MESH" and (item.parent or item.object).original in family:
            matrix = np.array(item.matrix_world)
            corners.append(np.array(item.object.bound_box) @ matrix[:3, :3].T + matrix[:3, 3])
    return np.concatenate(corners)
