"""The classic point-in-polygon tests, for points that lie in their polygon's plane.

Each test precomputes what it can for a set of polygons. `values` gives one number for each pair
of an edge and a point, and `verdict` combines a polygon's numbers into inside or outside.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..support.arrays import Array, Flags, Floats, Indices, Integers
from .arithmetic import cross, dot
from .polygons import Polygons, range_batches


class ContainmentTest(ABC):
    """One method, set up for some polygons. Below, `polygon` and `edge` index theirs."""

    convex_only = False

    def __init__(self, polygons: Polygons) -> None:
        self.polygons = polygons

    def prepare(self, polygon: Indices, points: Floats) -> Floats:
        """Points (3, N) relative to their polygon's first corner."""
        return points - self.polygons.points[:, self.polygons.starts[polygon]]

    @abstractmethod
    def values(self, edge: Indices, points: Floats) -> Array:
        """One number for each edge and its prepared point."""

    @abstractmethod
    def verdict(self, values: Array, starts: Indices) -> Flags:
        """Inside or not, for each run of values."""

    def contains(self, polygon: Indices, points: Floats) -> Flags:
        """(N,) bool: whether each of the points (3, N) is inside its polygon (N,)."""
        inside = np.empty(len(polygon), bool)
        prepared = self.prepare(polygon, points)
        batches = range_batches(self.polygons.starts[polygon], self.polygons.counts[polygon])
        for batch, edge, query, starts in batches:
            values = self.values(edge, prepared[:, batch].take(query, axis=1))
            inside[batch] = self.verdict(values, starts)
        return inside


class Halfspaces(ContainmentTest):
    """Method 1: inside when (x - v_i) . e_i <= 0 for every edge, so the boundary is kept."""

    convex_only = True

    def __init__(self, polygons: Polygons) -> None:
        super().__init__(polygons)
        # e_i = (v_i+1 - v_i) x n points away from the polygon.
        self.outward = np.array(cross(polygons.edges, polygons.plane.normal[:, polygons.owner]))
        self.offset = dot(polygons.relative, self.outward)

    def values(self, edge: Indices, points: Floats) -> Floats:
        return dot(points, self.outward.take(edge, axis=1)) - self.offset[edge]

    def verdict(self, values: Floats, starts: Indices) -> Flags:
        return np.logical_and.reduceat(values <= 0, starts)


class ProjectedTest(ContainmentTest):
    """Works in (u, v): yz, zx or xy, whichever shows the polygon largest."""

    def __init__(self, polygons: Polygons) -> None:
        super().__init__(polygons)
        facing = np.where(polygons.cancels, polygons.plane.normal, polygons.areas)
        self.dropped_axis = abs(facing).argmax(axis=0)
        self.start = self.project(polygons.owner, polygons.relative)
        self.end = self.start.take(polygons.following, axis=1)

    def project(self, polygon: Indices, points: Floats) -> Floats:
        """(2, N): points (3, N) as u and v, each in its own polygon's projection."""
        axis = self.dropped_axis[polygon]
        column = np.arange(len(polygon), dtype=np.int64)
        return np.array([points[(axis + 1) % 3, column], points[(axis + 2) % 3, column]])

    def prepare(self, polygon: Indices, points: Floats) -> Floats:
        return self.project(polygon, super().prepare(polygon, points))

    def seen_from(self, edge: Indices, points: Floats) -> tuple[Floats, Floats]:
        """Both ends of each edge, with the test point as the origin."""
        return self.start.take(edge, axis=1) - points, self.end.take(edge, axis=1) - points


class Projection(ProjectedTest):
    """Method 2: inside when a_i u + b_i v + c_i < 0 for every edge, so the boundary is dropped."""

    convex_only = True

    def __init__(self, polygons: Polygons) -> None:
        super().__init__(polygons)
        u0, v0 = self.start
        u1, v1 = self.end
        # A clockwise projection has a negative area, which flips the signs.
        sense = np.sign(polygons.areas[self.dropped_axis[polygons.owner], polygons.owner])
        a = sense * (v1 - v0)
        b = sense * (u0 - u1)
        # A repeated vertex makes an edge with no line, which must reject nothing.
        c = np.where((a == 0) & (b == 0), -1.0, -(a * u0 + b * v0))
        self.lines = np.array([a, b, c])

    def values(self, edge: Indices, points: Floats) -> Floats:
        a, b, c = self.lines.take(edge, axis=1)
        return a * points[0] + b * points[1] + c

    def verdict(self, values: Floats, starts: Indices) -> Flags:
        return np.logical_and.reduceat(values < 0, starts)


class CrossingsTest(ProjectedTest):
    """Haines: inside when a half-line along +u crosses the outline an odd number of times."""

    def values(self, edge: Indices, points: Floats) -> Integers:
        (u0, v0), (u1, v1) = self.seen_from(edge, points)
        # A vertex level with the point counts as above it, so it is never crossed twice.
        straddles = (v0 >= 0) != (v1 >= 0)
        side = u0 * v1 - v0 * u1
        is_ahead = np.where(v1 >= 0, side >= 0, side <= 0)
        return (straddles & is_ahead).astype(np.int32)

    def verdict(self, values: Integers, starts: Indices) -> Flags:
        return np.add.reduceat(values, starts) % 2 == 1


class Winding(ProjectedTest):
    """Weiler: add up the quarter turns that the outline makes round the point."""

    def values(self, edge: Indices, points: Floats) -> Integers:
        (u0, v0), (u1, v1) = self.seen_from(edge, points)
        turn = (quadrant(u1, v1) - quadrant(u0, v0) + 1) % 4 - 1
        # An edge into the opposite quadrant goes round the side on which it passes the point.
        side = u0 * v1 - v0 * u1
        clockwise = np.where(v1 > 0, side < 0, side <= 0)
        return np.where((turn == 2) & clockwise, -2, turn)

    def verdict(self, values: Integers, starts: Indices) -> Flags:
        return np.add.reduceat(values, starts) != 0


def quadrant(u: Floats, v: Floats) -> Integers:
    """0 to 3, counterclockwise from the quadrant of +u and +v."""
    return np.where(v > 0, np.where(u >= 0, 0, 1), np.where(u >= 0, 3, 2))


CLASSIC_TESTS: dict[str, type[ContainmentTest]] = {
    "halfspaces": Halfspaces,
    "projection": Projection,
    "crossings": CrossingsTest,
    "winding": Winding,
}
METHODS = ("auto", *CLASSIC_TESTS)


class AnyPolygonTest:
    """A classic test that hands the concave polygons it cannot judge to `CrossingsTest`."""

    def __init__(self, polygons: Polygons, method: str) -> None:
        self.test = CLASSIC_TESTS[method](polygons)
        self.handed_over = np.zeros(len(polygons.counts), bool)
        if self.test.convex_only:
            self.handed_over = ~polygons.convex & polygons.with_area
        self.fallback = CrossingsTest(polygons) if self.handed_over.any() else None

    def contains(self, polygon: Indices, points: Floats) -> Flags:
        """(N,): whether each of the points (3, N) is inside its polygon (N,)."""
        inside = self.test.contains(polygon, points)
        if self.fallback is not None:
            concave = np.flatnonzero(self.handed_over[polygon])
            inside[concave] = self.fallback.contains(polygon[concave], points[:, concave])
        return inside
