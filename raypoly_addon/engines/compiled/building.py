"""Building binary BVHs, by the surface area heuristic over bins (Wald 2007).

An item is a box with its index. Items are partitioned in place, so each node has a range of them,
and is known by the position at which it splits that range. A child is such a position, or for a
leaf ~position of its one item, which is negative.
"""

import numpy as np

from ...geometry.arithmetic import Real, greater, lesser, select
from .codegen.flow import Stack, Variable, each, when
from .codegen.lanes import INT32, SINGLE, Lanes, constants
from .codegen.memory import Run, Table

# An item is eight float32. It starts with its box's low x, y and z.
INDEX = 3
NEGATED_HIGH = 4  # the high x, y and z are negated, so that a union of boxes is one minimum
ITEM_WIDTH = 8

# `links` has a row for each position, which is about the node that splits there.
LEFT = 0
RIGHT = 1
AXIS = 2
ROOT = 3  # only at a BVH's first position: its root, as a child
LINK_WIDTH = 4

# A job is a range of items to split, its depth, and the index in `links` that is to point at it.
JOB_START = 0
JOB_STOP = 1
JOB_WIDTH = 4

DEEPEST = 96
_DEEPEST_BY_COST = 48  # deeper ranges are simply halved, so that none gets past DEEPEST
_BIN_BITS = 4
_BINS = 1 << _BIN_BITS  # along each axis. Those of all three axes are numbered straight through
_EMPTY_BOX = [np.inf] * ITEM_WIDTH


def box_at(boxes: Table, row: Real) -> Lanes:
    """A row of a table that is laid out as items are, in eight lanes."""
    return boxes[Run(ITEM_WIDTH * row, ITEM_WIDTH)]


def store_box(boxes: Table, row: Lanes, box: Real) -> None:
    boxes[Run(ITEM_WIDTH * row, ITEM_WIDTH)] = box


def half_area(box: Lanes) -> Lanes:
    """Half the area of a box's surface."""
    negated_sides = box.shuffled((0, 1, 2, 2)) + box.shuffled((4, 5, 6, 6))
    faces = negated_sides * negated_sides.shuffled((1, 2, 0, 0))
    return faces.lane(0) + faces.lane(1) + faces.lane(2)


def split_ranges(
    items: Table, links: Table, bins: Table, jobs: Table, small: Lanes, put_off: Table
) -> tuple[Lanes]:
    """Split each job's range down to single items. Returns how many jobs it put off.

    A range of at most `small` items becomes a job in `put_off` instead, while that has room.
    """
    stack = Stack(DEEPEST, JOB_WIDTH)
    put_off_count = Variable(0)
    splitter = _Splitter(items, bins)
    with each(0, jobs.length) as number:
        given = jobs.row(number)
        stack.push(*(given[column] for column in range(JOB_WIDTH)))
        with stack.popping() as job:
            start, stop, depth, link = job
            size = stop - start
            is_put_off = (size <= small) & (put_off_count.value < put_off.length)
            with when(is_put_off):
                put_off.row(put_off_count.value).put(job)
                put_off_count.value += 1

            # A range is a leaf until it is split, and so then are its two sides.
            links[link] = ~start
            with when(~is_put_off & (size > 1)):
                middle, axis = splitter.split(start, stop, by_cost=depth < _DEEPEST_BY_COST)
                node = LINK_WIDTH * middle
                links[link] = middle
                links[node + AXIS] = axis
                links[node + LEFT] = ~start
                links[node + RIGHT] = ~middle
                stack.push(middle, stop, depth + 1, node + RIGHT, only_if=stop - middle > 1)
                stack.push(start, middle, depth + 1, node + LEFT, only_if=middle - start > 1)
    return (put_off_count.value,)


class _Splitter:
    """Splits one range of items in two."""

    def __init__(self, items: Table, item_bins: Table) -> None:
        self.items = items
        self.item_bins = item_bins  # four bytes for each item: its bin on each axis, and a spare
        self.bin_boxes = Table.local(SINGLE, 3 * _BINS * ITEM_WIDTH)
        self.bin_counts = Table.local(SINGLE, 3 * _BINS)
        self.right_costs = Table.local(SINGLE, 3 * _BINS)  # of each bin with all those after it

    def split(self, start: Lanes, stop: Lanes, by_cost: Lanes) -> tuple[Lanes, Lanes]:
        """Partition the items. Returns the position where the right side starts, and the axis."""
        # Unless a better split is found, halve them as they lie.
        middle = Variable((start + stop) >> 1)
        axis = Variable(0)
        size = stop - start
        with when(size == 2):
            axis.value = self._order_pair(start)
        with when((size > 2) & by_cost):
            bin_count = lesser(_BINS, size)
            self._fill_bins(start, stop, bin_count)
            axis.value, cut = self._cheapest_cut(bin_count)
            with when(cut > 0):
                middle.value = self._partition(start, stop, axis.value, cut)
        return middle.value, axis.value

    def _doubled_centre(self, row: Lanes) -> Lanes:
        """In the first three of four lanes."""
        low = self.items[Run(ITEM_WIDTH * row, 4)]
        negated_high = self.items[Run(ITEM_WIDTH * row + NEGATED_HIGH, 4)]
        return low - negated_high

    def _order_pair(self, first: Lanes) -> Lanes:
        """Put two items in order along the axis on which they are furthest apart, and return it."""
        step = self._doubled_centre(first + 1) - self._doubled_centre(first)
        x, y, z = (step.lane(k) for k in range(3))
        z_is_longest = abs(z) > greater(abs(x), abs(y))
        x_or_y = 1 * (abs(y) > abs(x))
        axis = select(z_is_longest, 2, x_or_y)

        # If they are in order already, the first is swapped with itself.
        is_backward = select(axis == 2, z, select(axis == 1, y, x)) < 0
        self._swap(first, first + is_backward)
        return axis

    def _swap(self, row: Lanes, other_row: Lanes) -> None:
        item = box_at(self.items, row)
        other_item = box_at(self.items, other_row)
        store_box(self.items, row, other_item)
        store_box(self.items, other_row, item)

    def _fill_bins(self, start: Lanes, stop: Lanes, bin_count: Lanes) -> None:
        # Spread the bins over the bounds of the items' centres.
        low = Variable(self._doubled_centre(start))
        high = Variable(self._doubled_centre(start))
        with each(start + 1, stop) as row:
            centre = self._doubled_centre(row)
            low.value = lesser(low.value, centre)
            high.value = greater(high.value, centre)
        scale = 0.999 * bin_count.converted(SINGLE) / greater(high.value - low.value, 1e-30)

        # Empty them.
        with each(0, bin_count) as number:
            for axis in range(3):
                store_box(self.bin_boxes, axis * _BINS + number, np.inf)
                self.bin_counts[axis * _BINS + number] = 0

        # Find each item's bin, with an axis in each lane.
        first_bins = constants(range(0, 4 * _BINS, _BINS), INT32)
        with each(start, stop) as row:
            along_axes = ((self._doubled_centre(row) - low.value) * scale).converted(INT32)
            self.item_bins[Run(4 * row, 4)] = along_axes + first_bins

        # Add each item to its three bins.
        with each(start, stop) as row:
            box = box_at(self.items, row)
            own_bins = [self.item_bins[4 * row + axis] for axis in range(3)]
            for number in own_bins:
                store_box(self.bin_boxes, number, lesser(box_at(self.bin_boxes, number), box))
                self.bin_counts[number] += 1

    def _cheapest_cut(self, bin_count: Lanes) -> tuple[Lanes, Lanes]:
        """The best axis, and how many of its bins go left: 0 if all the items share one bin."""
        # Sweep from the right, for the cost of that side of each cut.
        sweeps = [_Sweep(self, axis) for axis in range(3)]
        with each(1, bin_count) as taken:
            cut = bin_count - taken
            for sweep in sweeps:
                self.right_costs[sweep.first_bin + cut] = sweep.add_bin(cut)

        # Sweep from the left, and keep the cheapest sum. An empty side costs NaN, and never wins.
        sweeps = [_Sweep(self, axis) for axis in range(3)]
        least_cost = Variable(_single(np.inf))
        best_bin = Variable(0)
        with each(1, bin_count) as cut:
            for sweep in sweeps:
                first_on_right = sweep.first_bin + cut
                cost = sweep.add_bin(cut - 1) + self.right_costs[first_on_right]
                best_bin.value = select(cost < least_cost.value, first_on_right, best_bin.value)
                least_cost.value = lesser(cost, least_cost.value)
        return best_bin.value >> _BIN_BITS, best_bin.value & (_BINS - 1)

    def _partition(self, start: Lanes, stop: Lanes, axis: Lanes, cut: Lanes) -> Lanes:
        """Move the items of the bins before `cut` to the front. Returns where the rest start."""
        middle = Variable(start)
        with each(start, stop) as row:
            # Swapping every time costs less than a branch that cannot be predicted.
            self._swap(row, middle.value)
            goes_left = self.item_bins[4 * row + axis] < axis * _BINS + cut
            middle.value += goes_left
        return middle.value


class _Sweep:
    """One side of a cut along an axis, which grows by a bin at a time."""

    def __init__(self, splitter: _Splitter, axis: int) -> None:
        self.splitter = splitter
        self.first_bin = axis * _BINS
        self.box = Variable(constants(_EMPTY_BOX, SINGLE))
        self.count = Variable(_single(0.0))

    def add_bin(self, number: Lanes) -> Lanes:
        """Take in one of the axis's bins. Returns the side's cost: its area times its items."""
        row = self.first_bin + number
        self.box.value = lesser(self.box.value, box_at(self.splitter.bin_boxes, row))
        self.count.value += self.splitter.bin_counts[row]
        return half_area(self.box.value) * self.count.value


def _single(value: float) -> Lanes:
    """A float32 with one lane."""
    return constants([value] * 2, SINGLE).lane(0)
