"""Pairing a batch of rays with the instances that they may hit, nearest first."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...bvh.instances import ROOT, SHAPE_KIND, local_ray
from ...bvh.nodes import BoxRay, enter_bvh
from ...bvh.scene import SceneArrays
from ...support.arrays import Floats, Indices, ranks_in_runs
from ...targets.shape import AnyFormulas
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

    def try_pairs(
        serving: AnyFormulas | None,
        ray: Indices,
        instance: Indices,
        instance_rows: Floats,
        pair_rays: Floats,
    ) -> None:
        """Add the crossings of pairs that are all at meshes, or all have `serving` formulas.

        `instance_rows` is as `gather_shared` gives it, and `pair_rays` as `unit_rays` does.
        """

        def contacts(pair: Indices) -> tuple[Chosen, Floats]:
            return Chosen(instance_rows, pair), candidates.end_error[ray[pair]]

        origin, direction = pair_rays
        local = local_ray(instance_rows, origin, direction)
        if serving is None:
            crossings = mesh_crossings(
                arrays=arrays,
                instance=instance_rows,
                roots=np.broadcast_to(instance_rows[ROOT].astype(np.int64), ray.shape),
                local=local,
                contacts=contacts,
                far=lambda: candidates.limits_within(ray, instance),
                nearest_first=mode != ALL,
                classic=classic,
                is_counting=candidates.has_roles,
            )
        else:
            parameters = parameters_of(arrays, instance_rows)
            roles = query.roles[instance] if candidates.has_roles else None
            crossings = shape_crossings(serving, parameters, local, contacts, roles)
        for some in crossings:
            candidates.add(ray, instance, some)

    every_ray = np.arange(query.ray_count, dtype=np.int64)
    if query.only[0] == ALL_INSTANCES:
        # Every ray tries the loose instances, and then those whose boxes it meets.
        for loose in arrays.loose[~query.ignored[arrays.loose]]:
            instance = np.broadcast_to(loose, every_ray.shape)
            serving = formulas.get(int(kinds[loose]))
            try_pairs(serving, every_ray, instance, arrays.instances[loose], rays)
        pairs = _pairs_in_top_bvh(arrays, rays, candidates)
        kinds[query.ignored] = -1  # which `by_kind` leaves out
    else:
        pairs = iter([(every_ray, np.broadcast_to(query.only, every_ray.shape))])

    for ray, instance in pairs:
        for serving, rows in by_kind(kinds.take(instance), formulas, _PAIRS_AT_ONCE):
            instance_rows = gather_shared(arrays.instances, instance[rows])
            pair_rays = rays.take(ray[rows], axis=2)
            try_pairs(serving, ray[rows], instance[rows], instance_rows, pair_rays)
    return candidates.in_order()


def _pairs_in_top_bvh(
    arrays: SceneArrays, rays: Floats, candidates: Candidates
) -> Iterator[tuple[Indices, Indices]]:
    """Yield rays and the instances whose boxes they meet, but not behind the hits so far."""
    if not len(arrays.top_nodes):
        return
    origin, direction = rays
    tolerance = top_tolerance(origin, arrays.top_reach)
    box_rays = enter_bvh(arrays.top_frame, origin, direction, tolerance)
    nearest_first = candidates.mode != ALL
    leaves = leaves_met(
        nodes=arrays.top_nodes,
        roots=np.zeros(origin.shape[1], np.int64),
        rays=box_rays,
        frame=arrays.top_frame,
        far=lambda: candidates.limit,
        nearest_first=nearest_first,
    )
    for ray, instance, entry in leaves:
        if nearest_first:
            yield from _in_rounds(ray, instance, entry, box_rays, candidates)
        else:
            yield ray, instance


def _by_ray_and_entry(ray: Indices, entry: Floats) -> Indices:
    """The order that sorts by ray, and then by float32 `entry`, from a single key."""
    # The bits of a float32 sort as the number does, once those of a negative are turned over.
    bits = entry.view(np.int32)
    sortable = bits ^ ((bits >> 31) & 0x7FFFFFFF)
    return np.argsort((ray << 32) + sortable)


def _in_rounds(
    ray: Indices, instance: Indices, entry: Floats, box_rays: BoxRay, candidates: Candidates
) -> Iterator[tuple[Indices, Indices]]:
    """Yield pairs in rounds: each ray's nearest, then its next two, its next four, and on.

    Each round skips what lies behind the hits of the rounds before.
    """
    # Sort the pairs. There can be very many, so nothing is held that the rounds do not need.
    order = _by_ray_and_entry(ray, entry)
    ray = ray[order]
    instance = instance[order]
    entry_t = (entry[order] + box_rays.start[ray]) / box_rays.speed[ray]
    del order

    per_ray = 1
    while len(ray):
        is_due = ranks_in_runs(ray) < per_ray
        yield ray[is_due], instance[is_due]

        rest = np.flatnonzero(~is_due & (entry_t <= candidates.limit[ray]))
        ray = ray[rest]
        instance = instance[rest]
        entry_t = entry_t[rest]
        per_ray *= 2
