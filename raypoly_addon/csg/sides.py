"""Whether positions are inside leaves and targets, or too near their surfaces to tell.

A mesh is asked by counting crossings along a ray, and an analytic shape by the signs of its level
functions. A target's side then follows from those of its leaves, by its CSG tree.
"""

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
from ..support.arrays import Flags, Floats, Indices, Integers, ranges
from ..targets.solid import evaluate

# A ray does not see the surface that it starts on. One that must see the surface at a position
# starts before it, by this share of the size of the coordinates.
RUN_UP = 1e-4
_POSITIONS_AT_ONCE = 1 << 14
_PAIRS_AT_ONCE = 16 * _POSITIONS_AT_ONCE


class Sides(NamedTuple):
    """A row for each position."""

    inside: Flags
    # 0 where `inside` is sure. For a position on a surface, how uncertain that surface is.
    position_error: Floats

    @classmethod
    def outside(cls, count: int) -> "Sides":
        """Rows that are all surely outside, until they are overwritten."""
        return cls(inside=np.zeros(count, bool), position_error=np.zeros(count))

    def rows(self, chosen: Flags) -> "Sides":
        return Sides(self.inside[chosen], self.position_error[chosen])

    def put(self, rows: Indices | slice, sides: "Sides") -> None:
        """Overwrite some rows."""
        self.inside[rows] = sides.inside
        self.position_error[rows] = sides.position_error


class LeafPairs:
    """Each of N positions, paired with each leaf of its target. `targets` is (N,)."""

    def __init__(self, instance_map: InstanceMap, targets: Indices) -> None:
        self._instance_map = instance_map
        self._targets = targets
        leaf, position, first_pair = ranges(
            instance_map.first_leaf[targets], instance_map.leaf_count[targets]
        )
        self.leaf: Indices = leaf  # the instance of each pair
        self.position: Indices = position  # which of the N positions each pair has
        self._first_pair: Indices = first_pair  # (N,): a position's pairs are consecutive

    def __len__(self) -> int:
        return len(self.leaf)

    def nearby(self, positions: Floats, position_error: Floats) -> Indices:
        """The pairs whose position is within the box where their leaf can make a difference."""
        pairs = np.arange(len(self), dtype=np.int64)
        if not self._instance_map.has_csg:
            return pairs

        # Each axis tests only the pairs that the one before has left.
        leaf = self.leaf
        position = self.position
        for axis in range(3):
            low, high = self._instance_map.region[:, :, axis].T
            is_within = low[leaf] <= (positions[:, axis] + position_error)[position]
            is_within &= high[leaf] >= (positions[:, axis] - position_error)[position]
            pairs = pairs[is_within]
            leaf = leaf[is_within]
            position = position[is_within]
        return pairs

    def inside_targets(self, inside_leaves: Flags) -> Flags:
        """(N,): whether each position is inside its target, from a flag for each pair."""
        instance_map = self._instance_map
        inside = np.empty(len(self._targets), bool)

        # Targets with the same CSG tree are evaluated together, on a table of positions by leaves.
        tree_numbers = instance_map.csg_tree[self._targets]
        for tree_number in np.unique(tree_numbers):
            rows = np.flatnonzero(tree_numbers == tree_number)
            leaf_count = instance_map.leaf_count[self._targets[rows[0]]]
            pairs = self._first_pair[rows, None] + np.arange(leaf_count, dtype=np.int64)
            inside[rows] = evaluate(instance_map.csg_trees[tree_number], inside_leaves[pairs])
        return inside

    def target_sides(self, of_leaves: Sides) -> Sides:
        """A row for each position, from one for each pair. One on any leaf's surface is unsure."""
        return Sides(
            inside=self.inside_targets(of_leaves.inside),
            position_error=np.maximum.reduceat(of_leaves.position_error, self._first_pair),
        )


def target_sides(engine: Engine, positions: Floats, targets: Indices) -> Sides:
    """The side of its target (N,) that each exact position (N, 3) is on."""
    instance_map = engine.bvh.instance_map
    sides = Sides.outside(len(positions))
    most_leaves = int(instance_map.leaf_count[targets].max(initial=1))
    for batch in _batches(len(positions), most_leaves):
        pairs = LeafPairs(instance_map, targets[batch])
        of_leaves = _pair_sides(engine, pairs, positions[batch])
        sides.put(batch, pairs.target_sides(of_leaves))
    return sides


def sides_near(engine: Engine, centres: Floats, offsets: Floats, targets: Indices) -> Sides:
    """The sides (S, N) at S offsets (S, N, 3) from each centre (N, 3), of its target (N,)."""
    offset_count = len(offsets)
    positions = (centres + offsets).reshape(-1, 3)
    sides = target_sides(engine, positions, np.tile(targets, offset_count))
    return Sides(
        inside=sides.inside.reshape(offset_count, -1),
        position_error=sides.position_error.reshape(offset_count, -1),
    )


def boundary_at(engine: Engine, points: Floats, steps: Floats, target: int, part: int) -> Integers:
    """For points (N, 3) on one leaf of a solid: 1 if a step leads out of the solid, -1 if into it.

    It is 0 where that leaf is not the solid's surface. Where leaves are flush, the first one is.
    """
    instance_map = engine.bvh.instance_map
    signs = np.zeros(len(points), np.int64)
    for batch in _batches(len(points), int(instance_map.leaf_count[target])):
        on_leaf = points[batch]
        pairs = LeafPairs(instance_map, np.full(len(on_leaf), target, np.int64))

        # Test every leaf a step behind each point, and a step ahead.
        behind = _pair_sides(engine, pairs, on_leaf - steps[batch]).inside
        ahead = _pair_sides(engine, pairs, on_leaf + steps[batch]).inside
        first_leaf_crossed = (behind != ahead).reshape(len(on_leaf), -1).argmax(axis=1)

        sign = pairs.inside_targets(behind).astype(np.int64) - pairs.inside_targets(ahead)
        signs[batch] = np.where(first_leaf_crossed == part, sign, 0)
    return signs


def _batches(position_count: int, leaf_count: int) -> Iterator[slice]:
    """Slices of the positions, small enough to pair each with so many leaves."""
    size = max(_PAIRS_AT_ONCE // leaf_count, 1)
    for first in range(0, position_count, size):
        yield slice(first, first + size)


def _pair_sides(engine: Engine, pairs: LeafPairs, positions: Floats) -> Sides:
    """A row for each pair. An exact position counts as outside every leaf that is not near it."""
    no_error = np.zeros(len(positions))
    near = pairs.nearby(positions, no_error)
    rows = pairs.position[near]
    sides = Sides.outside(len(pairs))
    sides.put(near, leaf_sides(engine, positions[rows], pairs.leaf[near], no_error[rows]))
    return sides


def leaf_sides(engine: Engine, positions: Floats, leaves: Indices, position_error: Floats) -> Sides:
    """The side of its leaf (N,) that each position (N, 3) is on. An unused leaf is empty.

    `position_error` (N,) is how uncertain the positions are themselves.
    """
    engine = engine.within_targets()
    is_used = engine.bvh.used[leaves]
    is_mesh = engine.bvh.is_mesh[leaves]
    sides = Sides.outside(len(positions))
    for is_of_kind, find_sides in ((is_mesh, _mesh_sides), (~is_mesh, _analytic_sides)):
        chosen = np.flatnonzero(is_of_kind & is_used)
        for first in range(0, len(chosen), _POSITIONS_AT_ONCE):
            rows = chosen[first : first + _POSITIONS_AT_ONCE]
            sides.put(rows, find_sides(engine, positions[rows], leaves[rows], position_error[rows]))
    return sides


def _mesh_sides(
    engine: Engine, positions: Floats, leaves: Indices, position_error: Floats
) -> Sides:
    """By winding numbers, counted along a ray from each position out to where they are zero."""
    sides = Sides.outside(len(positions))
    run_up = RUN_UP * (largest(positions.T) + engine.bvh.reach[leaves]) + 1e3 * position_error
    pending = np.arange(len(positions), dtype=np.int64)
    for heading in OBLIQUE:
        # Cast a ray through each position, at its own mesh alone.
        origins = positions[pending] - run_up[pending, None] * heading
        query = plain_query(origins, heading[None], engine.bvh)
        query = query._replace(only=leaves[pending], end_error=position_error[pending])
        crossings = engine.search_all(query, ALL)
        t_from_position = crossings.t - run_up[pending][crossings.ray]
        is_beyond = t_from_position > 0

        # The position is inside unless the ray goes on to enter as often as it leaves.
        entries_beyond = np.where(is_beyond, crossings.entries(), 0)
        sides.inside[pending] = np.bincount(crossings.ray, entries_beyond, len(pending)) != 0

        # It is on the surface if it is within the error of a crossing.
        is_at_position = abs(t_from_position) <= crossings.t_error
        least_error = np.full(len(pending), np.inf)
        np.minimum.at(least_error, crossings.ray[is_at_position], crossings.t_error[is_at_position])
        sides.position_error[pending] = np.where(least_error < np.inf, least_error, 0)

        # An edge spoils the count, so rays that met one try the next heading.
        spoils_count = crossings.has(ON_EDGE) & ~crossings.has(NEAR_MISS) & is_beyond
        pending = pending[np.unique(crossings.ray[spoils_count])]
        if not len(pending):
            break
    return sides


def _analytic_sides(
    engine: Engine, positions: Floats, leaves: Indices, position_error: Floats
) -> Sides:
    """A position is inside an analytic shape if it is above none of the shape's sheets."""
    sides = Sides.outside(len(positions))
    for rows, heights, error in heights_over(engine.bvh, positions, leaves, position_error):
        height = heights.max(axis=0)
        sides.inside[rows] = height <= 0
        sides.position_error[rows] = np.where(abs(height) <= error, error, 0)
    return sides


class Heights(NamedTuple):
    """For K positions that are each paired with an analytic shape of one kind."""

    rows: Indices  # (K,): which of the positions these are
    heights: Floats  # (S, K): how far outside each of the shape's S sheets, in the world
    error: Floats  # (K,): how uncertain the position and those sheets are


def heights_over(
    bvh: SceneBVH, positions: Floats, instances: Indices, position_error: Floats
) -> Iterator[Heights]:
    """How far positions (N, 3) are from their analytic instances, to first order, kind by kind."""
    kinds = bvh.arrays.instances[instances, SHAPE_KIND]
    for formulas, rows in by_kind(kinds, bvh.formulas, _POSITIONS_AT_ONCE):
        assert formulas, "a mesh has no levels"
        instance = gather_shared(bvh.arrays.instances, instances[rows])
        in_world = positions[rows].T
        local = local_point(instance, in_world)

        # A level's value over the length of its gradient is a distance.
        heights = []
        for level in formulas.levels(parameters_of(bvh.arrays, instance), local):
            gradient = world_gradient(instance, level.gradient)
            heights.append(level.value / (np.sqrt(dot(gradient, gradient)) + 1e-300))

        rounding = 2 * ROUNDING * (largest(in_world) + instance[REACH]) + 1e-300
        error = placement_error(instance, local, position_error[rows]) + rounding

        # A level that is the same everywhere may be a plain number.
        full_heights = [np.broadcast_to(height, len(rows)) for height in heights]
        yield Heights(rows=rows, heights=np.array(full_heights), error=error)
