"""The Python side of searching and describing: it allocates, and the kernels fill in."""

from itertools import accumulate

import numpy as np

from ...bvh.scene import SceneArrays
from ...support.arrays import Array
from ..crossings import Crossings, FirstHits
from ..hits import HitColumns
from ..query import MOST_CROSSINGS, CrowdedError, Query, UnusableRayError
from . import kernels
from .rounds import LISTING, TOO_MANY_CROSSINGS, UNUSABLE
from .threads import share_out, shares_of, threads_for
from .workspace import USUAL_CROSSINGS, borrow, give_back

_LARGEST_SHARE = 1 << 15
_FOUND_TYPES = [column.dtype for column in Crossings.blank()]


def search(arrays: SceneArrays, query: Query, mode: int) -> Crossings:
    query, threads, sizes = plain(query), threads_for(query.ray_count), [0]

    def list_share(rays: range) -> list[Crossings]:
        parts = []
        first = rays.start
        capacity = USUAL_CROSSINGS
        room = 2 * len(rays) + 64
        while first < rays.stop:
            workspace = borrow(arrays.height, capacity)
            out = Crossings.blank(room)
            task = mode, LISTING, first, rays.stop, workspace, out, 0
            status, first, size, _ = kernels.search(arrays, query, *task)
            give_back(workspace)
            if status == UNUSABLE:
                raise UnusableRayError
            parts.append(out.rows(slice(size)))
            kernels.sort_along_rays(parts[-1])
            sizes.append(size)
            if max(sum(sizes), capacity // 4) > MOST_CROSSINGS and query.ray_count > 1:
                raise CrowdedError
            capacity *= 4 if status == TOO_MANY_CROSSINGS else 1
            room = min(4 * room, max(capacity, MOST_CROSSINGS // 4))
        return parts

    shares = share_out(list_share, shares_of(query.ray_count, threads, _LARGEST_SHARE), threads)
    return Crossings.joined([part for parts in shares for part in parts])


def settle(arrays: SceneArrays, query: Query, mode: int) -> FirstHits:
    """Any number of rays, of which most need nothing more to decide their first or any hit."""
    query, threads = plain(query), threads_for(query.ray_count)
    found = Crossings.blank(query.ray_count)
    shares = shares_of(query.ray_count, threads, _LARGEST_SHARE)
    answers = share_out(
        lambda rays: settle_share(arrays, query, mode, 0, rays, found), shares, threads
    )
    return FirstHits(found, [rows for rows, _ in answers], [count for _, count in answers])


def settle_share(
    arrays: SceneArrays, query: Query, mode: int, doubts: int, rays: range, found: Crossings
) -> tuple[range, int]:
    """The rows that it filled, from that of its first ray on, and how many are undecided."""
    workspace = borrow(arrays.height)
    task = mode, doubts, rays.start, rays.stop, workspace, found, rays.start
    status, _, stop, undecided = kernels.search(arrays, query, *task)
    give_back(workspace)
    if status == UNUSABLE:
        raise UnusableRayError
    return range(rays.start, stop), undecided


def describe(
    arrays: SceneArrays, query: Query, found: Crossings, first_ray: int, out: HitColumns
) -> None:
    found = Crossings._make(map(_plain_array, found, _FOUND_TYPES))
    shares = shares_of(len(found.ray), threads_for(len(found.ray) // 2), _LARGEST_SHARE)
    describe_runs(arrays, query, found, shares, out, first_ray)


def describe_runs(
    arrays: SceneArrays,
    query: Query,
    found: Crossings,
    runs: list[range],
    out: HitColumns,
    first_ray: int = 0,
) -> None:
    """These runs of rows, end to end."""
    query = plain(query)
    first_rows = [0, *accumulate(map(len, runs))]

    def describe_run(number: int) -> None:
        rows = runs[number]
        workspace = borrow(arrays.height)
        task = rows.start, rows.stop, first_ray, workspace, out, first_rows[number]
        kernels.describe(arrays, query, found, *task)
        give_back(workspace)

    share_out(describe_run, range(len(runs)), threads_for(first_rows[-1] // 2))


def plain(query: Query) -> Query:
    """Numba would compile again for a strided or a read-only array."""
    arrays = query.per_ray()
    if all(array.flags.carray for array in arrays):
        return query
    copies = [_plain_array(array, array.dtype) for array in arrays]
    return Query._make([*copies, *query[len(arrays) :]])


def _plain_array(array: Array, dtype: np.dtype) -> Array:
    return (
        array if array.flags.carray and array.dtype == dtype else np.array(array, dtype, order="C")
    )
