"""Thickness: how far it is through a solid, along a sample's normal or over a cone."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ...geometry import patterns
from ...geometry.vectors import dots, frames_of, moved
from ...support.arrays import Array
from ...support.checks import as_number, require_count
from ..contact import covered
from ..corners import carry_past_corners, closes_in, may_cut_corner
from ..ends import far_sides, own_surfaces
from ..insides import Facing, facing, report_inside_out
from ..site import Quantity, Site, Steps, in_parts


@dataclass(frozen=True)
class Thickness(Quantity):
    key = "thickness"
    title = "Thickness"
    unit = "length"
    cone: float = 0.0  # its full opening in degrees, or 0 for the normal alone
    rays: int = 31  # in the cone

    def __post_init__(self) -> None:
        if not 0 <= as_number("cone", self.cone) < 180:
            raise ValueError(f"the cone must be 0 or more and under 180 degrees, not {self.cone}")
        require_count("rays", self.rays, 1, 4096)

    @property
    def rays_a_sample(self) -> int:
        return 2 + self.rays * (self.cone > 0)

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 7))

    def measure(self, site: Site) -> Steps:
        count = len(site.values)
        halfway = 0.3 if self.cone else 1.0
        is_buried, is_reversed, is_by_edge = np.zeros((3, count), bool)
        windings = np.zeros(count, np.int32)

        def along_normals(batch: slice) -> None:
            rows = np.arange(batch.start, batch.stop, dtype=np.int64)
            is_buried[batch], is_reversed[batch], windings[batch] = facing(site, rows)
            rows = rows[~is_buried[batch]]
            starts, inward, targets = _inward_rays(site, rows, is_reversed)
            ends = far_sides(site, starts, inward, targets, windings.take(rows))
            site.values[rows] = ends.length + site.lifts.take(targets)
            # With the solid on neither side, it is a sheet with no thickness or in an edge's blur.
            if len(bare := rows[ends.length == 0]):
                is_sheet = covered(site, bare, by_twin=True) & (site.samples.part[bare] < 0)
                site.values[bare] = np.where(is_sheet, 0, np.nan)
            is_by_edge[carry_past_corners(site, rows, inward, ends, far_sides)] = True

        def over_cones(local: Array, batch: slice) -> None:
            if len(rows := batch.start + np.flatnonzero(~np.isnan(site.values[batch]))):
                axes = _inward_rays(site, rows, is_reversed)
                found = _cone_lengths(site, rows, axes, windings[rows], is_by_edge[rows], local)
                _take_medians(site, rows, found)

        yield from site.in_batches(along_normals, site.samples_at_once, stop=halfway)
        sides = Facing(is_buried, is_reversed, windings)
        site.values[
            report_inside_out(site, np.arange(count, dtype=np.int64), sides, "flip its normals")
        ] = np.nan
        if self.cone:
            work = partial(over_cones, patterns.cone(self.rays, np.radians(self.cone))[1])
            yield from site.in_batches(work, site.rays_at_once // self.rays, halfway)


class _Rays(NamedTuple):
    starts: Array
    directions: Array
    targets: Array


def _inward_rays(site: Site, rows: Array, is_reversed: Array) -> _Rays:
    inward = -site.samples.normal.take(rows, axis=0)
    targets = site.samples.target.take(rows)
    inward[np.flatnonzero(is_reversed.take(rows))] *= -1
    points = site.samples.position.take(rows, axis=0)
    return _Rays(moved(points, inward, site.lifts[site.only_for(targets)]), inward, targets)


def _cone_lengths(
    site: Site, rows: Array, axes: _Rays, windings: Array, is_by_edge: Array, local: Array
) -> Array:
    """(rays, samples), and NaN for the rays that are left out."""
    count = len(local)
    directions = np.einsum("ki,in->kn", local, frames_of(axes.directions).reshape(3, -1))
    starts = np.tile(axes.starts, (count, 1))
    targets = np.tile(axes.targets, count)
    directions = directions.reshape(-1, 3)
    # Only a mesh can have surface buried in it. The rest are left at the first that a ray meets.
    if site.is_closed_mesh[axes.targets].any():
        ends = far_sides(site, starts, directions, targets, np.tile(windings, count))
    else:
        ends = own_surfaces(site, starts, directions, targets)
    cosines = dots(ends.normal.reshape(count, -1, 3), axes.directions).ravel()
    found = np.where(np.isnan(ends.length), np.inf, ends.length)
    found[found == 0] = np.nan  # it began in the blur of an edge
    doubtful = np.flatnonzero(may_cut_corner(site, targets, cosines, ends))
    for asked in in_parts(doubtful, site.rays_at_once // 4):
        tips = moved(starts.take(asked, 0), directions.take(asked, 0), found.take(asked))
        # Elsewhere, a surface that curves round to a ray's end is the section of a rod or a ball.
        own = asked % len(rows)
        normals = ends.normal.take(asked, 0)
        found[asked[closes_in(site, rows.take(own), tips, normals, is_by_edge.take(own))]] = np.nan
    return found.reshape(count, -1)


def _take_medians(site: Site, rows: Array, found: Array) -> None:
    counts = np.count_nonzero(~np.isnan(found), axis=0)
    ranked = np.sort(found.T.copy(), axis=1)
    numbers = np.arange(len(rows), dtype=np.int64)
    medians = (ranked[numbers, (counts - 1) // 2] + ranked[numbers, counts // 2]) / 2
    # Where every ray cuts a corner, the normal's value stands.
    site.values[rows[counts > 0]] = (medians + site.lifts[site.samples.target[rows]])[counts > 0]
