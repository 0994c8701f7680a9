"""Thickness: how far it is through a solid, along a sample's normal or over a cone.

The first pass casts a ray along each inward normal. With a cone, a second pass replaces each value
by the median length of the cone's rays, leaving out those that only cut a corner.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ...geometry import patterns
from ...geometry.vectors import dots, frames_of, moved
from ...support.arrays import Flags, Floats, Indices
from ...support.checks import as_number, require_count
from ..contact import covered
from ..corners import carry_past_corners, closes_in, may_cut_corner
from ..ends import Ends, far_sides, own_surfaces
from ..insides import Facing, facing, report_inside_out
from ..regions import Walls
from ..site import Quantity, Site, Steps, in_chunks, single_if_same

_FIRST_PASS_SHARE = 0.3  # of the work, if there is a second


@dataclass(frozen=True)
class Thickness(Quantity):
    """Through the sample's own solid. Buried surface has none."""

    key = "thickness"
    title = "Thickness"
    unit = "length"
    needs_inside = True
    cost_per_ray = 8
    cone: float = 0.0  # its full opening in degrees, or 0 for the normal alone
    rays: int = 31  # in the cone

    def __post_init__(self) -> None:
        if not 0 <= as_number("cone", self.cone) < 180:
            raise ValueError(f"the cone must be 0 or more and under 180 degrees, not {self.cone}")
        require_count("rays", self.rays, 1, 4096)

    @property
    def rays_per_sample(self) -> int:
        # One ray finds which side the solid is on, and one goes along the normal.
        return 2 + self.rays if self.cone > 0 else 2

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 7))

    def measure(self, site: Site) -> Steps:
        # The first pass also learns these about each sample.
        count = len(site.values)
        sides = Facing(
            is_buried=np.zeros(count, bool),
            is_reversed=np.zeros(count, bool),
            is_overlapped=np.zeros(count, bool),
            winding=np.zeros(count, np.int32),
        )
        first_ends = Ends.blank(count)
        is_by_edge = np.zeros(count, bool)

        first_share = _FIRST_PASS_SHARE if self.cone else 1.0
        first_pass = partial(_measure_along_normals, site, sides, first_ends, is_by_edge)
        yield from site.in_batches(first_pass, size=site.samples_at_once, stop=first_share)

        # A solid that is inside out is measured all the same, but a stray reversed sample is not.
        every_row = np.arange(count, dtype=np.int64)
        strays = report_inside_out(site, every_row, sides, outcome="flip its normals")
        site.values[strays] = np.nan

        if self.cone:
            _, cone = patterns.cone(self.rays, np.radians(self.cone))
            second_pass = partial(_measure_over_cones, site, sides, is_by_edge, cone)
            size = site.rays_at_once // self.rays
            yield from site.in_batches(second_pass, size=size, start=first_share)
        site.walls = Walls(site, sides, first_ends)


class _Rays(NamedTuple):
    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3) unit
    targets: Indices  # (N,) the one that each ray is to pass through


def _inward_rays(site: Site, rows: Indices, sides: Facing) -> _Rays:
    """Rays from just within these samples, along the normals that lead into their solids."""
    inward = -site.samples.normal.take(rows, axis=0)
    inward[np.flatnonzero(sides.is_reversed.take(rows))] *= -1
    targets = site.samples.target.take(rows)
    points = site.samples.position.take(rows, axis=0)
    origins = moved(points, inward, site.lifts[single_if_same(targets)])
    return _Rays(origins=origins, directions=inward, targets=targets)


def _measure_along_normals(
    site: Site, sides: Facing, first_ends: Ends, is_by_edge: Flags, batch: slice
) -> None:
    """Fills in a batch's rows of the values, and of the other three arguments."""
    rows = np.arange(batch.start, batch.stop, dtype=np.int64)
    batch_sides = facing(site, rows)
    for column, of_batch in zip(sides, batch_sides, strict=True):
        column[batch] = of_batch

    # Cast through the solid from each sample that is not buried in it.
    rows = rows[~batch_sides.is_buried]
    rays = _inward_rays(site, rows, sides)
    ends = far_sides(
        site, rays.origins, rays.directions, rays.targets, windings=sides.winding.take(rows)
    )
    site.values[rows] = ends.length + site.lifts.take(rays.targets)
    first_ends.put_ends(rows, ends)

    # A sample with the solid on neither side is on a wall with no thickness, if another face lies
    # on it. Otherwise it is within rounding of an edge, and has no value.
    outside = rows[ends.length == 0]
    if len(outside):
        is_sheet = covered(site, outside, by_twin=True) & (site.samples.part[outside] < 0)
        site.values[outside] = np.where(is_sheet, 0, np.nan)

    carried = carry_past_corners(site, rows, rays.directions, ends, far_sides)
    is_by_edge[carried] = True


def _measure_over_cones(
    site: Site, sides: Facing, is_by_edge: Flags, cone: Floats, batch: slice
) -> None:
    """Replaces a batch's values by medians over `cone`, which is (K, 3) directions about +z."""
    rows = batch.start + np.flatnonzero(~np.isnan(site.values[batch]))
    if not len(rows):
        return
    lengths = _cone_lengths(site, rows, sides, is_by_edge, cone)

    # Take the median of the rays that count. NaN is sorted last.
    counts = np.count_nonzero(~np.isnan(lengths), axis=0)
    ranked = np.sort(lengths.T.copy(), axis=1)
    each = np.arange(len(rows), dtype=np.int64)
    medians = (ranked[each, (counts - 1) // 2] + ranked[each, counts // 2]) / 2
    values = medians + site.lifts[site.samples.target[rows]]

    # Where every ray cuts a corner, the value along the normal stands.
    has_median = counts > 0
    site.values[rows[has_median]] = values[has_median]


def _cone_lengths(
    site: Site, rows: Indices, sides: Facing, is_by_edge: Flags, cone: Floats
) -> Floats:
    """(K, N): the length of each ray of the cone at each sample, or NaN if it does not count."""
    # Turn the cone onto each inward normal. Neighbours' rays in one direction follow each other.
    count = len(cone)
    axes = _inward_rays(site, rows, sides)
    frames = frames_of(axes.directions).reshape(3, -1)
    directions = np.einsum("ki,in->kn", cone, frames).reshape(-1, 3)
    origins = np.tile(axes.origins, (count, 1))
    targets = np.tile(axes.targets, count)

    # Only a mesh can have surface buried in it. Any other target is left at the first hit.
    if site.is_closed_mesh[axes.targets].any():
        windings = np.tile(sides.winding[rows], count)
        ends = far_sides(site, origins, directions, targets, windings=windings)
    else:
        ends = own_surfaces(site, origins, directions, targets)

    # A ray with no end counts as long. One of no length began within rounding of an edge.
    lengths = np.where(np.isnan(ends.length), np.inf, ends.length)
    lengths[lengths == 0] = np.nan

    # Leave out the rays that cut a corner. Away from an edge, a surface that curves round to meet a
    # ray's end is the section of a rod or a ball, and no corner.
    cosines = dots(ends.normal.reshape(count, -1, 3), axes.directions).ravel()
    suspects = np.flatnonzero(may_cut_corner(site, targets, cosines, ends))
    for rays in in_chunks(suspects, site.rays_at_once // 4):
        samples = rows.take(rays % len(rows))
        tips = moved(origins.take(rays, axis=0), directions.take(rays, axis=0), lengths.take(rays))
        cuts_corner = closes_in(
            site,
            samples,
            tips,
            tip_normals=ends.normal.take(rays, axis=0),
            may_meet_early=is_by_edge.take(samples),
        )
        lengths[rays[cuts_corner]] = np.nan
    return lengths.reshape(count, -1)
