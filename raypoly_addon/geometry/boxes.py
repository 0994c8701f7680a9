"""Boxes along the axes, as (2, 3) arrays of low and high. Sides may be infinite."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..support.arrays import Array

EVERYWHERE = np.array([[-np.inf] * 3, [np.inf] * 3])
NOWHERE = -EVERYWHERE
_MOST_PLANES = 30
_FAR = 1e6  # times the planes' own distances: a corner out there counts as no end


def is_empty(box: Array) -> bool:
    return bool((box[0] > box[1]).any())


def hull(boxes: Sequence[Array]) -> Array:
    stack = np.array([NOWHERE, *(box for box in boxes if not is_empty(box))])
    return np.array([stack[:, 0].min(axis=0), stack[:, 1].max(axis=0)])


def overlap(boxes: Sequence[Array]) -> Array:
    stack = np.array(boxes)
    return np.array([stack[:, 0].max(axis=0), stack[:, 1].min(axis=0)])


def carried(box: Array, matrix: Array) -> Array:
    """Round the box's image."""
    if is_empty(box):
        return NOWHERE
    linear = matrix[:3, :3]
    terms = linear * np.where(linear == 0, 0.0, box[:, None, :])
    return np.array([terms.min(axis=0).sum(axis=1), terms.max(axis=0).sum(axis=1)]) + matrix[:3, 3]


def padded(box: Array, share: float) -> Array:
    """Grown by a share of its finite size, and by far more than float32 rounding."""
    if is_empty(box):
        return box
    sizes = box[1] - box[0]
    places = abs(box[np.isfinite(box)])
    pad = share * sizes[np.isfinite(sizes)].max(initial=0) + 2e-5 * places.max(initial=0)
    return box + np.array([[-1.0], [1.0]]) * max(pad, 1e-60)


def round_polyhedron(planes: Array) -> Array:
    """Round the points with n . x + d <= 0 for each of the (P, 4) rows, from its corners."""
    if not 0 < len(planes) <= _MOST_PLANES:
        return EVERYWHERE
    planes = planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)
    far = _FAR * (abs(planes[:, 3]).max() or 1.0)
    planes = np.vstack([planes, sides_of(far * np.sign(EVERYWHERE))])
    triples = planes[list(combinations(range(len(planes)), 3))]
    triples = triples[abs(np.linalg.det(triples[..., :3])) > 1e-12]
    corners = np.linalg.solve(triples[..., :3], -triples[..., 3:])[..., 0]
    room = 1e-6 * (abs(corners).max(axis=1, keepdims=True) + far / _FAR)
    corners = corners[(corners @ planes[:, :3].T + planes[:, 3] <= room).all(axis=1)]
    if not len(corners):
        return NOWHERE
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    # What reaches the far box may widen beyond it, in any direction.
    return box if abs(box).max() < 0.99 * far else EVERYWHERE


def sides_of(box: Array) -> Array:
    """(P, 4): the planes of a box's finite sides, facing out."""
    signs = np.repeat([-1.0, 1.0], 3)[:, None]
    return (signs * np.column_stack([np.tile(np.eye(3), (2, 1)), -box.ravel()]))[
        np.isfinite(box.ravel())
    ]
