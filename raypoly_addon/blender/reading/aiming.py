"""Narrowing a view to the part of it that has targets."""

from dataclasses import replace
from itertools import product

import numpy as np

from ...casting.world import World
from ...geometry.patterns import cell_centres, grid_shape
from ...support.arrays import Array
from .views import Frustum

_FEWEST_SCOUTS = 2500
_MOST_SCOUTS = 40_000
_WHOLE = np.array([[0.0], [0.0], [1.0], [1.0]])


def aimed_at_targets(view: Frustum, world: World, ray_count: int, engine: str) -> Frustum:
    """Targets' boxes give a first rectangle, and a cast through that a closer one."""
    spans = _spans_in_view(view, world.bvh.boxes)
    in_view = (spans[:2] < spans[2:]).all(axis=0)
    if not in_view.any():
        return view
    low = spans[:2, in_view].min(axis=1)
    high = spans[2:, in_view].max(axis=1)
    rough = _part_of(view, low, high)
    shape = grid_shape(min(max(ray_count, _FEWEST_SCOUTS), _MOST_SCOUTS), rough.aspect)
    cells = np.array(cell_centres(*shape))
    origins, directions, near, far = rough.rays(*cells)
    hits = world.cast(origins, directions, max_distance=far, engine=engine, min_distance=near)
    # What the scouts never hit may be smaller than their spacing.
    in_view[hits.target] = False
    points = low[:, None] + cells[:, hits.ray] * (high - low)[:, None]
    room = ((high - low) / shape)[:, None]
    seen = np.hstack([spans[:, in_view], np.vstack([points - room, points + room])])
    return _part_of(
        view, np.maximum(seen[:2].min(axis=1), low), np.minimum(seen[2:].max(axis=1), high)
    )


def _spans_in_view(view: Frustum, boxes: Array) -> Array:
    """(4, N): left, bottom, right and top, as shares of the view and cut to it."""
    is_real = (boxes[:3] <= boxes[3:]).all(axis=0)
    is_finite = np.isfinite(boxes).all(axis=0)
    boxes = np.where(is_finite, boxes, 0.0)
    inverse = np.linalg.inv(view.matrix)
    low = np.full((3, len(is_real)), np.inf)
    high = np.full((3, len(is_real)), -np.inf)
    for corner in product((0, 3), (1, 4), (2, 5)):
        x, y, z = inverse[:3, :3] @ boxes[list(corner)] + inverse[:3, 3:]
        scale = 1 / np.maximum(-z, 1e-100) if view.perspective else 1.0
        point = np.array([x * scale, y * scale, -z])
        low = np.minimum(low, point)
        high = np.maximum(high, point)
    origin = view.frame[:2, None]
    size = view.frame[2:, None]
    spans = np.vstack([(low[:2] - origin) / size, (high[:2] - origin) / size]).clip(0, 1)
    spans[:, (high[2] < view.clip[0]) | (low[2] > view.clip[1])] = 0
    return np.where(is_finite, spans, _WHOLE) * is_real


def _part_of(view: Frustum, low: Array, high: Array) -> Frustum:
    size = (high - low) * view.frame[2:]
    frame = np.append(view.frame[:2] + low * view.frame[2:], size)
    return replace(view, frame=frame, aspect=size[0] / size[1])
