"""How much of a solid lies along a ray."""

from collections.abc import Iterable

import numpy as np

from ..geometry.arithmetic import Array, run_starts
from .hits import Hits
from .solids.spans import Spans
from .world import World


def thickness_at(world: World, hits: Hits, engine: str = "auto") -> Array:
    """(H,): the length of the span that each hit is on. 0 at a touch, and NaN on an open target."""
    is_solid = world.layout.bodies.are_solid(hits.target)
    hits, thickness = hits[is_solid], np.where(is_solid, 0.0, np.nan)
    others = set(range(len(world.targets))) - set(hits.target.tolist())
    depths = np.zeros(len(hits))
    for directions in (hits.direction, -hits.direction):
        spans = world.spans(hits.position, directions, engine=engine, ignore=others)
        spans = spans[(spans.enter == 0) & (spans.target == hits.target[spans.ray])]
        depths[spans.ray] += spans.leave
    thickness[is_solid] = np.where(depths < np.inf, depths, np.nan)
    return thickness


def depth_within(
    world: World, targets: Iterable[int], origins: Array, directions: Array, engine: str = "auto"
) -> Array:
    """(N,): how far rays that start on these solids stay inside one of them, or NaN."""
    others = set(range(len(world.targets))) - set(targets)
    spans: Spans = world.spans(origins, directions, engine=engine, ignore=others)
    spans, depths = (
        spans[(spans.enter == 0) & (spans.leave < np.inf)],
        np.full(len(origins), np.nan),
    )
    np.fmax.at(depths, spans.ray, spans.leave)
    return depths


def first_distances(hits: Hits, ray_count: int) -> Array:
    distances, first = np.full(ray_count, np.nan), run_starts(hits.ray)
    distances[hits.ray[first]] = hits.distance[first]
    return distances
