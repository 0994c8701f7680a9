"""Where the colours of one ray still travel together, and so look white."""

import numpy as np

from ..casting.results import Result
from ..casting.sources import Sources
from ..engines.hits import Hits
from ..support.arrays import Flags, Floats, Indices

_ROUNDING = 1e-9  # as a share of a vector's size


def arrives_white(result: Result, hits: Hits) -> Flags:
    """(H,) for some of the result's hits: whether another colour comes the same way to each."""
    rows, twins = _twins(result, hits)
    is_white = np.zeros(len(hits), bool)
    is_white[rows] = _arrive_together(hits[rows], twins)

    # No colour has been turned before its first hit, even if its twin was thinned out.
    has_twin = _twin_rays(result.sources, hits.ray) >= 0
    return np.asarray(is_white | (has_twin & (hits.bounce == 0)))


def leaves_white(result: Result, hits: Hits) -> Flags:
    """(H,) for some of the result's hits: whether another colour goes on the same way from each."""
    rows, twins = _twins(result, hits)
    own = hits[rows]
    go_together = _are_alike(result.world.outgoing(own), result.world.outgoing(twins), 1.0)
    is_white = np.zeros(len(hits), bool)
    is_white[rows] = _arrive_together(own, twins) & go_together
    return is_white


def _twin_rays(sources: Sources, rays: Indices) -> Indices:
    """For each ray, the same ray of its source's pattern in the next colour, or -1."""
    number = sources.number_of(rays)
    start = sources.starts[number]
    count = np.diff(sources.starts)[number]
    colours = np.array([len(source.wavelengths) or 1 for source in sources.each], np.int64)
    twins = start + (rays - start + count // colours[number]) % count
    return np.where(sources.wavelengths(twins) != sources.wavelengths(rays), twins, -1)


def _twins(result: Result, hits: Hits) -> tuple[Indices, Hits]:
    """The rows of `hits` whose twin ray has a hit as far along its path, and those hits."""
    twin_rays = _twin_rays(result.sources, hits.ray)
    rays = np.unique(twin_rays)
    candidates = result.hits.of_rays(rays)
    if not len(candidates):
        return np.empty(0, np.int64), candidates

    # Give each hit one key that rises with its ray, then its branch, then its bounce.
    branches = int(max(hits.branch.max(), candidates.branch.max())) + 1
    bounces = int(max(hits.bounce.max(), candidates.bounce.max())) + 1

    def keys_of(ray: Indices, some: Hits) -> Indices:
        return (np.searchsorted(rays, ray) * branches + some.branch) * bounces + some.bounce

    keys = keys_of(candidates.ray, candidates)
    wanted = keys_of(twin_rays, hits)
    found = np.searchsorted(keys, wanted)
    rows = np.flatnonzero(keys.take(found, mode="clip") == wanted)
    return rows, candidates[found[rows]]


def _arrive_together(hits: Hits, twins: Hits) -> Flags:
    reach = abs(hits.position).max(axis=1) + hits.distance
    is_same_point = _are_alike(hits.position, twins.position, reach)
    return is_same_point & _are_alike(hits.direction, twins.direction, 1.0)


def _are_alike(one: Floats, other: Floats, size: Floats | float) -> Flags:
    return np.asarray(abs(one - other).max(axis=1) <= _ROUNDING * size)
