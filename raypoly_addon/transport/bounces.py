"""Following rays off mirrors and through glass.

A ray restarts from the hit itself: the engines never report the surface that a ray starts on.
"""

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Ending, Hits
from ..engines.paths import Optics, PathHits, Paths
from ..engines.query import Query
from ..support.arrays import Array, run_starts
from ..support.limits import HitBudgetError
from .corners import turns_at
from .interactions import Interaction, interact, spawn_rays
from .scattering import scattered

_RAYS_AT_ONCE = 1 << 17
_NO_DISTANCE = np.finfo(float).tiny  # between hits in one corner


def follow(
    intersector: Intersector, query: Query, wavelengths: Array, bounces: int, most_hits: int
) -> Hits:
    paths = _Paths(intersector, query, wavelengths, bounces, most_hits)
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
        self,
        intersector: Intersector,
        query: Query,
        wavelengths: Array,
        bounces: int,
        most_hits: int,
    ) -> None:
        count = query.ray_count
        self.intersector = intersector
        self.query = query
        self.wavelengths = wavelengths
        self.bounces = int(bounces)
        self.hits_left = most_hits
        self.ray = np.arange(0, dtype=np.int64)
        self.segments: list[Hits] = []
        self.plain_segments: list[PathHits] = []
        self.hit_count = np.zeros(count, np.int32)
        self.last_hit = np.zeros(count)
        self.ending = Ending.of_misses(query.far, count)

    def pass_plain_hits(self) -> None:
        """The compiled engine follows each ray to its end, or to a hit that needs `step`."""
        engine = self.intersector.engine
        if not engine.kernels:
            return
        surfaces = self.intersector.surfaces
        paths = Paths(self.hit_count, self.last_hit, self.ending, self.bounces)
        segments, stopped = engine.kernels.follow(
            engine.bvh.arrays,
            self.query,
            self.ray,
            paths,
            Optics(surfaces.absorbs, surfaces.refracts, surfaces.index, surfaces.need_care),
            self.hits_left,
        )
        self.plain_segments += segments
        self.hits_left -= sum(len(segment.bend) for segment in segments)
        self.query = self.query.of_parts([query for query, _ in stopped])
        self.ray = np.concatenate([self.ray[:0], *(ray for _, ray in stopped)])

    def in_order(self) -> Hits:
        first_rows = np.cumsum(self.hit_count, dtype=np.int64) - self.hit_count
        hits = Hits.blank(int(self.hit_count.sum(dtype=np.int64)), ending=self.ending)
        if kernels := self.intersector.engine.kernels:
            kernels.scatter_segments(
                self.plain_segments, first_rows, PathHits(hits.columns(), hits.bounce, hits.bend)
            )
        while self.segments:
            segment = self.segments.pop()
            rows = first_rows[segment.ray] + segment.bounce
            for name, values in segment.arrays().items():
                getattr(hits, name)[rows] = values
        return hits

    def step(self) -> None:
        interaction = interact(self.intersector, self.query, self.wavelengths[self.ray])
        hits = interaction.hits
        ray = self.ray[hits.ray]
        following = spawn_rays(self.intersector.surfaces, self.query, interaction)
        distance = hits.distance - self.last_hit[ray]
        is_plain = ~interaction.is_buried
        kept = np.where(interaction.is_buried, self.last_hit[ray], hits.distance)
        self.last_hit[ray] = np.where(interaction.passes, kept, 0.0)
        turns = ~interaction.passes & ~self.intersector.surfaces.absorbs[hits.target]
        corners = np.flatnonzero(interaction.is_creased & turns)
        if len(corners):
            following = self._turn_corners(interaction, corners, distance, following, is_plain)
        hits.ray = ray
        hits.distance = distance
        self._record(hits if is_plain.all() else hits[is_plain], 0)
        going = self._going(ray)
        self.ray = ray[going]
        self.query = following.rows(going)

    def _going(self, ray: Array) -> Array:
        ending = self.ending[ray]
        return np.flatnonzero((ending != Ending.ABSORBED) & (ending != Ending.BOUNCE_LIMIT))

    def _turn_corners(
        self,
        interaction: Interaction,
        rows: Array,
        distance: Array,
        following: Query,
        is_plain: Array,
    ) -> Query:
        """Record the hits at these rows' corners, take them off `is_plain`, and mend their legs."""
        rays = interaction.hits.ray[rows]
        turns = turns_at(
            self.intersector,
            self.query.rows(rays),
            interaction.rows(rows),
            self.wavelengths[self.ray[rays]],
        )
        hits = turns.hits
        known = rows[turns.is_known]
        first = hits.first
        last = hits[hits.last]
        order = np.arange(len(hits), dtype=np.int64)
        hits.distance = np.where(first, distance[rows[hits.ray]], _NO_DISTANCE)
        hits.ray = self.ray[rays[hits.ray]]
        self._record(hits, order - np.maximum.accumulate(order * run_starts(hits.ray)))
        is_plain[known] = False

        origins = following.origins.copy()
        directions = following.directions.copy()
        near = following.near.copy()
        passes_ends = np.zeros(following.ray_count, bool)
        origins[known] = turns.origins[turns.is_known]
        directions[known] = scattered(self.intersector.surfaces, last)
        near[known] = 0.0
        passes_ends[known] = turns.is_on_corner[turns.is_known]
        return following._replace(
            origins=origins, directions=directions, near=near, passes_ends=passes_ends
        )

    def _record(self, hits: Hits, later: Array | int) -> None:
        """`later` counts a ray's rows before each one, if it has several."""
        hits.bounce[:] = self.hit_count[hits.ray] + later
        if (hits.bounce > self.bounces).any():
            hits = hits[hits.bounce <= self.bounces]
        self.hit_count[hits.ray] = hits.bounce + 1
        self.ending[hits.ray[hits.bounce == self.bounces]] = Ending.BOUNCE_LIMIT
        self.ending[hits.ray[self.intersector.surfaces.absorbs[hits.target]]] = Ending.ABSORBED
        self.segments.append(hits)
        self.hits_left -= len(hits)
        if self.hits_left < 0:
            raise HitBudgetError
