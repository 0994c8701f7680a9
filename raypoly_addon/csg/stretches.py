"""Whether a ray is inside a target on the stretch between each point and the next.

The crossings at one point may be an edge, a corner, a tangent or surfaces in contact, and counting
them proves nothing. But no surface is crossed within a stretch, so one sample there tells its side.
Most rays have only clean crossings, and need no sample: counting those is sure.
"""

from typing import NamedTuple

import numpy as np

from ..bvh.instances import SHIFT
from ..engines.crossings import NEAR_EDGE, Crossings
from ..geometry.arithmetic import ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Flags, Floats, Indices, Runs
from .counting import later_totals, side_changes
from .points import RayPoints
from .sides import RUN_UP, LeafPairs, Sides, leaf_sides, position_batches, sides_near

# Where samples are taken, as shares of a stretch. They avoid its middle, where tangents tend to be.
_FIRST_SAMPLE = 0.382
_SECOND_SAMPLE = 0.618
_STEP_IN = 16  # a far sample moves toward its target by this factor at a time
_ENDLESS = 1e200  # a stretch that ends beyond this t has no end

_RING_SIZE = 5
_RING_ANGLES = 2 * np.pi * np.arange(_RING_SIZE, dtype=np.int64) / _RING_SIZE
_RING_RADIUS = 8  # in position errors


class StretchSides(NamedTuple):
    """Both are (P,), for the stretch after each point."""

    inside: Flags
    slides: Flags  # the ray runs within the surface of a leaf


class _Stretches(NamedTuple):
    point: Indices  # the point that each comes after
    t_low: Floats
    t_high: Floats  # always finite

    def t_at(self, share: float) -> Floats:
        return self.t_low + share * (self.t_high - self.t_low)


def stretch_sides(points: RayPoints) -> StretchSides:
    """The side of its target that the ray is on after each point."""
    is_countable = points.listing.is_countable[points.ray]
    result = StretchSides(inside=np.zeros(len(points), bool), slides=np.zeros(len(points), bool))
    if is_countable.any():
        result.inside[:] = _counted_sides(points) & is_countable
    if is_countable.all():
        return result

    stretches = _stretches_to_test(points, np.flatnonzero(~is_countable))
    if not len(stretches.point):
        return result

    # Test one sample in each stretch. It is unsure if it lies on a surface.
    t = stretches.t_at(_FIRST_SAMPLE)
    sides = _sides_at(points, stretches.point, t)

    # The ray may only be passing that surface, as near a tangent, so try a second sample.
    unsure = np.flatnonzero(sides.position_error)
    t[unsure] = stretches.t_at(_SECOND_SAMPLE)[unsure]
    sides.put(unsure, _sides_at(points, stretches.point[unsure], t[unsure]))

    _move_far_samples_in(points, stretches, t, sides)

    # With no sure sample, the ray runs in a surface, and what is round it decides.
    unsure = np.flatnonzero(sides.position_error)
    if len(unsure):
        sides.inside[unsure] = _is_surrounded(
            points, stretches.point[unsure], t[unsure], sides.position_error[unsure]
        )

    result.inside[stretches.point] = sides.inside
    result.slides[stretches.point] = sides.position_error > 0
    return result


def _counted_sides(points: RayPoints) -> Flags:
    """(P,): whether the ray goes on to leave its target once more than it enters it."""
    instance_map = points.engine.bvh.instance_map
    at_infinity = points.listing.at_infinity
    rows = Crossings.joined([points.crossings, at_infinity])
    changes = side_changes(instance_map.csg_trees, rows.ray, rows.instance, rows.entries())
    finite_count = len(points.crossings.ray)
    tracks = Runs(points.is_origin)  # each ray's points in one target
    later_entries = later_totals(points.runs.total(changes[:finite_count]), tracks)
    if not len(at_infinity.ray):
        return later_entries < 0

    # A ray that leaves its target at infinity has one more exit to come, from every point.
    target_count = len(instance_map.targets)
    track_of_exit = at_infinity.ray.astype(np.int64) * target_count
    track_of_exit += instance_map.owner[at_infinity.instance]
    exits, which = np.unique(track_of_exit, return_inverse=True)
    exits = exits[np.bincount(which, changes[finite_count:]) < 0]
    ends_inside = np.isin(points.ray.astype(np.int64) * target_count + points.target, exits)
    return later_entries - ends_inside < 0


def _stretches_to_test(points: RayPoints, chosen: Indices) -> _Stretches:
    """The stretches after these points that could be inside, each cut to a finite length."""
    instance_map = points.engine.bvh.instance_map
    rays = points.ray[chosen]
    targets = points.target[chosen]
    origins = points.origins[rays]
    t_low = points.t_end[chosen]
    t_high = points.at_next_point(points.t_start)[chosen]

    # After its last point a ray is outside, unless the target has no end.
    may_be_inside = ~points.is_last[chosen] | instance_map.is_endless[targets]

    # Nothing outside a solid's box is inside the solid. Cut each stretch to it by the slab test.
    if instance_map.has_csg:
        box = instance_map.box[targets]
        directions = points.directions[rays]
        nonzero_directions = np.where(directions == 0, 1e-300, directions)
        t_slabs = (box - origins[:, None]) / nonzero_directions[:, None]
        t_enter = t_slabs.min(axis=1).max(axis=1)
        t_leave = t_slabs.max(axis=1).min(axis=1)
        box_exists = box[:, 0, 0] < np.inf  # an empty one has its low corner at infinity
        may_be_inside &= (t_enter < t_leave) & (t_enter < t_high) & (t_low < t_leave) & box_exists
        t_low = np.maximum(t_low, t_enter)
        t_high = np.minimum(t_high, t_leave)

    # An endless stretch is given a length that is large beside the rounding at its start.
    length = 2 * (t_low + largest(origins.T)) + 1.0
    t_high = np.where(t_high < _ENDLESS, t_high, t_low + length)
    kept = np.flatnonzero(may_be_inside)
    return _Stretches(point=chosen[kept], t_low=t_low[kept], t_high=t_high[kept])


def _move_far_samples_in(points: RayPoints, stretches: _Stretches, t: Floats, sides: Sides) -> None:
    """Sample very long stretches again, nearer to their targets. Changes `t` and `sides`.

    A ray that is nearly parallel to a plane has such a stretch. Rounding grows with the distance
    from the target, so the nearest sure sample decides.
    """
    t_nearest, distance = _nearest_approach(points, stretches)
    while True:
        far = np.flatnonzero(abs(t - t_nearest) > _STEP_IN * distance)
        if not len(far):
            return
        t[far] = t_nearest[far] + (t - t_nearest)[far] / _STEP_IN
        nearer = _sides_at(points, stretches.point[far], t[far])

        # An unsure answer never replaces a sure one.
        is_better = (nearer.position_error == 0) | (sides.position_error[far] > 0)
        sides.put(far[is_better], nearer.rows(is_better))


def _nearest_approach(points: RayPoints, stretches: _Stretches) -> tuple[Floats, Floats]:
    """t where each stretch is nearest to its target's first leaf, and the distance there."""
    bvh = points.engine.bvh
    rays = points.ray[stretches.point]
    targets = points.target[stretches.point]
    directions = points.directions[rays]
    first_leaves = bvh.instance_map.first_leaf[targets]
    to_leaf = bvh.arrays.instances[first_leaves, SHIFT : SHIFT + 3] - points.origins[rays]
    t = np.clip(dots(to_leaf, directions), stretches.t_low, stretches.t_high)
    distance = np.linalg.norm(to_leaf - t[:, None] * directions, axis=1)

    # Nothing is gained within the target's own size, nor where t has no more digits.
    size = bvh.target_reach[targets] + RUN_UP * (t + largest(to_leaf.T))
    return t, np.maximum(distance + size, ROUNDING**2 * stretches.t_high)


def _sides_at(points: RayPoints, chosen: Indices, t: Floats) -> Sides:
    """The side of its target that a sample is on, at t in the stretch after each chosen point."""
    bvh = points.engine.bvh
    sides = Sides.outside(len(chosen))
    for batch in position_batches(bvh, len(chosen)):
        some = chosen[batch]
        samples = points.positions(some, t[batch])
        sample_error = ROUNDING * (largest(points.origins[points.ray[some]].T) + t[batch])
        pairs = LeafPairs(bvh, samples, points.target[some], sample_error)

        # For a mesh, the crossings that the ray already has mostly tell the side.
        counted = _count_windings(points, some[pairs.position], pairs.leaf)
        of_leaves = Sides(inside=counted.inside, position_error=np.zeros(len(pairs)))

        # Test the sample itself against the other leaves.
        rest = np.flatnonzero(~counted.is_sure)
        sample = pairs.position[rest]
        tested = leaf_sides(points.engine, samples[sample], pairs.leaf[rest], sample_error[sample])
        of_leaves.put(rest, tested)
        sides.put(batch, pairs.target_sides(of_leaves))
    return sides


class _Counted(NamedTuple):
    inside: Flags
    is_sure: Flags  # false for an analytic shape, and where the ray passes near a mesh's edge


def _count_windings(points: RayPoints, chosen: Indices, leaves: Indices) -> _Counted:
    """Whether the ray is inside each leaf after each chosen point, by its crossings further on.

    A mesh's winding number is 0 at infinity. So the ray is inside unless the later crossings
    enter the mesh as often as they leave it.
    """
    bvh = points.engine.bvh
    crossings = points.crossings
    is_mesh = bvh.is_mesh[leaves]
    if not is_mesh.any():
        return _Counted(inside=np.zeros_like(is_mesh), is_sure=is_mesh)

    # A track is one ray's crossings of one leaf. Number those that there are.
    instance_count = len(bvh.used)
    id_of_row = crossings.ray.astype(np.int64) * instance_count + crossings.instance
    track_ids, track_of_row = np.unique(id_of_row, return_inverse=True)

    # Sort the rows by track and then along it, and keep a running total of their entries.
    row_count = len(crossings.t)
    stride = row_count + 1
    keys = track_of_row * stride + np.arange(row_count, dtype=np.int64)
    order = np.argsort(keys)
    sorted_keys = keys[order]
    entries_before = np.append(0, np.cumsum(crossings.entries()[order], dtype=np.int64))

    # Look up each pair's track. A ray that has none is outside that leaf.
    wanted_ids = points.ray[chosen].astype(np.int64) * instance_count + leaves
    track = np.searchsorted(track_ids, wanted_ids).clip(max=len(track_ids) - 1)
    has_track = track_ids[track] == wanted_ids

    # Sum the track's entries from the first row after the point to its end.
    row_after_point = (points.runs.starts + points.runs.sizes)[chosen]
    first = np.searchsorted(sorted_keys, track * stride + row_after_point)
    stop = np.searchsorted(sorted_keys, track * stride + stride)
    inside = has_track & (entries_before[stop] != entries_before[first])

    # Near an edge, one passage through the surface may be reported by two faces or by none.
    passes_edge = np.bincount(track_of_row, crossings.has(NEAR_EDGE), len(track_ids)) > 0
    return _Counted(inside=inside, is_sure=is_mesh & ~(has_track & passes_edge[track]))


def _is_surrounded(points: RayPoints, chosen: Indices, t: Floats, position_error: Floats) -> Flags:
    """Whether all but at most one of a ring of samples round the ray at t are inside.

    The ring has an odd number of samples. So a ray in an outer face always has two outside, while
    a crack between faces in contact holds at most one.
    """
    u, v = oblique_tangents(points.directions[points.ray[chosen]])
    ring = np.cos(_RING_ANGLES)[:, None, None] * u + np.sin(_RING_ANGLES)[:, None, None] * v
    offsets = _RING_RADIUS * position_error[:, None] * ring
    sides = sides_near(points.engine, points.positions(chosen, t), offsets, points.target[chosen])
    return sides.inside.sum(axis=0) >= _RING_SIZE - 1
