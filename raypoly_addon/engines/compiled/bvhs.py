"""The Python side of building trees."""

import numpy as np

from ...bvh.nodes import NODE_WIDTH, WIDTH, BuiltTrees, set_orders
from ...support.arrays import Array
from ...support.progress import Progress
from . import kernels
from .building import INDEX, ITEM, JOB_WIDTH, LINK_WIDTH, ROOT
from .threads import most_threads, share_out

_SHARES, _LEAST_SHARE = 64, 4096  # of boxes, for a thread to take at once
_NORMAL_FLOAT = 1 << 30  # an index's own bits would be a subnormal float, which is slow


def build_topology(boxes: Array, counts: Array, progress: Progress) -> BuiltTrees:
    size = boxes.shape[1]
    starts = np.cumsum(counts, dtype=np.int64) - counts
    items = np.zeros((size, ITEM), np.float32)
    links = np.empty(size * LINK_WIDTH, np.int32)
    for axis in range(3):
        items[:, axis] = boxes[axis]
        np.negative(boxes[3 + axis], out=items[:, 4 + axis])
    order = items.view(np.int32)[:, INDEX]
    order[:] = np.arange(_NORMAL_FLOAT, _NORMAL_FLOAT + size, dtype=np.int32)
    jobs = np.column_stack([starts, starts + counts, 0 * starts, LINK_WIDTH * starts + ROOT])
    _split(items, links, jobs, progress.part(0, 0.8))

    trees = np.zeros((len(counts), 3), np.int64)
    scratch = np.empty((2 * ITEM + 1) * size, np.float32)
    trees[:, 0] = starts
    room = 0
    needed = size // 3 + len(counts)
    while needed > room:
        room = needed
        nodes = np.empty((room, NODE_WIDTH), np.float32)
        splits = np.empty((room, WIDTH), np.uint8)
        needed = kernels.widen(items, links, scratch, trees, nodes, splits)
    set_orders(nodes[:needed], np.ascontiguousarray(splits[:needed, :-1].T))
    return BuiltTrees(nodes[:needed], order - _NORMAL_FLOAT, trees[:, 1], trees[:, 2])


def _split(items: Array, links: Array, jobs: Array, progress: Progress) -> None:
    """One thread splits the tops of large trees, and then all of them share the rest."""
    small = max(len(items) // _SHARES, _LEAST_SHARE)
    bins = np.empty(4 * len(items), np.int8)
    put_off = np.empty((len(jobs) + _SHARES**2, JOB_WIDTH), np.int64)
    jobs = put_off[: kernels.split_ranges(items, links, bins, jobs, small, put_off)]
    shares = np.cumsum(jobs[:, 1] - jobs[:, 0]) // small
    parts = np.split(jobs, np.flatnonzero(np.diff(shares)) + 1)

    def split(number: int) -> None:
        progress.reach(number / len(parts))
        kernels.split_ranges(items, links, bins, parts[number], 0, put_off[:0])

    share_out(split, range(len(parts)), most_threads())
