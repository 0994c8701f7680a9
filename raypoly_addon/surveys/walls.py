"""Thickness and clearance: how far it is along a sample's normal."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from .. import patterns
from ..geometry.arithmetic import Array
from ..geometry.checks import as_number, require_count
from ..tracing.thickness import first_distances
from .corners import CORNER_SHARE, carry_past_corners, cuts_corner
from .insides import check_facing, depths, depths_each_way, report_inside_out
from .site import Quantity, Site, Steps, frames_of


@dataclass(frozen=True)
class Thickness(Quantity):
    key, title, unit = "thickness", "Thickness", "length"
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
        samples, reach = site.samples, partial(_through, site)
        inward, is_reversed = -samples.normal, np.zeros(len(site.values), bool)
        is_solid = site.world.layout.bodies.are_solid(samples.target)
        numbers, halfway = np.arange(len(inward)), 0.3 if self.cone else 1.0
        for batch, share in site.batches(site.rays_at_once // 16, stop=halfway):
            rows, sheets = numbers[batch][is_solid[batch]], numbers[batch][~is_solid[batch]]
            behind, ahead = depths_each_way(site, rows)
            site.values[rows] = np.where((behind > 0) & (ahead > 0), np.nan, behind + ahead)
            # With the solid on neither side, it is a sheet with no thickness or in an edge's blur.
            if len(bare := rows[behind + ahead == 0]):
                site.values[bare[~site.covered(bare, by_twin=True)]] = np.nan
            is_reversed[rows] = (ahead > 0) & (behind == 0)
            inward[rows[is_reversed[rows]]] *= -1
            starts = samples.position[sheets] + site.lift[sheets, None] * inward[sheets]
            site.values[sheets] = site.lift[sheets] + reach(
                starts, inward[sheets], samples.target[sheets]
            )
            carry_past_corners(site, numbers[batch], inward[batch], reach)
            yield share
        report_inside_out(site, np.flatnonzero(is_reversed), "flip its normals")
        if self.cone:
            yield from self._over_cones(site, inward, halfway)

    def _over_cones(self, site: Site, inward: Array, start: float) -> Steps:
        local, samples = patterns.cone(self.rays, np.radians(self.cone))[1], site.samples
        has_value = ~np.isnan(site.values)
        # With one target and nothing buried in it, a ray leaves at the first surface that it meets.
        is_plain = has_value.all() and np.count_nonzero(~site.others) == 1
        size = site.rays_at_once // (self.rays * (1 if is_plain else 8))
        for batch, share in site.batches(size, start):
            rows = batch.start + np.flatnonzero(has_value[batch])
            if not len(rows):
                continue
            directions = np.tensordot(local, frames_of(inward[rows]), 1).reshape(-1, 3)
            starts = samples.position[rows] + site.lift[rows, None] * inward[rows]
            starts, own = np.tile(starts, (self.rays, 1)), np.tile(rows, self.rays)
            hits = site.world.cast(starts, directions, engine=site.engine, ignore=site.others)
            found = (
                first_distances(hits, len(starts))
                if is_plain
                else _through(site, starts, directions, samples.target[own])
            )
            site.ray_count += len(starts)
            found[np.isnan(found)] = np.inf
            found[found == 0] = np.nan  # it began in the blur of an edge
            is_short = hits.distance < CORNER_SHARE * site.sizes[own[hits.ray]]
            ends = hits[is_short & (hits.distance > 0.999 * found[hits.ray])]
            found[ends.ray[cuts_corner(site, own[ends.ray], ends)]] = np.nan
            found = np.sort(found.reshape(self.rays, -1), axis=0)
            counts, columns = np.count_nonzero(~np.isnan(found), axis=0), np.arange(len(rows))
            medians = (found[(counts - 1) // 2, columns] + found[counts // 2, columns]) / 2
            # Where every ray cuts a corner, the normal's value stands.
            site.values[rows[counts > 0]] = (medians + site.lift[rows])[counts > 0]
            yield share


@dataclass(frozen=True)
class Clearance(Quantity):
    key, title, unit = "clearance", "Clearance", "length"

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        world, nothing = site.world, np.zeros(len(site.others), bool)

        def reach(origins: Array, directions: Array, _: Array) -> Array:
            return _to_next_surface(site, origins, directions, nothing)

        for batch, share in site.batches(site.rays_at_once // 8):
            some, values = site.samples.rows(batch), site.values[batch]
            hits = world.cast(site.origins[batch], some.normal, engine=site.engine)
            site.ray_count += len(values)
            values[hits.ray] = hits.distance + site.lift[batch][hits.ray]
            # A ray that comes out of a solid began in it, unless that solid is inside out.
            left = hits[~hits.front & world.layout.bodies.are_solid(hits.target)]
            left = left[
                depths(site, site.origins[batch][left.ray], left.direction, left.target) > 0
            ]
            values[left.ray] = np.where(left.target == some.target[left.ray], np.nan, 0.0)
            values[site.covered(batch, by_twin=True)] = 0
            rows = batch.start + np.arange(len(values))
            carry_past_corners(site, rows, some.normal, reach)
            yield share


def _to_next_surface(site: Site, origins: Array, directions: Array, ignore: Array) -> Array:
    site.ray_count += len(origins)
    hits = site.world.cast(origins, directions, engine=site.engine, ignore=ignore)
    return first_distances(hits, len(origins))


def _through(site: Site, origins: Array, directions: Array, targets: Array) -> Array:
    """To the far side of each ray's own target, or on an open one to its next surface."""
    found, is_solid = np.empty(len(origins)), site.world.layout.bodies.are_solid(targets)
    if is_solid.any():
        found[is_solid] = depths(site, origins[is_solid], directions[is_solid], targets[is_solid])
    for target in np.unique(targets[~is_solid]):
        rows, others = targets == target, np.arange(len(site.others)) != target
        found[rows] = _to_next_surface(site, origins[rows], directions[rows], others)
    return found
