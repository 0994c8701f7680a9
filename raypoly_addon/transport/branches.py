"""Whole paths, with their light. At a splitter a ray is reflected, and a branch goes through.

Branches are followed a generation at a time. The first generation is the rays themselves, and each
later one is the light that passed through the splitters which the one before it hit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Ending, Hits
from ..engines.query import Query, plain_query
from ..support.arrays import Floats, Indices, Integers, ranks_in_runs
from .bounces import follow_paths
from .interactions import interact, spawn_rays
from .power import Light, factors_at, light_along, light_at_origins, power_and_path

_RECAST_MARGIN = 1e-6  # the share of a hit's distance within which it is looked for again


class Limits(NamedTuple):
    """What ends a trace."""

    bounces: int  # a path has at most one more hit than this, counted from its ray's origin
    least_power: float  # fainter light ends, but only in a world with splitters
    most_hits: int  # in all; more raises HitBudgetError


class _Generation(NamedTuple):
    """Branches that are followed together, with a row for each, in the order of their rays."""

    query: Query  # their first segments
    ray: Indices  # the ray of the whole trace that each comes from
    number: Integers  # among the branches of that ray, whose own path is 0
    parent: Integers  # the number of the branch that each left, or -1
    bounce: Integers  # that of its first hit
    light: Light | None  # at its start; None for the rays themselves


def trace_paths(
    intersector: Intersector, query: Query, wavelengths: Floats, limits: Limits
) -> Hits:
    """The hits of each ray's path and of all its branches, with their power and optical path."""
    splits = intersector.surfaces.splits
    is_ignored = query.ignored[: len(splits)]
    if (splits & ~is_ignored).any():
        return _BranchTracer(intersector, query, wavelengths, limits).trace()

    hits, first_medium = follow_paths(
        intersector, query, wavelengths, limits.bounces, limits.most_hits
    )
    start = light_at_origins(intersector, query, wavelengths, hits, first_medium)
    power, optical_path = power_and_path(intersector, hits, start)
    hits.extras = {"power": power, "optical_path": optical_path}
    return hits


def rays_back_to(hits: Hits, intersector: Intersector) -> Query:
    """A ray for each hit, which arrives as the hit's own did and finds only what is there."""
    origins = hits.position - hits.distance[:, None] * hits.direction
    query = plain_query(origins, hits.direction, intersector.engine.bvh)
    return query._replace(
        near=hits.distance * (1 - _RECAST_MARGIN), far=hits.distance * (1 + _RECAST_MARGIN)
    )


class _BranchTracer:
    """One trace in a world with splitters."""

    def __init__(
        self, intersector: Intersector, query: Query, wavelengths: Floats, limits: Limits
    ) -> None:
        self.intersector = intersector
        self.surfaces = intersector.surfaces
        self.query = query
        self.limits = limits
        self.hits_left = limits.most_hits

        # These have a row for each ray of `query`.
        self.wavelengths = wavelengths
        self.ending = np.zeros(query.ray_count, np.int8)
        self.branch_count = np.ones(query.ray_count, np.int32)

    def trace(self) -> Hits:
        """All the hits, by ray, then by branch, and then along it."""
        count = self.query.ray_count
        generation = _Generation(
            query=self.query,
            ray=np.arange(count, dtype=np.int64),
            number=np.zeros(count, np.int32),
            parent=np.full(count, -1, np.int32),
            bounce=np.zeros(count, np.int32),
            light=None,
        )
        parts = []
        while True:
            hits, light = self._follow(generation)
            parts.append(hits)
            generation = self._next_generation(hits, light)
            if not len(generation.ray):
                break
        hits = Hits.joined(parts, ending=self.ending)
        return hits[np.argsort(hits.ray, kind="stable")]

    def _follow(self, generation: _Generation) -> tuple[Hits, Light]:
        """A generation's hits that are within the limits, and the light that arrives at each."""
        limits = self.limits
        wavelengths = self.wavelengths[generation.ray]

        # Follow every branch for as many bounces as any of them has left.
        bounces = limits.bounces - generation.bounce.min(initial=limits.bounces)
        hits, first_medium = follow_paths(
            self.intersector, generation.query, wavelengths, bounces, self.hits_left
        )

        # Work out their light, and then count their bounces from the rays' own origins.
        if generation.light is None:
            start = light_at_origins(self.intersector, self.query, wavelengths, hits, first_medium)
        else:
            start = generation.light.rows(hits.ray[hits.first])
        light = light_along(self.surfaces, hits, start)
        hits.bounce += generation.bounce[hits.ray]

        # A ray's ending is that of its own path, which is in the first generation.
        is_faint = (light.power < limits.least_power) | (light.power == 0)
        if generation.light is None:
            self.ending[:] = hits.ending
            self.ending[hits.ray[is_faint]] = Ending.POWER_LIMIT

        # Drop the hits that are past a limit.
        kept = np.flatnonzero(~is_faint & (hits.bounce <= limits.bounces))
        hits = hits[kept]
        light = light.rows(kept)
        self.hits_left -= len(hits)

        # But if the bounce limit cut off any of a ray's branches, its ending says so.
        ray = generation.ray[hits.ray]
        is_cut_off = (hits.bounce == limits.bounces) & ~self.surfaces.absorbs[hits.target]
        self.ending[ray[is_cut_off]] = Ending.BOUNCE_LIMIT

        extras = {
            "power": light.power,
            "optical_path": light.optical_path,
            "branch": generation.number[hits.ray],
            "parent_branch": generation.parent[hits.ray],
        }
        return replace(hits, ray=ray, extras=extras), light

    def _next_generation(self, hits: Hits, light: Light) -> _Generation:
        """The branches that start at these hits, given the light that arrives at each."""
        # A branch starts at each splitter that passes enough light, if a bounce is left.
        passed_power = light.power * self.surfaces.transmittance[hits.target]
        is_bright = (passed_power >= self.limits.least_power) & (passed_power > 0)
        has_bounce_left = hits.bounce != self.limits.bounces
        is_fork = self.surfaces.splits[hits.target] & has_bounce_left & is_bright
        forks = hits[is_fork]
        passed = light._replace(power=passed_power).rows(is_fork)

        # It goes straight on, unless the splitter lies on glass.
        directions = forks.direction.copy()
        near = np.zeros(len(forks))
        if self.surfaces.refracts.any() and len(forks):
            rows, refracted, ior_factor = self._refracted_by_glass_at(forks)
            directions[rows] = refracted.directions
            near[rows] = refracted.near
            passed.ior[rows] *= ior_factor

        # It has what is left of its ray's greatest distance, and skips the surfaces at its start.
        far = np.maximum(self.query.rows(forks.ray).far - passed.length, 0)
        segments = self.query.with_rays(forks.position.copy(), directions, near, far)
        segments = segments._replace(passes_ends=np.ones(1, bool))

        # Each ray's branches are numbered in the order that they start.
        number = self.branch_count[forks.ray] + ranks_in_runs(forks.ray)
        self.branch_count[forks.ray] = number + 1

        return _Generation(
            query=segments,
            ray=forks.ray,
            number=number.astype(np.int32),
            parent=forks.branch,
            bounce=forks.bounce + 1,
            light=passed,
        )

    def _refracted_by_glass_at(self, forks: Hits) -> tuple[Indices, Query, Floats]:
        """The rows of `forks` that lie on glass, the segments beyond, and the factors of `ior`."""
        # Most have no glass at their points, which a ray at the glass alone shows.
        engine = self.intersector.engine
        again = rays_back_to(forks, self.intersector)._replace(ignored=self.query.ignored)
        is_not_glass = ~self.surfaces.refracts[engine.bvh.instance_map.owner]
        at_glass = again._replace(ignored=again.ignored | is_not_glass)
        rows = np.flatnonzero(self.intersector.occluded(at_glass))
        again = again.rows(rows)

        # Meet the other points again, in a world whose splitters are glass with an index of 1.
        clear_surfaces = self.surfaces.with_clear_splitters
        clear_world = Intersector(engine, clear_surfaces)
        interaction = interact(clear_world, again, self.wavelengths[forks.ray[rows]])

        # Only where another surface is in contact with the splitter can the ray turn.
        interaction = interaction.rows(interaction.is_coincident & ~interaction.goes_straight)
        segments = spawn_rays(clear_surfaces, again, interaction)
        factors = factors_at(clear_surfaces, interaction.hits)
        return rows[interaction.hits.ray], segments, factors.ior
