"""Clearance: how far it is along a sample's normal to the next surface."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...csg.sides import RUN_UP
from ...geometry.vectors import dots, moved
from ...support.arrays import Flags, Floats, Indices
from ..contact import covered
from ..corners import carry_past_corners
from ..ends import next_surfaces
from ..insides import check_facing, facing, within_others
from ..site import Quantity, Site, Steps


@dataclass(frozen=True)
class Clearance(Quantity):
    """It is 0 on or in another object. Buried surface has none, nor has a ray that escapes."""

    key = "clearance"
    title = "Clearance"
    unit = "length"

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        yield from site.in_batches(partial(_measure_batch, site), size=site.samples_at_once)


def _measure_batch(site: Site, batch: slice) -> None:
    samples = site.samples.rows(batch)
    values = site.values[batch]  # a view
    rows = np.arange(batch.start, batch.stop, dtype=np.int64)

    # Cast along the normals.
    origins = site.origins(batch)
    ends = next_surfaces(site, origins, samples.normal, samples.target)
    values[:] = ends.length + site.lifts.take(samples.target)
    ends_on_back = dots(ends.normal, samples.normal) > 0
    ends_on_own = ends.target == samples.target

    # Surface that is buried in its own solid has no value.
    ending = np.flatnonzero(ends.target >= 0)
    sides = facing(site, rows.take(ending))
    values[ending[sides.is_buried]] = np.nan

    # Nor has a sample within rounding of the foot of a wall, if its ray runs up inside that wall
    # and comes out at the top.
    uncounted = ending[(sides.winding == 0) & ~sides.is_reversed]
    leaves_own = (ends_on_back & ends_on_own)[uncounted] & site.is_solid[samples.target[uncounted]]
    values[uncounted[leaves_own]] = np.nan

    # There is no gap in another solid, or under a surface. A ray is in the same solids until it
    # ends, so test a point that is a step along it, and clear of any that are only flush.
    steps = np.fmin(ends.length / 2, RUN_UP * site.diagonals.take(samples.target))
    ahead = moved(origins, samples.normal, steps)
    has_no_gap = within_others(site, ahead, samples.target) | covered(site, rows, by_twin=True)

    # A ray that comes out of another solid may have begun right on its surface.
    leaves_other = ends_on_back & ~ends_on_own & ~has_no_gap
    has_no_gap[leaves_other] = _is_in_or_on(site, ahead[leaves_other], ends.target[leaves_other])
    values[has_no_gap] = 0

    carry_past_corners(site, rows, samples.normal, ends, next_surfaces)


def _is_in_or_on(site: Site, points: Floats, targets: Indices) -> Flags:
    """Whether each point is in or on its one of `targets`. An open target holds none."""
    is_held = np.zeros(len(points), bool)
    for target in np.unique(targets).tolist():
        if site.world.table[target].is_solid:
            is_asked = targets == target
            is_held[is_asked] = site.world.contains(
                points[is_asked], engine=site.engine_name, ignore=site.all_but(target)
            )
    return is_held
