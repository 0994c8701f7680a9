"""Whether points are inside leaves, or too near their surfaces to tell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bvh.instance_map import InstanceMap
from ..bvh.instances import REACH, SHAPE_KIND, local_point, world_gradient
from ..bvh.scene import SceneBVH
from ..engines.contact import placement_error
from ..engines.crossings import NEAR_MISS, ON_EDGE
from ..engines.engine import Engine
from ..engines.numpy.tables import by_kind, gather_shared, parameters_of
from ..engines.query import ALL, plain_query
from ..geometry.arithmetic import ROUNDING, dot, largest
from ..geometry.vectors import OBLIQUE
from ..support.arrays import Array, Floats, Indices, ranges
from ..targets.solid import evaluate

RUN_UP = 1e-4  # a ray that must see the surface that a point is on starts this share before it
_POINTS_AT_ONCE = 1 << 14


class Sides(NamedTuple):
    inside: Array
    position_error: Array  # how uncertain the surface is where the point is on it, and else 0


class Pairs(NamedTuple):
    """Each point with each leaf of its target."""

    instance: Array
    point: Array
    firsts: Array  # each point's first pair


def pairs_for(instance_map: InstanceMap, targets: Array) -> Pairs:
    return Pairs(*ranges(instance_map.first_leaf[targets], instance_map.leaf_count[targets]))


def nearby(instance_map: InstanceMap, pairs: Pairs, points: Array, position_error: Array) -> Array:
    """The pairs whose leaf could make a difference at their point."""
    rows = np.arange(len(pairs.instance), dtype=np.int64)
    instance = pairs.instance
    point = pairs.point
    for axis in range(3 if instance_map.has_leaves else 0):
        low, high = instance_map.region[:, :, axis].T
        kept = low[instance] <= (points[:, axis] + position_error)[point]
        kept &= high[instance] >= (points[:, axis] - position_error)[point]
        rows = rows[kept]
        instance = instance[kept]
        point = point[kept]
    return rows


def combined(instance_map: InstanceMap, targets: Array, pairs: Pairs, inside: Array) -> Array:
    """Whether each point is inside its target, from whether it is inside each leaf."""
    result = np.empty(len(targets), bool)
    csg_trees = instance_map.csg_tree[targets]
    for csg_tree in np.unique(csg_trees):
        rows = np.flatnonzero(csg_trees == csg_tree)
        columns = pairs.firsts[rows, None] + np.arange(
            instance_map.leaf_count[targets[rows[0]]], dtype=np.int64
        )
        result[rows] = evaluate(instance_map.csg_trees[csg_tree], inside[columns])
    return result


def target_sides(engine: Engine, points: Array, targets: Array) -> Sides:
    """For each point (N, 3) and its target. The blur is that of any leaf that the point is on."""
    instance_map = engine.bvh.instance_map
    sides = Sides(np.empty(len(points), bool), np.empty(len(points)))
    size = max(16 * _POINTS_AT_ONCE // int(instance_map.leaf_count[targets].max(initial=1)), 1)
    for rows in (slice(first, first + size) for first in range(0, len(points), size)):
        pairs = pairs_for(instance_map, targets[rows])
        inside = np.zeros(len(pairs.instance), bool)
        position_error = np.zeros(len(pairs.instance))
        exact = np.zeros(len(pairs.firsts))
        near = nearby(instance_map, pairs, points[rows], exact)
        where = pairs.point[near]
        inside[near], position_error[near] = sides_of(
            engine, points[rows][where], pairs.instance[near], exact[where]
        )
        sides.inside[rows] = combined(instance_map, targets[rows], pairs, inside)
        sides.position_error[rows] = np.maximum.reduceat(position_error, pairs.firsts)
    return sides


def boundary_at(engine: Engine, points: Array, steps: Array, target: int, part: int) -> Array:
    """For points on a solid's part: 1 if a step leads out of the solid, -1 if into it, else 0.

    Where parts are flush, the surface is the first one's.
    """
    instance_map = engine.bvh.instance_map
    signs = np.zeros(len(points), np.int64)
    size = max(16 * _POINTS_AT_ONCE // instance_map.leaf_count[target], 1)
    for rows in (slice(first, first + size) for first in range(0, len(points), size)):
        targets = np.full(len(signs[rows]), target, np.int64)
        pairs = pairs_for(instance_map, targets)
        exact = np.zeros(len(targets))
        behind, ahead = sides = np.zeros((2, len(pairs.instance)), bool)
        for inside, moved in zip(sides, points[rows] + [-steps[rows], steps[rows]], strict=True):
            near = nearby(instance_map, pairs, moved, exact)
            where = pairs.point[near]
            inside[near] = sides_of(engine, moved[where], pairs.instance[near], exact[where]).inside
        is_own = (behind != ahead).reshape(len(targets), -1).argmax(axis=1) == part
        before, after = (combined(instance_map, targets, pairs, inside) for inside in sides)
        signs[rows] = (before.astype(np.int64) - after) * is_own
    return signs


def sides_of(engine: Engine, points: Array, instances: Array, position_error: Array) -> Sides:
    """For each point and its leaf. `blur` is how uncertain each point is itself."""
    sides = Sides(np.zeros(len(points), bool), np.zeros(len(points)))
    engine = engine.within_targets()
    bvh = engine.bvh
    used = bvh.used[instances]
    on_mesh = bvh.is_mesh[instances]
    for kind, find in ((on_mesh, _mesh_sides), (~on_mesh, _analytic_sides)):
        chosen = np.flatnonzero(kind & used)
        for first in range(0, len(chosen), _POINTS_AT_ONCE):
            rows = chosen[first : first + _POINTS_AT_ONCE]
            sides.inside[rows], sides.position_error[rows] = find(
                engine, points[rows], instances[rows], position_error[rows]
            )
    return sides


def _mesh_sides(engine: Engine, points: Array, instances: Array, position_error: Array) -> Sides:
    """Winding numbers, counted along a ray from each point out to where they are zero."""
    sides = Sides(np.zeros(len(points), bool), np.zeros(len(points)))
    run_up = RUN_UP * (largest(points.T) + engine.bvh.reach[instances]) + 1e3 * position_error
    todo = np.arange(len(points), dtype=np.int64)
    # Each heading is tried for the points whose rays met an edge with the one before.
    for heading in OBLIQUE:
        query = plain_query(points[todo] - run_up[todo, None] * heading, heading[None], engine.bvh)
        found = engine.search_all(
            query._replace(only=instances[todo], end_error=position_error[todo]), ALL
        )
        beyond = found.t - run_up[todo][found.ray]
        winding = np.bincount(found.ray, found.entries() * (beyond > 0), len(todo))
        on_it = abs(beyond) <= found.t_error
        t_error = np.full(len(todo), np.inf)
        np.minimum.at(t_error, found.ray[on_it], found.t_error[on_it])
        sides.inside[todo] = winding != 0
        sides.position_error[todo] = np.where(t_error < np.inf, t_error, 0)
        unsure = found.has(ON_EDGE) & ~found.has(NEAR_MISS) & (beyond > 0)
        todo = todo[np.unique(found.ray[unsure])]
        if not len(todo):
            break
    return sides


def _analytic_sides(
    engine: Engine, points: Floats, instances: Indices, position_error: Floats
) -> Sides:
    sides = Sides(np.empty(len(points), bool), np.empty(len(points)))
    for rows, heights, error in heights_over(engine.bvh, points, instances, position_error):
        height = heights.max(axis=0)
        sides.inside[rows] = height <= 0
        sides.position_error[rows] = np.where(abs(height) <= error, error, 0)
    return sides


class Heights(NamedTuple):
    """For N points that are each paired with an analytic shape of one kind."""

    rows: Indices  # which of the points these are
    heights: Floats  # (S, N): how far outside each of the shape's surfaces, in the world
    error: Floats  # how uncertain the point and those surfaces are


def heights_over(
    bvh: SceneBVH, points: Floats, instances: Indices, position_error: Floats
) -> Iterator[Heights]:
    """How far points (N, 3) are from their analytic instances, to first order, kind by kind."""
    for kind, rows in by_kind(bvh.arrays.instances[instances, SHAPE_KIND], _POINTS_AT_ONCE):
        instance = gather_shared(bvh.arrays.instances, instances[rows])
        in_world = points[rows].T
        local = local_point(instance, in_world)

        # A level's value over the length of its gradient is a distance.
        heights = []
        for level in bvh.formulas[kind].levels(parameters_of(bvh.arrays, instance), local):
            gradient = world_gradient(instance, level.gradient)
            heights.append(level.value / (np.sqrt(dot(gradient, gradient)) + 1e-300))

        rounding = 2 * ROUNDING * (largest(in_world) + instance[REACH]) + 1e-300
        error = placement_error(instance, local, position_error[rows]) + rounding
        yield Heights(rows, np.array(np.broadcast_arrays(*heights, error)[:-1]), error)
