"""A batch's crossings so far."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ..crossings import FRONT, NEAR_MISS, Crossings
from ..query import ALL, ANY, MOST_CROSSINGS, CrowdedError, Query, wanted
from .tables import Chosen

# From some of the (ray, instance) pairs being tried: their instances' rows and rays' end errors.
Contacts = Callable[[Array], tuple[Chosen, Array]]


class PairCrossings(NamedTuple):
    pair: Array  # index into the (ray, place) pairs being tried
    t: Array
    t_error: Array
    code: Array


class Candidates:
    def __init__(self, query: Query, mode: int) -> None:
        self.query = query
        self.mode = mode
        self.near = np.broadcast_to(query.near, query.ray_count)
        self.far = np.broadcast_to(query.far, query.ray_count)
        self.end_error = np.broadcast_to(query.end_error, query.ray_count)
        self.passes_ends = np.broadcast_to(query.passes_ends, query.ray_count)
        self.limit = self.far.copy()  # nothing beyond this can matter any more
        self.parts: list[Crossings] = []
        self.count = 0

    def add(self, rays: Array, instances: Array, found: PairCrossings) -> None:
        ray = rays[found.pair]
        front = found.code & FRONT != 0
        limits = self.near[ray], self.far[ray], self.passes_ends[ray], self.query.skip_back_faces
        keep = np.flatnonzero(wanted(found.t, found.t_error, front, *limits))
        ray = ray[keep]
        t = found.t[keep]
        t_error = found.t_error[keep]
        code = found.code[keep]
        self.count += len(keep)
        if self.count > MOST_CROSSINGS and self.query.ray_count > 1:
            raise CrowdedError
        if self.mode != ALL:
            reach = -np.inf if self.mode == ANY else t + t_error
            np.minimum.at(self.limit, ray, np.where(code & NEAR_MISS, np.inf, reach))
        instance = instances[found.pair[keep]]
        self.parts.append(
            Crossings(ray.astype(np.int32), t, t_error, instance.astype(np.int32), code)
        )

    def in_order(self) -> Crossings:
        found = Crossings.joined(self.parts or [Crossings.blank()])
        self.parts = []
        ray = found.ray
        t = found.t
        row = np.flatnonzero(t - found.t_error <= self.limit[ray])
        if self.mode == ANY:
            blocker = np.full(self.query.ray_count, -1, np.int64)
            real = np.flatnonzero(~found.has(NEAR_MISS))
            blocker[ray[real]] = real
            row = np.append(row, blocker[blocker >= 0])
        # Most rays are left with one candidate, which needs no sorting.
        alone = np.bincount(ray[row])[ray[row]] == 1
        crowd = row[~alone]
        crowd = crowd[np.lexsort((found.code[crowd], found.instance[crowd], t[crowd]))]
        row = np.concatenate([row[alone], crowd])
        # A batch's ray numbers fit 16 bits, which NumPy sorts in linear time.
        return found.rows(row[np.argsort(ray[row].astype(np.uint16), kind="stable")])
