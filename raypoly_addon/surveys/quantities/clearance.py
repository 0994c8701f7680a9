"""Clearance: how far it is along a sample's normal to the next surface."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...csg.sides import RUN_UP
from ...geometry.vectors import dots, moved
from ..contact import covered
from ..corners import carry_past_corners
from ..ends import next_surfaces
from ..insides import check_facing, facing, within_others
from ..site import Quantity, Site, Steps


@dataclass(frozen=True)
class Clearance(Quantity):
    key = "clearance"
    title = "Clearance"
    unit = "length"

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        yield from site.in_batches(partial(_measure_gaps, site), site.samples_at_once)


def _measure_gaps(site: Site, batch: slice) -> None:
    some = site.samples.rows(batch)
    values = site.values[batch]
    rows = np.arange(batch.start, batch.stop, dtype=np.int64)
    origins = site.origins(batch)
    ends = next_surfaces(site, origins, some.normal, some.target)
    values[:] = ends.length + site.lifts.take(some.target)
    ending = np.flatnonzero(ends.target >= 0)
    sides = facing(site, rows.take(ending))
    values[ending[sides.is_buried]] = np.nan
    # Until its ray ends, it is in the same solids. A step takes it off those that are flush.
    steps = np.fmin(ends.length / 2, RUN_UP * site.diagonals.take(some.target))
    ahead = moved(origins, some.normal, steps)
    touches = within_others(site, ahead, some.target) | covered(site, rows, by_twin=True)

    # From the blur at the foot of a wall, a ray can run up within it and come out at its top.
    comes_out = dots(ends.normal, some.normal) > 0
    is_own = ends.target == some.target
    unsure = ending[(sides.winding == 0) & ~sides.is_reversed]
    values[unsure[(comes_out & is_own)[unsure] & site.is_solid[some.target[unsure]]]] = np.nan
    left = comes_out & ~is_own & ~touches
    for target in np.unique(ends.target[left]).tolist():
        if site.world.table[target].is_solid:
            asked = left & (ends.target == target)
            others = np.arange(len(site.others), dtype=np.int64) != target
            touches[asked] = site.world.contains(ahead[asked], engine=site.engine, ignore=others)
    values[touches] = 0
    carry_past_corners(site, rows, some.normal, ends, next_surfaces)
