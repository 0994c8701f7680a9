"""Whole paths, with their light. At a splitter a ray is reflected, and a branch goes through."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Ending, Hits
from ..engines.query import Query, plain_query
from ..support.arrays import Array, run_starts
from .bounces import follow
from .interactions import interact, spawn_rays
from .power import Light, light_along, light_at_origins, passed_on, power_and_path


class Limits(NamedTuple):
    bounces: int
    least_power: float
    most_hits: int


class _Branches(NamedTuple):
    """Those that start in one generation, in the order of their rays."""

    query: Query
    ray: Array
    number: Array
    parent: Array  # the number of the branch that each left
    bounce: Array  # of its first hit
    light: Light | None


def trace_paths(intersector: Intersector, query: Query, wavelengths: Array, limits: Limits) -> Hits:
    if (intersector.surfaces.splits & ~query.ignored[: len(intersector.surfaces.splits)]).any():
        return _with_branches(intersector, query, wavelengths, limits)
    hits = follow(intersector, query, wavelengths, limits.bounces, limits.most_hits)
    power, path = power_and_path(
        intersector, hits, light_at_origins(intersector, query, wavelengths, hits)
    )
    hits.extras = {"power": power, "optical_path": path}
    return hits


def _with_branches(
    intersector: Intersector, query: Query, wavelengths: Array, limits: Limits
) -> Hits:
    count = query.ray_count
    surfaces = intersector.surfaces
    zeros = np.zeros(count, np.int32)
    numbers_used = np.ones(count, np.int32)
    branches = _Branches(query, np.arange(count, dtype=np.int64), zeros, zeros - 1, zeros, None)
    parts: list[Hits] = []
    ending = np.zeros(count, np.int8)
    hits_left = limits.most_hits
    while len(branches.ray) or not parts:
        colours = wavelengths[branches.ray]
        bounces = limits.bounces - branches.bounce.min(initial=limits.bounces)
        hits = follow(intersector, branches.query, colours, bounces, hits_left)
        if branches.light is None:
            start = light_at_origins(intersector, query, colours, hits)
        else:
            start = branches.light.rows(hits.ray[hits.first])
        light = light_along(surfaces, hits, start)
        hits.bounce += branches.bounce[hits.ray]
        is_faint = (light.power < limits.least_power) | (light.power == 0)
        if not parts:
            ending[:] = hits.ending
            ending[hits.ray[is_faint]] = Ending.POWER_LIMIT
        kept = np.flatnonzero(~is_faint & (hits.bounce <= limits.bounces))
        hits = hits[kept]
        light = light.rows(kept)
        is_last = hits.bounce == limits.bounces
        ending[branches.ray[hits.ray[is_last & ~surfaces.absorbs[hits.target]]]] = (
            Ending.BOUNCE_LIMIT
        )
        extras = {"power": light.power, "optical_path": light.optical_path}
        extras |= {"branch": branches.number[hits.ray], "parent_branch": branches.parent[hits.ray]}
        parts.append(replace(hits, ray=branches.ray[hits.ray], extras=extras))
        hits_left -= len(hits)

        passing = light.power * surfaces.transmittance[hits.target]
        forks = (
            surfaces.splits[hits.target]
            & ~is_last
            & (passing >= limits.least_power)
            & (passing > 0)
        )
        start = light._replace(power=passing).rows(forks)
        branches = _through(intersector, query, parts[-1][forks], start, wavelengths, numbers_used)
    hits = Hits.joined(parts, ending=ending)
    return hits[np.argsort(hits.ray, kind="stable")]


def _through(
    intersector: Intersector,
    whole: Query,
    forks: Hits,
    light: Light,
    wavelengths: Array,
    numbers_used: Array,
) -> _Branches:
    """Glass that a splitter lies on turns what passes."""
    origins = forks.position.copy()
    directions = forks.direction.copy()
    near = np.zeros(len(forks))
    if intersector.surfaces.refracts.any() and len(forks):
        clear = Intersector(intersector.engine, intersector.surfaces.with_clear_splitters)
        again = rays_back_to(forks, intersector)._replace(ignored=whole.ignored)
        interaction = interact(clear, again, wavelengths[forks.ray])
        interaction = interaction.rows(interaction.is_tied & ~interaction.passes)
        rows = interaction.hits.ray
        segments = spawn_rays(clear.surfaces, again, interaction)
        directions[rows] = segments.directions
        near[rows] = segments.near
        light.ior[rows] *= passed_on(clear.surfaces, interaction.hits)[1]
    far = np.maximum(whole.rows(forks.ray).far - light.length, 0)
    query = whole.with_rays(origins, directions, near, far)._replace(passes_ends=np.ones(1, bool))
    order = np.arange(len(forks), dtype=np.int64)
    number = numbers_used[forks.ray] + order - np.maximum.accumulate(order * run_starts(forks.ray))
    numbers_used[forks.ray] = number + 1
    return _Branches(
        query, forks.ray, number.astype(np.int32), forks.branch, forks.bounce + 1, light
    )


def rays_back_to(hits: Hits, intersector: Intersector) -> Query:
    """Rays that find only what is at these hits."""
    origins = hits.position - hits.distance[:, None] * hits.direction
    query = plain_query(origins, hits.direction, intersector.engine.bvh)
    return query._replace(near=hits.distance * (1 - 1e-6), far=hits.distance * (1 + 1e-6))
