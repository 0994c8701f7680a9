"""The quadrics that a view shows, with their shapes kept between redraws."""

from functools import cached_property
from typing import NamedTuple

import bpy
from mathutils import Matrix

from ...geometry.canonical import foci
from ...geometry.quadric import Quadric
from ...geometry.tessellation import tessellate
from ..properties.quadric import is_quadric
from ..reading.quadric_objects import local_quadric
from ..reading.visibility import shown_objects
from ..runtime.state import SceneState
from .caches import cache_of
from .painting import Batch, surface_batch, wire_batch

MOST_DRAWN = 1000


class DrawnShape:
    def __init__(self, quadric: Quadric) -> None:
        self.surface = tessellate(quadric)
        self.foci = foci(quadric.canonical)

    @cached_property
    def batches(self) -> tuple[Batch, Batch]:
        surface = self.surface
        fill = surface_batch(
            surface.vertices[surface.corners], surface.normals, surface.triangles()
        )
        return fill, wire_batch(surface.vertices[surface.wires])


class DrawnQuadric(NamedTuple):
    owner: int
    matrix: Matrix
    shape: DrawnShape


class _Quadrics:
    def __init__(self) -> None:
        self.shapes: dict[bytes, DrawnShape] = {}
        self.by_layer: dict[str, list[DrawnQuadric]] = {}
        self.changes = -1  # the state's count when they were listed


def drawn_shape(state: SceneState, quadric: Quadric) -> DrawnShape:
    shapes, key = cache_of(state, _Quadrics).shapes, quadric.shape_key
    if key not in shapes:
        shapes[key] = DrawnShape(quadric)
    return shapes[key]


def drawn_quadrics(state: SceneState, view_layer: bpy.types.ViewLayer) -> list[DrawnQuadric]:
    known = cache_of(state, _Quadrics)
    if known.changes != state.changes:
        known.changes, known.by_layer = state.changes, {}
    if view_layer.name not in known.by_layer:
        has_any = view_layer.depsgraph and any(map(is_quadric, bpy.data.objects))
        known.by_layer[view_layer.name] = _listed(state, view_layer.depsgraph) if has_any else []
        used = {entry.shape for entries in known.by_layer.values() for entry in entries}
        known.shapes = {key: shape for key, shape in known.shapes.items() if shape in used}
    return known.by_layer[view_layer.name]


def _listed(state: SceneState, depsgraph: bpy.types.Depsgraph) -> list[DrawnQuadric]:
    entries: list[DrawnQuadric] = []
    shapes: dict[int, DrawnShape | None] = {}
    for item, owner in shown_objects(depsgraph):
        if not is_quadric(item.object):
            continue
        uid = item.object.original.session_uid
        if uid not in shapes:
            try:
                shapes[uid] = drawn_shape(state, local_quadric(item.object))
            except ValueError:
                shapes[uid] = None  # its panel says what is wrong
        if shape := shapes[uid]:
            entries.append(DrawnQuadric(owner.session_uid, item.matrix_world.copy(), shape))
        if len(entries) == MOST_DRAWN:
            break
    return entries
