"""The intervals of rays in targets: the points where they meet a leaf, and their sides between."""

from typing import NamedTuple

import numpy as np

from ..engines.crossings import Crossings
from ..engines.engine import Engine
from ..engines.query import CrowdedError, Query
from ..support.arrays import Flags
from .listing import listing_of, uncounted
from .points import RayPoints
from .stretches import stretch_sides

_MOST_PAIRS = 1 << 20  # of a ray and an endless target, in one batch


class Intervals(NamedTuple):
    """P points, and (P,) flags for the stretches of ray on either side of each."""

    points: RayPoints
    inside_before: Flags  # false at an origin
    inside_after: Flags
    slides_after: Flags  # the ray runs within the surface of a leaf


def intervals_between(points: RayPoints) -> Intervals:
    """The points, with the side of its target that the ray is on before and after each."""
    after = stretch_sides(points)
    return Intervals(
        points=points,
        inside_before=np.roll(after.inside, 1) & ~points.is_origin,
        inside_after=after.inside,
        slides_after=after.slides,
    )


def intervals_along(engine: Engine, query: Query) -> Intervals:
    """The intervals of one batch of rays. Each target that is not ignored must have an inside.

    They hold as far as the query's `far`.
    """
    instance_map = engine.bvh.instance_map

    # A ray can be inside an endless target without crossing it, so pair each ray with each.
    is_ignored = query.ignored[: len(instance_map.targets)]
    endless = np.flatnonzero(instance_map.is_endless & ~is_ignored)
    if len(endless) * query.ray_count > _MOST_PAIRS and query.ray_count > 1:
        raise CrowdedError
    rays, which = np.indices((query.ray_count, len(endless)), np.int64).reshape(2, -1)

    points = RayPoints(
        engine, query, listing_of(engine, query), extra_rays=rays, extra_targets=endless[which]
    )
    return intervals_between(points)


class CrossingSides(NamedTuple):
    """Flags with a row for each crossing."""

    inside_before: Flags
    inside_after: Flags
    is_known: Flags  # false if the crossing is at no point, or at the ray's origin


def sides_around(engine: Engine, query: Query, crossings: Crossings) -> CrossingSides:
    """The ray's side just before and after each crossing, of a mesh or quadric with an inside."""
    count = len(crossings.ray)
    sides = CrossingSides(
        inside_before=np.zeros(count, bool),
        inside_after=np.zeros(count, bool),
        is_known=np.zeros(count, bool),
    )

    def intervals_of(rays: Query) -> Intervals:
        return intervals_between(RayPoints(engine, rays, uncounted(engine, rays)))

    # Cast each crossing's ray again, at that crossing's instance alone.
    recast = query.rows(crossings.ray)._replace(only=crossings.instance.astype(np.int64))
    for batch, intervals in engine.in_batches(recast, intervals_of):
        # Read the sides at the point that holds the crossing.
        points = intervals.points
        t = crossings.t[batch][points.ray]
        holding = np.flatnonzero((points.t_start <= t) & (t <= points.t_end) & ~points.is_origin)
        rows = batch.start + points.ray[holding]
        sides.inside_before[rows] = intervals.inside_before[holding]
        sides.inside_after[rows] = intervals.inside_after[holding]
        sides.is_known[rows] = True
    return sides
