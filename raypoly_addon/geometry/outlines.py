"""Rays against the outlines of flat n-gons, in a time that grows with the log of their length.

A chain is `span` edges in a row, where `span` is a power of 4. A ray that misses the rectangle
round a chain is near none of its edges, and the chain winds round it just as its chord does
(Jacobson, Kavan and Sorkine-Hornung 2013).

In the table of outlines a long outline's corners are followed by three rows for each rectangle:
its centre, the direction of its length, and its half length and half width.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import (
    Flags,
    Floats,
    Indices,
    Integers,
    Runs,
    ranges,
    run_offsets,
    run_starts,
)
from .arithmetic import Real, Vec, along, cross, dot, formula, lesser, select, subtract, unit
from .planes import Plane, ray_plane
from .polygons import Polygons, range_batches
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
    """The ray's footprint on a face whose coordinates are no larger than `reach`."""
    t, _, slope = ray_plane(plane, sheared.origin, sheared.direction)
    cosine = abs(slope) / np.sqrt(dot(sheared.direction, sheared.direction))
    point = along(sheared.origin, sheared.direction, t)
    return Footprint(point, plane.normal, 2.0 * band_at(sheared, reach) / cosine)


@formula
def rectangle_row(first: Real, span: Real, count: Real) -> tuple[Real, Real]:
    """Whether a chain has a rectangle, and its row within the outline's. A short end has none.

    The chain starts at edge `first`, of `count`. No two chains have the same middle, which is
    always even, so half of it numbers the rectangles.
    """
    middle = first + (span >> 1)
    exists = (middle < count) & (count > FEW_EDGES)
    return exists, select(exists, count + 3 * (middle >> 1), 0)


@formula
def meets_rectangle(foot: Footprint, centre: Vec, lengthwise: Vec, halves: Vec) -> Real:
    """Whether a footprint may overlap a chain's rectangle, given as its three rows."""
    offset = subtract(foot.point, centre)
    ahead = dot(offset, lengthwise)
    aside = dot(offset, cross(foot.normal, lengthwise))
    return (abs(ahead) <= halves[0] + foot.radius) & (abs(aside) <= halves[1] + foot.radius)


@formula
def chain_end(first: Real, span: Real, count: Real) -> Real:
    """The corner at which a chain ends. The last one closes the outline, at corner 0."""
    return select(first + span < count, first + span, 0)


@formula
def chord_winding(sheared: ShearedRay, start: Vec, end: Vec) -> Real:
    """A chain's share of the winding number, from its two ends alone."""
    a = project(sheared, start)
    b = project(sheared, end)
    return edge_winding(a, b, edge_value(a, b))


def outline_table(polygons: Polygons) -> tuple[Floats, Indices]:
    """The table of outlines (L, 3), and the row at which each polygon starts."""
    # Lay out the corners, with room after a long outline's for its rectangles.
    counts = polygons.counts
    rectangle_counts = np.where(counts > FEW_EDGES, (counts + 1) // 2, 0)
    sizes = counts + 3 * rectangle_counts
    starts = run_offsets(sizes)
    table = np.zeros((sizes.sum(), 3))
    corner_rows, _, _ = ranges(starts, counts)
    table[corner_rows] = polygons.points.T

    # Fit the rectangles of one span at a time, for the outlines that are longer than it.
    span = BRANCHES
    while len(long := np.flatnonzero(counts > max(span, FEW_EDGES))):
        chain_counts = (counts[long] + span // 2 - 1) // span
        chain, owner, _ = ranges(np.zeros_like(long), chain_counts)
        polygon = long[owner]
        first = chain * span
        _, own_row = rectangle_row(first, span, counts[polygon])
        rows = starts[polygon] + own_row
        for offset, vectors in enumerate(_rectangles(polygons, polygon, first, span)):
            table[rows + offset] = np.transpose(vectors)
        span *= BRANCHES
    return table, starts


def _rectangles(
    polygons: Polygons, polygon: Indices, first: Indices, span: int
) -> tuple[Vec, Vec, Vec]:
    """The centre, lengthwise direction and halves, each (3, N), of a rectangle round each chain."""
    # Gather each chain's corners, measured from their mean.
    counts = polygons.counts[polygon]
    corner_counts = lesser(span, counts - first) + 1
    corner, chain, starts = ranges(first, corner_counts)
    points = polygons.points[:, polygons.starts[polygon][chain] + corner % counts[chain]]
    centre = np.add.reduceat(points, starts, axis=1) / corner_counts
    points -= centre[:, chain]

    # Find their main axis, from their second moments along any two axes of the plane.
    normal = polygons.plane.normal[:, polygon]
    least_axis = np.eye(3)[:, abs(normal).argmin(axis=0)]
    u = np.array(unit(cross(normal, least_axis)))
    v = np.array(cross(normal, u))
    x = dot(points, u[:, chain])
    y = dot(points, v[:, chain])
    mixed, difference = np.add.reduceat([2 * x * y, x * x - y * y], starts, axis=1)
    angle = np.arctan2(mixed, difference) / 2
    lengthwise = np.cos(angle) * u + np.sin(angle) * v
    crosswise = np.array(cross(normal, lengthwise))

    # Fit the rectangle along that axis, and across it.
    halves = np.zeros((3, len(first)))
    for k, axis in enumerate((lengthwise, crosswise)):
        heights = dot(points, axis[:, chain])
        low = np.minimum.reduceat(heights, starts)
        high = np.maximum.reduceat(heights, starts)
        centre = centre + axis * (low + high) / 2
        halves[k] = (high - low) / 2
    return centre, lengthwise, halves


class OutlineWalk:
    """Rays against outlines, in NumPy.

    Ray i is column i of the packed `sheared_rays`. Its outline has `counts[i]` corners, from row
    `starts[i]` of the table.
    """

    def __init__(
        self, sheared_rays: Floats, table: Floats, starts: Indices, counts: Integers
    ) -> None:
        self.sheared_rays = sheared_rays
        self.table = table
        self.starts = starts
        self.counts = counts
        size = len(starts)
        self.outline = Outline(
            winding=np.zeros(size, np.int64),
            squared_gap=np.full(size, np.inf),
            point=np.full((3, size), np.nan),
        )

    def along_every_edge(self) -> Outline:
        """How each ray passes its outline, by testing every edge. This needs no rectangles."""
        rays = np.arange(len(self.counts), dtype=np.int64)
        self._pass_edges(rays, np.zeros_like(self.counts), self.counts)
        return self.outline

    def result(self, plane: Plane, reach: Floats) -> Outline:
        """How each ray passes its outline. If no edge is near, the gap may be endless."""
        is_long = self.counts > FEW_EDGES
        short = np.flatnonzero(~is_long)
        if len(short):
            self._pass_edges(short, np.zeros_like(short), self.counts[short])

        # A long outline starts as one chain, whose span is the least power of 4 that holds it.
        if is_long.any():
            foot = footprint(plane, unpacked(self.sheared_rays), reach)
            feet = np.array([*foot.point, *foot.normal, foot.radius])
            _, bit_lengths = np.frexp(self.counts - 1)
            levels = (bit_lengths + 1) // 2
            for level in np.unique(levels[is_long]).tolist():
                rays = np.flatnonzero(is_long & (levels == level))
                self._descend(feet, rays, np.zeros_like(rays), BRANCHES**level)
        return self.outline

    def _descend(self, feet: Floats, rays: Indices, firsts: Indices, span: int) -> None:
        """Look into chains that are near their rays, in the order of their edges."""
        if span == BRANCHES:
            self._pass_edges(rays, firsts, lesser(span, self.counts[rays] - firsts))
            return

        span //= BRANCHES
        for start in range(0, len(rays), _CHAINS_AT_ONCE):
            # Cut each chain into shorter ones, and drop any that is past its outline's end.
            batch = slice(start, start + _CHAINS_AT_ONCE)
            ray = rays[batch].repeat(BRANCHES)
            first = (firsts[batch, None] + span * np.arange(BRANCHES, dtype=np.int64)).ravel()
            exists = first < self.counts[ray]
            ray = ray[exists]
            first = first[exists]

            is_near = self._pass_chains(feet, ray, first, span)
            if is_near.any():
                self._descend(feet, ray[is_near], first[is_near], span)

    def _pass_chains(self, feet: Floats, ray: Indices, first: Indices, span: int) -> Flags:
        """Add the windings of the chains that are far from their rays. Returns which are near."""
        start = self.starts[ray]
        count = self.counts[ray]

        # A chain with no rectangle counts as near.
        own_feet = feet.take(ray, axis=1)
        foot = Footprint(point=own_feet[:3], normal=own_feet[3:6], radius=own_feet[6])
        has_rectangle, row = rectangle_row(first, span, count)
        centre, lengthwise, halves = (self._rows(start + row + k) for k in range(3))
        is_near = meets_rectangle(foot, centre, lengthwise, halves) | ~has_rectangle

        # A far one winds as its chord does.
        sheared = unpacked(self.sheared_rays.take(ray, axis=1))
        chord_start = self._rows(start + first)
        chord_end = self._rows(start + chain_end(first, span, count))
        turns = chord_winding(sheared, chord_start, chord_end)
        winds = np.flatnonzero((turns != 0) & ~is_near)
        np.add.at(self.outline.winding, ray[winds], turns[winds])
        return is_near

    def _pass_edges(self, rays: Indices, firsts: Indices, lengths: Integers) -> None:
        """Test runs of edges one by one, and join them to their rays' outlines."""
        winding, squared_gap, nearest_point = self.outline
        for batch, edge, run, _ in range_batches(firsts, lengths):
            ray = rays[batch][run]
            start = self.starts[ray]
            following = chain_end(edge, 1, self.counts[ray])
            sheared = unpacked(self.sheared_rays.take(ray, axis=1))
            edges = pass_edge(sheared, self._rows(start + edge), self._rows(start + following))

            # Add up each ray's windings.
            by_ray = Runs(run_starts(ray))
            winding[ray[by_ray.starts]] += by_ray.total(edges.winding)

            # Keep the first of its nearest edges, if that is nearer than any before.
            least = by_ray.least(edges.squared_gap)[by_ray.of_row]
            best = np.flatnonzero((edges.squared_gap == least) & (least < squared_gap[ray]))
            best = best[run_starts(ray[best])]
            squared_gap[ray[best]] = least[best]
            nearest_point[:, ray[best]] = [axis[best] for axis in edges.point]

    def _rows(self, rows: Indices) -> Floats:
        return self.table.take(rows, axis=0).T
