"""The Python side of the compiled engine: it allocates, and the kernels fill in."""

import numpy as np

from ...geometry.arithmetic import Array, ranges
from ...geometry.mesh import Mesh
from ..found import Found
from ..hits import ENGINE_FIELDS, Hits
from ..layout import Arrays, Layout
from ..nodes import NODE_WIDTH, children_of
from ..query import ALL, FIRST, MOST_CROSSINGS, CrowdedError, Query, UnusableRayError, make_query
from . import building, candidates, kernels
from .batches import CELLS, OVERFLOWED, UNUSABLE
from .threads import in_parallel, most_threads, threads_for
from .traversal import STACK_DEPTH

RAYS_AT_ONCE = 1 << 17
_FIRST_CAPACITY, _FIRST_WIDTH = 64, 6
_SUBTREES = 32


def search(arrays: Arrays, query: Query, mode: int) -> Found:
    width = _FIRST_WIDTH if mode == ALL else 1
    return _search(arrays, query, mode, width, _FIRST_CAPACITY, MOST_CROSSINGS)


def _search(arrays: Arrays, query: Query, mode: int, width: int, capacity: int, most: int) -> Found:
    """Allow `width` crossings and `capacity` candidates a ray; rays that need more go again."""
    count, lanes, plain = query.ray_count, threads_for(query.ray_count), _plain(query)
    counts = np.empty(count, np.int32)
    out = counts, np.empty((count, CELLS * width))
    stacks = np.empty((2 * lanes, 2 * STACK_DEPTH), np.float32)
    lists = np.empty((lanes, candidates.ROW * (capacity + 2)))
    in_parallel(
        lambda lane: kernels.search_batch(arrays, plain, mode, lane, stacks, lists, out), lanes
    )
    least, widest = counts.min(), counts.max()
    if least == UNUSABLE:
        raise UnusableRayError
    again = np.empty(0, np.int32)
    if least == OVERFLOWED or widest > width:
        if np.where(counts < 0, capacity, counts).sum(dtype=np.int64) > most and count > 1:
            raise CrowdedError
        again = np.flatnonzero((counts == OVERFLOWED) | (counts > width)).astype(np.int32)
        counts[again] = 0
    found = Found.blank(int(counts.sum(dtype=np.int32)))
    kernels.pack_batch(out, found)
    if not len(again):
        return found
    parts, width = [found], max(width, int(widest))
    capacity *= 8 if least == OVERFLOWED else 1
    for rays in np.array_split(again, min(len(again), len(again) * width // MOST_CROSSINGS + 1)):
        most -= len(parts[-1].ray)
        more = _search(arrays, query.rows(rays), mode, width, capacity, most)
        parts.append(more._replace(ray=rays[more.ray]))
    whole = Found.joined(parts)
    return whole.rows(np.argsort(whole.ray, kind="stable"))


def describe(arrays: Arrays, query: Query, found: Found, first_ray: int, hits: Hits) -> None:
    out = tuple(getattr(hits, name) for name in ENGINE_FIELDS)
    found = Found._make(map(np.require, found, (kind.dtype for kind in Found.blank())))
    count, lanes, plain = len(hits), threads_for(len(hits) // 4), _plain(query)

    def describe_share(lane: int) -> None:
        start, stop = count * lane // lanes, count * (lane + 1) // lanes
        kernels.describe_batch(arrays, plain, found, first_ray, start, stop, out)

    in_parallel(describe_share, lanes)


def _plain(query: Query) -> Query:
    # Numba would compile again for a strided or a read-only array.
    return Query._make(
        [*(np.require(part, None, ["C", "A", "W"]) for part in query[:6]), *query[6:]]
    )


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
    small = count // _SUBTREES if count > 4096 else 0
    top, waiting = _build(items, nodes, np.array([0, 0, count, 0]), 1, put_off, small)
    subtrees = put_off[:waiting]
    if not waiting:
        return nodes[:top], order
    # A subtree of n leaves needs at most n - 2 nodes besides its root.
    room = subtrees[:, 2] - subtrees[:, 1] - 2
    first = top + np.cumsum(room) - room
    free = first.copy()
    queue = iter(range(waiting))

    def build_share(_: int) -> None:
        for i in queue:
            free[i] = _build(items, nodes, subtrees[i], int(first[i]), put_off, 0)[0]

    in_parallel(build_share, min(most_threads(), waiting))
    used = ranges(np.append(0, first), np.append(top, free - first))[0]
    renumbered = np.zeros(len(nodes), np.int32)
    renumbered[used] = np.arange(len(used))
    nodes = nodes.take(used, axis=0)
    children = children_of(nodes)
    children[:] = np.where(children < 0, children, renumbered.take(children, mode="clip"))
    return nodes, order


def _build(
    items: Array, nodes: Array, job: Array, free: int, put_off: Array, small: int
) -> tuple[int, int]:
    jobs = np.empty((building.MOST_JOBS, building.JOB_WIDTH), np.int64)
    jobs[0] = job
    scratch = np.zeros((building.SCRATCH_ROWS, building.ITEM), np.float32)
    return kernels.build_subtree(items, nodes, jobs, free, scratch, put_off, small)


def warm_up() -> None:
    """Call every kernel once, so that all are compiled or read from the cache."""
    build_nodes(np.zeros((1, 6), np.float32))
    arrays = Layout([Mesh(np.eye(3), [[0, 1, 2]])], "numpy").arrays
    query = make_query((0, 0, 0), (1, 1, 1), 0.0, np.inf, np.zeros(1, bool), False)
    found = search(arrays, query, FIRST)
    describe(arrays, query, found, 0, Hits.blank(len(found.ray)))
