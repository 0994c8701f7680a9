"""The layout of a bounding volume hierarchy, and how a ray enters one.

A node is one row of 32 float32: the low x, y, z and high x, y, z of four children, then the
children as int32. A child is a node's index, or ~index of a leaf. Boxes are in the tree's frame,
which fits everything into [-1, 1], so float32 serves at any scale and distance.
"""

from typing import Any, NamedTuple

import numpy as np

from ..geometry.arithmetic import (
    Array,
    Real,
    Vec,
    along,
    dot,
    formula,
    greater,
    largest,
    lesser,
    scaled,
    subtract,
    vector_at,
)

WIDTH, CHILDREN, NODE_WIDTH = 4, 24, 32
NOWHERE = 1e9  # both corners of an unused child: further than any ray looks
_FURTHEST = 1e4
# Eight float32 roundings: the box, the origin, the direction and the slab arithmetic.
_BOX_ROUNDING = 2.0**-21
# Boxes are stored this much too large, which is all the pad that most rays need.
STORED_PAD = 12 * _BOX_ROUNDING


class BoxRay(NamedTuple):
    """A ray in a tree's frame, where it is at s = t * speed - start."""

    origin: Vec
    inverse: Vec
    pad: Real  # boxes grow by this, so that their tests err toward a hit (Ize 2013)
    speed: Real
    start: Real
    reaches: Real  # false if it passes the whole tree by


@formula
def _inverse(component: Real, length: Real) -> Real:
    return length / np.copysign(abs(component) + 1e-20 * length, component)


@formula
def enter_tree(frame: Any, origin: Vec, direction: Vec, tolerance: Real) -> BoxRay:
    """Move a ray up to the tree in float64. `frame` is the tree's centre, then its scale."""
    # s counts along the direction's largest axis, which spares a square root.
    length = largest(direction)
    point = scaled(subtract(origin, vector_at(frame, 0)), frame[3])
    step = greater(-dot(point, direction) * (1.0 / dot(direction, direction)) - 2.0 / length, 0.0)
    point = along(point, direction, step)
    size = largest(point)
    pad = lesser(_BOX_ROUNDING * (1.0 + size) + 2.0 * tolerance * frame[3], 0.1 * _FURTHEST)
    x, y, z = direction[0], direction[1], direction[2]
    inverse = _inverse(x, length), _inverse(y, length), _inverse(z, length)
    return BoxRay(point, inverse, pad, length * frame[3], step * length, size < 4.0 + pad)


@formula
def tree_limit(ray: BoxRay, t: Real) -> Real:
    return lesser(t * ray.speed - ray.start + ray.pad, _FURTHEST)


def aligned_rows(count: int, width: int, dtype: type) -> Array:
    """An empty table whose rows do not straddle more cache lines than they must."""
    size = np.dtype(dtype).itemsize * count * width
    raw = np.empty(size + 128, np.uint8)
    return raw[-raw.ctypes.data % 128 :][:size].view(dtype).reshape(count, width)


def children_of(nodes: Array) -> Array:
    """(N, 4) int32, a view."""
    return nodes.view(np.int32)[:, CHILDREN : CHILDREN + WIDTH]
