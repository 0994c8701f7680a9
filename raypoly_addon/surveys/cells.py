"""A lattice of cells over patches, with a sample in each. The outer ones lie by the edges."""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import lengths
from ..support.arrays import Array, ranges
from ..support.limits import MAX_SAMPLES
from .patches import Patches, areas_of, side_lengths, without_blunt_triangles

INSET = 1e-3  # from an edge, in spacings
_CELLS_AT_ONCE = 1 << 12  # their arrays stay in the processor's cache


class Cells(NamedTuple):
    corners: Array  # (N, 4, 3)
    position: Array
    face: Array
    normal: Array
    area: Array

    def rows(self, chosen: Array | slice) -> "Cells":
        return Cells._make(column[chosen] for column in self)


class _Steps(NamedTuple):
    """Lines cut into stretches, in shares of their lengths."""

    line: Array
    start: Array
    stop: Array
    sample: Array


def require_sample_count(count: float) -> None:
    if not count <= MAX_SAMPLES:
        raise ValueError(
            f"the spacing asks for {count:,.0f} samples or more, and the limit is "
            f"{MAX_SAMPLES:,}: raise it, or measure fewer faces"
        )


def cells_of(patches: Patches, spacing: float, least_inset: float) -> Cells:
    inset = max(INSET * spacing, least_inset)
    sides = side_lengths(patches.corners)
    if (cut := without_blunt_triangles(patches, sides, spacing)) is not patches:
        patches = cut
        sides = side_lengths(cut.corners)
    is_edge = patches.is_edge
    heights = np.fmax(sides[1], sides[3]) * patches.normal.any(axis=0)
    # At a sharp tip, a sample must go further in to be as far from the sides.
    sharpness = np.where(sides[0] == 0, heights / np.maximum(sides[2], 1e-300), 0)
    insets = np.clip(2 * inset * sharpness, inset, max(spacing / 4, inset))
    rows = _steps(heights, is_edge[0], is_edge[2], spacing, (insets, inset))
    a, b, c, d = patches.corners.swapaxes(0, 1)
    # A point is at corner + up * side + across * (base + up * twist).
    frames = np.array([a, d - a, b - a, (c - b) - (d - a)])
    base, twist = frames[2:].take(rows.line, axis=2)
    widths = lengths(base + rows.sample * twist, axis=0) * (heights.take(rows.line) > 0)
    from_edge = is_edge[3].take(rows.line)
    to_edge = is_edge[1].take(rows.line)
    across = _steps(widths, from_edge, to_edge, spacing, (inset, inset))

    patch = rows.line.take(across.line)
    count = len(patch)
    normal = patches.normal.T.copy().take(patch, axis=0)
    cells = Cells(
        np.empty((count, 4, 3)), np.empty((count, 3)), patches.face[patch], normal, np.empty(count)
    )
    for first in range(0, count, _CELLS_AT_ONCE):
        some = slice(first, first + _CELLS_AT_ONCE)
        ups = [level.take(across.line[some]) for level in rows[1:]]
        acrosses = [level[some] for level in across[1:]]
        _fill(cells.rows(some), frames.take(patch[some], axis=2), ups, acrosses)
    return cells


def _fill(cells: Cells, frames: Array, ups: list[Array], acrosses: list[Array]) -> None:
    """The lists have the shares at which the cells start and stop, and those of their samples."""
    corner, side, base, twist = frames
    low, high, middle = ((corner + up * side, base + up * twist) for up in ups)
    start, stop, sample = acrosses
    ends = (low, start), (low, stop), (high, stop), (high, start)
    corners = np.stack([left + share * span for (left, span), share in ends], axis=1)
    cells.corners[:] = corners.T
    cells.area[:] = areas_of(corners)
    cells.position[:] = (middle[0] + sample * middle[1]).T


def _steps(
    sizes: Array,
    from_edge: Array,
    to_edge: Array,
    spacing: float,
    insets: tuple[Array | float, float],
) -> _Steps:
    """A sample at an edge has half a stretch."""
    halves = (from_edge + 0.0 + to_edge) / 2
    counts = np.maximum(np.round(sizes / spacing + halves), 1)
    require_sample_count(counts.sum())
    index, line, _ = ranges(np.zeros(len(sizes), np.int64), counts.astype(np.int64))
    step = (1 / np.maximum(counts - halves, 0.5)).take(line)
    sample = (index + (0.5 * ~from_edge).take(line)) * step
    step /= 2
    start = np.maximum(sample - step, 0)
    stop = np.minimum(sample + step, 1)
    low, high = (
        np.where(counts == 1, 0.5, np.minimum(inset / np.maximum(sizes, 1e-100), 0.25))
        for inset in insets
    )
    sample = np.minimum(np.maximum(sample, low.take(line)), (1 - high).take(line))
    return _Steps(line, start, stop, sample)
