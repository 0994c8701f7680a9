"""A lattice of cells over patches, with a sample in each.

A patch is divided into rows, from its side 0 up to its side 2. Each row is then divided into cells,
from side 3 across to side 1. Walls are often thinnest at an edge, so the outer samples lie right by
the edges, and their cells are half as wide as the rest.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import lengths
from ..support.arrays import Flags, Floats, Indices, ranges
from ..support.limits import MAX_SAMPLES
from .patches import Patches, areas_of, side_lengths, without_blunt_triangles

INSET = 1e-3  # of the outer samples from an edge, in spacings
_CELLS_AT_ONCE = 1 << 12  # their arrays stay in the processor's cache


class Cells(NamedTuple):
    """Small quads on a surface, each with the sample that stands for it."""

    corners: Floats  # (N, 4, 3)
    position: Floats  # (N, 3) of the sample
    face: Indices  # (N,) as in `Patches`
    normal: Floats  # (N, 3)
    area: Floats  # (N,)

    def rows(self, chosen: Flags | Indices | slice) -> "Cells":
        return Cells._make(column[chosen] for column in self)


class _Divisions(NamedTuple):
    """Divisions of lines. Each field is a share of the line's length, from 0 to 1."""

    start: Floats
    stop: Floats
    sample: Floats


def require_sample_count(count: float) -> None:
    """Raises a ValueError if a survey may not have so many samples."""
    if not count <= MAX_SAMPLES:
        raise ValueError(
            f"the spacing asks for {count:,.0f} samples or more, and the limit is "
            f"{MAX_SAMPLES:,}: raise it, or measure fewer faces"
        )


def cells_of(patches: Patches, spacing: float, least_inset: float) -> Cells:
    """Cells about `spacing` across that cover the patches, with one or more on each.

    Samples keep `least_inset` from the edges, where a patch has room for that.
    """
    inset = max(INSET * spacing, least_inset)
    sides = side_lengths(patches.corners)
    recut = without_blunt_triangles(patches, sides, spacing)
    if recut is not patches:
        patches = recut
        sides = side_lengths(patches.corners)
    bottom, right, top, left = sides
    bottom_is_edge, right_is_edge, top_is_edge, left_is_edge = patches.is_edge

    # A patch with no normal counts as having no size, and so gets a single cell.
    heights = np.where(patches.normal.any(axis=0), np.fmax(right, left), 0.0)

    # At a triangle's sharp tip, a sample must go further in to be as far from the sides.
    sharpness = np.where(bottom == 0, heights / np.maximum(top, 1e-300), 0)
    bottom_inset = np.clip(2 * inset * sharpness, inset, max(spacing / 4, inset))

    # Divide the patches into rows.
    patch_of_row, up = _divide(
        heights,
        spacing,
        starts_at_edge=bottom_is_edge,
        stops_at_edge=top_is_edge,
        start_inset=bottom_inset,
        stop_inset=inset,
    )

    # Divide the rows into cells, by their widths at the height of their samples.
    bilinear = _bilinear_terms(patches)
    base, twist = bilinear[2:].take(patch_of_row, axis=2)
    widths = lengths(base + up.sample * twist, axis=0)
    row_of_cell, across = _divide(
        np.where(heights.take(patch_of_row) > 0, widths, 0.0),
        spacing,
        starts_at_edge=left_is_edge.take(patch_of_row),
        stops_at_edge=right_is_edge.take(patch_of_row),
        start_inset=inset,
        stop_inset=inset,
    )

    # Work out where the cells are, a few at a time.
    patch_of_cell = patch_of_row.take(row_of_cell)
    count = len(patch_of_cell)
    cells = Cells(
        corners=np.empty((count, 4, 3)),
        position=np.empty((count, 3)),
        face=patches.face[patch_of_cell],
        normal=patches.normal.T.copy().take(patch_of_cell, axis=0),
        area=np.empty(count),
    )
    for first in range(0, count, _CELLS_AT_ONCE):
        chunk = slice(first, first + _CELLS_AT_ONCE)
        _fill(
            cells.rows(chunk),
            bilinear.take(patch_of_cell[chunk], axis=2),
            up=_Divisions._make(shares.take(row_of_cell[chunk]) for shares in up),
            across=_Divisions._make(shares[chunk] for shares in across),
        )
    return cells


def _bilinear_terms(patches: Patches) -> Floats:
    """(4, 3, P): the vectors corner, side, base and twist of each patch.

    Its points are corner + up * side + across * (base + up * twist), for shares from 0 to 1.
    """
    a, b, c, d = patches.corners.swapaxes(0, 1)
    side = d - a
    base = b - a
    twist = (c - b) - side
    return np.array([a, side, base, twist])


def _fill(cells: Cells, bilinear: Floats, up: _Divisions, across: _Divisions) -> None:
    """Writes the cells' corners, areas and positions. Each argument has an entry for each cell."""
    corner, side, base, twist = bilinear

    def line_at(height: Floats) -> tuple[Floats, Floats]:
        """The left end of a line across the patch, and the vector from there to its right end."""
        return corner + height * side, base + height * twist

    low_left, low_width = line_at(up.start)
    high_left, high_width = line_at(up.stop)
    corners = np.stack(
        [
            low_left + across.start * low_width,
            low_left + across.stop * low_width,
            high_left + across.stop * high_width,
            high_left + across.start * high_width,
        ],
        axis=1,
    )
    cells.corners[:] = corners.T
    cells.area[:] = areas_of(corners)

    sample_left, sample_width = line_at(up.sample)
    cells.position[:] = (sample_left + across.sample * sample_width).T


def _divide(
    sizes: Floats,
    spacing: float,
    *,
    starts_at_edge: Flags,
    stops_at_edge: Flags,
    start_inset: Floats | float,
    stop_inset: float,
) -> tuple[Indices, _Divisions]:
    """Divides lines of these lengths. Returns the line that each division is on, and them."""
    # A sample at an edge has only half a division, so each such end makes room for half a one more.
    missing_halves = (starts_at_edge.astype(float) + stops_at_edge) / 2
    counts = np.maximum(np.round(sizes / spacing + missing_halves), 1)
    require_sample_count(counts.sum())
    number, line, _ = ranges(np.zeros(len(sizes), np.int64), counts.astype(np.int64))

    # Space the samples evenly, with the first one at the edge or else half a step in.
    step = (1 / np.maximum(counts - missing_halves, 0.5)).take(line)
    first_offset = np.where(starts_at_edge, 0.0, 0.5)
    sample = (number + first_offset.take(line)) * step

    # A division reaches half a step to each side of its sample.
    step /= 2
    start = np.maximum(sample - step, 0)
    stop = np.minimum(sample + step, 1)

    # Draw the outer samples in from the ends. A line's only sample goes to its middle.
    def margin(inset: Floats | float) -> Floats:
        share = np.minimum(inset / np.maximum(sizes, 1e-100), 0.25)
        return np.where(counts == 1, 0.5, share)

    sample = np.maximum(sample, margin(start_inset).take(line))
    sample = np.minimum(sample, (1 - margin(stop_inset)).take(line))
    return line, _Divisions(start=start, stop=stop, sample=sample)
