"""The Python side of the compiled engine: it allocates, and the kernels fill in."""

from typing import Any

import numba
import numpy as np

from ...geometry.arithmetic import Array, ranges
from ...geometry.mesh import Mesh
from ..hits import FIELDS, Hits
from ..layout import Arrays, Layout
from ..nodes import NODE_WIDTH, children_of
from ..query import ALL, FIRST, Found, Query, UnusableRayError, make_query
from . import building, candidates, kernels
from .batches import BLOCK, OVERFLOWED, UNUSABLE
from .traversal import STACK_DEPTH

RAYS_AT_ONCE = 1 << 17
_FIRST_CAPACITY, _FIRST_WIDTH = 64, 6
_CELLS_AT_ONCE = 1 << 22
_SUBTREES = 32


def search(arrays: Arrays, query: Query, mode: int) -> Found:
    return _search(arrays, query, mode, _FIRST_WIDTH if mode == ALL else 1, _FIRST_CAPACITY)


def _search(arrays: Arrays, query: Query, mode: int, width: int, capacity: int) -> Found:
    """Allow `width` hits and `capacity` candidates a ray; rays that need more go again."""
    count, lanes = query.ray_count, _lanes(query.ray_count)
    counts = np.empty(count, np.int32)
    out = counts, np.empty((count, width)), *np.empty((2, count, width), np.int32)
    stacks = np.empty((2 * lanes, 2 * STACK_DEPTH), np.float32)
    lists = np.empty((lanes, candidates.ROW * (capacity + 2)))
    kernels.search_batch(tuple(arrays), _flat(query), mode, stacks, lists, out)
    least, most = counts.min(), counts.max()
    if least == UNUSABLE:
        raise UnusableRayError
    again = np.empty(0, np.int32)
    if least == OVERFLOWED or most > width:
        again = np.flatnonzero((counts == OVERFLOWED) | (counts > width)).astype(np.int32)
        counts[again] = 0
    total = counts.sum(dtype=np.int32)
    found = Found(np.empty(total, np.int32), np.empty(total), *np.empty((2, total), np.int32))
    kernels.pack_batch(out, found)
    if not len(again):
        return found
    parts, width = [found], max(width, int(most))
    capacity *= 8 if least == OVERFLOWED else 1
    for rays in np.array_split(again, min(len(again), len(again) * width // _CELLS_AT_ONCE + 1)):
        more = _search(arrays, query.rows(rays), mode, width, capacity)
        parts.append(more._replace(ray=rays[more.ray]))
    whole = [np.concatenate(part) for part in zip(*parts, strict=True)]
    order = np.argsort(whole[0], kind="stable")
    return Found(*(part[order] for part in whole))


def describe(arrays: Arrays, query: Query, found: Found, first_ray: int, hits: Hits) -> None:
    out = tuple(getattr(hits, name) for name in FIELDS if name != "bounce")
    lanes = _lanes(len(found.ray))
    kernels.describe_batch(tuple(arrays), _flat(query), tuple(found), first_ray, lanes, out)


def _lanes(count: int) -> int:
    return int(min(numba.get_num_threads(), count // BLOCK + 1))


def _flat(query: Query) -> tuple[Any, ...]:
    # Numba would compile again for a strided or a read-only array.
    return (*(np.require(part, requirements=["C", "A", "W"]) for part in query[:4]), *query[4:])


def build_nodes(boxes: Array) -> tuple[Array, Array]:
    """From (N, 6) float32 boxes: the nodes, and the box that each leaf stands for."""
    count = len(boxes)
    items = np.zeros((count, building.ITEM), np.float32)
    items[:, :3], items[:, 4:7] = boxes[:, :3], boxes[:, 3:]
    order = items.view(np.int32)[:, building.INDEX]
    order[:] = np.arange(count)
    nodes = np.zeros((count + 1, NODE_WIDTH), np.float32)

    # One thread splits the top, and then all of them build the subtrees below it.
    put_off = np.empty((building.MOST_JOBS, building.JOB_WIDTH), np.int64)
    top = np.ones(1, np.int64)
    small = count // _SUBTREES if count > 4096 else 0
    subtrees = put_off[: _run(items, nodes, np.array([[0, 0, count, 0]]), top, put_off, small)]
    if not len(subtrees):
        return nodes[: top[0]], order
    # A subtree of n leaves needs at most n - 2 nodes besides its root.
    room = subtrees[:, 2] - subtrees[:, 1] - 2
    first = top[0] + np.cumsum(room) - room
    free = first.copy()
    _run(items, nodes, subtrees, free, put_off, 0)
    used = ranges(np.append(0, first), np.append(top, free - first))[0]
    renumbered = np.zeros(len(nodes), np.int32)
    renumbered[used] = np.arange(len(used))
    nodes = nodes.take(used, axis=0)
    children = children_of(nodes)
    children[:] = np.where(children < 0, children, renumbered.take(children, mode="clip"))
    return nodes, order


def _run(items: Array, nodes: Array, first: Array, free: Array, put_off: Array, small: int) -> int:
    jobs = np.empty((len(first), building.MOST_JOBS, building.JOB_WIDTH), np.int64)
    jobs[:, 0] = first
    scratch = np.zeros((len(first), building.SCRATCH_ROWS, building.ITEM), np.float32)
    return kernels.build_subtrees(items, nodes, jobs, free, scratch, put_off, small)


def warm_up() -> None:
    """Call every kernel once, so that all are compiled or read from the cache."""
    build_nodes(np.zeros((1, 6), np.float32))
    arrays = Layout([Mesh(np.eye(3), [[0, 1, 2]])], "numpy").arrays
    query = make_query((0, 0, 0), (1, 1, 1), 0.0, np.inf, np.zeros(1, bool), False)
    found = search(arrays, query, FIRST)
    describe(arrays, query, found, 0, Hits.blank(len(found.ray)))
