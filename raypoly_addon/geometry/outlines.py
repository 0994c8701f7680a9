"""Rays against the outlines of flat n-gons, in a time that grows with the log of their length.

A chain is `span` edges in a row, where `span` is a power of 4. A ray that misses the rectangle
round a chain is near none of its edges, and the chain winds round it just as its chord does
(Jacobson, Kavan and Sorkine-Hornung 2013).

In the table of outlines a long outline's corners are followed by three rows for each rectangle:
its centre, the direction of its length, and its half length and half width.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, ranges, run_starts
from .arithmetic import Real, Vec, along, cross, dot, formula, lesser, select, subtract, unit
from .planes import Plane, ray_plane
from .polygons import Polygons, edge_batches
from .watertight import (
    Outline,
    ShearedRay,
    band_at,
    edge_value,
    edge_winding,
    pass_edge,
    project,
    unpacked,
)

BRANCHES = 4
FEW_EDGES = 16  # an outline with no more has no rectangles
_CHAINS_AT_ONCE = 2000


class Footprint(NamedTuple):
    """Where a ray meets a face's plane, and how far from there an edge could still be near it."""

    point: Vec
    normal: Vec
    radius: Real


@formula
def footprint(plane: Plane, sheared: ShearedRay, reach: Real) -> Footprint:
    t, _, slope = ray_plane(plane, sheared.origin, sheared.direction)
    cosine = abs(slope) / np.sqrt(dot(sheared.direction, sheared.direction))
    point = along(sheared.origin, sheared.direction, t)
    return Footprint(point, plane.normal, 2.0 * band_at(sheared, reach) / cosine)


@formula
def rectangle_row(first: Real, span: Real, count: Real) -> tuple[Real, Real]:
    """Whether a chain has a rectangle, and its row within the outline's. A short end has none."""
    middle = first + (span >> 1)
    exists = (middle < count) & (count > FEW_EDGES)
    return exists, select(exists, count + 3 * (middle >> 1), 0)


@formula
def meets_rectangle(foot: Footprint, centre: Vec, lengthwise: Vec, halves: Vec) -> Real:
    offset = subtract(foot.point, centre)
    ahead = dot(offset, lengthwise)
    aside = dot(offset, cross(foot.normal, lengthwise))
    return (abs(ahead) <= halves[0] + foot.radius) & (abs(aside) <= halves[1] + foot.radius)


@formula
def chain_end(first: Real, span: Real, count: Real) -> Real:
    return select(first + span < count, first + span, 0)


@formula
def chord_winding(sheared: ShearedRay, start: Vec, end: Vec) -> Real:
    a = project(sheared, start)
    b = project(sheared, end)
    return edge_winding(a, b, edge_value(a, b))


def outline_table(polygons: Polygons) -> tuple[Array, Array]:
    """The table (L, 3), and the row at which each polygon starts."""
    counts = polygons.counts
    sizes = counts + 3 * ((counts + 1) // 2) * (counts > FEW_EDGES)
    starts = np.cumsum(sizes, dtype=np.int64) - sizes
    table = np.zeros((sizes.sum(), 3))
    table[ranges(starts, counts)[0]] = polygons.points.T
    span = BRANCHES
    while len(long := np.flatnonzero(counts > max(span, FEW_EDGES))):
        number, which, _ = ranges(np.zeros_like(long), (counts[long] + span // 2 - 1) // span)
        polygon = long[which]
        first = number * span
        rows = starts[polygon] + rectangle_row(first, span, counts[polygon])[1]
        for row, values in enumerate(_rectangles(polygons, polygon, first, span)):
            table[rows + row] = np.transpose(values)
        span *= BRANCHES
    return table, starts


def _rectangles(polygons: Polygons, polygon: Array, first: Array, span: int) -> tuple[Vec, ...]:
    """Each lies along the main axis of its chain's corners."""
    counts = polygons.counts[polygon]
    normal = polygons.plane.normal[:, polygon]
    lengths = lesser(span, counts - first) + 1
    corner, chain, starts = ranges(first, lengths)
    points = polygons.points[:, polygons.starts[polygon][chain] + corner % counts[chain]]
    middle = np.add.reduceat(points, starts, axis=1) / lengths
    points -= middle[:, chain]
    u = np.array(unit(cross(normal, np.eye(3)[:, abs(normal).argmin(axis=0)])))
    v = np.array(cross(normal, u))
    x = dot(points, u[:, chain])
    y = dot(points, v[:, chain])
    angle = np.arctan2(*np.add.reduceat([2 * x * y, x * x - y * y], starts, axis=1)) / 2
    lengthwise = np.cos(angle) * u + np.sin(angle) * v
    halves = np.zeros((3, len(first)))
    for k, axis in enumerate((lengthwise, np.array(cross(normal, lengthwise)))):
        heights = dot(points, axis[:, chain])
        low = np.minimum.reduceat(heights, starts)
        high = np.maximum.reduceat(heights, starts)
        middle = middle + axis * (low + high) / 2
        halves[k] = (high - low) / 2
    return middle, lengthwise, halves


class OutlineWalk:
    """In NumPy: ray i, a column of the packed `sights`, meets the outline at row `starts[i]`."""

    def __init__(self, sheared_rays: Array, table: Array, starts: Array, counts: Array) -> None:
        self.sheared_rays = sheared_rays
        self.table = table
        self.starts = starts
        self.counts = counts
        size = len(starts)
        self.outline = Outline(
            np.zeros(size, np.int64), np.full(size, np.inf), np.full((3, size), np.nan)
        )

    def along_every_edge(self) -> Outline:
        """This needs no rectangles in the table."""
        self._pass_edges(
            np.arange(len(self.counts), dtype=np.int64), np.zeros_like(self.counts), self.counts
        )
        return self.outline

    def result(self, plane: Plane, reach: Array) -> Outline:
        """Where no edge is near, the gap is endless and there is no point."""
        is_long = self.counts > FEW_EDGES
        if len(short := np.flatnonzero(~is_long)):
            self._pass_edges(short, np.zeros_like(short), self.counts[short])
        if is_long.any():
            foot = footprint(plane, unpacked(self.sheared_rays), reach)
            feet = np.array([*foot.point, *foot.normal, foot.radius])
            levels = (np.frexp(self.counts - 1)[1] + 1) // 2
            for level in np.unique(levels[is_long]).tolist():
                rays = np.flatnonzero(is_long & (levels == level))
                self._descend(feet, rays, np.zeros_like(rays), BRANCHES**level)
        return self.outline

    def _descend(self, feet: Array, rays: Array, firsts: Array, span: int) -> None:
        """Into chains that are near their rays, in the order of their edges."""
        if span == BRANCHES:
            self._pass_edges(rays, firsts, lesser(span, self.counts[rays] - firsts))
            return
        span //= BRANCHES
        for some in range(0, len(rays), _CHAINS_AT_ONCE):
            batch = slice(some, some + _CHAINS_AT_ONCE)
            ray = rays[batch].repeat(BRANCHES)
            first = (firsts[batch, None] + span * np.arange(BRANCHES, dtype=np.int64)).ravel()
            real = first < self.counts[ray]
            ray = ray[real]
            first = first[real]
            near = self._pass_chains(feet, ray, first, span)
            if near.any():
                self._descend(feet, ray[near], first[near], span)

    def _pass_chains(self, feet: Array, ray: Array, first: Array, span: int) -> Array:
        """Count the chords of those that are not near, and say which are."""
        start = self.starts[ray]
        count = self.counts[ray]
        foot = feet.take(ray, axis=1)
        has_rectangle, row = rectangle_row(first, span, count)
        rectangle = (self._rows(start + row + k) for k in range(3))
        near = meets_rectangle(Footprint(foot[:3], foot[3:6], foot[6]), *rectangle) | ~has_rectangle
        ends = self._rows(start + first), self._rows(start + chain_end(first, span, count))
        turns = chord_winding(unpacked(self.sheared_rays.take(ray, axis=1)), *ends)
        crossing = np.flatnonzero(turns * ~near)
        np.add.at(self.outline.winding, ray[crossing], turns[crossing])
        return near

    def _pass_edges(self, rays: Array, firsts: Array, lengths: Array) -> None:
        winding, gap, nearest = self.outline
        for batch, edge, run, _ in edge_batches(firsts, lengths):
            ray = rays[batch][run]
            start = self.starts[ray]
            following = chain_end(edge, 1, self.counts[ray])
            sheared = unpacked(self.sheared_rays.take(ray, axis=1))
            edges = pass_edge(sheared, self._rows(start + edge), self._rows(start + following))
            fresh = run_starts(ray)
            offsets = np.flatnonzero(fresh)
            winding[ray[offsets]] += np.add.reduceat(edges.winding, offsets)
            least = np.minimum.reduceat(edges.squared_gap, offsets)[
                np.cumsum(fresh, dtype=np.int64) - 1
            ]
            best = np.flatnonzero((edges.squared_gap == least) & (least < gap[ray]))
            best = best[run_starts(ray[best])]
            gap[ray[best]] = least[best]
            nearest[:, ray[best]] = [axis[best] for axis in edges.point]

    def _rows(self, rows: Array) -> Array:
        return self.table.take(rows, axis=0).T
