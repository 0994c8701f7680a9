"""The meshes that the overlay draws for solids. A redraw may not make them, so the timer does."""

from collections.abc import Hashable

import bpy
import numpy as np

from ...support.arrays import Floats
from ...targets.solid import Solid
from ...targets.tessellation import Tessellation
from ..reading.evaluation import evaluating
from ..reading.solids import all_parts, parts_only, read_solid, solids_in
from ..reading.visibility import Names
from ..writing.solid_meshes import solid_surface
from .state import SceneState, SolidShape

MOST_DRAWN = 200
_RESOLUTION = 32


def refresh_solid_shapes(view_layer: bpy.types.ViewLayer, state: SceneState) -> None:
    """Give `state.solid_shapes` an entry for every solid, with its mesh if it is drawn."""
    solids = solids_in(view_layer)
    if not solids:
        state.solid_shapes = {}
        return
    scene = view_layer.id_data
    names = Names(scene)
    parts = parts_only(solids, scene)
    known = state.solid_shapes
    with evaluating(view_layer, {*solids, *all_parts(solids, scene)}) as evaluated:
        read = [(obj, read_solid(obj, evaluated, names)) for obj in solids]

    # Combining meshes is slow, so a solid whose key has not changed keeps its surface.
    state.solid_shapes = {}
    drawn = 0
    for obj, (solid, warnings, matrix) in read:
        shape = SolidShape(key=None, surface=Tessellation.empty(), warnings=warnings)
        if solid and obj not in parts and drawn < MOST_DRAWN and np.linalg.det(matrix):
            inverse = np.linalg.inv(matrix.astype(float))
            drawn += 1
            key = _key(solid, inverse)
            before = known.get(obj.session_uid)
            surface = before.surface if before and before.key == key else None
            surface = surface or solid_surface(view_layer, solid, inverse, _RESOLUTION)
            shape = SolidShape(key, surface, warnings)
        state.solid_shapes[obj.session_uid] = shape


def _key(solid: Solid, inverse: Floats) -> Hashable:
    """What the solid's mesh depends on. It is mostly the same when the whole solid has moved."""
    leaves = []
    for leaf in solid.shapes:
        local_matrix = (inverse @ leaf.matrix).round(5) + 0.0  # adding turns -0 into 0
        leaves.append((leaf.shape_key, local_matrix.tobytes()))
    return solid.csg_tree, tuple(leaves)
