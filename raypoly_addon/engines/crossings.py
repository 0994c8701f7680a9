"""The short records that an engine answers with, before positions and normals are worked out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import Real, formula
from ..support.arrays import Array, run_starts

# A crossing's code has these flags, then its extra entries, then its piece.
FRONT = 1
ON_EDGE = 2
NEAR_EDGE = 4  # so near that the face beside it may matter
NEAR_MISS = 8  # a miss, but by no more than the rounding of the face's corners
TANGENT = 16
# The rest are set once crossings at one point have been compared.
FLIPPED = 32  # its normal is the reverse of its surface's
TOUCH = 64  # the ray stays on the side that it was on
SKIN = 128  # a touch that is two sides in contact
MERGED = 256  # it stands for several crossings
_ENTRIES_SHIFT, _ENTRIES_RANGE = 9, 1 << 24  # an outline can wind once for every two corners
PIECE_SHIFT = 33  # 2 * tile + half, or a quadric's part
UNDECIDED = -1  # the place of a row that stands in for a ray's several crossings


class Crossings(NamedTuple):
    """Crossings, sorted by ray and then along it."""

    ray: Array
    t: Array
    t_error: Array  # how far t could be moved by rounding, that of the surface's own numbers too
    instance: Array  # a target, or a leaf of a solid
    code: Array

    @classmethod
    def blank(cls, count: int = 0) -> "Crossings":
        rays = np.empty(count, np.int32)
        instances = np.empty(count, np.int32)
        return cls(rays, np.empty(count), np.empty(count), instances, np.empty(count, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Crossings"]) -> "Crossings":
        if len(parts) == 1:
            return parts[0]
        return cls._make(map(np.concatenate, zip(cls.blank(), *parts, strict=True)))

    def rows(self, chosen: Array | slice) -> "Crossings":
        return Crossings._make(column[chosen] for column in self)

    def in_order(self) -> "Crossings":
        return self.rows(np.lexsort((self.instance, self.t, self.ray)))

    def has(self, flags: int) -> Array:
        return self.code & flags != 0

    def entries(self) -> Array:
        """By how much each crossing raises its mesh's winding number."""
        code = self.code
        extra = ((code >> _ENTRIES_SHIFT) + _ENTRIES_RANGE // 2) & (_ENTRIES_RANGE - 1)
        usual = 2 * (code & FRONT) - 1
        return (usual + extra - _ENTRIES_RANGE // 2) * (code & NEAR_MISS == 0)

    def point_starts(self, *keys: Array) -> Array:
        """True at each row that is at another point than the row before, or has other keys."""
        fresh = run_starts(self.ray, *keys)
        fresh[1:] |= np.diff(self.t) > self.t_error[1:] + self.t_error[:-1]
        return fresh


class FirstHits(NamedTuple):
    """A row for each ray that has a hit or may have one, in runs with gaps between. No slack."""

    found: Crossings
    runs: list[range]
    undecided: list[int]  # how many rows of each run are


@formula
def hit_code(piece: Real, front: Real) -> Real:
    return piece * np.int64(1 << PIECE_SHIFT) + FRONT * front


@formula
def entries_code(entries: Real, front: Real) -> Real:
    """Nothing for a plain face, which is entered once at its front."""
    return ((entries + 1 - 2 * front) & (_ENTRIES_RANGE - 1)) << _ENTRIES_SHIFT
