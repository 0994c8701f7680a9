"""The Python side of searching and describing: it allocates, and the kernels fill in.

The rays are cut into shares, and each thread takes one share at a time.
"""

from itertools import accumulate

import numpy as np

from ...bvh.scene import SceneArrays
from ...support.arrays import Array
from ..crossings import Crossings, FirstHits
from ..hits import HitColumns
from ..paths import NO_MEDIA, Media
from ..query import MOST_CROSSINGS, CrowdedError, Query, UnusableRayError
from . import kernels
from .rounds import LISTING, TOO_MANY_CROSSINGS, UNUSABLE
from .threads import share_out, shares_of, threads_for
from .workspace import USUAL_CROSSINGS, borrow, give_back

_LARGEST_SHARE = 1 << 15
_CROSSING_TYPES = [column.dtype for column in Crossings.blank()]


def search(arrays: SceneArrays, query: Query, mode: int) -> Crossings:
    """Every crossing that matters in this mode, sorted by ray and then along it.

    Raises `CrowdedError` if several rays have more than can be held at once.
    """
    query = contiguous(query)
    threads = threads_for(query.ray_count)
    part_sizes: list[int] = []  # from all threads

    def search_share(rays: range) -> list[Crossings]:
        parts = []
        first_ray = rays.start
        capacity = USUAL_CROSSINGS  # for one block, in the workspace
        room = 2 * len(rays) + 64  # in the output
        while first_ray < rays.stop:
            # The kernel goes on until it meets a block whose crossings do not fit.
            workspace = borrow(arrays, capacity)
            out = Crossings.blank(room)
            status, first_ray, size, _ = kernels.search(
                arrays,
                query,
                mode,
                doubts=LISTING,
                start=first_ray,
                stop=rays.stop,
                workspace=workspace,
                out=out,
                first_row=0,
                media=NO_MEDIA,
            )
            give_back(workspace)
            if status == UNUSABLE:
                raise UnusableRayError

            # Keep what it found until then.
            part = out.rows(slice(size))
            kernels.sort_along_rays(part)
            parts.append(part)
            part_sizes.append(size)
            if max(sum(part_sizes), capacity // 4) > MOST_CROSSINGS and query.ray_count > 1:
                raise CrowdedError

            # Give the rays that are left more space.
            if status == TOO_MANY_CROSSINGS:
                capacity *= 4
            room = min(4 * room, max(capacity, MOST_CROSSINGS // 4))
        return parts

    shares = shares_of(query.ray_count, threads, _LARGEST_SHARE)
    answers = share_out(search_share, shares, threads)
    return Crossings.joined([part for parts in answers for part in parts])


def settle(arrays: SceneArrays, query: Query, mode: int) -> FirstHits:
    """The first hit, or any hit, of any number of rays. Those that are not plain are undecided."""
    query = contiguous(query)
    threads = threads_for(query.ray_count)
    crossings = Crossings.blank(query.ray_count)

    def settle_rays(rays: range) -> tuple[range, int]:
        return settle_share(arrays, query, mode, doubts=0, rays=rays, out=crossings)

    shares = shares_of(query.ray_count, threads, _LARGEST_SHARE)
    answers = share_out(settle_rays, shares, threads)
    runs = [rows for rows, _ in answers]
    undecided = [count for _, count in answers]
    return FirstHits(crossings, runs, undecided)


def settle_share(
    arrays: SceneArrays,
    query: Query,
    mode: int,
    doubts: int,
    rays: range,
    out: Crossings,
    media: Media = NO_MEDIA,
) -> tuple[range, int]:
    """Write a row for each of these rays that may have a hit, from row `rays.start` of `out` on.

    Returns the rows that it filled, and how many of them are undecided. Those include every ray
    whose crossing has one of the flags in `doubts`.
    """
    first_ray = rays.start
    next_row = rays.start
    undecided = 0
    capacity = USUAL_CROSSINGS
    while first_ray < rays.stop:
        # The kernel goes on until it meets a block whose crossings need more room.
        workspace = borrow(arrays, capacity)
        status, first_ray, next_row, more_undecided = kernels.search(
            arrays,
            query,
            mode,
            doubts,
            start=first_ray,
            stop=rays.stop,
            workspace=workspace,
            out=out,
            first_row=next_row,
            media=media,
        )
        give_back(workspace)
        if status == UNUSABLE:
            raise UnusableRayError
        undecided += more_undecided
        capacity *= 4
    return range(rays.start, next_row), undecided


def describe(
    arrays: SceneArrays, query: Query, crossings: Crossings, first_ray: int, out: HitColumns
) -> None:
    """Fill `out` with a hit for each crossing, adding `first_ray` to the numbers of their rays."""
    crossings = Crossings._make(map(_contiguous_array, crossings, _CROSSING_TYPES))
    count = len(crossings.ray)
    shares = shares_of(count, threads_for(count // 2), _LARGEST_SHARE)
    describe_runs(arrays, query, crossings, runs=shares, out=out, first_ray=first_ray)


def describe_runs(
    arrays: SceneArrays,
    query: Query,
    crossings: Crossings,
    runs: list[range],
    out: HitColumns,
    first_ray: int = 0,
) -> None:
    """As `describe`, for these runs of rows alone. Their hits go into `out` end to end."""
    query = contiguous(query)
    first_rows = [0, *accumulate(map(len, runs))]
    hit_count = first_rows[-1]

    def describe_run(number: int) -> None:
        workspace = borrow(arrays)
        kernels.describe(
            arrays,
            query,
            crossings,
            start=runs[number].start,
            stop=runs[number].stop,
            first_ray=first_ray,
            workspace=workspace,
            out=out,
            first_row=first_rows[number],
        )
        give_back(workspace)

    share_out(describe_run, range(len(runs)), threads_for(hit_count // 2))


def contiguous(query: Query) -> Query:
    """The query with no strided or read-only arrays, for which Numba would compile again."""
    per_ray = query.per_ray()
    if all(array.flags.carray for array in per_ray):
        return query
    copies = [_contiguous_array(array, array.dtype) for array in per_ray]
    other_fields = query[len(per_ray) :]
    return Query._make([*copies, *other_fields])


def _contiguous_array(array: Array, dtype: np.dtype) -> Array:
    if array.flags.carray and array.dtype == dtype:
        return array
    return np.array(array, dtype, order="C")
