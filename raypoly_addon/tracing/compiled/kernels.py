"""The entry points from Python. Each does one thread's share of the work."""

from typing import Any

from ...geometry.arithmetic import Array
from ..found import Found
from ..layout import Arrays
from ..query import Query
from .batches import describe_share, pack_rows, search_share
from .building import run_jobs
from .jit import kernel


@kernel
def search_batch(
    arrays: Arrays, query: Query, mode: int, lane: int, stacks: Array, lists: Array, out: Any
) -> None:
    search_share(arrays, query, mode, lane, stacks, lists, out)


@kernel
def describe_batch(
    arrays: Arrays, query: Query, found: Found, first_ray: int, start: int, stop: int, out: Any
) -> None:
    describe_share(arrays, query, found, first_ray, start, stop, out)


@kernel
def pack_batch(out: Any, packed: Found) -> None:
    pack_rows(out, packed)


@kernel
def build_subtree(
    items: Array, nodes: Array, jobs: Array, free: int, scratch: Array, put_off: Array, small: int
) -> tuple[int, int]:
    return run_jobs(items, nodes, jobs, free, scratch, put_off, small)
