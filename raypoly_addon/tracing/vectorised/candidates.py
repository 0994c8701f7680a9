"""Crossings found so far, and their reduction to one hit a point."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Array, run_starts
from ..query import ALL, ANY, Found, Query, same_point, wanted

_MOST_CANDIDATES = 1 << 18


class CrowdedError(Exception):
    """The batch's rays have too many candidates to hold at once."""


class Crossings(NamedTuple):
    pair: Array  # index into the (ray, target) pairs being tried
    t: Array
    error: Array
    face: Array
    code: Array
    front: Array


class Candidates:
    def __init__(self, query: Query, mode: int) -> None:
        self.query, self.mode = query, mode
        self.near = np.broadcast_to(query.near, query.ray_count)
        self.far = np.broadcast_to(query.far, query.ray_count)
        self.limit = self.far.copy()  # nothing beyond this can matter any more
        self.parts: list[tuple[Array, ...]] = []
        self.count = 0

    def add(self, rays: Array, targets: Array, found: Crossings) -> None:
        ray = rays[found.pair]
        near, far, skip = self.near[ray], self.far[ray], self.query.skip_back_faces
        keep = np.flatnonzero(wanted(found.t, found.front, near, far, skip))
        ray, t, error = ray[keep], found.t[keep], found.error[keep]
        self.count += len(keep)
        if self.count > _MOST_CANDIDATES and self.query.ray_count > 1:
            raise CrowdedError
        if self.mode != ALL:
            np.minimum.at(self.limit, ray, -1.0 if self.mode == ANY else t + error)
        target = targets[found.pair[keep]]
        self.parts.append((ray, target, t, error, found.face[keep], found.code[keep]))

    def reduced(self) -> Found:
        if not self.parts:
            return Found(*np.empty((4, 0), np.int32))
        parts = [np.concatenate(part) for part in zip(*self.parts, strict=True)]
        ray, target, t, error, face, code = parts
        if self.mode == ANY:
            return Found(ray, t, target, code)
        row = (
            np.arange(len(t)) if self.mode == ALL else np.flatnonzero(t - error <= self.limit[ray])
        )

        # Most rays are left with one candidate, which needs no sorting.
        alone = np.bincount(ray[row])[ray[row]] == 1
        crowd = row[~alone]
        crowd = crowd[np.lexsort((t[crowd], target[crowd], ray[crowd]))]
        fresh = run_starts(ray[crowd], target[crowd])
        earlier, later = crowd[:-1], crowd[1:]
        fresh[1:] |= ~same_point(t[earlier], error[earlier], t[later], error[later])
        crowd = crowd[np.lexsort((code[crowd], face[crowd], np.cumsum(fresh)))][fresh]
        crowd = crowd[np.lexsort((target[crowd], t[crowd], ray[crowd]))]
        if self.mode != ALL:
            crowd = crowd[run_starts(ray[crowd])]
        row = np.concatenate([row[alone], crowd])
        # A batch's ray numbers fit 16 bits, which NumPy sorts in linear time.
        row = row[np.argsort(ray[row].astype(np.uint16), kind="stable")]
        return Found(
            ray[row].astype(np.int32),
            t[row],
            target[row].astype(np.int32),
            code[row].astype(np.int32),
        )
