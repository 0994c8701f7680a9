"""Which of many points are near one another, and what that joins together."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .arrays import Floats, Indices, ranges, run_starts

_BITS = 21  # for each axis of a voxel's key
_STRIDES = np.array([1 << 2 * _BITS, 1 << _BITS, 1], np.int64)
_ODD_SHIFT = np.array([1.318, 1.577, 1.414])  # so that no face of a model lies between two voxels
_QUERIES_AT_ONCE = 1 << 12


def voxel_keys(points: Floats, low: Floats, size: float) -> Indices:
    """A number for the voxel that each point (..., 3) is in. None may lie below `low`.

    Voxels that are two million apart share a number.
    """
    cells = ((points - low) / size + _ODD_SHIFT).astype(np.int64) & ((1 << _BITS) - 1)
    return np.asarray(cells @ _STRIDES)


def near_pairs(queries: Floats, points: Floats, reach: float) -> Iterator[tuple[Indices, Indices]]:
    """The rows of each query (Q, 3) and point (N, 3) within `reach` of it, some at a time."""
    if not (len(queries) and len(points)):
        return
    low = np.minimum(queries.min(axis=0), points.min(axis=0))
    query_keys = voxel_keys(queries, low, reach)
    keys = voxel_keys(points, low, reach)
    order = np.argsort(keys)
    ranked = keys[order]

    # The 27 voxels round a query's own are nine runs of three keys.
    run_middles = np.array(list(product((-1, 0, 1), repeat=2)), np.int64) @ _STRIDES[:2]
    for start in range(0, len(queries), _QUERIES_AT_ONCE):
        middles = (query_keys[start : start + _QUERIES_AT_ONCE, None] + run_middles).ravel()
        firsts = np.searchsorted(ranked, middles - 1, "left")
        afters = np.searchsorted(ranked, middles + 1, "right")
        ranks, run, _ = ranges(firsts, afters - firsts)
        query = start + run // len(run_middles)
        point = order[ranks]
        is_near = ((queries[query] - points[point]) ** 2).sum(axis=1) <= reach * reach
        yield query[is_near], point[is_near]


def all_near_pairs(queries: Floats, points: Floats, reach: float) -> tuple[Indices, Indices]:
    """As `near_pairs`, all at once."""
    none = np.empty(0, np.int64)
    of_queries, of_points = zip((none, none), *near_pairs(queries, points, reach), strict=True)
    return np.concatenate(of_queries), np.concatenate(of_points)


def least_in_voxels(points: Floats, size: float, rank: Floats, kind: Indices | int = 0) -> Indices:
    """For each voxel, and each `kind` of point (N, 3) in it, the row with the least `rank`."""
    if not len(points):
        return np.empty(0, np.int64)
    keys = voxel_keys(points, points.min(axis=0), size)
    kinds = np.broadcast_to(kind, len(points))
    order = np.lexsort((rank, kinds, keys))
    return order[run_starts(keys[order]) | run_starts(kinds[order])]


def components(count: int, one: Indices, other: Indices) -> Indices:
    """(count,): the number of each item's connected component, given the links between items."""
    roots = np.arange(count, dtype=np.int64)
    while len(one):
        # Hang the greater root of each link under the lesser, and then shorten every path.
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        one = roots[one]
        other = roots[other]
        is_apart = one != other
        one = one[is_apart]
        other = other[is_apart]
    return np.unique(roots, return_inverse=True)[1].astype(np.int64)


def joined_by_keys(keys: Indices) -> Indices:
    """(N,): the connected components of items with keys (N, K), where a shared key is a link."""
    order = np.argsort(keys, axis=None)
    ranked = keys.ravel()[order]
    items = order // keys.shape[1]
    is_link = (ranked[1:] == ranked[:-1]) & (items[1:] != items[:-1])
    return components(len(keys), items[1:][is_link], items[:-1][is_link])
