"""How much of a target lies along a ray."""

from collections.abc import Iterable

import numpy as np

from ..geometry.arithmetic import Array, run_starts
from .hits import Hits
from .world import World


def thickness_at(world: World, hits: Hits, engine: str = "auto") -> Array:
    """(H,): from each hit through its target's inside to the other side, or NaN if it is open."""
    inward = np.where(hits.front[:, None], hits.direction, -hits.direction)
    beyond = world.cast(hits.position, inward, all_hits=True, engine=engine)
    beyond = beyond[beyond.target == hits.target[beyond.ray]]
    return first_distances(beyond, len(hits))


def depth_within(
    world: World, targets: Iterable[int], origins: Array, directions: Array, engine: str = "auto"
) -> Array:
    """(N,): how far rays go before they meet one of these targets, or NaN."""
    others = set(range(len(world.targets))) - set(targets)
    return first_distances(
        world.cast(origins, directions, engine=engine, ignore=others), len(origins)
    )


def first_distances(hits: Hits, ray_count: int) -> Array:
    distances, first = np.full(ray_count, np.nan), run_starts(hits.ray)
    distances[hits.ray[first]] = hits.distance[first]
    return distances
