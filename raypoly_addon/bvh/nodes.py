"""The layout of a bounding volume hierarchy, and how a ray enters one.

A node is one row of 64 float32, for eight children: their low x, y, z and high x, y, z; the
children as int32; and for each octant of directions their order from far to near, 4 bits each.
A child is a row shifted left by `KIND_BITS`, plus its kind. An unused one's box is NaN.

Boxes are in the tree's frame, which is centred on the bulk of them and fits all into [-1, 1].
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry.arithmetic import (
    Real,
    Vec,
    along,
    clamp,
    dot,
    formula,
    largest,
    scaled,
    subtract,
    vector_at,
)
from ..support.arrays import Array
from ..support.progress import Progress

WIDTH = 8
CHILDREN = 48
ORDERS = 56
NODE_WIDTH = 64
EIGHT = np.dtype((np.void, 4 * WIDTH))  # NumPy moves eight float32 quickest as one such item
NODE, TILE, TOP_NODE, INSTANCE = range(4)
LEAF, KIND_BITS = 1, 3  # the bit that tiles and places have
# A frame is a centre, a scale, and after that scale the bulk's radius and a usual leaf's size.
SCALE = 3
BULK = 4
LEAF_SIZE = 5
FRAME_WIDTH = 6
ACROSS_TREE = 1.75  # no box is at a larger s, or at a smaller than its negative
# A ray is taken from its nearest point to the centre, so the float32 rounding of a box's test
# follows that box's own distance from there. Each box is stored too large by this share of that
# distance plus the bulk's radius, which is all the pad that most rays need.
STORED_PAD = 2.0**-16
SPARE_PAD = 0.875 * STORED_PAD  # what rounding leaves of it
_FURTHEST = 1e4
# For each split, a 1 in the four bits of each octant that runs forward along its axis.
_FORWARD = np.array([0x00001111, 0x00110011, 0x01010101], np.uint32)[
    np.arange(256, dtype=np.int64) % 3
]


class BuiltTrees(NamedTuple):
    """Trees end to end, each with its root first. Leaves are tiles, numbered as in `order`."""

    nodes: Array
    order: Array  # the box that each leaf stands for
    sizes: Array  # how many nodes each tree has
    heights: Array


# From (6, N) float32 boxes, tree after tree, and how many each tree has: at least one.
Builder = Callable[[Array, Array, Progress], BuiltTrees]
BuilderChoice = Callable[[int], Builder]  # from how many boxes there are in all


class BoxRay(NamedTuple):
    """A ray in a tree's frame, where it is at s = t * speed - start."""

    origin: Vec
    inverse: Vec
    pad: Real  # boxes grow by this too, so that their tests err toward a hit (Ize 2013)
    speed: Real
    start: Real
    reaches: Real  # false if it passes the whole tree by


@formula
def slowness(component: Real, length: Real) -> Real:
    return length / np.copysign(abs(component) + 1e-20 * length, component)


@formula
def enter_tree(frame: Any, origin: Vec, direction: Vec, tolerance: Real) -> BoxRay:
    """Move a ray, in float64, to where it is nearest to the frame's centre."""
    # s counts along the direction's largest axis, which spares a square root.
    length = largest(direction)
    point = scaled(subtract(origin, vector_at(frame, 0)), frame[SCALE])
    step = -dot(point, direction) / dot(direction, direction)
    point = along(point, direction, step)
    pad = clamp(2.0 * tolerance * frame[SCALE] - SPARE_PAD * frame[BULK], 0.0, 0.1 * _FURTHEST)
    x = direction[0]
    y = direction[1]
    z = direction[2]
    inverse = slowness(x, length), slowness(y, length), slowness(z, length)
    reaches = largest(point) < 2.0 + 2.0 * pad
    return BoxRay(point, inverse, pad, length * frame[SCALE], step * length, reaches)


@formula
def tree_distance(speed: Real, start: Real, t: Real) -> Real:
    """s, in a range that float32 holds."""
    return clamp(t * speed - start, -_FURTHEST, _FURTHEST)


def aligned_rows(count: int, width: int, dtype: type) -> Array:
    """An empty table whose rows do not straddle more cache lines than they must."""
    size = np.dtype(dtype).itemsize * count * width
    raw = np.empty(size + 128, np.uint8)
    return raw[-raw.ctypes.data % 128 :][:size].view(dtype).reshape(count, width)


def children_of(nodes: Array) -> Array:
    """(N, 8) int32, a view."""
    return nodes.view(np.int32)[:, CHILDREN : CHILDREN + WIDTH]


def set_orders(nodes: Array, splits: Array) -> None:
    """From the binary splits between neighbouring children, (7, N) uint8.

    An earlier split has a higher number, whose remainder by 3 is 2 for x, 1 for y and 0 for z.
    """
    ranks = np.zeros((WIDTH, len(nodes)), np.uint32)
    earliest = splits
    for apart in range(1, WIDTH):
        # Of two children, the one that a ray reaches first comes later.
        forward = _FORWARD.take(earliest)
        ranks[:-apart] += forward
        ranks[apart:] += np.uint32(0x11111111) - forward
        earliest = np.maximum(earliest[:-1], splits[apart:])
    slots = np.arange(WIDTH, dtype=np.uint32)[:, None]
    orders = np.empty_like(ranks)
    for octant in range(8):
        shifts = (ranks >> np.uint32(4 * octant) & np.uint32(7)) << np.uint32(2)
        np.bitwise_or.reduce(slots << shifts, axis=0, out=orders[octant])
    nodes.view(np.uint32)[:, ORDERS:] = orders.T
