"""Finding the targets that a batch of rays may hit, nearest first."""

from collections.abc import Iterator

import numpy as np

from ...geometry.arithmetic import Array, run_starts
from ..layout import Arrays
from ..nodes import enter_tree
from ..places import ROOT, local_ray
from ..query import ALL, Found, Query, top_tolerance
from .candidates import Candidates
from .meshes import Classic, mesh_crossings
from .quadrics import quadric_crossings
from .tables import gather_shared, unit_rays
from .traversal import leaves_met

_PAIRS_AT_ONCE = 1 << 14


def search(arrays: Arrays, query: Query, mode: int, classic: Classic | None = None) -> Found:
    rays, candidates = unit_rays(query), Candidates(query, mode)
    for ray, target in _pairs(arrays, rays, candidates):
        on_mesh = arrays.places[target, ROOT] >= 0
        for is_mesh in (False, True):
            chosen = np.flatnonzero((on_mesh == is_mesh) & ~query.ignored[target])
            for first in range(0, len(chosen), _PAIRS_AT_ONCE):
                batch = chosen[first : first + _PAIRS_AT_ONCE]
                _try_pairs(arrays, rays, ray[batch], target[batch], candidates, classic)
    return candidates.reduced()


def _try_pairs(
    arrays: Arrays,
    rays: Array,
    ray: Array,
    target: Array,
    candidates: Candidates,
    classic: Classic | None,
) -> None:
    place, chosen = gather_shared(arrays.places, target), rays.take(ray, axis=1)
    local = local_ray(place, chosen[:3], chosen[3:])
    root = arrays.places[target, ROOT].astype(int)
    if root[0] >= 0:
        crossings = mesh_crossings(arrays, place, root, local, candidates.limit[ray], classic)
    else:
        crossings = quadric_crossings(arrays.quadrics, ~root, local)
    for found in crossings:
        candidates.add(ray, target, found)


def _pairs(arrays: Arrays, rays: Array, candidates: Candidates) -> Iterator[tuple[Array, Array]]:
    """(ray, target) pairs. Each round skips what lies behind the hits of the rounds before."""
    for loose in arrays.loose:
        ray = np.flatnonzero(candidates.limit >= 0)
        yield ray, np.full(len(ray), loose)
    if not len(arrays.top_nodes):
        return
    tolerance = top_tolerance(rays[:3], arrays.top_reach)
    box_rays = enter_tree(arrays.top_frame, rays[:3], rays[3:], tolerance)
    for ray, target, entry in leaves_met(arrays.top_nodes, np.zeros(1), box_rays, candidates.limit):
        if candidates.mode == ALL:
            yield ray, target
            continue
        # The bits of a float32 that is not negative sort as the number does.
        order = np.argsort(ray << 32 | entry.view(np.int32) & 0x7FFFFFFF)
        ray, target = ray[order], target[order]
        t = (entry[order] + box_rays.start[ray] - box_rays.pad[ray]) / box_rays.speed[ray]
        share = 1
        while len(ray):
            index = np.arange(len(ray))
            rank = index - np.maximum.accumulate(index * run_starts(ray))
            yield ray[rank < share], target[rank < share]
            rest = np.flatnonzero((rank >= share) & (t <= candidates.limit[ray]))
            ray, target, t, share = ray[rest], target[rest], t[rest], 2 * share
