"""Building trees in NumPy: sort along a Morton curve, then group from the leaves up.

Between two neighbours on the curve lies a binary split, numbered as `set_orders` wants it.
"""

import numpy as np

from ..support.arrays import Array, ranges
from ..support.progress import Progress
from .nodes import (
    CHILDREN,
    EIGHT,
    KIND_BITS,
    LEAF,
    NODE_WIDTH,
    TILE,
    WIDTH,
    BuiltTrees,
    children_of,
    set_orders,
)

_BITS = 13  # for each axis
_SPREAD = sum((np.arange(1 << _BITS, dtype=np.int64) >> bit & 1) << 3 * bit for bit in range(_BITS))
_BETWEEN_TREES = 255
# Boxes that share a cell are sorted again on a finer curve. Each curve's splits start here, and
# below them all are the even splits of boxes that no curve can part.
_CURVES = range(33 + 4 * 3 * _BITS, 32, -3 * _BITS)
_SLOTS = np.arange(WIDTH, dtype=np.int64)


def build_topology(boxes: Array, counts: Array, progress: Progress) -> BuiltTrees:
    order, splits = _along_curves(boxes[:3] + boxes[3:], counts)
    progress.reach(0.4)
    items = _Items(boxes.take(order, axis=1), splits, counts)
    levels: list[Array] = []
    trees = []
    heights = np.zeros(len(counts), np.int64)
    while len(items.children):
        level, owners = items.group(sum(map(len, levels)))
        levels.append(level)
        trees.append(owners)
        heights[owners] = len(levels)
        progress.reach(0.9)
    # Roots were made last.
    owners = np.concatenate(trees)
    rows = len(owners) - 1 - np.argsort(owners[::-1], kind="stable")
    nodes = np.concatenate(levels).take(rows, axis=0)
    renumbered = np.empty(len(rows), np.int32)
    renumbered[rows] = np.arange(len(rows), dtype=np.int64) << KIND_BITS
    children = np.ascontiguousarray(children_of(nodes))
    inner = np.flatnonzero(children & LEAF == 0)
    children.put(inner, renumbered.take(children.take(inner) >> KIND_BITS))
    children_of(nodes)[:] = children
    return BuiltTrees(nodes, order, np.bincount(owners), heights)


def _along_curves(centres: Array, counts: Array) -> tuple[Array, Array]:
    """The order of the boxes, and the split after each."""
    order = np.arange(centres.shape[1], dtype=np.int64)
    starts = np.cumsum(counts, dtype=np.int64) - counts
    splits = _highest_bit(order ^ (order + 1))
    splits[starts + counts - 1] = _BETWEEN_TREES
    rows = order.copy()
    for lowest in _CURVES:
        moves, changes = _sorted_on_curve(centres, counts)
        order[rows] = order[rows[moves]]
        parted = np.flatnonzero(changes > 0)
        splits[rows[parted]] = lowest + _highest_bit(changes[parted])
        ends = np.flatnonzero(changes)
        counts = np.diff(ends, prepend=-1)
        crowded = counts > WIDTH
        if not crowded.any():
            break
        again = ranges((ends + 1 - counts)[crowded], counts[crowded])[0]
        rows = rows[again]
        centres = centres.take(moves[again], axis=1)
        counts = counts[crowded]
    return order, splits


def _sorted_on_curve(centres: Array, counts: Array) -> tuple[Array, Array]:
    """Each run on a curve of its own: the order, and the bits that change after each, or -1."""
    starts = np.cumsum(counts, dtype=np.int64) - counts
    size = centres.shape[1]
    index_bits = size.bit_length()
    bits = min(_BITS, (63 - index_bits - len(counts).bit_length()) // 3)
    low = np.minimum.reduceat(centres, starts, axis=1)
    extent = (np.maximum.reduceat(centres, starts, axis=1) - low).max(axis=0)
    scale = np.float32(2**bits - 1) / np.maximum(extent, np.float32(1e-30))
    cells = ((centres - low.repeat(counts, axis=1)) * scale.repeat(counts)).astype(np.intp)
    x, y, z = np.take(_SPREAD, cells, mode="clip")
    # With each box's place in its low bits, a plain sort does what the slower argsort would.
    keys = (np.arange(len(counts), dtype=np.int64) << 3 * bits).repeat(counts) | x << 2 | y << 1 | z
    keys = keys << index_bits | np.arange(size, dtype=np.int64)
    keys.sort()
    changes = (keys ^ np.roll(keys, -1)) >> index_bits
    changes[starts + counts - 1] = -1
    return keys & ((1 << index_bits) - 1), changes


def _highest_bit(numbers: Array) -> Array:
    exponents = numbers.astype(np.float64).view(np.int64) >> 52
    return (exponents - 1023).astype(np.uint8)


class _Items:
    """The leaves and nodes that have no parent yet."""

    def __init__(self, boxes: Array, splits: Array, counts: Array) -> None:
        self.boxes = boxes
        self.splits = splits
        self.children = np.arange(len(splits), dtype=np.int32) << KIND_BITS | TILE
        self.trees = np.arange(len(counts), dtype=np.int32).repeat(counts)

    def group(self, first_node: int) -> tuple[Array, Array]:
        """A node of each largest binary subtree that fits one, and the tree that each is in."""
        ends = np.flatnonzero(self._ends_group())
        sizes = np.diff(ends, prepend=-1)
        splits = self.splits[ends]
        starts = ends + 1 - sizes
        is_last = splits == _BETWEEN_TREES
        is_root = is_last & np.roll(is_last, 1)
        made = np.flatnonzero((sizes > 1) | is_root)
        nodes = self._nodes(starts[made], sizes[made])
        children = self.children[starts]
        trees = self.trees[starts]
        children[made] = (first_node + np.arange(len(made), dtype=np.int64)) << KIND_BITS
        low = np.minimum.reduceat(self.boxes[:3], starts, axis=1)
        high = np.maximum.reduceat(self.boxes[3:], starts, axis=1)
        left = np.flatnonzero(~is_root)
        self.boxes = np.vstack([low, high]).take(left, axis=1)
        self.children = children[left]
        self.splits = splits[left]
        self.trees = trees[left]
        return nodes, trees[made]

    def _ends_group(self) -> Array:
        """True after an item where the split has too many items below it for one node."""
        splits = self.splits
        count = len(self.splits)
        padded = np.full(count + 2 * WIDTH, _BETWEEN_TREES, np.uint8)
        padded[WIDTH:-WIDTH] = splits
        below = np.full(count, 2, np.uint8)
        for step in (-1, 1):
            unbroken = np.ones(count, bool)
            for first in range(WIDTH + step, WIDTH + step * WIDTH, step):
                unbroken &= padded[first : first + count] < splits
                below += unbroken.view(np.uint8)
        return (below > WIDTH) | (splits == _BETWEEN_TREES)

    def _nodes(self, starts: Array, sizes: Array) -> Array:
        unused = len(self.splits)
        slots = np.where(sizes[:, None] > _SLOTS, starts[:, None] + _SLOTS, unused)
        nodes = np.empty((len(starts), NODE_WIDTH), np.float32)

        def fill(column: int, values: Array) -> None:
            nodes.view(EIGHT)[:, column // WIDTH] = values.take(slots, mode="wrap").view(EIGHT)[
                :, 0
            ]

        for column, side in zip(range(0, CHILDREN, WIDTH), self.boxes, strict=True):
            fill(column, np.append(side, np.float32(np.nan)))
        fill(CHILDREN, np.append(self.children, np.int32(TILE)))
        # The split after a node's last child ranks above its others, as those after it do.
        splits = np.append(self.splits, np.uint8(_BETWEEN_TREES)).take(slots.T[:-1], mode="wrap")
        set_orders(nodes, splits)
        return nodes
