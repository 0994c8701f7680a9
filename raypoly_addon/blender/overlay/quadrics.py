"""The quadrics and solids that a view shows, with their shapes kept between redraws."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

from ...support.arrays import Floats
from ...targets.tessellation import Tessellation
from ..properties.solid import is_solid
from ..reading.exact_shapes import is_quadric_or_optic, keyed_element
from ..reading.solids import all_parts
from ..reading.visibility import shown_objects
from ..runtime.state import SceneState
from ..writing.render_meshes import has_render_mesh
from .caches import cache_of
from .painting import Batch, surface_batch, wire_batch

MOST_DRAWN = 1000
_RESOLUTION = 48


class DrawnShape:
    """A tessellation in its object's space, with what drawing and picking make of it."""

    def __init__(self, surface: Tessellation, foci: Floats, is_solid: bool = False) -> None:
        self.surface = surface
        self.foci = foci
        self.is_solid = is_solid

    @cached_property
    def batches(self) -> tuple[Batch, Batch]:
        """The batches of its faces and of its wires."""
        surface = self.surface
        fill = surface_batch(
            surface.vertices[surface.corners], surface.normals, surface.triangles()
        )
        return fill, wire_batch(surface.vertices[surface.wires])

    @cached_property
    def bvh(self) -> BVHTree:
        triangles = self.surface.corners[self.surface.triangles()]
        return BVHTree.FromPolygons(self.surface.vertices.tolist(), triangles.tolist())


class DrawnQuadric(NamedTuple):
    """One instance of a quadric, an optic or a solid, as a view shows it."""

    owner: int  # the `session_uid` of the object that a click on it selects
    matrix: Matrix
    shape: DrawnShape
    is_part: bool  # of a solid, which is drawn in its place
    has_mesh: bool  # which Blender draws

    def distances_along(self, origin: Vector, direction: Vector) -> list[float]:
        """The distances to where a ray first and last meets it, or an empty list for a miss."""
        inverse = self.matrix.inverted_safe()
        start = inverse @ origin
        heading = (inverse.to_3x3() @ direction).normalized()
        first, *_ = self.shape.bvh.ray_cast(start, heading)
        if first is None:
            return []

        # The last is the first that a ray meets on its way back from beyond the shape.
        beyond = first + 2 * float(np.ptp(self.shape.surface.vertices)) * heading
        last, *_ = self.shape.bvh.ray_cast(beyond, -heading)
        return [(self.matrix @ point - origin).length for point in (first, last or first)]


class _Quadrics:
    def __init__(self) -> None:
        self.shapes: dict[Hashable, DrawnShape] = {}
        self.by_layer: dict[str, list[DrawnQuadric]] = {}
        self.solids: dict[int, DrawnShape] = {}
        self.made_from: object = None  # the state's count of changes, and its solids' shapes


def drawn_shape(state: SceneState, obj: bpy.types.Object) -> DrawnShape:
    """The shape of a quadric or an optic. Objects with the same dimensions share one."""
    shapes = cache_of(state, _Quadrics).shapes
    key, element = keyed_element(obj)
    if key not in shapes:
        shapes[key] = DrawnShape(element.picture(_RESOLUTION), element.foci)
    return shapes[key]


def drawn_quadrics(state: SceneState, view_layer: bpy.types.ViewLayer) -> list[DrawnQuadric]:
    """What the view layer shows, in the order to draw it. The list is kept between redraws."""
    known = cache_of(state, _Quadrics)

    # A change to the scene drops the lists of all view layers.
    made_from = (state.changes, state.shapes_made_at)
    if known.made_from != made_from:
        known.made_from = made_from
        known.by_layer = {}
        known.solids = {
            uid: _solid_shape(known.solids.get(uid), shape.surface)
            for uid, shape in state.solid_shapes.items()
            if shape.key
        }

    # List this one, and forget the shapes that no list uses.
    if view_layer.name not in known.by_layer:
        has_any = view_layer.depsgraph and (
            known.solids or any(map(is_quadric_or_optic, bpy.data.objects))
        )
        known.by_layer[view_layer.name] = _listed(state, view_layer.depsgraph) if has_any else []
        used = {entry.shape for entries in known.by_layer.values() for entry in entries}
        known.shapes = {key: shape for key, shape in known.shapes.items() if shape in used}
    return known.by_layer[view_layer.name]


def _solid_shape(before: DrawnShape | None, surface: Tessellation) -> DrawnShape:
    if before and before.surface is surface:
        return before
    return DrawnShape(surface, np.empty((0, 3)), is_solid=True)


def _listed(state: SceneState, depsgraph: bpy.types.Depsgraph) -> list[DrawnQuadric]:
    entries: list[DrawnQuadric] = []
    shapes: dict[int, DrawnShape | None] = dict(cache_of(state, _Quadrics).solids)
    solids = (o for o in bpy.data.objects if o.session_uid in state.solid_shapes and is_solid(o))
    within = all_parts(solids, depsgraph.scene) if state.solid_shapes else set()
    parts = {part.session_uid for part in within}

    for item, owner in shown_objects(depsgraph):
        if item.object.type != "EMPTY":
            continue
        uid = item.object.original.session_uid
        if uid not in shapes and is_quadric_or_optic(item.object):
            try:
                shapes[uid] = drawn_shape(state, item.object)
            except ValueError:
                shapes[uid] = None  # its panel says what is wrong
        if shape := shapes.get(uid):
            entry = DrawnQuadric(
                owner=owner.session_uid,
                matrix=item.matrix_world.copy(),
                shape=shape,
                is_part=uid in parts,
                has_mesh=has_render_mesh(item.object.original),
            )
            entries.append(entry)
        if len(entries) == MOST_DRAWN:
            break

    # Solids hide what is drawn after them.
    return sorted(entries, key=lambda entry: entry.shape.is_solid)
