"""A batch's crossings so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Indices, Integers, run_starts
from ..counting import COUNTED, has_role, sets_horizon
from ..crossings import FRONT, NEAR_MISS, Crossings
from ..query import ALL, ANY, MOST_CROSSINGS, CrowdedError, Query
from .tables import Chosen

# From some of the (ray, instance) pairs being tried: their instances' rows and rays' end errors.
Contacts = Callable[[Indices], tuple[Chosen, Floats]]


class PairCrossings(NamedTuple):
    """Crossings in no order, with the fields of `Crossings`."""

    pair: Indices  # index into the (ray, instance) pairs being tried
    t: Floats
    t_error: Floats
    code: Integers


class Candidates:
    """Gathers a batch's crossings, and keeps the `limit` to which each ray must still look."""

    def __init__(self, query: Query, mode: int) -> None:
        self.query = query
        self.mode = mode
        self.end_error = np.broadcast_to(query.end_error, query.ray_count)
        self.limit = np.full(query.ray_count, query.far)  # nothing beyond this can matter any more
        self.has_roles = bool(query.roles.any())
        self.parts: list[Crossings] = []
        self.count = 0

    def add(self, rays: Indices, instances: Indices, crossings: PairCrossings) -> None:
        """Take in some crossings. `rays` and `instances` have a row for each pair being tried."""
        # Keep those that the query asks for.
        ray = rays[crossings.pair]
        is_wanted = self.query.wants(
            ray, crossings.t, crossings.t_error, crossings.code & FRONT != 0
        )
        is_kept = is_wanted
        hides = is_wanted & (crossings.code & NEAR_MISS == 0)
        if self.has_roles:
            role = self.query.roles[instances[crossings.pair]]
            is_kept = np.where(has_role(role, COUNTED), crossings.t > 0, is_wanted)
            hides &= sets_horizon(role, crossings.code)
        keep = np.flatnonzero(is_kept)
        self.count += len(keep)
        if self.count > MOST_CROSSINGS and self.query.ray_count > 1:
            raise CrowdedError
        ray = ray[keep]
        kept = Crossings(
            ray=ray.astype(np.int32),
            t=crossings.t[keep],
            t_error=crossings.t_error[keep],
            instance=instances[crossings.pair[keep]].astype(np.int32),
            code=crossings.code[keep],
        )
        self.parts.append(kept)

        # A hit hides what is behind it, or ends the search if any will do. A near miss does not.
        if self.mode != ALL:
            limit = -np.inf if self.mode == ANY else kept.t + kept.t_error
            np.minimum.at(self.limit, ray, np.where(hides[keep], limit, np.inf))

    def limits_within(self, rays: Indices, instances: Indices) -> Floats:
        """How far each pair's ray must look within its instance."""
        limit = self.limit.take(rays)
        if self.has_roles:
            limit[has_role(self.query.roles[instances], COUNTED)] = np.inf
        return limit

    def in_order(self) -> Crossings:
        """The crossings that still matter, sorted by ray and then along it. Call it once."""
        crossings = Crossings.joined(self.parts or [Crossings.blank()])
        self.parts = []
        ray = crossings.ray
        matters = crossings.t - crossings.t_error <= self.limit[ray]
        if self.has_roles:
            matters |= has_role(self.query.roles[crossings.instance], COUNTED)
        rows = np.flatnonzero(matters)

        # In this mode a blocked ray's limit leaves it nothing, so give it back one of its hits.
        if self.mode == ANY:
            blocker = np.full(self.query.ray_count, -1, np.int64)
            hits = np.flatnonzero(~crossings.has(NEAR_MISS))
            blocker[ray[hits]] = hits
            rows = np.append(rows, blocker[blocker >= 0])

        # Sort along the rays. Most are left with one crossing, which needs no sorting.
        is_alone = np.bincount(ray[rows])[ray[rows]] == 1
        several = rows[~is_alone]
        rows = np.concatenate([rows[is_alone], several[np.argsort(crossings.t[several])]])

        # Sort by ray. A batch's ray numbers fit 16 bits, which NumPy sorts in linear time.
        by_ray = np.argsort(ray[rows].astype(np.uint16), kind="stable")
        return _with_ties_in_order(crossings.rows(rows[by_ray]))


def _with_ties_in_order(crossings: Crossings) -> Crossings:
    """Crossings that are sorted by ray and t, with those that are equal by instance and code."""
    is_new = run_starts(crossings.ray, crossings.t)
    if is_new.all():
        return crossings
    tied = np.flatnonzero(~(is_new & np.roll(is_new, -1)))
    point = np.cumsum(is_new[tied], dtype=np.int64)
    order = np.arange(len(is_new), dtype=np.int64)
    order[tied] = tied[np.lexsort((crossings.code[tied], crossings.instance[tied], point))]
    return crossings.rows(order)
