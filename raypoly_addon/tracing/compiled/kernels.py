"""The entry points from Python, which spread work over the processor's cores.

Numba cannot carry nested tuples into a parallel loop, so each takes its arguments flat.
"""

from typing import Any

from numba import prange

from ...geometry.arithmetic import Array
from ..layout import Arrays
from ..query import Found, Query
from .batches import describe_share, pack_rows, search_share
from .building import run_jobs
from .jit import kernel, serial_kernel


@kernel
def search_batch(arrays: Any, query: Any, mode: int, stacks: Array, lists: Array, out: Any) -> None:
    for lane in prange(len(lists)):
        search_share(Arrays(*arrays), Query(*query), mode, int(lane), stacks, lists, out)


@kernel
def describe_batch(arrays: Any, query: Any, found: Any, first: int, lanes: int, out: Any) -> None:
    count = len(found[0])
    for lane in prange(lanes):
        start, stop = count * int(lane) // lanes, count * (int(lane) + 1) // lanes
        describe_share(Arrays(*arrays), Query(*query), Found(*found), first, start, stop, out)


@serial_kernel
def pack_batch(out: Any, packed: Found) -> None:
    pack_rows(out, packed)


@kernel
def build_subtrees(
    items: Array, nodes: Array, jobs: Array, free: Array, scratch: Array, put_off: Array, small: int
) -> int:
    """Run the first job of each stack in `jobs`, and advance its entry of `free`."""
    waiting = 0
    for i in prange(len(jobs)):
        free[i], count = run_jobs(items, nodes, jobs[i], free[i], scratch[i], put_off, small)
        waiting += count
    return waiting
