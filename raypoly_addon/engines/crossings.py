"""The short records that an engine answers with, before positions and normals are worked out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import Real, formula, select
from ..support.arrays import Array, Flags, Floats, Indices, Integers, run_starts

# A crossing's code is one int64. From the lowest bit up, it has these flags, then its extra
# entries, then its piece.
FRONT = 1  # the ray arrives on the normal's side
ON_EDGE = 2
NEAR_EDGE = 4  # so near that the face beside it may matter
NEAR_MISS = 8  # a miss, but by no more than the rounding of the face's corners
TANGENT = 16
UNCOUNTABLE = 512  # the ray grazes the surface or nears a rim; set only as `roles` asks
# The rest are set once crossings at one point have been compared.
FLIPPED = 32  # its normal is the reverse of its surface's
TOUCH = 64  # the ray stays on the side that it was on
SKIN = 128  # a touch that is two sides in contact
MERGED = 256  # it stands for several crossings
# A crossing with any of these is not clean: the ray may not simply pass through one surface there.
DOUBTS = NEAR_EDGE | NEAR_MISS | TANGENT | UNCOUNTABLE

# Extra entries are a signed field, which is wide since an outline can wind once every two corners.
_ENTRIES_SHIFT = 10
_ENTRIES_RANGE = 1 << 24
PIECE_SHIFT = 34  # the piece is 2 * tile + half, or an analytic shape's part

UNDECIDED = -1  # the instance of a row that stands in for a ray's several crossings


class Crossings(NamedTuple):
    """Crossings, sorted by ray and then along it."""

    ray: Indices
    t: Floats
    t_error: Floats  # how far t could be moved by rounding, that of the surface's own numbers too
    instance: Indices  # a target, or a leaf of a solid
    code: Integers  # the flags above, and the piece

    @classmethod
    def blank(cls, count: int = 0) -> "Crossings":
        """Uninitialised rows."""
        return cls(
            ray=np.empty(count, np.int32),
            t=np.empty(count),
            t_error=np.empty(count),
            instance=np.empty(count, np.int32),
            code=np.empty(count, np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence["Crossings"]) -> "Crossings":
        """The rows of all parts, end to end. They are not sorted again."""
        if len(parts) == 1:
            return parts[0]
        return cls._make(map(np.concatenate, zip(cls.blank(), *parts, strict=True)))

    def rows(self, chosen: Indices | Flags | slice) -> "Crossings":
        return Crossings._make(column[chosen] for column in self)

    def in_order(self) -> "Crossings":
        """The same rows, sorted by ray, then by t, then by instance."""
        return self.rows(np.lexsort((self.instance, self.t, self.ray)))

    def has(self, flags: int) -> Flags:
        """True at each crossing that has any of these flags."""
        return self.code & flags != 0

    def entries(self) -> Integers:
        """By how much each crossing raises its shape's winding number."""
        entries: Integers = entries_of_code(self.code)
        return entries

    def point_starts(self, *keys: Array) -> Flags:
        """True at each row that is at another point than the row before, or has other keys."""
        fresh = run_starts(self.ray, *keys)
        fresh[1:] |= np.diff(self.t) > self.t_error[1:] + self.t_error[:-1]
        return fresh


class FirstHits(NamedTuple):
    """A row for each ray that has a hit or may have one. `t_error` is not filled in."""

    crossings: Crossings
    runs: list[range]  # the rows that are filled; there are gaps between them
    undecided: list[int]  # how many rows of each run have UNDECIDED as their instance


@formula
def hit_code(piece: Real, front: Real) -> Real:
    """The code of a crossing that has no other flags."""
    return piece * np.int64(1 << PIECE_SHIFT) + FRONT * front


@formula
def entries_code(entries: Real, front: Real) -> Real:
    """The part of a code that holds its entries, beyond those that `front` implies.

    It is 0 for a plain face, which is entered once at its front and left once at its back.
    """
    return ((entries + 1 - 2 * front) & (_ENTRIES_RANGE - 1)) << _ENTRIES_SHIFT


@formula
def entries_of_code(code: Real) -> Real:
    """By how much a crossing raises its shape's winding number."""
    usual = 2 * (code & FRONT) - 1

    # Read the signed field by moving it into the positive range, and back.
    half_range = _ENTRIES_RANGE // 2
    biased_extra = ((code >> _ENTRIES_SHIFT) + half_range) & (_ENTRIES_RANGE - 1)
    return select((code & NEAR_MISS) != 0, 0, usual + biased_extra - half_range)
