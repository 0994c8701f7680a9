"""The Python side of building BVHs: it allocates, and shares the splitting among threads."""

import numpy as np

from ...bvh.nodes import NODE_WIDTH, WIDTH, BuiltBVHs, set_orders
from ...support.arrays import Floats, Indices, Integers, run_offsets
from ...support.progress import Progress
from . import kernels
from .building import (
    INDEX,
    ITEM_WIDTH,
    JOB_START,
    JOB_STOP,
    JOB_WIDTH,
    LINK_WIDTH,
    NEGATED_HIGH,
    ROOT,
)
from .threads import most_threads, share_out
from .widening import FIRST_ITEM, HEIGHT, NODE_COUNT, SCRATCH_WIDTH, SUMMARY_WIDTH

_SHARES = 64  # that the boxes are cut into, for threads to take one at a time
_LEAST_SHARE = 4096  # boxes
_NORMAL_FLOAT = 1 << 30  # added to indices, whose own bits would be subnormal floats, and slow


def build_topology(boxes: Floats, counts: Integers, progress: Progress) -> BuiltBVHs:
    """Build BVHs over (6, N) float32 boxes, of which each BVH in turn takes its count."""
    size = boxes.shape[1]
    starts = run_offsets(counts)

    # Make an item of each box. Their indices move with them, and so end up in the leaves' order.
    items = np.zeros((size, ITEM_WIDTH), np.float32)
    for axis in range(3):
        items[:, axis] = boxes[axis]
        np.negative(boxes[3 + axis], out=items[:, NEGATED_HIGH + axis])
    indices = items.view(np.int32)[:, INDEX]
    indices[:] = np.arange(_NORMAL_FLOAT, _NORMAL_FLOAT + size, dtype=np.int32)

    # Split them into binary BVHs, with a job for each to start from.
    links = np.empty(size * LINK_WIDTH, np.int32)
    depths = np.zeros_like(starts)
    root_links = LINK_WIDTH * starts + ROOT
    jobs = np.column_stack([starts, starts + counts, depths, root_links])
    _split(items, links, jobs, progress.part(0, 0.8))

    nodes, summaries = _widen(items, links, starts)
    return BuiltBVHs(
        nodes=nodes,
        order=indices - _NORMAL_FLOAT,
        sizes=summaries[:, NODE_COUNT],
        heights=summaries[:, HEIGHT],
    )


def _split(items: Floats, links: Integers, jobs: Integers, progress: Progress) -> None:
    """Do the jobs, which reorders `items` and fills in `links`."""
    share_size = max(len(items) // _SHARES, _LEAST_SHARE)
    bins = np.empty(4 * len(items), np.int8)

    # One thread splits the tops of large BVHs, and puts off each range that fits in a share.
    put_off = np.empty((len(jobs) + _SHARES**2, JOB_WIDTH), np.int64)
    put_off_count = kernels.split_ranges(
        items, links, bins, jobs, small=share_size, put_off=put_off
    )
    jobs = put_off[:put_off_count]

    # All the threads share those, in runs of jobs that come to about a share each.
    share_of_job = np.cumsum(jobs[:, JOB_STOP] - jobs[:, JOB_START]) // share_size
    shares = np.split(jobs, np.flatnonzero(np.diff(share_of_job)) + 1)

    def split_share(number: int) -> None:
        progress.reach(number / len(shares))
        kernels.split_ranges(items, links, bins, shares[number], small=0, put_off=put_off[:0])

    share_out(split_share, range(len(shares)), most_threads())


def _widen(items: Floats, links: Integers, starts: Indices) -> tuple[Floats, Integers]:
    """The wide nodes of the binary BVHs at these first items, and a row of summary for each BVH."""
    summaries = np.zeros((len(starts), SUMMARY_WIDTH), np.int64)
    summaries[:, FIRST_ITEM] = starts
    scratch = np.empty(SCRATCH_WIDTH * len(items), np.float32)

    # Guess how many nodes there will be. If that is too few, the kernel says how many it needs.
    room = 0
    needed = len(items) // 3 + len(starts)
    while needed > room:
        room = needed
        nodes = np.empty((room, NODE_WIDTH), np.float32)
        splits = np.empty((room, WIDTH), np.uint8)
        needed = kernels.widen(items, links, scratch, summaries, nodes, splits)
    set_orders(nodes[:needed], np.ascontiguousarray(splits[:needed, :-1].T))
    return nodes[:needed], summaries
