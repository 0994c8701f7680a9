"""What is left of a part's cells on its solid. Those that a seam crosses are cut up."""

from collections.abc import Callable

import numpy as np

from ..geometry.vectors import frames_of
from ..support.arrays import Array
from .cells import INSET, Cells
from .curved import CurvedSurface
from .patches import areas_of

# From points and normals: 1 if the normal leads out of the solid, -1 if into it, else 0.
Signs = Callable[[Array, Array], Array]
_HALVINGS = 3


def on_the_solid(
    cells: Cells, facing: Signs, curved: CurvedSurface | None, spacing: float
) -> Cells:
    """They face outward."""
    signs = facing(cells.position, cells.normal)
    source = np.arange(len(cells.face), dtype=np.int64)
    kept = []
    uncut = _turned(cells, signs)
    is_lost = signs != 0
    for halvings_left in range(_HALVINGS, -1, -1):
        is_crossed = np.zeros(len(signs), bool)
        if halvings_left:
            inner = 0.98 * cells.corners + 0.02 * cells.corners.mean(axis=1, keepdims=True)
            inner = curved.onto(inner, cells.face) if curved else inner
            around = facing(inner.reshape(-1, 3), cells.normal.repeat(4, axis=0))
            is_crossed = (around.reshape(-1, 4) != signs[:, None]).any(axis=1)
        is_kept = (signs != 0) & ~is_crossed
        kept.append(_turned(cells, signs).rows(is_kept))
        is_lost[source[is_kept]] = False
        cells = _quartered(cells.rows(is_crossed))
        source = source[is_crossed].repeat(4)
        cells = curved.fitted(cells) if curved else cells
        signs = facing(cells.position, cells.normal)
    kept.append(_strips(uncut.rows(is_lost), facing, spacing))
    cells = Cells._make(map(np.concatenate, zip(*kept, strict=True)))
    # A sliver by a seam is so near the next part that it may lie within the solid.
    return cells.rows(cells.area > (INSET * spacing) ** 2)


def _turned(cells: Cells, signs: Array) -> Cells:
    return cells._replace(normal=cells.normal * signs[:, None])


def _quartered(cells: Cells) -> Cells:
    """Each with its sample in its middle."""
    corners = cells.corners
    after, before = ((corners + np.roll(corners, shift, axis=1)) / 2 for shift in (-1, 1))
    middles = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
    quarters = np.stack([corners, after, middles, before], axis=2).reshape(-1, 4, 3)
    face = cells.face.repeat(4)
    normal = cells.normal.repeat(4, axis=0)
    return Cells(quarters, quarters.mean(axis=1), face, normal, areas_of(quarters.T))


def _strips(cells: Cells, facing: Signs, spacing: float) -> Cells:
    """Of a strip that is narrower than the least cell, the sample that found it is all there is.

    One that lies on a seam has found no strip.
    """
    is_clear = np.ones(len(cells.face), bool)
    share = 0.5**_HALVINGS
    for tangent in INSET * spacing / 2 * frames_of(cells.normal)[:2]:
        for beside in (cells.position + tangent, cells.position - tangent):
            is_clear &= facing(beside, cells.normal) > 0
    samples = cells.position[:, None]
    corners = samples + share * (cells.corners - samples)
    return cells._replace(corners=corners, area=share * share * cells.area).rows(is_clear)
