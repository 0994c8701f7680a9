"""Finding the targets that a batch of rays may hit, nearest first."""

from collections.abc import Iterator

import numpy as np

from ...bvh.instances import FORM, ROOT, local_ray
from ...bvh.nodes import enter_tree
from ...bvh.scene import SceneArrays
from ...support.arrays import Array, run_starts
from ..crossings import Crossings
from ..query import ALL, ALL_INSTANCES, Query, top_tolerance
from .candidates import Candidates
from .meshes import Classic, mesh_crossings
from .quadrics import quadric_crossings
from .tables import Chosen, gather_shared, unit_rays
from .traversal import leaves_met

_PAIRS_AT_ONCE = 1 << 14


def search(
    arrays: SceneArrays, query: Query, mode: int, classic: Classic | None = None
) -> Crossings:
    rays, candidates = unit_rays(query), Candidates(query, mode)

    def try_pairs(ray: Array, target: Array, instance: Array, chosen: Array) -> None:
        def contacts(pair: Array) -> tuple[Chosen, Array]:
            return Chosen(instance, pair), candidates.end_error[ray[pair]]

        local = local_ray(instance, chosen[:3], chosen[3:])
        root = np.broadcast_to(instance[ROOT].astype(np.int64), ray.shape)
        if root[0] >= 0:
            far, in_order = lambda: candidates.limit.take(ray), mode != ALL
            crossings = mesh_crossings(
                arrays, instance, root, local, contacts, far, in_order, classic
            )
        else:
            crossings = quadric_crossings(arrays.quadrics, ~root, instance[FORM], local, contacts)
        for found in crossings:
            candidates.add(ray, target, found)

    every = np.arange(query.ray_count, dtype=np.int64)
    if query.only[0] == ALL_INSTANCES:
        for loose in arrays.loose[~query.ignored[arrays.loose]]:
            try_pairs(every, np.broadcast_to(loose, every.shape), arrays.instances[loose], rays)
        pairs, usable = _pairs_in_tree(arrays, rays, candidates), ~query.ignored
    else:
        pairs = iter([(every, np.broadcast_to(query.only, every.shape))])
        usable = np.ones_like(query.ignored)
    on_mesh = arrays.instances[:, ROOT] >= 0
    for ray, target in pairs:
        for kind in (~on_mesh & usable, on_mesh & usable):
            chosen = np.flatnonzero(kind.take(target))
            for first in range(0, len(chosen), _PAIRS_AT_ONCE):
                rows = chosen[first : first + _PAIRS_AT_ONCE]
                instance = gather_shared(arrays.instances, target[rows])
                try_pairs(ray[rows], target[rows], instance, rays.take(ray[rows], axis=1))
    return candidates.in_order()


def _pairs_in_tree(
    arrays: SceneArrays, rays: Array, candidates: Candidates
) -> Iterator[tuple[Array, Array]]:
    """(ray, target) pairs. Each round skips what lies behind the hits of the rounds before."""
    if not len(arrays.top_nodes):
        return
    tolerance = top_tolerance(rays[:3], arrays.top_reach)
    box_rays = enter_tree(arrays.top_frame, rays[:3], rays[3:], tolerance)
    roots = np.zeros(rays.shape[1], np.int64)
    nearest_first = candidates.mode != ALL
    frame, far = arrays.top_frame, lambda: candidates.limit
    fronts = leaves_met(arrays.top_nodes, roots, box_rays, frame, far, nearest_first)
    for ray, target, entry in fronts:
        if not nearest_first:
            yield ray, target
            continue
        # The bits of a float32 sort as the number does, once those of a negative are turned over.
        bits = entry.view(np.int32)
        order = np.argsort((ray << 32) + (bits ^ (bits >> 31 & 0x7FFFFFFF)))
        ray, target = ray[order], target[order]
        t = (entry[order] + box_rays.start[ray]) / box_rays.speed[ray]
        share = 1
        while len(ray):
            index = np.arange(len(ray), dtype=np.int64)
            rank = index - np.maximum.accumulate(index * run_starts(ray))
            yield ray[rank < share], target[rank < share]
            rest = np.flatnonzero((rank >= share) & (t <= candidates.limit[ray]))
            ray, target, t, share = ray[rest], target[rest], t[rest], 2 * share
