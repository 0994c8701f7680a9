"""A lattice of cells over patches, with a sample in each. The outer ones lie by the edges."""

from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import Array, ranges
from ..limits import MAX_SAMPLES
from .patches import Patches, side_lengths, without_blunt_triangles
from .vectors import lengths

INSET = 1e-3  # from an edge, in spacings


class Cells(NamedTuple):
    corners: Array  # (N, 4, 3)
    position: Array
    face: Array
    normal: Array

    def rows(self, chosen: Array) -> "Cells":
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
    patches, inset = without_blunt_triangles(patches, spacing), max(INSET * spacing, least_inset)
    sides, is_edge = side_lengths(patches.corners), patches.is_edge
    heights = np.fmax(sides[:, 1], sides[:, 3]) * patches.normal.any(axis=1)
    # At a sharp tip, a sample must go further in to be as far from the sides.
    sharpness = np.where(sides[:, 0] == 0, heights / np.maximum(sides[:, 2], 1e-300), 0)
    insets = np.clip(2 * inset * sharpness, inset, max(spacing / 4, inset))
    rows = _steps(heights, is_edge[:, 0], is_edge[:, 2], spacing, (insets, inset))
    a, b, c, d = patches.corners[rows.line].swapaxes(0, 1)
    lefts, rights = ([_between(p, q, v) for v in rows[1:]] for p, q in ((a, d), (b, c)))
    widths = lengths(rights[2] - lefts[2]) * (heights[rows.line] > 0)
    across = _steps(widths, is_edge[rows.line, 3], is_edge[rows.line, 1], spacing, (inset, inset))

    def point(level: int, share: Array) -> Array:
        return _between(lefts[level][across.line], rights[level][across.line], share)

    corners = [point(0, across.start), point(0, across.stop)]
    corners += [point(1, across.stop), point(1, across.start)]
    patch = rows.line[across.line]
    return Cells(
        np.stack(corners, axis=1),
        point(2, across.sample),
        patches.face[patch],
        patches.normal[patch],
    )


def _between(start: Array, end: Array, share: Array) -> Array:
    return start + share[:, None] * (end - start)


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
    index, line, _ = ranges(np.zeros(len(sizes), int), counts.astype(int))
    step, is_alone = 1 / np.maximum(counts - halves, 0.5)[line], counts[line] == 1
    sample = (index + 0.5 * ~from_edge[line]) * step
    start, stop = np.maximum(sample - step / 2, 0), np.minimum(sample + step / 2, 1)
    low, high = (
        np.where(is_alone, 0.5, np.minimum(inset / np.maximum(sizes, 1e-100), 0.25)[line])
        for inset in insets
    )
    return _Steps(line, start, stop, np.clip(sample, low, 1 - high))


def quartered(cells: Cells) -> Cells:
    """Each with its sample in its middle."""
    corners = cells.corners
    after, before = ((corners + np.roll(corners, shift, axis=1)) / 2 for shift in (-1, 1))
    middles = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    quarters = np.stack([corners, after, middles, before], axis=2).reshape(-1, 4, 3)
    return Cells(quarters, quarters.mean(axis=1), cells.face.repeat(4), cells.normal.repeat(4, 0))
