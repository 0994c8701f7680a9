"""Casting rays that each have their own time, at a stage whose targets move.

A target never leaves its place at the start of the frame. Instead, a ray is carried back by the
motion that the target has made by the ray's time, which keeps its lengths and angles.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..casting.results import Options
from ..engines.hits import Hits
from ..engines.query import plain_query
from ..geometry.vectors import put_vectors
from ..support.arrays import Flags, Floats, Indices, run_starts
from .broad_phase import candidate_pairs
from .motion import Motion
from .stage import Part, Stage


class TimedRays(NamedTuple):
    """Each array has a row for each ray. Hits count where near < distance <= far."""

    origins: Floats
    directions: Floats  # unit
    near: Floats
    far: Floats
    shares: Floats  # how much of the frame has gone by; empty if no target moves

    def rows(self, chosen: Indices) -> "TimedRays":
        return TimedRays._make(c.take(chosen, axis=0) if len(c) else c for c in self)


class TimedCaster:
    """Casts for one scanner, which moves by `own_motion` and ignores the targets `passed`."""

    def __init__(
        self,
        stage: Stage,
        own_motion: Motion,
        passed: Collection[int],
        options: Options,
        most_hits: int,
    ) -> None:
        self.stage = stage
        self.options = options
        self.most_hits = most_hits
        self.is_passed = np.zeros(len(stage.table), bool)
        self.is_passed[list(passed)] = True

        # What is fixed to the scanner takes its very motion, so that it stays fixed in a bend.
        self.is_rider = stage.motion.are_fixed_to(own_motion) if stage.moving else np.zeros(0, bool)
        self.motion = Motion._make(column.copy() for column in stage.motion)
        for column, own in zip(self.motion, own_motion, strict=True):
            column[self.is_rider] = own

    def cast(self, rays: TimedRays) -> Hits:
        """Each ray's first hit, or all as the options say.

        On a target that moves, a hit's vectors are those at the start of the frame.
        """
        still = self.stage.still
        hits = self._cast_at(still, rays, ignored=self.is_passed[still.targets])
        if not (self.stage.moving and len(rays.far)):
            return hits
        if self.options.query == "ALL":
            parts = [hits, *self._hits_on_movers(self.stage.moving, rays)]
            hits = Hits.joined(parts, ray_count=hits.ray_count)
            return hits[np.lexsort((hits.target, hits.distance, hits.ray))]

        # Only what is nearer than the still hit can take its place.
        far = rays.far.copy()
        far[hits.ray] = hits.distance
        on_movers = list(self._hits_on_movers(self.stage.moving, rays._replace(far=far)))
        return _overlaid(hits, _nearest(on_movers, len(far)), len(far)) if on_movers else hits

    def turned(self, vectors: Floats, targets: Indices, shares: Floats) -> Floats:
        """(N, 3) vectors at hits from `cast`, as they are in the world when their rays arrive."""
        if not self.stage.moving:
            return vectors
        mover = self.stage.mover_of.take(targets)
        rows = np.flatnonzero((mover >= 0) & (self.motion.angle.take(mover) > 0))
        if not len(rows):
            return vectors
        firsts = np.flatnonzero(run_starts(mover[rows], shares[rows]))
        counts = np.diff(firsts, append=len(rows))
        motion = self.motion.rows(mover[rows[firsts]])
        turned = motion.turned_in_runs(vectors.take(rows, axis=0), shares[rows[firsts]], counts)
        vectors = vectors.copy()
        put_vectors(vectors, rows, turned)
        return vectors

    def _hits_on_movers(self, moving: Part, rays: TimedRays) -> Iterator[Hits]:
        is_wanted = ~self.is_passed[moving.targets]
        bvh = moving.world.bvh

        # Rays with one origin and one time, as a column's have, are carried back together.
        volley = np.cumsum(run_starts(rays.shares, *rays.origins.T), dtype=np.int64)

        # All that rides with the scanner is one body.
        if (self.is_rider & is_wanted).any():
            every = np.arange(len(volley), dtype=np.int64)
            rider = np.full(len(volley), self.is_rider.argmax(), np.int64)
            carried = self._carried_back(rays, volley, every, rider)
            yield self._cast_at(moving, carried, ignored=~(self.is_rider & is_wanted))

        # Any other target gets the rays that may meet the box that it sweeps out.
        others = np.flatnonzero(is_wanted & ~self.is_rider & ~np.isnan(bvh.boxes[0]))
        boxes = self.motion.rows(others).swept(bvh.boxes[:, others])
        for ray, box in candidate_pairs(rays.origins, rays.directions, rays.far, boxes):
            mover = others[box]
            carried = self._carried_back(rays, volley, ray, mover)
            for rows, hits in self._cast_pairs(moving, carried, mover):
                yield replace(hits, ray=ray[rows][hits.ray])

    def _carried_back(
        self, rays: TimedRays, volley: Indices, ray: Indices, mover: Indices
    ) -> TimedRays:
        """For each pair, the ray as it meets the mover where that stood at the frame's start."""
        firsts = np.flatnonzero(run_starts(volley.take(ray), mover))
        counts = np.diff(firsts, append=len(ray))
        motion = self.motion.rows(mover[firsts])
        shares = rays.shares.take(ray[firsts])
        origins = motion.carried_back(rays.origins.take(ray[firsts], axis=0), shares)
        origins = origins.repeat(counts, axis=0)
        directions = motion.turned_in_runs(rays.directions.take(ray, axis=0), -shares, counts)
        return TimedRays(origins, directions, rays.near.take(ray), rays.far.take(ray), np.empty(0))

    def _cast_pairs(
        self, moving: Part, rays: TimedRays, mover: Indices
    ) -> Iterator[tuple[Indices | slice, Hits]]:
        """Cast each ray at its own target alone. Yields some rows of the rays, and their hits."""
        is_solid = moving.world.bvh.instance_map.is_csg
        if not is_solid.any():
            yield slice(None), self._cast_at(moving, rays, ignored=is_solid, only=mover)
            return

        # The engines take one instance for each ray, but a solid is several.
        rows = np.flatnonzero(~is_solid[mover])
        if len(rows):
            yield rows, self._cast_at(moving, rays.rows(rows), ignored=is_solid, only=mover[rows])
        for solid in np.unique(mover[is_solid[mover]]).tolist():
            rows = np.flatnonzero(mover == solid)
            others = np.arange(len(is_solid), dtype=np.int64) != solid
            yield rows, self._cast_at(moving, rays.rows(rows), ignored=others)

    def _cast_at(
        self, part: Part, rays: TimedRays, ignored: Flags, only: Indices | None = None
    ) -> Hits:
        """Hits on one part's targets, with the numbers that those have on the stage."""
        options = self.options
        bvh = part.world.bvh
        query = plain_query(rays.origins, rays.directions, bvh)
        query = query._replace(
            near=rays.near,
            far=rays.far,
            only=query.only if only is None else only,
            ignored=ignored[bvh.instance_map.owner],
            skip_back_faces=options.skip_back_faces,
        )
        hits = part.world.cast_query(
            query,
            all_hits=options.query == "ALL",
            method=options.method,
            engine=options.engine,
            max_hits=self.most_hits,
            alpha=options.scan_alpha,
        )
        if len(part.targets) < len(self.stage.table):
            hits.target = part.targets.astype(np.int32).take(hits.target)
        return hits


def _nearest(parts: list[Hits], ray_count: int) -> Hits:
    """Each ray's nearest hit of them all, in the order of the rays."""
    hits = Hits.joined(parts)
    winner = np.full(ray_count, -1, np.int64)

    # Let any row stand for its ray, until no nearer one is left. That takes a few passes.
    rows = np.arange(len(hits), dtype=np.int64)
    while len(rows):
        ray = hits.ray.take(rows)
        winner[ray] = rows
        rows = rows[hits.distance.take(rows) < hits.distance.take(winner.take(ray))]
    return hits[winner[winner >= 0]]


def _overlaid(under: Hits, over: Hits, ray_count: int) -> Hits:
    """A hit for each ray that has one in either, from `over` if it can. `under` is used up."""
    # Make room for the rays that have none in `under`.
    row_of_ray = np.full(ray_count, -1, np.int64)
    row_of_ray[under.ray] = np.arange(len(under), dtype=np.int64)
    if (row_of_ray[over.ray] < 0).any():
        if not len(under):
            return replace(over, ray_count=ray_count)
        row_of_ray[over.ray] = 0
        rays = np.flatnonzero(row_of_ray >= 0)
        under = under[row_of_ray[rays]]
        row_of_ray[rays] = np.arange(len(rays), dtype=np.int64)

    rows = row_of_ray[over.ray]
    for name, values in over.arrays().items():
        if values.ndim == 2:
            put_vectors(getattr(under, name), rows, values)
        else:
            getattr(under, name)[rows] = values
    return under
