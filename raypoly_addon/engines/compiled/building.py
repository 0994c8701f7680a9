"""Building trees: binary splits by the surface area heuristic, then the cheapest wide nodes.

An item is eight float32: a box's low x, y, z, its index, and its high x, y, z negated, so that a
union of boxes is one minimum. Items are partitioned in place, and a binary node is known by the
position at which it splits them. Its row of `links` has its two children, where ~position is a
leaf, and its axis. The link at a tree's first position has that tree's root.
"""

import numpy as np

from ...geometry.arithmetic import Real, greater, lesser, select
from .codegen.flow import Stack, Variable, each, when
from .codegen.lanes import INT32, SINGLE, constants
from .codegen.memory import Run, Table

ITEM = 8
INDEX = 3
LEFT = 0
RIGHT = 1
AXIS = 2
ROOT = 3
LINK_WIDTH = 4
JOB_WIDTH = 4  # a range's first and last item, its depth, and the link that is to point at it
DEEPEST = 96
_DEEPEST_BY_COST = 48  # below this depth splits are even
_BINS = 16
_EMPTY = [np.inf] * ITEM


def box_at(boxes: Table, row: Real) -> Real:
    return boxes[Run(ITEM * row, ITEM)]


def half_area(box: Real) -> Real:
    sides = box.shuffled((0, 1, 2, 2)) + box.shuffled((4, 5, 6, 6))
    faces = sides * sides.shuffled((1, 2, 0, 0))
    return faces.lane(0) + faces.lane(1) + faces.lane(2)


def split_ranges(
    items: Table, links: Table, bins: Table, jobs: Table, small: Real, put_off: Table
) -> tuple[Real]:
    """Split to the leaves, or to `small` ranges while `put_off` has room. Returns how many."""
    stack = Stack(DEEPEST, JOB_WIDTH)
    waiting = Variable(0)
    splitter = _Splitter(items, bins)
    with each(0, jobs.length) as number:
        stack.push(*(jobs.row(number)[k] for k in range(JOB_WIDTH)))
        with stack.popping() as job:
            start, stop, depth, link = job
            waits = (stop - start <= small) & (waiting.value < put_off.length)
            with when(waits):
                put_off.row(waiting.value).put(job)
                waiting.value += 1
            links[link] = ~start
            with when(~waits & (stop - start > 1)):
                middle, axis = splitter.split(start, stop, depth < _DEEPEST_BY_COST)
                own = LINK_WIDTH * middle
                links[link] = middle
                links[own + AXIS] = axis
                links[own + LEFT] = ~start
                links[own + RIGHT] = ~middle
                stack.push(middle, stop, depth + 1, own + RIGHT, only_if=stop - middle > 1)
                stack.push(start, middle, depth + 1, own + LEFT, only_if=middle - start > 1)
    return (waiting.value,)


class _Splitter:
    def __init__(self, items: Table, bins: Table) -> None:
        self.items, self.bins = items, bins  # a byte for each item and axis, and one to spare
        self.boxes = Table.local(SINGLE, 3 * _BINS * ITEM)
        self.counts = Table.local(SINGLE, 3 * _BINS)
        self.beyond = Table.local(SINGLE, 3 * _BINS)

    def split(self, start: Real, stop: Real, by_cost: Real) -> tuple[Real, Real]:
        """Partition the items, and return the middle and the axis."""
        middle = Variable((start + stop) >> 1)
        axis = Variable(0)
        with when(stop - start == 2):
            axis.value = self._order_pair(start)
        with when((stop - start > 2) & by_cost):
            bins = lesser(_BINS, stop - start)
            self._fill_bins(start, stop, bins)
            axis.value, cut = self._cheapest_cut(bins)
            with when(cut > 0):
                middle.value = self._partition(start, stop, axis.value, cut)
        return middle.value, axis.value

    def _centre(self, row: Real) -> Real:
        """Doubled."""
        return self.items[Run(ITEM * row, 4)] - self.items[Run(ITEM * row + 4, 4)]

    def _order_pair(self, first: Real) -> Real:
        step = self._centre(first + 1) - self._centre(first)
        x, y, z = (step.lane(k) for k in range(3))
        axis = select(abs(z) > greater(abs(x), abs(y)), 2, 1 * (abs(y) > abs(x)))
        self._swap(first, first + (select(axis == 2, z, select(axis == 1, y, x)) < 0))
        return axis

    def _swap(self, a: Real, b: Real) -> None:
        one = box_at(self.items, a)
        other = box_at(self.items, b)
        self.items[Run(ITEM * a, ITEM)] = other
        self.items[Run(ITEM * b, ITEM)] = one

    def _fill_bins(self, start: Real, stop: Real, bins: Real) -> None:
        low = Variable(self._centre(start))
        high = Variable(self._centre(start))
        with each(start + 1, stop) as row:
            centre = self._centre(row)
            low.value = lesser(low.value, centre)
            high.value = greater(high.value, centre)
        scale = 0.999 * bins.converted(SINGLE) / greater(high.value - low.value, 1e-30)
        with each(0, bins) as number:
            for axis in range(3):
                self.boxes[Run(ITEM * (axis * _BINS + number), ITEM)] = np.inf
                self.counts[axis * _BINS + number] = 0
        with each(start, stop) as row:
            numbers = ((self._centre(row) - low.value) * scale).converted(INT32)
            self.bins[Run(4 * row, 4)] = numbers + constants(range(0, 4 * _BINS, _BINS), INT32)
        with each(start, stop) as row:
            box = box_at(self.items, row)
            slots = [self.bins[4 * row + axis] for axis in range(3)]
            for slot in slots:
                self.boxes[Run(ITEM * slot, ITEM)] = lesser(box_at(self.boxes, slot), box)
                self.counts[slot] += 1

    def _cheapest_cut(self, bins: Real) -> tuple[Real, Real]:
        """The axis, and how many bins go left: 0 if all share one. An empty side costs NaN."""
        sweeps = [_Sweep(self, axis) for axis in range(3)]
        with each(1, bins) as number:
            for sweep in sweeps:
                self.beyond[sweep.first + bins - number] = sweep.cost_with(bins - number)
        sweeps = [_Sweep(self, axis) for axis in range(3)]
        least = Variable(constants([np.inf] * 2, SINGLE).lane(0))
        best = Variable(0)
        with each(1, bins) as number:
            for sweep in sweeps:
                cost = sweep.cost_with(number - 1) + self.beyond[sweep.first + number]
                best.value = select(cost < least.value, sweep.first + number, best.value)
                least.value = lesser(cost, least.value)
        return best.value >> _BINS.bit_length() - 1, best.value & _BINS - 1

    def _partition(self, start: Real, stop: Real, axis: Real, cut: Real) -> Real:
        middle = Variable(start)
        with each(start, stop) as row:
            # Swapping every time costs less than a branch that cannot be predicted.
            self._swap(row, middle.value)
            middle.value += self.bins[4 * row + axis] < axis * _BINS + cut
        return middle.value


class _Sweep:
    def __init__(self, splitter: _Splitter, axis: int) -> None:
        self.splitter = splitter
        self.first = axis * _BINS
        self.box = Variable(constants(_EMPTY, SINGLE))
        self.count = Variable(constants([0.0] * 2, SINGLE).lane(0))

    def cost_with(self, number: Real) -> Real:
        self.box.value = lesser(self.box.value, box_at(self.splitter.boxes, self.first + number))
        self.count.value += self.splitter.counts[self.first + number]
        return half_area(self.box.value) * self.count.value
