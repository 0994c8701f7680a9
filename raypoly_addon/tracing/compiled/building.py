"""Building a tree by the surface area heuristic, with binned splits.

An item is a row of eight float32: a box's low x, y, z, its index, its high x, y, z, and a spare.
Items are partitioned in place, so a node's leaves stay together in memory.
"""

from typing import Any

import numpy as np

from ...geometry.arithmetic import Array
from ..nodes import CHILDREN, NOWHERE, WIDTH
from .jit import called, inlined
from .vectors import as_integers, at

ITEM, INDEX, BINS = 8, 3, 16
# Scratch rows of one thread: the bins, the cost beyond each, and the children's boxes.
_BEYOND, _BOXES, SCRATCH_ROWS = BINS, 2 * BINS, 2 * BINS + WIDTH + 2
JOB_WIDTH, MOST_JOBS = 4, 512  # a job is a node, its first and last item, and its depth
_DEEPEST_BY_COST = 48  # below this depth splits are even, which bounds the traversal stack
_BIG = np.float32(1e30)
Box = Any
_EMPTY = (_BIG, _BIG, _BIG, -_BIG, -_BIG, -_BIG)


@inlined
def _box(row: Any) -> Box:
    return row[0], row[1], row[2], row[4], row[5], row[6]


@inlined
def _store(row: Any, box: Box) -> None:
    row[0], row[1], row[2], row[4], row[5], row[6] = box


@inlined
def _union(a: Box, b: Box) -> Box:
    return (
        a[0] if a[0] < b[0] else b[0],
        a[1] if a[1] < b[1] else b[1],
        a[2] if a[2] < b[2] else b[2],
        a[3] if a[3] > b[3] else b[3],
        a[4] if a[4] > b[4] else b[4],
        a[5] if a[5] > b[5] else b[5],
    )


@inlined
def _area(box: Box) -> Any:
    x, y, z = box[3] - box[0], box[4] - box[1], box[5] - box[2]
    return x * y + y * z + z * x


@inlined
def _bounds(items: Array, start: int, stop: int) -> Box:
    box = _EMPTY
    for i in range(start, stop):
        box = _union(box, _box(at(items, i)))
    return box


@inlined
def _bin_of(item: Any, axis: int, low: Any, scale: Any, bins: int) -> int:
    return int(min(max((item[axis] + item[axis + 4] - low) * scale, 0), bins - 1))


@inlined
def _cheapest_cut(scratch: Array, bins: int) -> int:
    """The number of bins to the left of the best split, or 0 if all items share a bin."""
    box, count = _EMPTY, np.float32(0)
    for i in range(bins - 1, 0, -1):
        box, count = _union(box, _box(at(scratch, i))), count + at(scratch, i)[INDEX]
        at(scratch, _BEYOND + i)[0] = _area(box) * count if count else np.inf
    box, count, best, cut = _EMPTY, np.float32(0), np.inf, 0
    for i in range(1, bins):
        box, count = _union(box, _box(at(scratch, i - 1))), count + at(scratch, i - 1)[INDEX]
        cost = _area(box) * count + at(scratch, _BEYOND + i)[0]
        if count and cost < best:
            best, cut = cost, i
    return cut


@called
def _split(items: Array, start: int, stop: int, by_cost: bool, scratch: Array) -> int:
    """Partition along the axis where the centres spread most, and return the middle."""
    spread = _EMPTY
    for i in range(start, stop):
        box = _box(at(items, i))
        x, y, z = box[0] + box[3], box[1] + box[4], box[2] + box[5]
        spread = _union(spread, (x, y, z, x, y, z))
    x, y, z = spread[3] - spread[0], spread[4] - spread[1], spread[5] - spread[2]
    axis = 0 if x >= y and x >= z else 1 if y >= z else 2
    if not by_cost or max(x, y, z) < 1e-30:
        return (start + stop) // 2
    bins = min(BINS, stop - start)
    low, scale = spread[axis], np.float32(bins) / max(x, y, z)
    for i in range(bins):
        _store(at(scratch, i), _EMPTY)
        at(scratch, i)[INDEX] = 0
    for i in range(start, stop):
        item = at(items, i)
        row = at(scratch, _bin_of(item, axis, low, scale, bins))
        _store(row, _union(_box(row), _box(item)))
        row[INDEX] += 1
    cut, middle = _cheapest_cut(scratch, bins), start
    for i in range(start, stop):
        # Swapping every time costs less than a branch that cannot be predicted.
        goes_left = _bin_of(at(items, i), axis, low, scale, bins) < cut
        a, b = as_integers(at(items, i)), as_integers(at(items, middle))
        for k in range(ITEM):
            a[k], b[k] = b[k], a[k]
        middle += goes_left
    return middle if start < middle < stop else (start + stop) // 2


@inlined
def _divide(items: Array, start: int, stop: int, depth: int, scratch: Array, cuts: Any) -> int:
    """Split a range into up to four, the largest box first. Returns how many."""
    if stop - start <= WIDTH:
        for i in range(stop - start):
            cuts[i], cuts[i + 1] = start + i, start + i + 1
            _store(at(scratch, _BOXES + i), _box(at(items, start + i)))
        return stop - start
    cuts[0], cuts[1] = start, stop
    for parts in range(1, WIDTH):
        chosen, most = 0, -1.0
        for i in range(parts):
            count = cuts[i + 1] - cuts[i]
            # Breaking up a part that fills one node would only make two half-empty ones.
            weight = _area(_box(at(scratch, _BOXES + i))) + (1e3 if count > WIDTH else 0.0)
            if parts > 1 and count > 1 and weight > most:
                chosen, most = i, weight
        middle = _split(items, cuts[chosen], cuts[chosen + 1], depth < _DEEPEST_BY_COST, scratch)
        for i in range(parts, chosen, -1):
            cuts[i + 1] = cuts[i]
            _store(at(scratch, _BOXES + i), _box(at(scratch, _BOXES + i - 1)))
        cuts[chosen + 1] = middle
        for i in range(chosen, chosen + 2):
            _store(at(scratch, _BOXES + i), _bounds(items, cuts[i], cuts[i + 1]))
    return WIDTH


@called
def run_jobs(
    items: Array, nodes: Array, jobs: Array, free: int, scratch: Array, put_off: Array, small: int
) -> tuple[int, int]:
    """Build the subtree of `jobs[0]` from node `free` on, leaving `small` ranges in `put_off`.

    Returns the next free node, and how many jobs were put off.
    """
    size, waiting, cuts = 1, 0, as_integers(at(scratch, _BOXES + WIDTH + 1))
    while size:
        size -= 1
        node, start, stop, depth = jobs[size]
        if stop - start <= small and waiting < len(put_off):
            put_off[waiting, 0], put_off[waiting, 1] = node, start
            put_off[waiting, 2], put_off[waiting, 3] = stop, depth
            waiting += 1
            continue
        parts, row = _divide(items, start, stop, depth, scratch, cuts), at(nodes, node)
        for i in range(WIDTH):
            box, child = _box(at(scratch, _BOXES + i)), -1
            for k in range(6):
                row[WIDTH * k + i] = box[k] if i < parts else NOWHERE
            if i < parts and cuts[i + 1] - cuts[i] == 1:
                child = ~cuts[i]
            elif i < parts:
                jobs[size, 0], jobs[size, 1] = free, cuts[i]
                jobs[size, 2], jobs[size, 3] = cuts[i + 1], depth + 1
                child, free, size = free, free + 1, size + 1
            as_integers(row)[CHILDREN + i] = child
    return free, waiting
