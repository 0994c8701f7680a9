"""Thickness and clearance: how far it is along a sample's normal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from .. import patterns
from ..geometry.arithmetic import Array
from ..geometry.checks import as_number, require_count
from ..tracing.thickness import first_distances
from .insides import check_facing, depths, depths_each_way, report_inside_out
from .patches import unit_or_zero
from .site import Quantity, Site, Steps, frames_of

Reach = Callable[[Array, Array, Array], Array]  # origins, directions, targets to lengths or NaN
_SIDEWAYS = 0.7  # a cosine: a surface that is met at over 45 degrees is beside, not opposite
_CORNER_SHARE = 0.1  # of the target's diagonal
_VEER, _MOST_TURNS = 0.15, 12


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
                site.values[bare[~site.covered(bare, by_itself=True)]] = np.nan
            is_reversed[rows] = (ahead > 0) & (behind == 0)
            inward[rows[is_reversed[rows]]] *= -1
            starts = samples.position[sheets] + site.lift[sheets, None] * inward[sheets]
            site.values[sheets] = site.lift[sheets] + reach(
                starts, inward[sheets], samples.target[sheets]
            )
            if not self.cone:
                _carry_past_corners(site, numbers[batch], inward[batch], reach, site.others)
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
            directions = np.tensordot(local, frames_of(inward[rows]), 1).reshape(-1, 3)
            starts = samples.position[rows] + site.lift[rows, None] * inward[rows]
            starts, targets = (
                np.tile(starts, (self.rays, 1)),
                np.tile(samples.target[rows], self.rays),
            )
            if is_plain:
                found = _to_next_surface(site, starts, directions, site.others)
            else:
                found = _through(site, starts, directions, targets)
            found = np.where(np.isnan(found), np.inf, found).reshape(self.rays, -1)
            site.values[rows] = np.median(found, axis=0) + site.lift[rows]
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
            # A ray that comes out of a solid began in it.
            left = hits[~hits.front & world.layout.bodies.are_solid(hits.target)]
            values[left.ray] = np.where(left.target == some.target[left.ray], np.nan, 0.0)
            values[site.covered(batch, by_itself=True)] = 0
            rows = batch.start + np.arange(len(values))
            _carry_past_corners(site, rows, some.normal, reach, nothing)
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


def _carry_past_corners(
    site: Site, rows: Array, directions: Array, reach: Reach, ignore: Array
) -> None:
    """By an edge of 80 degrees, the normal comes out of the side at once, though no wall is thin.

    So a short ray that meets a surface sideways goes on along it, until one is opposite.
    """
    origins, legs = site.samples.position[rows], site.values[rows]
    for _ in range(_MOST_TURNS):
        is_short = (legs > 0) & (site.values[rows] < _CORNER_SHARE * site.sizes[rows])
        rows, origins, directions, legs = (a[is_short] for a in (rows, origins, directions, legs))
        if not len(rows):
            return
        near, far = 0.999 * legs, 1.001 * legs
        hits = site.world.cast(
            origins, directions, False, "auto", far, site.engine, min_distance=near, ignore=ignore
        )
        site.ray_count += len(rows)
        cosines = np.einsum("ij,ij->i", hits.normal, hits.direction)[:, None]
        is_beside = abs(cosines[:, 0]) < _SIDEWAYS
        hits, cosines = hits[is_beside], cosines[is_beside]
        rows, back = rows[hits.ray], 0.01 * legs[hits.ray]
        origins = hits.position - back[:, None] * hits.direction
        along = unit_or_zero(hits.direction - cosines * hits.normal)
        directions = unit_or_zero(along - _VEER * np.sign(cosines) * hits.normal)
        legs = reach(origins, directions, site.samples.target[rows])
        site.values[rows] += np.where(legs == 0, np.nan, legs - back)
