"""Many polygons of any lengths in flat arrays, with their planes and shapes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, Flags, Floats, Indices, Integers, ranges, run_offsets
from .arithmetic import EPSILON, ROUNDING, SINGLE_ROUNDING, Real, cross, dot, largest, unit
from .closure import edges_cancel
from .planes import Plane, projected_areas

_FLOAT32_ROUNDING = 4 * 2.0**-23
MOST_WARP = 0.5e-5  # to either side of the plane, as a share of the face's size
CANCELLING = 0.1  # an outline with less than this share of its fan's area has lobes that cancel
_EDGES_AT_ONCE = 1 << 16


def is_flat(plane: Plane) -> Real:
    """Whether rounding a flat face's corners to float32 could explain its warp."""
    magnitude = largest(plane.anchor) + plane.size
    return plane.warp <= np.minimum(_FLOAT32_ROUNDING * magnitude, MOST_WARP * plane.size)


def has_area(doubled_area: Real, plane: Plane) -> Real:
    """Whether a face is wider than the rounding of its coordinates."""
    return doubled_area > 2 * EPSILON * plane.size * (largest(plane.anchor) + plane.size)


class Polygons:
    """`points` is (3, L), polygon after polygon; `counts` is (P,), each at least 3.

    Edge i runs from point i to point `following[i]`.
    """

    def __init__(self, points: Floats, counts: Integers) -> None:
        self.points = points
        self.counts = counts
        self.starts = run_offsets(counts)
        self.owner = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        self.following = np.arange(1, points.shape[1] + 1, dtype=np.int64)
        self.following[self.starts + counts - 1] = self.starts

    @classmethod
    def single(cls, corners: ArrayLike) -> "Polygons":
        """One polygon from (n, 3) corners."""
        points = np.asarray(corners, float).T
        return cls(points, np.array([points.shape[1]], np.int64))

    def total(self, per_edge: ArrayLike) -> Array:
        """(..., P): the sum, for each polygon, of values (..., L) of its edges."""
        return np.add.reduceat(per_edge, self.starts, axis=-1)

    @cached_property
    def relative(self) -> Floats:
        """Points measured from their polygon's first, so that areas do not cancel."""
        return self.points - self.points[:, self.starts[self.owner]]

    @cached_property
    def edges(self) -> Floats:
        """(3, L): the step from each point to the following one."""
        return self.points[:, self.following] - self.points

    @cached_property
    def areas(self) -> Floats:
        """(3, P): twice the area of each polygon's projection into yz, zx and xy."""
        return self.total(projected_areas(self.relative, self.relative[:, self.following]))

    @cached_property
    def _fan(self) -> Floats:
        """(3, L): twice the area that each edge spans with its polygon's middle."""
        spokes = self.relative - (self.total(self.relative) / self.counts)[:, self.owner]
        return np.array(cross(spokes, spokes[:, self.following]))

    @cached_property
    def cancels(self) -> Flags:
        """True where the areas are too nearly cancelled to say which way the polygon faces."""
        fan = self.total(np.sqrt(dot(self._fan, self._fan)))
        return np.sqrt(dot(self.areas, self.areas)) < CANCELLING * fan

    @cached_property
    def _facing(self) -> Floats:
        """(3, P) along each normal: the areas, or the fan with every triangle turned one way."""
        if not self.cancels.any():
            return self.areas

        # Turn the triangles to face as the first that is about the largest does.
        sizes = dot(self._fan, self._fan)
        largest_sizes = np.maximum.reduceat(sizes, self.starts)
        large = np.flatnonzero(sizes >= 0.99 * largest_sizes[self.owner])
        lead = self._fan[:, large[np.searchsorted(large, self.starts)]]
        turned = self.total(self._fan * np.sign(dot(self._fan, lead[:, self.owner])))

        # Whatever area is left still chooses the side.
        backward = dot(turned, self.areas) < -1e-5 * dot(turned, turned)
        return np.where(self.cancels, np.where(backward, -turned, turned), self.areas)

    @cached_property
    def plane(self) -> Plane:
        """Each polygon's plane, through the mean of its corners."""
        with np.errstate(invalid="ignore", divide="ignore"):
            normal = np.array(unit(self._facing))
        middle = self.total(self.relative) / self.counts
        heights = dot(normal[:, self.owner], self.relative - middle[:, self.owner])
        low, high = self.boxes()
        warp = np.fmax.reduceat(abs(heights), self.starts)
        anchor = self.points[:, self.starts] + middle
        return Plane(normal=normal, anchor=anchor, warp=warp, size=largest(high - low))

    def boxes(self) -> tuple[Floats, Floats]:
        """The low and the high corner of each polygon's box, both (3, P)."""
        return (
            np.minimum.reduceat(self.points, self.starts, axis=1),
            np.maximum.reduceat(self.points, self.starts, axis=1),
        )

    @cached_property
    def with_area(self) -> Flags:
        """True where a polygon covers some area, even if its lobes cancel in the sum."""
        with_area = has_area(np.sqrt(dot(self._facing, self._facing)), self.plane)

        # Where the sum is only rounding, there may be equal lobes, or edges that run back over
        # one another.
        reach = largest(self.plane.anchor) + self.plane.size
        perimeters = self.total(np.sqrt(dot(self.edges, self.edges)))
        doubled_areas = np.sqrt(dot(self.areas, self.areas))
        is_rounding = doubled_areas <= 2 * SINGLE_ROUNDING * reach * perimeters
        for polygon in np.flatnonzero(with_area & self.cancels & is_rounding).tolist():
            with_area[polygon] = not self._retraces_itself(polygon)
        return with_area

    def _retraces_itself(self, polygon: int) -> bool:
        first = self.starts[polygon]
        edges = np.arange(first, first + self.counts[polygon], dtype=np.int64)
        starts = self.points[:, edges].T
        ends = self.points[:, self.following[edges]].T
        with np.errstate(over="ignore"):
            was_single = np.array_equal(starts, starts.astype(np.float32))
        rounding = (SINGLE_ROUNDING if was_single else ROUNDING) * float(abs(starts).max())
        return edges_cancel(starts, ends, rounding)

    @cached_property
    def convex(self) -> Flags:
        """True where the outline turns one way, once round. Straight corners are allowed."""
        # Pair each edge that has a length with the next such edge of its polygon.
        real = np.flatnonzero(largest(self.edges) > 0)
        owner = self.owner[real]
        first = np.searchsorted(owner, owner)
        is_last = np.append(owner[1:], -1) != owner
        after = np.where(is_last, first, np.arange(1, len(real) + 1, dtype=np.int64))
        edge = self.edges[:, real]
        next_edge = self.edges[:, real[after]]

        # Find the angle between them, about the normal.
        sine = dot(cross(edge, next_edge), self.plane.normal[:, owner])
        turn = np.arctan2(sine, dot(edge, next_edge))

        count = len(self.counts)
        bends_back = np.bincount(owner, weights=turn < -16 * EPSILON, minlength=count) > 0
        total_turn = np.bincount(owner, weights=abs(turn), minlength=count)
        return ~bends_back & ~self.cancels & (total_turn < 3 * np.pi)


def range_batches(
    starts: Indices, counts: Integers
) -> Iterator[tuple[slice, Indices, Indices, Indices]]:
    """Pair queries with the edges of their polygons, a bounded number at a time.

    Yields the queries covered, each edge, its query within the batch, and where queries begin.
    """
    ends = np.cumsum(counts, dtype=np.int64)
    first = 0
    while first < len(counts):
        budget = ends[first] - counts[first] + _EDGES_AT_ONCE
        last = max(first + 1, int(np.searchsorted(ends, budget, "right")))
        batch = slice(first, last)
        yield batch, *ranges(starts[batch], counts[batch])
        first = last
