"""The quadrics that a view shows, with their shapes kept between redraws."""

from functools import cached_property
from typing import Any, NamedTuple

import bpy

from ...geometry.canonical import foci
from ...geometry.quadric import Quadric
from ...geometry.tessellation import tessellate
from ..properties.quadric import is_quadric
from ..quadric_objects import local_quadric
from ..scene import shown_objects
from ..state import SceneState
from .painting import surface_batch, wire_batch

MOST_DRAWN = 1000


class DrawnShape:
    def __init__(self, quadric: Quadric) -> None:
        self.surface = tessellate(quadric)
        self.foci = foci(quadric.canonical)

    @cached_property
    def batches(self) -> tuple[Any, Any]:
        surface = self.surface
        fill = surface_batch(
            surface.vertices[surface.corners], surface.normals, surface.triangles()
        )
        return fill, wire_batch(surface.vertices[surface.wires])


class DrawnQuadric(NamedTuple):
    owner: int
    matrix: Any
    shape: DrawnShape


def drawn_shape(state: SceneState, quadric: Quadric) -> DrawnShape:
    shapes = state.drawn.setdefault("quadric shapes", {})
    key = quadric.shape_key
    if key not in shapes:
        shapes[key] = DrawnShape(quadric)
    shape: DrawnShape = shapes[key]
    return shape


def drawn_quadrics(state: SceneState, view_layer: Any) -> list[DrawnQuadric]:
    lists = state.drawn.setdefault("quadric list", {})
    if view_layer.name not in lists:
        has_any = view_layer.depsgraph and any(map(is_quadric, bpy.data.objects))
        lists[view_layer.name] = _listed(state, view_layer.depsgraph) if has_any else []
        used = {entry.shape for entries in lists.values() for entry in entries}
        shapes = state.drawn.get("quadric shapes", {})
        state.drawn["quadric shapes"] = {key: s for key, s in shapes.items() if s in used}
    entries: list[DrawnQuadric] = lists[view_layer.name]
    return entries


def _listed(state: SceneState, depsgraph: Any) -> list[DrawnQuadric]:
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
