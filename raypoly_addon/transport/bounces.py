"""Following rays off mirrors and through glass.

A ray restarts from the hit itself: the engines never report the surface that a ray starts on.
"""

import numpy as np

from ..csg.intersector import Caster
from ..engines.hits import Ending, Hits
from ..engines.paths import Leg, Optics, Paths
from ..engines.query import GUARDED, Query
from ..support.arrays import Array, run_starts
from ..support.limits import HitBudgetError
from .corners import turns_at
from .interactions import Meeting, meet, onward
from .scattering import scattered

_RAYS_AT_ONCE = 1 << 17
_NO_DISTANCE = np.finfo(float).tiny  # between hits in one corner


def follow(caster: Caster, query: Query, wavelengths: Array, bounces: int, most_hits: int) -> Hits:
    paths = _Paths(caster, query, wavelengths, bounces, most_hits)
    for first in range(0, query.ray_count, _RAYS_AT_ONCE):
        paths.query = query.rows(slice(first, first + _RAYS_AT_ONCE))
        paths.ray = first + np.arange(paths.query.ray_count, dtype=np.int64)
        while len(paths.ray):
            paths.pass_plain_hits()
            if len(paths.ray):
                paths.step()
    return paths.in_order()


class _Paths:
    """`query` has the next leg of each ray that is still going, and `ray` says which that is."""

    def __init__(
        self, caster: Caster, query: Query, wavelengths: Array, bounces: int, most_hits: int
    ) -> None:
        count = query.ray_count
        self.caster, self.query, self.wavelengths = caster, query, wavelengths
        self.bounces, self.hits_left = int(bounces), most_hits
        self.ray = np.arange(0, dtype=np.int64)
        self.legs: list[Hits] = []
        self.plain_legs: list[Leg] = []
        self.hit_count, self.last_hit = np.zeros(count, np.int32), np.zeros(count)
        self.ending = Ending.of_misses(query.far, count)

    def pass_plain_hits(self) -> None:
        """The compiled engine follows each ray to its end, or to a hit that needs `step`."""
        engine = self.caster.engine
        if not engine.kernels:
            return
        surfaces = self.caster.surfaces
        paths = Paths(self.hit_count, self.last_hit, self.ending, self.bounces)
        legs, stopped = engine.kernels.follow(
            engine.layout.arrays,
            self.query,
            self.ray,
            paths,
            Optics(surfaces.absorbs, surfaces.refracts, surfaces.index, surfaces.need_care),
            self.hits_left,
        )
        self.plain_legs += legs
        self.hits_left -= sum(len(leg.bend) for leg in legs)
        self.query = self.query.of_parts([query for query, _ in stopped])
        self.ray = np.concatenate([self.ray[:0], *(ray for _, ray in stopped)])

    def in_order(self) -> Hits:
        first_rows = np.cumsum(self.hit_count, dtype=np.int64) - self.hit_count
        hits = Hits.blank(int(self.hit_count.sum(dtype=np.int64)), ending=self.ending)
        if kernels := self.caster.engine.kernels:
            kernels.file_legs(
                self.plain_legs, first_rows, Leg(hits.described(), hits.bounce, hits.bend)
            )
        while self.legs:
            leg = self.legs.pop()
            rows = first_rows[leg.ray] + leg.bounce
            for name, values in leg.arrays().items():
                getattr(hits, name)[rows] = values
        return hits

    def step(self) -> None:
        meeting = meet(self.caster, self.query, self.wavelengths[self.ray])
        hits = meeting.hits
        ray, following = self.ray[hits.ray], onward(self.caster.surfaces, self.query, meeting)
        distance, is_plain = hits.distance - self.last_hit[ray], ~meeting.is_buried
        kept = np.where(meeting.is_buried, self.last_hit[ray], hits.distance)
        self.last_hit[ray] = np.where(meeting.passes, kept, 0.0)
        turns = ~meeting.passes & ~self.caster.surfaces.absorbs[hits.target]
        corners = np.flatnonzero(meeting.is_creased & turns)
        if len(corners):
            following = self._turn_corners(meeting, corners, distance, following, is_plain)
        hits.ray, hits.distance = ray, distance
        self._record(hits if is_plain.all() else hits[is_plain], 0)
        going = self._going(ray)
        self.ray, self.query = ray[going], following.rows(going)

    def _going(self, ray: Array) -> Array:
        ending = self.ending[ray]
        return np.flatnonzero((ending != Ending.ABSORBED) & (ending != Ending.BOUNCE_LIMIT))

    def _turn_corners(
        self, meeting: Meeting, rows: Array, distance: Array, following: Query, is_plain: Array
    ) -> Query:
        """Record the hits at these rows' corners, take them off `is_plain`, and mend their legs."""
        rays = meeting.hits.ray[rows]
        turns = turns_at(
            self.caster, self.query.rows(rays), meeting.rows(rows), self.wavelengths[self.ray[rays]]
        )
        hits, known = turns.hits, rows[turns.is_known]
        first, last = hits.first, hits[hits.last]
        order = np.arange(len(hits), dtype=np.int64)
        hits.distance = np.where(first, distance[rows[hits.ray]], _NO_DISTANCE)
        hits.ray = self.ray[rays[hits.ray]]
        self._record(hits, order - np.maximum.accumulate(order * run_starts(hits.ray)))
        is_plain[known] = False

        origins, directions = following.origins.copy(), following.directions.copy()
        near, guard = following.near.copy(), np.zeros(following.ray_count)
        origins[known] = turns.origins[turns.is_known]
        directions[known] = scattered(self.caster.surfaces, last)
        near[known], guard[known] = 0.0, GUARDED * turns.is_on_corner[turns.is_known]
        return following._replace(origins=origins, directions=directions, near=near, guard=guard)

    def _record(self, hits: Hits, later: Array | int) -> None:
        """`later` counts a ray's rows before each one, if it has several."""
        hits.bounce[:] = self.hit_count[hits.ray] + later
        if (hits.bounce > self.bounces).any():
            hits = hits[hits.bounce <= self.bounces]
        self.hit_count[hits.ray] = hits.bounce + 1
        self.ending[hits.ray[hits.bounce == self.bounces]] = Ending.BOUNCE_LIMIT
        self.ending[hits.ray[self.caster.surfaces.absorbs[hits.target]]] = Ending.ABSORBED
        self.legs.append(hits)
        self.hits_left -= len(hits)
        if self.hits_left < 0:
            raise HitBudgetError
