"""Finding the targets that a batch of rays may hit, nearest first."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...bvh.instances import ROOT, SHAPE_KIND, local_ray
from ...bvh.nodes import enter_tree
from ...bvh.scene import SceneArrays
from ...support.arrays import Array, Floats, Indices, run_starts
from ...targets.shape import AnyFormulas
from ...targets.shape_kinds import MESH
from ..crossings import Crossings
from ..query import ALL, ALL_INSTANCES, Query, top_tolerance
from .candidates import Candidates
from .meshes import Classic, mesh_crossings
from .shapes import shape_crossings
from .tables import Chosen, by_kind, gather_shared, parameters_of, unit_rays
from .traversal import leaves_met

_PAIRS_AT_ONCE = 1 << 14


def search(
    arrays: SceneArrays,
    query: Query,
    mode: int,
    formulas: Mapping[int, AnyFormulas],
    classic: Classic | None = None,
) -> Crossings:
    """The crossings of one batch that can matter in this `mode`, by ray and then along it."""
    rays = unit_rays(query)
    candidates = Candidates(query, mode)
    kinds = arrays.instances[:, SHAPE_KIND].astype(np.int16)

    def try_pairs(kind: int, ray: Indices, target: Indices, instance: Floats, own: Floats) -> None:
        """`instance` has the pairs' gathered rows, and `own` their rays."""

        def contacts(pair: Indices) -> tuple[Chosen, Floats]:
            return Chosen(instance, pair), candidates.end_error[ray[pair]]

        def far() -> Floats:
            return candidates.limit.take(ray)

        local = local_ray(instance, own[:3], own[3:])
        if kind == MESH:
            roots = np.broadcast_to(instance[ROOT].astype(np.int64), ray.shape)
            nearest_first = mode != ALL
            crossings = mesh_crossings(
                arrays, instance, roots, local, contacts, far, nearest_first, classic
            )
        else:
            parameters = parameters_of(arrays, instance)
            crossings = shape_crossings(formulas[kind], parameters, local, contacts)
        for some in crossings:
            candidates.add(ray, target, some)

    every = np.arange(query.ray_count, dtype=np.int64)
    if query.only[0] == ALL_INSTANCES:
        # Every ray tries the instances beside the top BVH, and then those whose boxes it meets.
        for loose in arrays.loose[~query.ignored[arrays.loose]]:
            target = np.broadcast_to(loose, every.shape)
            try_pairs(int(kinds[loose]), every, target, arrays.instances[loose], rays)
        pairs = _pairs_in_tree(arrays, rays, candidates)
        kinds[query.ignored] = -1
    else:
        pairs = iter([(every, np.broadcast_to(query.only, every.shape))])
    for ray, target in pairs:
        for kind, rows in by_kind(kinds.take(target), _PAIRS_AT_ONCE):
            instance = gather_shared(arrays.instances, target[rows])
            try_pairs(kind, ray[rows], target[rows], instance, rays.take(ray[rows], axis=1))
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
    frame = arrays.top_frame
    fronts = leaves_met(
        arrays.top_nodes, roots, box_rays, frame, lambda: candidates.limit, nearest_first
    )
    for ray, target, entry in fronts:
        if not nearest_first:
            yield ray, target
            continue
        # The bits of a float32 sort as the number does, once those of a negative are turned over.
        bits = entry.view(np.int32)
        order = np.argsort((ray << 32) + (bits ^ (bits >> 31 & 0x7FFFFFFF)))
        ray = ray[order]
        target = target[order]
        t = (entry[order] + box_rays.start[ray]) / box_rays.speed[ray]
        share = 1
        while len(ray):
            index = np.arange(len(ray), dtype=np.int64)
            rank = index - np.maximum.accumulate(index * run_starts(ray))
            yield ray[rank < share], target[rank < share]
            rest = np.flatnonzero((rank >= share) & (t <= candidates.limit[ray]))
            ray = ray[rest]
            target = target[rest]
            t = t[rest]
            share = 2 * share
