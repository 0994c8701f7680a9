"""How much of a solid lies along a ray."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..bvh.instance_map import label, no_inside
from ..casting.world import World
from ..engines.hits import Hits
from ..support.arrays import Array, run_starts


def thickness_at(world: World, hits: Hits, engine: str = "auto") -> Array:
    """(H,): the length of the span that each hit is on. 0 at a touch, and NaN on an open target."""
    is_solid = world.bvh.instance_map.are_solid(hits.target)
    hits = hits[is_solid]
    thickness = np.where(is_solid, 0.0, np.nan)
    others = set(range(len(world.table))) - set(hits.target.tolist())
    depths = np.zeros(len(hits))
    for directions in (hits.direction, -hits.direction):
        spans = world.spans(hits.position, directions, engine=engine, ignore=others)
        spans = spans[(spans.enter == 0) & (spans.target == hits.target[spans.ray])]
        depths[spans.ray] += spans.leave
    thickness[is_solid] = np.where(depths < np.inf, depths, np.nan)
    return thickness


def wall_at(world: World, hits: Hits, engine: str = "auto") -> Array:
    """As `thickness_at`, but along each hit's normal."""
    return thickness_at(world, replace(hits, direction=-hits.normal), engine)


def depth_within(
    world: World, targets: Iterable[int], origins: Array, directions: Array, engine: str = "auto"
) -> tuple[Array, list[str]]:
    """(N,): how far rays that start on these targets stay inside one, or NaN; and warnings.

    A target with no inside gives the distance to its next surface.
    """
    every = set(range(len(world.table)))
    chosen = set(targets)
    solid = {index for index in chosen if world.table[index].is_solid}
    spans = world.spans(origins, directions, engine=engine, ignore=every - solid)
    spans = spans[(spans.enter == 0) & (spans.leave < np.inf)]
    depths = np.full(len(origins), np.nan)
    np.fmax.at(depths, spans.ray, spans.leave)
    if solid == chosen:
        return depths, []
    hits = world.cast(origins, directions, engine=engine, ignore=every - chosen)
    unclosed = (world.table[index] for index in sorted(chosen - solid))
    warnings = dict.fromkeys(
        f"{no_inside(label(target.name, 'A target'), target)}: "
        "its thickness is only the distance to its next surface"
        for target in unclosed
    )
    return np.where(np.isnan(depths), first_distances(hits, len(origins)), depths), list(warnings)


def first_distances(hits: Hits, ray_count: int) -> Array:
    distances = np.full(ray_count, np.nan)
    first = run_starts(hits.ray)
    distances[hits.ray[first]] = hits.distance[first]
    return distances
