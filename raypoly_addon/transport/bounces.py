"""Following rays off mirrors and through glass.

A ray restarts from the hit itself: the engines never report the surface that a ray starts on.
"""

from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Ending, Hits
from ..engines.paths import UNKNOWN_MEDIUM, PathHits, Paths
from ..engines.query import Query
from ..support.arrays import Floats, Indices, Integers, ranks_in_runs, run_offsets
from ..support.limits import HitBudgetError
from .corners import Turns, turns_at
from .interactions import interact, spawn_rays
from .plain_hits import PlainHits
from .scattering import scattered

_RAYS_AT_ONCE = 1 << 17
_NO_DISTANCE = np.finfo(float).tiny  # between hits in one corner, since a distance is above 0


class FollowedPaths(NamedTuple):
    hits: Hits  # by ray and then by bounce
    first_medium: Indices  # (N,): the one that each ray starts in, or UNKNOWN_MEDIUM


def follow_paths(
    intersector: Intersector, query: Query, wavelengths: Floats, bounces: int, most_hits: int
) -> FollowedPaths:
    """The hits along each ray's path, at most `bounces` + 1.

    A splitter acts as a mirror here. Raises HitBudgetError if there are over `most_hits` in all.
    """
    tracer = _Tracer(intersector, query, wavelengths, bounces, most_hits)
    for first in range(0, query.ray_count, _RAYS_AT_ONCE):
        tracer.follow(query.rows(slice(first, first + _RAYS_AT_ONCE)), first)

    # A ray that skips back faces may have left a medium before its first hit.
    if query.skip_back_faces:
        tracer.first_medium[:] = UNKNOWN_MEDIUM
    return FollowedPaths(tracer.hits_in_order(), tracer.first_medium)


class _Tracer:
    """Advances many paths together, an interaction at a time, and gathers their hits."""

    def __init__(
        self,
        intersector: Intersector,
        query: Query,
        wavelengths: Floats,
        bounces: int,
        most_hits: int,
    ) -> None:
        self.intersector = intersector
        self.surfaces = intersector.surfaces
        self.bounces = int(bounces)
        self.hits_left = most_hits
        self.plain_hits = PlainHits.for_trace(intersector, query.ignored, wavelengths)

        # These have a row for each ray of the whole query.
        self.wavelengths = wavelengths
        self.hit_count = np.zeros(query.ray_count, np.int32)
        self.ending = Ending.of_misses(query.far, query.ray_count)
        self.first_medium = np.full(query.ray_count, UNKNOWN_MEDIUM, np.int32)
        self.colour = np.empty(query.ray_count, np.int32)
        # A ray that goes straight through a hit keeps its origin. This is how far from that origin
        # its last recorded hit is, and 0 for a ray that started again at that hit.
        self.t_last_hit = np.zeros(query.ray_count)

        # The next segment of each path that is still going, and the ray whose path it is.
        self.segments = query
        self.ray: Indices = np.arange(0, dtype=np.int64)

        # The hits so far, in no order: those that NumPy decided, and the compiled engine's.
        self.recorded: list[Hits] = []
        self.recorded_plain: list[PathHits] = []

    def follow(self, rays: Query, first_ray: int) -> None:
        """Follow consecutive rays of the whole query to the ends of their paths."""
        self.segments = rays
        self.ray = first_ray + np.arange(rays.ray_count, dtype=np.int64)
        while len(self.ray):
            if not self.plain_hits:
                self._step()
                continue
            self._pass_plain_hits(self.plain_hits)
            if len(self.ray) and not self.plain_hits.add_needed_volumes():
                with self.intersector.engine.careful.judging(len(self.ray)):
                    self._step()

    def hits_in_order(self) -> Hits:
        """All the hits, by ray and then by bounce. The records are emptied, to save memory."""
        first_rows = run_offsets(self.hit_count)
        hits = Hits.blank(int(self.hit_count.sum(dtype=np.int64)), ending=self.ending)
        if shortcuts := self.intersector.engine.shortcuts:
            whole = PathHits(hits=hits.columns(), bounce=hits.bounce, bend=hits.bend)
            shortcuts.scatter_segments(self.recorded_plain, first_rows, whole)
        while self.recorded:
            part = self.recorded.pop()
            rows = first_rows[part.ray] + part.bounce
            for name, values in part.arrays().items():
                getattr(hits, name)[rows] = values
        return hits

    def _pass_plain_hits(self, engine: PlainHits) -> None:
        """Have the compiled engine follow each path to its end, or to a hit that needs `_step`."""
        # The engine updates the arrays of `paths` in place.
        paths = Paths(
            hit_count=self.hit_count,
            t_last_hit=self.t_last_hit,
            ending=self.ending,
            first_medium=self.first_medium,
            colour=self.colour,
            bounces=self.bounces,
        )
        plain_hits, stopped = engine.follow(self.segments, self.ray, paths, self.hits_left)
        self.recorded_plain += plain_hits
        self.hits_left -= sum(len(part.bend) for part in plain_hits)

        # Only the paths that it stopped short are still going.
        no_rays = self.ray[:0]
        self.segments = self.segments.of_parts([segments for segments, _ in stopped])
        self.ray = np.concatenate([no_rays, *(ray for _, ray in stopped)])

    def _step(self) -> None:
        """Take each path through its next interaction. One that meets nothing has ended."""
        interaction = interact(self.intersector, self.segments, self.wavelengths[self.ray])
        next_segments = spawn_rays(self.surfaces, self.segments, interaction)
        hits = interaction.hits
        ray = self.ray[hits.ray]
        is_to_record = ~interaction.is_false_hit

        # A hit's distance is reported from the last one that was recorded.
        t_previous = self.t_last_hit[ray]
        distance = hits.distance - t_previous
        t_recorded = np.where(interaction.is_false_hit, t_previous, hits.distance)
        self.t_last_hit[ray] = np.where(interaction.goes_straight, t_recorded, 0.0)

        # A ray that turns at an edge may turn several times there. Where a probe ray finds out how,
        # those turns take the place of its one hit.
        is_turned = ~interaction.goes_straight & ~self.surfaces.absorbs[hits.target]
        at_corner = np.flatnonzero(interaction.is_near_edge & is_turned)
        if len(at_corner):
            turns = turns_at(
                self.intersector,
                self.segments.rows(hits.ray[at_corner]),
                interaction.rows(at_corner),
                self.wavelengths[ray[at_corner]],
            )
            next_segments = self._leaving_corners(next_segments, at_corner, turns)
            self._record_turns(turns.hits, ray[at_corner], distance[at_corner])
            is_to_record[at_corner[turns.is_known]] = False

        hits.ray = ray
        hits.distance = distance
        self._record(hits if is_to_record.all() else hits[is_to_record])

        # Go on with the paths that those hits did not end.
        ending = self.ending[ray]
        going = np.flatnonzero((ending != Ending.ABSORBED) & (ending != Ending.BOUNCE_LIMIT))
        self.ray = ray[going]
        self.segments = next_segments.rows(going)

    def _leaving_corners(self, segments: Query, at_corner: Indices, turns: Turns) -> Query:
        """The same segments, but those in the rows `at_corner` start after their last turns."""
        rows = at_corner[turns.is_known]
        last_turns = turns.hits[turns.hits.last]

        origins = segments.origins.copy()
        origins[rows] = turns.origins[turns.is_known]
        directions = segments.directions.copy()
        directions[rows] = scattered(self.surfaces, last_turns)

        # A ray that starts on the corner has done with all the surfaces that are there.
        near = segments.near.copy()
        near[rows] = 0.0
        passes_ends = np.zeros(segments.ray_count, bool)
        passes_ends[rows] = turns.is_on_corner[turns.is_known]

        return segments._replace(
            origins=origins, directions=directions, near=near, passes_ends=passes_ends
        )

    def _record_turns(self, hits: Hits, ray: Indices, distance: Floats) -> None:
        """Record the hits of `Turns`. `ray` and `distance` have a row for each corner."""
        corner = hits.ray
        hits.distance = np.where(hits.first, distance[corner], _NO_DISTANCE)
        hits.ray = ray[corner]
        self._record(hits, ranks_in_runs(hits.ray))

    def _record(self, hits: Hits, earlier_rows: Integers | int = 0) -> None:
        """Number the hits along their paths, keep those within the limit, and note paths that end.

        If a ray has several rows in `hits`, `earlier_rows` counts those before each one.
        """
        hits.bounce[:] = self.hit_count[hits.ray] + earlier_rows
        if (hits.bounce > self.bounces).any():
            hits = hits[hits.bounce <= self.bounces]
        self.hit_count[hits.ray] = hits.bounce + 1

        # A path that is absorbed at its last bounce counts as absorbed.
        self.ending[hits.ray[hits.bounce == self.bounces]] = Ending.BOUNCE_LIMIT
        self.ending[hits.ray[self.surfaces.absorbs[hits.target]]] = Ending.ABSORBED

        self.recorded.append(hits)
        self.hits_left -= len(hits)
        if self.hits_left < 0:
            raise HitBudgetError
