"""Building BVHs in NumPy: sort boxes along a Morton curve, then group them from the leaves up.

Between two neighbours on the curve lies a binary split: the highest bit in which their codes
differ. It is numbered as `set_orders` wants it, so a split nearer the root has a higher number.
"""

import numpy as np

from ..support.arrays import Array, Flags, Floats, Indices, Integers, ranges, run_offsets
from ..support.progress import Progress
from .nodes import (
    CHILDREN,
    EIGHT,
    KIND_BITS,
    LEAF,
    NODE_WIDTH,
    TILE,
    WIDTH,
    BuiltBVHs,
    children_of,
    set_orders,
)

_BITS = 13  # for each axis
_CELLS = np.arange(1 << _BITS, dtype=np.int64)
# Each cell's number with two zeros after each of its bits, so that three axes interleave.
_SPREAD = sum(((_CELLS >> bit) & 1) << (3 * bit) for bit in range(_BITS))
_BETWEEN_TREES = 255  # the split after a BVH's last box
# Boxes that share a cell are sorted again on a finer curve. Each curve's splits start here, and
# below them all are the even splits of boxes that no curve can part.
_CURVES = range(33 + 4 * 3 * _BITS, 32, -3 * _BITS)
_SLOTS = np.arange(WIDTH, dtype=np.int64)


def build_topology(boxes: Floats, counts: Integers, progress: Progress) -> BuiltBVHs:
    """BVHs over (6, N) float32 boxes, of which each BVH has the next `counts`. A `Builder`."""
    doubled_centres = boxes[:3] + boxes[3:]
    order, splits = _along_curves(doubled_centres, counts)
    progress.reach(0.4)

    # Make a level of nodes at a time, for all BVHs together, until each has its root.
    orphans = _Orphans(boxes.take(order, axis=1), splits, counts)
    levels: list[Floats] = []
    owners_by_level = []
    heights = np.zeros(len(counts), np.int64)
    while len(orphans.children):
        level, owners = orphans.group(first_node=sum(map(len, levels)))
        levels.append(level)
        owners_by_level.append(owners)
        heights[owners] = len(levels)
        progress.reach(0.9)

    owners = np.concatenate(owners_by_level)
    nodes = _with_roots_first(np.concatenate(levels), owners)
    return BuiltBVHs(nodes=nodes, order=order, sizes=np.bincount(owners), heights=heights)


def _with_roots_first(nodes: Floats, owners: Indices) -> Floats:
    """The nodes sorted by the BVH that owns them, and within it from the last made to the first."""
    rows = len(owners) - 1 - np.argsort(owners[::-1], kind="stable")
    nodes = nodes.take(rows, axis=0)

    # Point the children that are nodes at their new rows.
    renumbered = np.empty(len(rows), np.int32)
    renumbered[rows] = np.arange(len(rows), dtype=np.int64) << KIND_BITS
    children = np.ascontiguousarray(children_of(nodes))
    inner = np.flatnonzero(children & LEAF == 0)
    children.put(inner, renumbered.take(children.take(inner) >> KIND_BITS))
    children_of(nodes)[:] = children
    return nodes


def _along_curves(centres: Floats, counts: Integers) -> tuple[Indices, Integers]:
    """The order of the boxes, and the split after each."""
    # Start with even splits, by the bits of each box's position in the order.
    order = np.arange(centres.shape[1], dtype=np.int64)
    splits = _highest_bit(order ^ (order + 1))
    splits[run_offsets(counts) + counts - 1] = _BETWEEN_TREES

    rows = order.copy()  # the positions that are still to be sorted
    for lowest_split in _CURVES:
        # Sort each run, and record the splits that this curve makes.
        moves, changes = _sorted_on_curve(centres, counts)
        order[rows] = order[rows[moves]]
        parted = np.flatnonzero(changes > 0)
        splits[rows[parted]] = lowest_split + _highest_bit(changes[parted])

        # The next runs are the cells that have more boxes than fit in a node.
        cell_ends = np.flatnonzero(changes)
        counts = np.diff(cell_ends, prepend=-1)
        is_crowded = counts > WIDTH
        if not is_crowded.any():
            break
        cell_starts = cell_ends + 1 - counts
        counts = counts[is_crowded]
        again, _, _ = ranges(cell_starts[is_crowded], counts)
        rows = rows[again]
        centres = centres.take(moves[again], axis=1)
    return order, splits


def _sorted_on_curve(centres: Floats, counts: Integers) -> tuple[Indices, Integers]:
    """Sort each run of (3, N) centres on a curve of its own.

    Returns the order, and the bits of the code that change after each; -1 at the end of a run.
    """
    # A key has the run, the Morton code and the centre's index, and must fit 63 bits.
    size = centres.shape[1]
    index_bits = size.bit_length()
    axis_bits = min(_BITS, (63 - index_bits - len(counts).bit_length()) // 3)

    # Find each centre's cell, in a cube round its run.
    starts = run_offsets(counts)
    low = np.minimum.reduceat(centres, starts, axis=1)
    extent = (np.maximum.reduceat(centres, starts, axis=1) - low).max(axis=0)
    scale = np.float32(2**axis_bits - 1) / np.maximum(extent, np.float32(1e-30))
    cells = ((centres - low.repeat(counts, axis=1)) * scale.repeat(counts)).astype(np.intp)

    # With each index in its key's low bits, a plain sort does what the slower argsort would.
    x, y, z = np.take(_SPREAD, cells, mode="clip")
    run_keys = np.arange(len(counts), dtype=np.int64) << (3 * axis_bits)
    keys = run_keys.repeat(counts) | (x << 2) | (y << 1) | z
    keys = (keys << index_bits) | np.arange(size, dtype=np.int64)
    keys.sort()

    changes = (keys ^ np.roll(keys, -1)) >> index_bits
    changes[starts + counts - 1] = -1
    return keys & ((1 << index_bits) - 1), changes


def _highest_bit(numbers: Integers) -> Integers:
    """The position of each positive number's highest bit, read from its float64 exponent."""
    exponents = numbers.astype(np.float64).view(np.int64) >> 52
    return (exponents - 1023).astype(np.uint8)


class _Orphans:
    """The leaves and nodes that have no parent yet, in the order of the curve."""

    def __init__(self, boxes: Floats, splits: Integers, counts: Integers) -> None:
        self.boxes = boxes  # (6, N)
        self.splits = splits  # the one after each
        self.children = (np.arange(len(splits), dtype=np.int32) << KIND_BITS) | TILE
        self.owners = np.arange(len(counts), dtype=np.int32).repeat(counts)  # each one's BVH

    def group(self, first_node: int) -> tuple[Floats, Indices]:
        """Make a node of each largest binary subtree that fits one, numbered from `first_node`.

        Returns the nodes, and the BVH that owns each.
        """
        # Cut the orphans into groups. One that is all of its BVH becomes the root.
        ends = np.flatnonzero(self._ends_group())
        sizes = np.diff(ends, prepend=-1)
        starts = ends + 1 - sizes
        splits = self.splits[ends]
        is_last = splits == _BETWEEN_TREES
        is_root = is_last & np.roll(is_last, 1)

        # Make the nodes. A group of one that is no root waits for the next level as it is.
        made = np.flatnonzero((sizes > 1) | is_root)
        nodes = self._nodes(starts[made], sizes[made])
        children = self.children[starts]
        children[made] = (first_node + np.arange(len(made), dtype=np.int64)) << KIND_BITS
        owners = self.owners[starts]

        # The groups, but for the roots, are the next level's orphans.
        low = np.minimum.reduceat(self.boxes[:3], starts, axis=1)
        high = np.maximum.reduceat(self.boxes[3:], starts, axis=1)
        left = np.flatnonzero(~is_root)
        self.boxes = np.vstack([low, high]).take(left, axis=1)
        self.children = children[left]
        self.splits = splits[left]
        self.owners = owners[left]
        return nodes, owners[made]

    def _ends_group(self) -> Flags:
        """True at each orphan whose split has too many orphans below it for one node."""
        splits = self.splits
        count = len(splits)
        padded = np.full(count + 2 * WIDTH, _BETWEEN_TREES, np.uint8)
        padded[WIDTH:-WIDTH] = splits

        # A split has its two neighbours below it, and one more for each lower split that follows
        # unbroken on either side.
        below = np.full(count, 2, np.uint8)
        for side in (-1, 1):
            unbroken = np.ones(count, bool)
            for distance in range(1, WIDTH):
                first = WIDTH + side * distance
                unbroken &= padded[first : first + count] < splits
                below += unbroken.view(np.uint8)
        return (below > WIDTH) | (splits == _BETWEEN_TREES)

    def _nodes(self, starts: Indices, sizes: Integers) -> Floats:
        """A node for each of these groups."""
        # An unused slot reads a filler, which is appended after the last orphan.
        filler = len(self.splits)
        slots = np.where(sizes[:, None] > _SLOTS, starts[:, None] + _SLOTS, filler)
        nodes = np.empty((len(starts), NODE_WIDTH), np.float32)

        def fill(column: int, values: Array) -> None:
            eights = values.take(slots, mode="wrap").view(EIGHT)
            nodes.view(EIGHT)[:, column // WIDTH] = eights[:, 0]

        for column, side in zip(range(0, CHILDREN, WIDTH), self.boxes, strict=True):
            fill(column, np.append(side, np.float32(np.nan)))
        fill(CHILDREN, np.append(self.children, np.int32(TILE)))

        # The split after a node's last child ranks above its others, as those after it do.
        splits = np.append(self.splits, np.uint8(_BETWEEN_TREES)).take(slots.T[:-1], mode="wrap")
        set_orders(nodes, splits)
        return nodes
