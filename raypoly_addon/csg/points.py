"""Grouping the crossings of rays into points: those that rounding cannot tell apart are one."""

from functools import cached_property

import numpy as np

from ..bvh.instance_map import InstanceMap
from ..engines.crossings import NEAR_MISS, Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..support.arrays import Flags, Floats, Indices, Runs, run_starts
from .listing import Listing

_NO_INDICES = np.empty(0, np.int64)


class RayPoints:
    """The P points where rays meet the leaves of targets, sorted by ray, target and then t.

    Each ray is followed through each target separately, and its first point there is its own
    origin. So every stretch of the ray comes after some point.

    A ray may also be inside a target that it never crosses.
    `extra_rays` and `extra_targets` list such pairs, which get an origin.
    """

    def __init__(
        self,
        engine: Engine,
        query: Query,
        listing: Listing,
        extra_rays: Indices = _NO_INDICES,
        extra_targets: Indices = _NO_INDICES,
    ) -> None:
        self.engine = engine
        self.query = query
        self.listing = listing

        # Each point is a run of rows in `crossings`.
        instance_map = engine.bvh.instance_map
        self.crossings = _with_origins(instance_map, listing.crossings, extra_rays, extra_targets)
        target_of_row = instance_map.owner[self.crossings.instance]
        self.runs = Runs(self.crossings.point_starts(target_of_row))

        # The rest are (P,). A point reaches as far along the ray as its crossings' errors do.
        self.ray: Indices = self.crossings.ray[self.runs.starts]
        self.target: Indices = target_of_row[self.runs.starts]
        self.is_origin: Flags = run_starts(self.ray, self.target)
        self.is_last: Flags = np.roll(self.is_origin, -1)  # of its ray and target
        self.t_start: Floats = self.runs.least(self.crossings.t - self.crossings.t_error)
        self.t_end: Floats = self.runs.most(self.crossings.t + self.crossings.t_error)

    def __len__(self) -> int:
        return len(self.runs)

    @cached_property
    def _unit_rays(self) -> tuple[Floats, Floats]:
        return self.query.unit_rays()

    @property
    def origins(self) -> Floats:
        """(N, 3), with a row for each ray."""
        return self._unit_rays[0]

    @property
    def directions(self) -> Floats:
        return self._unit_rays[1]

    def surest_t(self) -> Floats:
        """(P,): t of the crossing with the least error, be it a near miss beside a grazing hit."""
        surest = self.runs.best(self.crossings.t_error)
        return np.where(self.is_origin, 0.0, self.crossings.t[surest])

    def at_next_point(self, t: Floats) -> Floats:
        """(P,): the value that `t` has for the next point of the same ray and target, or inf."""
        return np.where(self.is_last, np.inf, np.roll(t, -1))

    def positions(self, chosen: Indices, t: Floats) -> Floats:
        """(K, 3): the position at each t, on the ray of each of K chosen points."""
        rays = self.ray[chosen]
        return self.origins[rays] + t[:, None] * self.directions[rays]


def _with_origins(
    instance_map: InstanceMap, crossings: Crossings, extra_rays: Indices, extra_targets: Indices
) -> Crossings:
    """The crossings by ray, target and t, with a row for the origin before each pair's own."""
    # Number the pairs of a ray and a target.
    target_count = len(instance_map.targets)
    targets = instance_map.owner[crossings.instance]
    pair_of_row = crossings.ray.astype(np.int64) * target_count + targets
    extra_pairs = extra_rays.astype(np.int64) * target_count + extra_targets
    pairs = np.unique(np.append(pair_of_row, extra_pairs))
    pair_rays, pair_targets = np.divmod(pairs, target_count)

    # An origin poses as a near miss, which changes no winding number.
    origins = Crossings.blank(len(pairs))
    origins.ray[:] = pair_rays
    origins.instance[:] = instance_map.first_leaf[pair_targets]
    origins.t[:] = 0
    origins.t_error[:] = 0
    origins.code[:] = NEAR_MISS

    # A stable sort leaves each origin first, and the crossings in their order along the ray.
    order = np.argsort(np.append(pairs, pair_of_row), kind="stable")
    return Crossings.joined([origins, crossings]).rows(order)
