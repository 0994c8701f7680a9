"""What is left of a part's cells on its solid.

A seam is a line where the solid's surface passes from one part to another. A cell that a seam
crosses is quartered, up to three times, and the quarters that are on the solid are kept.
"""

from collections.abc import Callable

import numpy as np

from ..geometry.vectors import frames_of
from ..support.arrays import Flags, Floats, Integers
from .cells import INSET, Cells
from .curved import CurvedSurface
from .patches import areas_of

# From points and normals (N, 3) on the part: 1 where the normal leads out of the solid, -1 where
# it leads in, and 0 where the point is not on the solid's surface.
SignsAt = Callable[[Floats, Floats], Integers]
_QUARTERINGS = 3


def on_the_solid(
    cells: Cells, signs_at: SignsAt, curved: CurvedSurface | None, spacing: float
) -> Cells:
    """The cells, or bits of them, that are on the solid, with their normals leading out of it.

    `curved` is the surface that the cells are on, or None for a mesh.
    """
    signs = signs_at(cells.position, cells.normal)
    whole_cells = _turned_outward(cells, signs)
    whole_cell_of = np.arange(len(cells.face), dtype=np.int64)
    is_lost = signs != 0  # its sample is on the solid, but nothing of it has been kept so far

    # Keep the cells that are wholly on the solid, and quarter those that a seam crosses.
    kept = []
    for _ in range(_QUARTERINGS):
        is_crossed = _is_crossed_by_seam(cells, signs, signs_at, curved)
        is_kept = (signs != 0) & ~is_crossed
        kept.append(_turned_outward(cells, signs).rows(is_kept))
        is_lost[whole_cell_of[is_kept]] = False

        cells = _quartered(cells.rows(is_crossed))
        whole_cell_of = whole_cell_of[is_crossed].repeat(4)
        if curved:
            cells = curved.fitted(cells)
        signs = signs_at(cells.position, cells.normal)

    # The smallest cells are judged by their samples alone.
    is_kept = signs != 0
    kept.append(_turned_outward(cells, signs).rows(is_kept))
    is_lost[whole_cell_of[is_kept]] = False

    kept.append(_narrow_strips(whole_cells.rows(is_lost), signs_at, spacing))
    cells = Cells._make(map(np.concatenate, zip(*kept, strict=True)))

    # A sliver by a seam is so near the next part that it may lie within the solid.
    return cells.rows(cells.area > (INSET * spacing) ** 2)


def _is_crossed_by_seam(
    cells: Cells, signs: Integers, signs_at: SignsAt, curved: CurvedSurface | None
) -> Flags:
    """Whether the sign just within any corner of each cell differs from that at its sample."""
    middles = cells.corners.mean(axis=1, keepdims=True)
    probes = 0.98 * cells.corners + 0.02 * middles
    if curved:
        probes = curved.projected(probes, cells.face)
    corner_signs = signs_at(probes.reshape(-1, 3), cells.normal.repeat(4, axis=0))
    return (corner_signs.reshape(-1, 4) != signs[:, None]).any(axis=1)


def _turned_outward(cells: Cells, signs: Integers) -> Cells:
    return cells._replace(normal=cells.normal * signs[:, None])


def _quartered(cells: Cells) -> Cells:
    """Four cells for each, one at each corner, with their samples in their middles."""
    corners = cells.corners
    midpoints_after = (corners + np.roll(corners, -1, axis=1)) / 2
    midpoints_before = (corners + np.roll(corners, 1, axis=1)) / 2
    middles = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    quarters = np.stack([corners, midpoints_after, middles, midpoints_before], axis=2)
    quarters = quarters.reshape(-1, 4, 3)
    return Cells(
        corners=quarters,
        position=quarters.mean(axis=1),
        face=cells.face.repeat(4),
        normal=cells.normal.repeat(4, axis=0),
        area=areas_of(quarters.T),
    )


def _narrow_strips(cells: Cells, signs_at: SignsAt, spacing: float) -> Cells:
    """A cell of the smallest size round each sample that is on the solid when no quarter's is.

    Such a sample has found a strip of surface that is narrower than the smallest cell.
    """
    # A sample that lies right on a seam has found no strip, so look a hair to each side.
    is_on_strip = np.ones(len(cells.face), bool)
    tangents = frames_of(cells.normal)[:2]
    for offset in INSET * spacing / 2 * tangents:
        is_on_strip &= signs_at(cells.position + offset, cells.normal) > 0
        is_on_strip &= signs_at(cells.position - offset, cells.normal) > 0

    scale = 0.5**_QUARTERINGS
    samples = cells.position[:, None]
    shrunk = cells._replace(
        corners=samples + scale * (cells.corners - samples), area=scale * scale * cells.area
    )
    return shrunk.rows(is_on_strip)
