"""Whether positions are inside leaves and targets, or too near their surfaces to tell.

A mesh is asked by counting crossings along a ray, and an analytic shape by the signs of its level
functions. A target's side then follows from those of its leaves, by its CSG tree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bvh.instances import REACH, SHAPE_KIND, local_point, world_gradient
from ..bvh.nodes import enter_bvh
from ..bvh.scene import SceneBVH
from ..engines.contact import placement_error
from ..engines.crossings import NEAR_MISS, ON_EDGE
from ..engines.engine import Engine
from ..engines.numpy.tables import by_kind, gather_shared, parameters_of
from ..engines.numpy.traversal import leaves_met
from ..engines.query import ALL, plain_query, top_tolerance
from ..geometry.arithmetic import ROUNDING, dot, largest
from ..geometry.vectors import OBLIQUE
from ..support.arrays import Flags, Floats, Indices, Integers, ranges
from .counting import inside_targets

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
    """Each of N positions, paired with those leaves of its target whose boxes it is in.

    It is outside all the others. `position_error` (N,) widens the boxes. A target that is not a
    `Solid` is its own only leaf.
    """

    def __init__(
        self, bvh: SceneBVH, positions: Floats, targets: Indices, position_error: Floats
    ) -> None:
        self._trees = bvh.instance_map.csg_trees
        self._position_count = len(positions)

        is_csg = bvh.instance_map.is_csg[targets]
        in_shapes = np.flatnonzero(~is_csg)
        in_solids = np.flatnonzero(is_csg)
        rows, leaves = _leaves_around(
            bvh, positions[in_solids], targets[in_solids], position_error[in_solids]
        )
        self.position: Indices = np.append(in_shapes, in_solids[rows])  # which each pair has
        self.leaf: Indices = np.append(targets[in_shapes], leaves)  # the instance of each pair

    def __len__(self) -> int:
        return len(self.leaf)

    def inside_targets(self, inside_leaves: Flags) -> Flags:
        """(N,): whether each position is inside its target, from a flag for each pair."""
        position = self.position[inside_leaves]
        return inside_targets(self._trees, position, self.leaf[inside_leaves], self._position_count)

    def target_sides(self, of_leaves: Sides) -> Sides:
        """A row for each position, from one for each pair. One on any leaf's surface is unsure."""
        position_error = np.zeros(self._position_count)
        unsure = np.flatnonzero(of_leaves.position_error)
        np.maximum.at(position_error, self.position[unsure], of_leaves.position_error[unsure])
        return Sides(self.inside_targets(of_leaves.inside), position_error)


def _leaves_around(
    bvh: SceneBVH, positions: Floats, solids: Indices, position_error: Floats
) -> tuple[Indices, Indices]:
    """Pairs of a row of `positions` and a leaf of its solid whose box it may be in."""
    arrays = bvh.arrays
    owner = bvh.instance_map.owner

    # A loose leaf has no box. A solid's leaves are consecutive instances.
    loose = arrays.loose[bvh.is_leaf[arrays.loose]]
    first = np.searchsorted(owner[loose], solids)
    stop = np.searchsorted(owner[loose], solids, "right")
    which, rows, _ = ranges(first, stop - first)
    pairs = [(rows, loose[which])]

    # The top BVH finds the others, for a ray that has no length.
    if len(arrays.top_nodes) and len(positions):
        origins = np.ascontiguousarray(positions.T)
        tolerance = top_tolerance(origins, arrays.top_reach) + position_error
        directions = np.broadcast_to(OBLIQUE[0][:, None], origins.shape)
        for rows, leaves, _ in leaves_met(
            nodes=arrays.top_nodes,
            roots=np.zeros(len(positions), np.int64),
            rays=enter_bvh(arrays.top_frame, origins, directions, tolerance),
            frame=arrays.top_frame,
            far=lambda: np.zeros(len(positions)),
            nearest_first=False,
        ):
            is_own = owner[leaves] == solids[rows]
            pairs.append((rows[is_own], leaves[is_own]))
    rows, leaves = map(np.concatenate, zip(*pairs, strict=True))
    return rows, leaves


def position_batches(bvh: SceneBVH, count: int) -> Iterator[slice]:
    """Slices of so many positions, each small enough for `LeafPairs`."""
    size = min(_POSITIONS_AT_ONCE, _PAIRS_AT_ONCE // (len(bvh.arrays.loose) + 1) + 1)
    for first in range(0, count, size):
        yield slice(first, first + size)


def target_sides(engine: Engine, positions: Floats, targets: Indices) -> Sides:
    """The side of its target (N,) that each exact position (N, 3) is on."""
    sides = Sides.outside(len(positions))
    for batch in position_batches(engine.bvh, len(positions)):
        some = positions[batch]
        no_error = np.zeros(len(some))
        pairs = LeafPairs(engine.bvh, some, targets[batch], no_error)
        of_leaves = leaf_sides(engine, some[pairs.position], pairs.leaf, no_error[pairs.position])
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


def boundary_at(engine: Engine, points: Floats, steps: Floats, target: int, leaf: int) -> Integers:
    """For points (N, 3) on one leaf of a solid: 1 if a step leads out of the solid, -1 if into it.

    `leaf` counts the target's `shapes`. It is 0 where that leaf is not the solid's surface. Where
    leaves are flush, the first one is.
    """
    bvh = engine.bvh
    instance = bvh.instance_map.first_leaf[target] + leaf
    signs = np.zeros(len(points), np.int64)
    for batch in position_batches(bvh, len(points)):
        on_leaf = points[batch]
        count = len(on_leaf)
        targets = np.full(count, target, np.int64)
        pairs = LeafPairs(bvh, on_leaf, targets, position_error=largest(steps[batch].T))

        # Test each leaf that is near a step behind its point, and a step ahead.
        centres = on_leaf[pairs.position]
        step = steps[batch][pairs.position]
        no_error = np.zeros(len(pairs))
        behind = leaf_sides(engine, centres - step, pairs.leaf, no_error).inside
        ahead = leaf_sides(engine, centres + step, pairs.leaf, no_error).inside

        is_crossed = behind != ahead
        first_crossed = np.full(count, len(bvh.used), np.int64)
        np.minimum.at(first_crossed, pairs.position[is_crossed], pairs.leaf[is_crossed])
        sign = pairs.inside_targets(behind).astype(np.int64) - pairs.inside_targets(ahead)
        signs[batch] = np.where(first_crossed == instance, sign, 0)
    return signs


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
