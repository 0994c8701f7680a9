"""Surface that is not exposed: floors, party walls, and what is inside a building or underground.

It gets no sun and no view whatever the design, so it has no value, and counts toward no figure.
"""

import math

import numpy as np

from ..geometry import patterns
from ..geometry.vectors import frames_of
from ..support.arrays import Flags, Floats, Indices
from .contact import covered
from .insides import facing, within_others
from .site import Site, Steps, in_chunks

# Each pass has more rays than the last, and only for the samples that still seem shut in.
_HEMISPHERES = [patterns.cone(count, math.radians(176))[1] for count in (1, 12, 240)]

_DOWN = np.array([0.0, 0.0, -1.0])
_ROUND = np.arange(8, dtype=np.int64) * np.pi / 4 + 0.1
_LOW_SUNS = np.column_stack([np.cos(_ROUND), np.sin(_ROUND), np.full(8, 0.3)])


def leave_out_covered(site: Site, start: float, clear: Flags | None = None) -> Steps:
    """Takes the values from covered samples, yielding shares from `start` to 1.

    `clear` has a flag for each target that covers only what it lies on.
    """
    is_clear = np.zeros(site.target_count, bool) if clear is None else clear

    def judge(batch: slice) -> None:
        rows = np.arange(batch.start, batch.stop, dtype=np.int64)
        origins = site.origins(batch)
        is_covered = covered(site, rows) | _is_underground(site, rows, origins, is_clear)

        # What no ray has reached may only be in deep shade.
        dark = np.flatnonzero(~is_covered & (site.values[batch] == 0))
        is_covered[dark] = _is_within(site, rows[dark], origins[dark], is_clear)
        site.is_covered[batch] = is_covered
        site.values[rows[is_covered]] = np.nan

    return site.in_batches(judge, size=site.samples_at_once, start=start)


def _is_within(site: Site, rows: Indices, origins: Floats, is_clear: Flags) -> Flags:
    """Whether each sample is inside a solid, or inside a building that has no floor."""
    # From within either, the first surface along the normal is seen from behind.
    normals = site.samples.normal[rows]
    hits = site.cast(origins, normals, ignore=is_clear)
    suspects = hits.ray[~hits.front]
    is_within = np.zeros(len(rows), bool)
    if not len(suspects):
        return is_within

    targets = site.samples.target[rows[suspects]]
    is_in_solid = facing(site, rows[suspects]).is_buried
    is_in_solid |= within_others(site, origins[suspects], targets, ignore=is_clear)
    is_within[suspects[is_in_solid]] = True

    # Other samples are shut in if no ray gets out. A room with a window is only shaded.
    shut = suspects[~is_in_solid]
    for hemisphere in _HEMISPHERES:
        kept = [shut[:0]]
        for some in in_chunks(shut, site.rays_at_once // len(hemisphere)):
            directions = np.einsum("ki,inj->nkj", hemisphere, frames_of(normals[some]))
            starts = origins[some].repeat(len(hemisphere), axis=0)
            is_blocked = site.occluded(starts, directions.reshape(-1, 3), ignore=is_clear)
            kept.append(some[is_blocked.reshape(len(some), -1).all(axis=1)])
        shut = np.concatenate(kept)
    is_within[shut] = True
    return is_within


def _is_underground(site: Site, rows: Indices, origins: Floats, is_clear: Flags) -> Flags:
    """Whether each sample has the back of a sheet above it on all sides, and nothing beneath.

    That sheet is the ground, and not a canopy, which has the ground under it.
    """
    is_under = np.zeros(len(rows), bool)
    every = np.arange(site.target_count, dtype=np.int64)
    is_no_sheet = site.world.bvh.instance_map.have_insides(every) | is_clear
    if is_no_sheet.all():
        return is_under

    suspects = np.arange(len(rows), dtype=np.int64)
    for direction in _LOW_SUNS:
        if not len(suspects):
            return is_under
        hits = site.cast(origins[suspects], direction, ignore=is_no_sheet, all_hits=True)
        is_other = hits.target != site.samples.target[rows[suspects[hits.ray]]]
        is_level = hits.normal[:, 2] > 0.5
        suspects = suspects[np.unique(hits.ray[~hits.front & is_other & is_level])]

    # Look for a floor among the other objects. A sample that faces up may be on one itself.
    suspects = suspects[site.samples.normal[rows[suspects], 2] < 0.5]
    hits = site.cast(origins[suspects], _DOWN, all_hits=True)
    is_other = hits.target != site.samples.target[rows[suspects[hits.ray]]]
    is_under[suspects] = True
    is_under[suspects[hits.ray[is_other]]] = False
    return is_under
