"""Narrowing a view to the part of it that has targets."""

from dataclasses import replace
from itertools import product

import numpy as np

from ...casting.world import World
from ...geometry.patterns import cell_centres, grid_shape
from ...support.arrays import Floats
from .views import Frustum

_FEWEST_PROBE_RAYS = 2500
_MOST_PROBE_RAYS = 40_000
_WHOLE_VIEW = np.array([[0.0], [0.0], [1.0], [1.0]])


def aimed_at_targets(view: Frustum, world: World, ray_count: int, engine: str) -> Frustum:
    """The rectangle of the view that has targets, or the whole view if none is in it."""
    # The targets' boxes give a first rectangle.
    lows, highs = _rectangles_in_view(view, world.bvh.boxes)
    in_view = (lows < highs).all(axis=0)
    if not in_view.any():
        return view
    low = lows[:, in_view].min(axis=1)
    high = highs[:, in_view].max(axis=1)
    rough = _part_of(view, low, high)

    # Cast a grid of probe rays through it.
    probe_count = min(max(ray_count, _FEWEST_PROBE_RAYS), _MOST_PROBE_RAYS)
    shape = grid_shape(probe_count, rough.aspect)
    cells = np.array(cell_centres(*shape))
    origins, directions, near, far = rough.rays(*cells)
    hits = world.cast(origins, directions, max_distance=far, engine=engine, min_distance=near)

    # Keep one cell's room round each hit. A target that no probe ray hit may be smaller than their
    # spacing, so it keeps its whole rectangle.
    points = low[:, None] + cells[:, hits.ray] * (high - low)[:, None]
    room = ((high - low) / shape)[:, None]
    is_missed = in_view
    is_missed[hits.target] = False
    kept_low = np.hstack([lows[:, is_missed], points - room]).min(axis=1)
    kept_high = np.hstack([highs[:, is_missed], points + room]).max(axis=1)
    return _part_of(view, np.maximum(kept_low, low), np.minimum(kept_high, high))


def _rectangles_in_view(view: Frustum, boxes: Floats) -> tuple[Floats, Floats]:
    """The bottom left and top right, each (2, N), of where (6, N) boxes are seen.

    They are shares of the view, and cut to it.
    """
    is_real = (boxes[:3] <= boxes[3:]).all(axis=0)
    is_finite = np.isfinite(boxes).all(axis=0)
    boxes = np.where(is_finite, boxes, 0.0)

    # Bound each box's eight corners by their x and y in the frame, and by their depth.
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
    rectangles = np.vstack([(low[:2] - origin) / size, (high[:2] - origin) / size]).clip(0, 1)

    # An endless box fills the view. One that is clipped away or empty takes none of it.
    near, far = view.clip
    rectangles[:, (high[2] < near) | (low[2] > far)] = 0
    rectangles = np.where(is_finite, rectangles, _WHOLE_VIEW)
    rectangles = np.where(is_real, rectangles, 0.0)
    return rectangles[:2], rectangles[2:]


def _part_of(view: Frustum, low: Floats, high: Floats) -> Frustum:
    """The view between two corners, which are shares of its width and height."""
    size = (high - low) * view.frame[2:]
    frame = np.append(view.frame[:2] + low * view.frame[2:], size)
    return replace(view, frame=frame, aspect=size[0] / size[1])
