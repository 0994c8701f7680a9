"""A ray's way through a solid: the points where it meets a leaf, and its side between them.

Crossings at one point may be an edge, a corner, a tangent or surfaces in contact, and counting
them proves nothing. So the side is found within each stretch, well away from them.
"""

import numpy as np

from ..bvh.instances import SHIFT
from ..engines.crossings import NEAR_EDGE, NEAR_MISS, Crossings
from ..engines.engine import Engine
from ..engines.query import CrowdedError, Query
from ..geometry.arithmetic import ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Array, Runs, run_starts
from .sides import RUN_UP, combined, nearby, pairs_for, sides_of, target_sides

_MOST_PAIRS = 1 << 20
_SAMPLES = (0.382, 0.618)  # shares of a stretch, off its middle, where tangents tend to be
_STEP_IN = 16  # by this factor at a time
# A ray that runs in a surface is inside if nearly all the rays round it are. With an odd number of
# them, a face always has two outside, and a crack between faces in contact holds at most one.
_RING = 2 * np.pi * np.arange(5, dtype=np.int64) / 5
_RING_RADIUS = 8  # in blurs


class Intervals:
    """Each point stands for the crossings there. A ray's first on each target is its own origin.

    `found` has every crossing of some solids' leaves. `rays` and `targets` add pairs with none.
    """

    def __init__(
        self, engine: Engine, query: Query, found: Crossings, rays: Array, targets: Array
    ) -> None:
        self.engine = engine
        self.query = query
        instance_map = engine.bvh.instance_map
        self.origins, self.directions = query.unit_rays()
        count = len(instance_map.targets)
        keys = found.ray.astype(np.int64) * count + instance_map.owner[found.instance]
        pair_keys = np.unique(np.append(keys, rays.astype(np.int64) * count + targets))
        order = np.argsort(np.append(pair_keys, keys), kind="stable")
        self.rows = Crossings.joined([self._origin_rows(*np.divmod(pair_keys, count)), found]).rows(
            order
        )
        owner = instance_map.owner[self.rows.instance]
        self.points = points = Runs(self.rows.point_starts(owner))
        self.ray = self.rows.ray[points.starts]
        self.target = owner[points.starts]
        self.is_origin = run_starts(self.ray, self.target)
        self.start = points.least(self.rows.t - self.rows.t_error)
        self.end = points.most(self.rows.t + self.rows.t_error)
        self.after, self.slides_after = self._sides_after()
        self.before = np.roll(self.after, 1) & ~self.is_origin

    @property
    def t(self) -> Array:
        """Of each point's surest crossing, which may be a near miss beside a grazing hit."""
        t = self.rows.t[self.points.best(self.rows.t_error)]
        return np.where(self.is_origin, 0.0, t)

    def positions(self, points: Array, t: Array) -> Array:
        rays = self.ray[points]
        return self.origins[rays] + t[:, None] * self.directions[rays]

    def _origin_rows(self, rays: Array, targets: Array) -> Crossings:
        rows = Crossings.blank(len(rays))
        rows.ray[:] = rays
        rows.instance[:] = self.engine.bvh.instance_map.first_leaf[targets]
        rows.t[:] = 0
        rows.t_error[:] = 0
        rows.code[:] = NEAR_MISS
        return rows

    def _sides_after(self) -> tuple[Array, Array]:
        """Whether the ray is inside after each point, and whether it runs in a surface there."""
        after, slides = np.zeros((2, len(self.ray)), bool)
        points, low, high = self._stretches()
        pair_count = self.engine.bvh.instance_map.leaf_count[self.target[points]].sum()
        if pair_count > _MOST_PAIRS and self.query.ray_count > 1:
            raise CrowdedError
        if not len(points):
            return after, slides
        # A ray that is by a surface at one sample may only be passing it, as near a tangent.
        t = low + _SAMPLES[0] * (high - low)
        inside, position_error = self._sides_at(points, t)
        unsure = np.flatnonzero(position_error)
        t[unsure] = (low + _SAMPLES[1] * (high - low))[unsure]
        inside[unsure], position_error[unsure] = self._sides_at(points[unsure], t[unsure])

        # Rounding grows with the distance from the target. So on a very long stretch, such as that
        # of a ray nearly parallel to a plane, samples move in and the nearest sure one decides.
        nearest, distance = self._nearest_approach(points, low, high)
        while len(far := np.flatnonzero(abs(t - nearest) > _STEP_IN * distance)):
            t[far] = nearest[far] + (t - nearest)[far] / _STEP_IN
            nearer_inside, nearer_blur = self._sides_at(points[far], t[far])
            is_better = (nearer_blur == 0) | (position_error[far] > 0)
            inside[far[is_better]] = nearer_inside[is_better]
            position_error[far[is_better]] = nearer_blur[is_better]

        # With no sure sample, the ray runs in a surface.
        if len(unsure := np.flatnonzero(position_error)):
            middles = self.positions(points[unsure], t[unsure])
            inside[unsure] = self._is_surrounded(points[unsure], middles, position_error[unsure])
        after[points] = inside
        slides[points] = position_error > 0
        return after, slides

    def _nearest_approach(self, points: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """t where each stretch is nearest to its target's first leaf, and the distance there."""
        bvh = self.engine.bvh
        rays = self.ray[points]
        leaves = bvh.instance_map.first_leaf[self.target[points]]
        offsets = bvh.arrays.instances[leaves, SHIFT : SHIFT + 3] - self.origins[rays]
        t = np.clip(dots(offsets, self.directions[rays]), low, high)
        distance = np.linalg.norm(offsets - t[:, None] * self.directions[rays], axis=1)
        # Nothing is gained within the target's own size, nor where t has no more digits.
        size = bvh.target_reach[self.target[points]] + RUN_UP * (t + largest(offsets.T))
        return t, np.maximum(distance + size, ROUNDING**2 * high)

    def _sides_at(self, points: Array, t: Array) -> tuple[Array, Array]:
        """Whether inside at t, in the stretch after each point; and the blur of a surface there."""
        if not len(points):
            return np.zeros(0, bool), np.zeros(0)
        instance_map = self.engine.bvh.instance_map
        targets = self.target[points]
        pairs = pairs_for(instance_map, targets)
        samples = self.positions(points, t)
        position_error = ROUNDING * (largest(self.origins[self.ray[points]].T) + t)
        inside = np.zeros(len(pairs.instance), bool)
        near = np.zeros(len(pairs.instance))
        asked = nearby(instance_map, pairs, samples, position_error)
        inside[asked], counted = self._winding_sides(
            points[pairs.point[asked]], pairs.instance[asked]
        )
        asked = asked[~counted]
        where = pairs.point[asked]
        inside[asked], near[asked] = sides_of(
            self.engine, samples[where], pairs.instance[asked], position_error[where]
        )
        return combined(instance_map, targets, pairs, inside), np.maximum.reduceat(
            near, pairs.firsts
        )

    def _stretches(self) -> tuple[Array, Array, Array]:
        """The points that are followed by a stretch that could be inside, and t at its ends."""
        instance_map = self.engine.bvh.instance_map
        origins = self.origins[self.ray]
        is_last = np.roll(self.is_origin, -1)
        low = self.end
        high = np.where(is_last, np.inf, np.roll(self.start, -1))
        live = ~is_last | instance_map.is_endless[self.target]
        if instance_map.has_leaves:
            box = instance_map.box[self.target]
            headings = self.directions[self.ray]
            sides = (box - origins[:, None]) / np.where(headings == 0, 1e-300, headings)[:, None]
            enter = sides.min(axis=1).max(axis=1)
            leave = sides.max(axis=1).min(axis=1)
            live &= (enter < leave) & (enter < high) & (low < leave) & (box[:, 0, 0] < np.inf)
            low = np.maximum(low, enter)
            high = np.minimum(high, leave)
        stride = 2 * (low + largest(origins.T)) + 1.0
        points = np.flatnonzero(live)
        return points, low[points], np.where(high < 1e200, high, low + stride)[points]

    def _winding_sides(self, points: Array, instances: Array) -> tuple[Array, Array]:
        """Whether inside each mesh by its crossings further on, and where that count is sure."""
        bvh = self.engine.bvh
        rows = self.rows
        on_mesh = bvh.is_mesh[instances]
        if not on_mesh.any():
            return on_mesh.copy(), on_mesh
        # A lane is one ray's crossings of one leaf. Keys order the rows by lane, then along it.
        size = len(rows.t) + 1
        lanes = rows.ray.astype(np.int64) * len(bvh.used) + rows.instance
        known, lane = np.unique(lanes, return_inverse=True)
        keys = lane * size + np.arange(size - 1, dtype=np.int64)
        order = np.argsort(keys)
        totals = np.append(0, np.cumsum(rows.entries()[order], dtype=np.int64))
        wanted = self.ray[points].astype(np.int64) * len(bvh.used) + instances
        found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        crossed = known[found] == wanted
        next_row = (self.points.starts + self.points.sizes)[points]
        first, stop = (np.searchsorted(keys[order], found * size + n) for n in (next_row, size))
        unsure = np.bincount(lane, rows.has(NEAR_EDGE), len(known)) > 0
        return crossed & (totals[stop] != totals[first]), on_mesh & ~(crossed & unsure[found])

    def _is_surrounded(self, points: Array, middles: Array, position_error: Array) -> Array:
        u, v = oblique_tangents(self.directions[self.ray[points]])
        ring = np.cos(_RING)[:, None, None] * u + np.sin(_RING)[:, None, None] * v
        around = (middles + _RING_RADIUS * position_error[:, None] * ring).reshape(-1, 3)
        inside = target_sides(self.engine, around, np.tile(self.target[points], len(_RING))).inside
        return inside.reshape(len(_RING), -1).sum(axis=0) >= len(_RING) - 1


def intervals_along(engine: Engine, query: Query) -> Intervals:
    """One batch, through the targets that it does not ignore, all of which must be solid."""
    instance_map = engine.bvh.instance_map
    parts = [engine.every_crossing(query)]
    parts += [engine.every_crossing(query, of_leaves=True)] if instance_map.has_leaves else []
    endless = np.flatnonzero(instance_map.is_endless & ~query.ignored[: len(instance_map.targets)])
    if len(endless) * query.ray_count > _MOST_PAIRS and query.ray_count > 1:
        raise CrowdedError
    rays, which = np.indices((query.ray_count, len(endless)), np.int64).reshape(2, -1)
    return Intervals(engine, query, Crossings.joined(parts), rays, endless[which])


def sides_around(engine: Engine, query: Query, at: Crossings) -> tuple[Array, Array, Array]:
    """Whether the ray is inside before and after each crossing, and whether that is known."""
    before, after, known = np.zeros((3, len(at.ray)), bool)
    lines = query.rows(at.ray)._replace(only=at.instance.astype(np.int64))

    def work(batch: Query) -> Intervals:
        none = np.empty(0, np.int64)
        return Intervals(engine, batch, engine.every_crossing(batch), none, none)

    for batch, way in engine.in_batches(lines, work):
        t = at.t[batch][way.ray]
        there = np.flatnonzero((way.start <= t) & (t <= way.end) & ~way.is_origin)
        rows = batch.start + way.ray[there]
        before[rows] = way.before[there]
        after[rows] = way.after[there]
        known[rows] = True
    return before, after, known
