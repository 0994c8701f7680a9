"""The spans of rays that are inside solids, and the points that are."""

from dataclasses import dataclass, field

import numpy as np

from ..engines.counting import APART
from ..engines.crossings import Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry import patterns
from ..geometry.arithmetic import largest
from ..geometry.vectors import OBLIQUE
from ..support.arrays import Flags, Floats, Indices
from ..support.limits import HitBudgetError
from .booleans import judge_points
from .counting import side_changes
from .intervals import intervals_along
from .listing import listing_of
from .sides import RUN_UP, sides_near

_, _ALL_ROUND = patterns.sphere(32)
_SPHERE_OF_SAMPLES = 8 * _ALL_ROUND  # (32, 3), in position errors


@dataclass(eq=False)
class Spans:
    """Parallel arrays with a row for each span, sorted by ray and then by where it starts."""

    ray: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    target: Indices = field(default_factory=lambda: np.empty(0, np.int32))
    enter: Floats = field(default_factory=lambda: np.empty(0))  # 0 if the ray starts inside
    leave: Floats = field(default_factory=lambda: np.empty(0))  # inf if it never leaves

    def __len__(self) -> int:
        return len(self.ray)

    def __getitem__(self, rows: Indices | Flags | slice | int) -> "Spans":
        """The spans that an index, a slice, a mask or an array of indices picks."""
        chosen = [rows] if isinstance(rows, int | np.integer) else rows
        return Spans(
            ray=self.ray[chosen],
            target=self.target[chosen],
            enter=self.enter[chosen],
            leave=self.leave[chosen],
        )

    @property
    def length(self) -> Floats:
        return self.leave - self.enter


def spans_along(engine: Engine, query: Query, most: int) -> Spans:
    """The spans of any number of rays, cut to their limits. More than `most` is an error.

    The query must ignore every target that has no inside.
    """
    parts = [Spans()]
    count = 0
    for batch, spans in engine.in_batches(query, lambda rays: _spans_of_batch(engine, rays)):
        spans.ray += batch.start
        parts.append(spans)
        count += len(spans)
        if count > most:
            raise HitBudgetError
    return Spans(
        ray=np.concatenate([part.ray for part in parts]),
        target=np.concatenate([part.target for part in parts]),
        enter=np.concatenate([part.enter for part in parts]),
        leave=np.concatenate([part.leave for part in parts]),
    )


def _spans_of_batch(engine: Engine, query: Query) -> Spans:
    intervals = intervals_along(engine, query)
    points = intervals.points
    t = points.surest_t()

    # A span is a run of stretches that are inside. Find the points that its first and its last
    # stretch come after.
    inside = intervals.inside_after
    first = np.flatnonzero(inside & ~intervals.inside_before)
    last = np.flatnonzero(inside & (points.is_last | ~np.roll(inside, -1)))

    # Cut the spans to the rays' limits, and drop those that have nothing left.
    rays = query.rows(points.ray[first])
    spans = Spans(
        ray=points.ray[first].astype(np.int64),
        target=points.target[first],
        enter=np.maximum(t[first], rays.near),
        leave=np.minimum(points.at_next_point(t)[last], rays.far),
    )
    spans = spans[spans.enter < spans.leave]
    return spans[np.lexsort((spans.target, spans.enter, spans.ray))]


def contained(engine: Engine, points: Query) -> Flags:
    """(N,): whether each of the query's origins is in or on any target that it does not ignore."""
    bvh = engine.bvh
    scene_size = bvh.reach[bvh.used & ~points.ignored].max(initial=0)
    run_up = RUN_UP * (largest(points.origins.T) + scene_size)
    run_up[run_up == 0] = 1

    # Cast a ray through each position, from a little before it. Intervals take no notice of
    # `near`, so it is free to carry the position's t into each batch.
    probes = points._replace(
        origins=points.origins - run_up[:, None] * OBLIQUE[0],
        directions=OBLIQUE[:1],
        near=run_up,
        far=2 * run_up,
    )
    is_contained = np.zeros(points.ray_count, bool)
    for batch, rays in engine.in_batches(probes, lambda some: _rays_inside_at_near(engine, some)):
        is_contained[batch][rays] = True
    return is_contained


def _rays_inside_at_near(engine: Engine, query: Query) -> Indices:
    """The rays of one batch whose position at t = `near` is in or on a solid. Some may repeat."""
    listing = listing_of(engine, query)
    crossings = listing.crossings
    t_from_position = crossings.t - query.near.take(crossings.ray, mode="clip")

    # A position that is apart from every surface needs only the count of the crossings beyond it.
    is_plain = listing.is_countable
    is_plain[crossings.ray[abs(t_from_position) <= APART * crossings.t_error]] = False
    rows = (
        Crossings.joined([crossings, listing.at_infinity])
        if len(listing.at_infinity.ray)
        else crossings
    )
    entries = rows.entries()
    entries[np.flatnonzero(t_from_position < 0)] = 0
    changes = side_changes(engine.bvh.instance_map.csg_trees, rows.ray, rows.instance, entries)
    inside = np.flatnonzero(is_plain & (np.bincount(rows.ray, changes, query.ray_count) < 0))

    others = np.flatnonzero(~is_plain)
    if not len(others):
        return inside
    return np.append(inside, others[_judge_positions(engine, query.rows(others))])


def _judge_positions(engine: Engine, query: Query) -> Indices:
    """As `_rays_inside_at_near`, for positions that may be on a surface."""
    intervals = intervals_along(engine, query)
    points = intervals.points
    crossings = points.crossings
    t = np.broadcast_to(query.rows(points.ray).near, points.ray.shape)

    # A point holds the position if that is on the stretch after it, and the stretch is inside.
    t_next = points.at_next_point(points.t_start)
    holds = intervals.inside_after & (points.t_start <= t) & (t < t_next)

    # A position on a leaf is on the target, if the leaf is the whole target or the ray is inside
    # just before or after.
    is_at_crossing = abs(crossings.t - t[points.runs.of_row]) <= crossings.t_error
    is_on_leaf = points.runs.any(is_at_crossing)
    is_csg = engine.bvh.instance_map.is_csg[points.target]
    holds |= is_on_leaf & (~is_csg | intervals.inside_before | intervals.inside_after)

    # With the solid on neither side, the ray touches its edge, or a cutter took the leaf away.
    holds |= judge_points(intervals, asked=is_on_leaf & ~holds & ~points.is_origin).is_touch

    # Last, look all round the position for a sample that is surely inside.
    unsure = np.flatnonzero(is_on_leaf & ~holds)
    if len(unsure):
        errors = np.where(is_at_crossing, crossings.t_error, np.inf)
        position_error = points.runs.least(errors)[unsure]
        offsets = _SPHERE_OF_SAMPLES[:, None] * position_error[:, None]
        centres = points.positions(unsure, t[unsure])
        sides = sides_near(engine, centres, offsets, points.target[unsure])
        holds[unsure] = (sides.inside & (sides.position_error == 0)).any(axis=0)
    return points.ray[holds]
