"""Boxes along the axes, as (2, 3) arrays of low and high. Sides may be infinite.

`overlap` and `carried` also take stacks of boxes, (N, 2, 3), and treat each by itself.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..support.arrays import Flags, Floats

EVERYWHERE = np.array([[-np.inf] * 3, [np.inf] * 3])
NOWHERE = -EVERYWHERE
_MOST_PLANES = 30
_FAR = 1e6  # times the planes' own distances: a corner out there counts as no end


def is_empty(box: Floats) -> bool:
    return bool(_are_empty(box))


def _are_empty(boxes: Floats) -> Flags:
    return np.asarray((boxes[..., 0, :] > boxes[..., 1, :]).any(axis=-1))


def hull(boxes: Sequence[Floats] | Floats) -> Floats:
    """The smallest box that holds all of these."""
    stack = np.reshape(boxes, (-1, 2, 3))
    stack = stack[~_are_empty(stack)]
    low = stack[:, 0].min(axis=0, initial=np.inf)
    high = stack[:, 1].max(axis=0, initial=-np.inf)
    return np.array([low, high])


def overlap(boxes: Sequence[Floats]) -> Floats:
    """The box that all of these have in common, which may be empty."""
    stack = np.array(boxes)
    return np.stack([stack[..., 0, :].max(axis=0), stack[..., 1, :].min(axis=0)], axis=-2)


def carried(box: Floats, matrix: Floats) -> Floats:
    """The box round a box's image under an affine matrix, of which only 3 rows are read."""
    linear = matrix[..., None, :3, :3]
    shift = matrix[..., None, :3, 3]

    # Each entry's term at the low and the high side. An entry of 0 ignores an infinite side.
    terms = linear * np.where(linear == 0, 0.0, box[..., None, :])
    low = terms.min(axis=-3).sum(axis=-1)
    high = terms.max(axis=-3).sum(axis=-1)
    image = np.stack([low, high], axis=-2) + shift
    return np.where(_are_empty(box)[..., None, None], NOWHERE, image)


def padded(box: Floats, share: float) -> Floats:
    """The box grown by a share of its finite size, and by far more than float32 rounding."""
    if is_empty(box):
        return box
    sizes = box[1] - box[0]
    coordinates = abs(box[np.isfinite(box)])
    pad = share * sizes[np.isfinite(sizes)].max(initial=0) + 2e-5 * coordinates.max(initial=0)
    return box + np.array([[-1.0], [1.0]]) * max(pad, 1e-60)


def polyhedron_bounds(planes: Floats) -> Floats:
    """The box round the points that have n . x + d <= 0 for each of the (P, 4) planes.

    It is EVERYWHERE if they have no end, or if there are too many planes to try.
    """
    if not 0 < len(planes) <= _MOST_PLANES:
        return EVERYWHERE

    # Close the polyhedron with a far box, so that it has corners.
    planes = planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)
    far = _FAR * (abs(planes[:, 3]).max() or 1.0)
    planes = np.vstack([planes, sides_of(far * np.sign(EVERYWHERE))])

    # Its corners are where three planes meet, and no other plane is violated.
    triples = planes[list(combinations(range(len(planes)), 3))]
    triples = triples[abs(np.linalg.det(triples[..., :3])) > 1e-12]
    corners = np.linalg.solve(triples[..., :3], -triples[..., 3:])[..., 0]
    room = 1e-6 * (abs(corners).max(axis=1, keepdims=True) + far / _FAR)
    heights = corners @ planes[:, :3].T + planes[:, 3]
    corners = corners[(heights <= room).all(axis=1)]
    if not len(corners):
        return NOWHERE

    # What reaches the far box may widen beyond it, in any direction.
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    return box if abs(box).max() < 0.99 * far else EVERYWHERE


def sides_of(box: Floats) -> Floats:
    """(P, 4): the planes of a box's finite sides, facing out."""
    signs = np.repeat([-1.0, 1.0], 3)[:, None]
    sides = box.ravel()
    planes = signs * np.column_stack([np.tile(np.eye(3), (2, 1)), -sides])
    return planes[np.isfinite(sides)]
