"""The layout of a bounding volume hierarchy, and how a ray enters one.

A node is one row of 64 float32, for eight children: their low x, y, z and high x, y, z; the
children as int32; and for each octant of directions their order from far to near, 4 bits each.
A child is a row shifted left by `KIND_BITS`, plus its kind. An unused one's box is NaN.

Boxes are in the BVH's frame, which is centred on the bulk of them and fits all into [-1, 1].
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import (
    Columns,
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
from ..support.arrays import Array, Floats, Indices, Integers
from ..support.progress import Progress

WIDTH = 8  # children in a node
# The columns of a node, after the boxes.
CHILDREN = 48
ORDERS = 56
NODE_WIDTH = 64
EIGHT = np.dtype((np.void, 4 * WIDTH))  # NumPy moves eight float32 quickest as one such item

# The kinds of child: two in a mesh's BVH, and two in the top one.
NODE = 0
TILE = 1
TOP_NODE = 2
INSTANCE = 3
LEAF = 1  # the bit that TILE and INSTANCE have
KIND_BITS = 3

# The columns of a frame, after the three of its centre.
SCALE = 3
BULK = 4  # the radius, once scaled, that holds about half of the boxes
LEAF_SIZE = 5  # that of a usual leaf, once scaled
FRAME_WIDTH = 6

ACROSS_BVH = 1.75  # no box is at a larger |s|: boxes are within [-1, 1], so within sqrt(3) of 0
# A ray is taken from its nearest point to the centre, so the float32 rounding of a box's test
# follows that box's own distance from there. Each box is stored too large by this share of that
# distance plus the bulk's radius, which is all the pad that most rays need.
STORED_PAD = 2.0**-16
SPARE_PAD = 0.875 * STORED_PAD  # what rounding leaves of it
_FURTHEST = 1e4  # the largest |s|

# For each split, a 1 in the four bits of each octant that runs forward along its axis.
_FORWARD_BY_AXIS = np.array([0x00001111, 0x00110011, 0x01010101], np.uint32)
_FORWARD = _FORWARD_BY_AXIS[np.arange(256, dtype=np.int64) % 3]
_EVERY_OCTANT = np.uint32(0x11111111)


class BuiltBVHs(NamedTuple):
    """BVHs end to end, each with its root first. Leaves are tiles, numbered as in `order`."""

    nodes: Floats  # (M, NODE_WIDTH) float32
    order: Indices  # the box that each leaf stands for
    sizes: Integers  # how many nodes each BVH has
    heights: Integers  # the most nodes from each root to a leaf


# From (6, N) float32 boxes, BVH after BVH, and how many each BVH has: at least one.
Builder = Callable[[Floats, Integers, Progress], BuiltBVHs]
BuilderChoice = Callable[[int], Builder]  # from how many boxes there are in all


class BoxRay(NamedTuple):
    """A ray in a BVH's frame, where it is at s = t * speed - start."""

    origin: Vec  # its nearest point to the frame's centre, where s is 0
    inverse: Vec  # how much s grows for a unit step along each axis
    pad: Real  # boxes grow by this too, so that their tests err toward a hit (Ize 2013)
    speed: Real
    start: Real
    reaches: Real  # false if it passes the whole BVH by


@formula
def slowness(component: Real, length: Real) -> Real:
    """`length / component`, kept finite where the component is 0."""
    return length / np.copysign(abs(component) + 1e-20 * length, component)


@formula
def enter_bvh(frame: Columns, origin: Vec, direction: Vec, tolerance: Real) -> BoxRay:
    """A ray in a BVH's frame, padded to meet every box that it passes within `tolerance`."""
    # Move the origin, in float64, to where the ray is nearest to the frame's centre.
    point = scaled(subtract(origin, vector_at(frame, 0)), frame[SCALE])
    step = -dot(point, direction) / dot(direction, direction)
    point = along(point, direction, step)

    # Pad the ray only by what the stored boxes have no room for.
    pad = clamp(2.0 * tolerance * frame[SCALE] - SPARE_PAD * frame[BULK], 0.0, 0.1 * _FURTHEST)

    # s counts along the direction's largest axis, which spares a square root.
    length = largest(direction)
    x, y, z = vector_at(direction, 0)
    return BoxRay(
        origin=point,
        inverse=(slowness(x, length), slowness(y, length), slowness(z, length)),
        pad=pad,
        speed=length * frame[SCALE],
        start=step * length,
        reaches=largest(point) < 2.0 + 2.0 * pad,
    )


@formula
def bvh_distance(speed: Real, start: Real, t: Real) -> Real:
    """The s of a `BoxRay` at t, clamped to a range that float32 holds."""
    return clamp(t * speed - start, -_FURTHEST, _FURTHEST)


def aligned_rows(count: int, width: int, dtype: type) -> Array:
    """An empty table whose rows do not straddle more cache lines than they must."""
    size = np.dtype(dtype).itemsize * count * width
    raw = np.empty(size + 128, np.uint8)
    start = -raw.ctypes.data % 128
    return raw[start : start + size].view(dtype).reshape(count, width)


def children_of(nodes: Floats) -> Integers:
    """The nodes' children, as an (N, 8) int32 view."""
    return nodes.view(np.int32)[:, CHILDREN : CHILDREN + WIDTH]


def set_orders(nodes: Floats, splits: Integers) -> None:
    """Fill in the nodes' ORDERS, from the binary splits between their children, (7, N) uint8.

    An earlier split has a higher number, whose remainder by 3 is 2 for x, 1 for y and 0 for z.
    """
    # Rank each child by how many others are behind it, for all octants at once, in 4 bits each.
    # Which of two children is behind is decided by the earliest split between them.
    ranks = np.zeros((WIDTH, len(nodes)), np.uint32)
    earliest = splits
    for apart in range(1, WIDTH):
        forward = _FORWARD.take(earliest)
        ranks[:-apart] += forward
        ranks[apart:] += _EVERY_OCTANT - forward
        earliest = np.maximum(earliest[:-1], splits[apart:])

    # For each octant, write each child's slot at its rank.
    slots = np.arange(WIDTH, dtype=np.uint32)[:, None]
    orders = np.empty_like(ranks)
    for octant in range(8):
        rank = (ranks >> np.uint32(4 * octant)) & np.uint32(7)
        np.bitwise_or.reduce(slots << (rank << np.uint32(2)), axis=0, out=orders[octant])
    nodes.view(np.uint32)[:, ORDERS:] = orders.T
