"""The stretches of rays that are inside solids, and the points that are."""

from dataclasses import dataclass, field

import numpy as np

from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry import patterns
from ..geometry.arithmetic import largest
from ..geometry.vectors import OBLIQUE
from ..support.arrays import Array
from ..support.limits import HitBudgetError
from .booleans import judge_points
from .intervals import Intervals, intervals_along
from .sides import RUN_UP, target_sides

_AROUND = 8 * patterns.sphere(32)[1]  # in blurs


@dataclass(eq=False)
class Spans:
    """Parallel arrays with a row for each stretch, sorted by ray and then by where it starts."""

    ray: Array = field(default_factory=lambda: np.empty(0, np.int64))
    target: Array = field(default_factory=lambda: np.empty(0, np.int32))
    enter: Array = field(default_factory=lambda: np.empty(0))  # 0 if the ray starts inside
    leave: Array = field(default_factory=lambda: np.empty(0))  # inf if it never leaves

    def __len__(self) -> int:
        return len(self.ray)

    def __getitem__(self, rows: Array | slice | int) -> "Spans":
        chosen = [rows] if isinstance(rows, int | np.integer) else rows
        return Spans(self.ray[chosen], self.target[chosen], self.enter[chosen], self.leave[chosen])

    @property
    def length(self) -> Array:
        return self.leave - self.enter


def spans_along(engine: Engine, query: Query, most: int) -> Spans:
    """The query must ignore every target that is not solid."""
    parts = [Spans()]
    for batch, spans in engine.in_batches(query, lambda rays: _spans_of(engine, rays)):
        spans.ray += batch.start
        parts.append(spans)
        if (most := most - len(spans)) < 0:
            raise HitBudgetError
    names = ("ray", "target", "enter", "leave")
    return Spans(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _spans_of(engine: Engine, query: Query) -> Spans:
    way = intervals_along(engine, query)
    t = way.t
    is_last = np.roll(way.is_origin, -1)
    enters = np.flatnonzero(way.after & ~way.before)
    ends = np.flatnonzero(way.after & (is_last | ~np.roll(way.after, -1)))
    leave = np.where(is_last, np.inf, np.roll(t, -1))[ends]
    rays = query.rows(way.ray[enters])
    enter = np.maximum(t[enters], rays.near)
    leave = np.minimum(leave, rays.far)
    spans = Spans(way.ray[enters].astype(np.int64), way.target[enters], enter, leave)[enter < leave]
    return spans[np.lexsort((spans.target, spans.enter, spans.ray))]


def contained(engine: Engine, points: Query) -> Array:
    """Whether the query's origins are in or on any target that it does not ignore."""
    bvh = engine.bvh
    scale = bvh.reach[bvh.used & ~points.ignored].max(initial=0)
    run_up = RUN_UP * (largest(points.origins.T) + scale)
    run_up[run_up == 0] = 1
    # The distance back to each point travels with its ray, as the nearest that matters.
    lines = points._replace(
        origins=points.origins - run_up[:, None] * OBLIQUE[0],
        directions=OBLIQUE[:1],
        near=run_up,
    )
    result = np.zeros(points.ray_count, bool)
    for batch, rays in engine.in_batches(lines, lambda r: _holding(intervals_along(engine, r))):
        result[batch][rays] = True
    return result


def _holding(way: Intervals) -> Array:
    """The rays whose points are in or on a solid."""
    rows = way.rows
    t = np.broadcast_to(way.query.rows(way.ray).near, way.ray.shape)
    following = np.where(np.roll(way.is_origin, -1), np.inf, np.roll(way.start, -1))
    holds = way.after & (way.start <= t) & (t < following)
    on_row = abs(rows.t - t[way.points.of_row]) <= rows.t_error
    on_leaf = way.points.any(on_row)
    is_boolean = way.engine.bvh.instance_map.csg_tree[way.target] > 0
    holds |= on_leaf & (~is_boolean | way.before | way.after)
    # On a leaf, with the solid on neither side: on its edge, or where a cutter took the leaf away.
    holds |= judge_points(way, on_leaf & ~holds & ~way.is_origin)[0]
    if len(unsure := np.flatnonzero(on_leaf & ~holds)):
        position_error = way.points.least(np.where(on_row, rows.t_error, np.inf))[unsure, None]
        around = (way.positions(unsure, t[unsure]) + _AROUND[:, None] * position_error).reshape(
            -1, 3
        )
        inside, on_it = target_sides(way.engine, around, np.tile(way.target[unsure], len(_AROUND)))
        holds[unsure] = (inside & (on_it == 0)).reshape(len(_AROUND), -1).any(axis=0)
    return way.ray[holds]
