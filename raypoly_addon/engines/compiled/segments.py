"""The Python side of following rays for as long as their hits are plain."""

import numpy as np

from ...bvh.scene import SceneArrays
from ...support.arrays import Array
from ...support.limits import HitBudgetError
from ..crossings import NEAR_EDGE, NEAR_MISS, TANGENT, UNDECIDED, Crossings
from ..hits import HitColumns
from ..paths import Followed, Optics, PathHits, Paths
from ..query import FIRST, Query
from . import kernels
from .bouncing import Onward
from .queries import plain, settle_share
from .threads import share_out, shares_of, threads_for
from .workspace import borrow, give_back

_DOUBTS = NEAR_MISS | NEAR_EDGE | TANGENT
_LARGEST_SHARE = 1 << 13  # a leg's arrays stay in the processor's cache


def follow(
    arrays: SceneArrays, query: Query, path: Array, paths: Paths, optics: Optics, most_hits: int
) -> Followed:
    """`path` says which path each ray is the next leg of."""
    followed = Followed([], [])
    any_need_care = optics.needs_care.any()
    threads = threads_for(4 * query.ray_count)
    shares = shares_of(query.ray_count, threads, _LARGEST_SHARE)
    made = {share.start: 0 for share in shares}

    def follow_share(share: range) -> None:
        rows = slice(share.start, share.stop)
        rays = plain(query.rows(rows))
        own = path[rows]
        found = Crossings.blank(len(share))
        while rays.ray_count:
            filled, undecided = settle_share(arrays, rays, FIRST, _DOUBTS, range(len(own)), found)
            hits = found.rows(slice(len(filled)))
            if undecided or any_need_care:
                stops = (hits.instance == UNDECIDED) | optics.needs_care[hits.instance]
                followed.stopped.append((rays.rows(hits.ray[stops]), own[hits.ray[stops]]))
                hits = hits.rows(~stops)
            segment, rays, own = _turned(arrays, rays, hits, own, paths, optics)
            followed.segments.append(segment)
            made[share.start] += len(hits.ray)
            if sum(made.values()) > most_hits:
                raise HitBudgetError

    share_out(follow_share, shares, threads)
    return followed


def _turned(
    arrays: SceneArrays, query: Query, found: Crossings, path: Array, paths: Paths, optics: Optics
) -> tuple[PathHits, Query, Array]:
    count = len(found.ray)
    workspace = borrow(arrays.height)
    segment = PathHits(HitColumns.blank(count), np.empty(count, np.int32), np.empty(count))
    kernels.describe(arrays, query, found, 0, count, 0, workspace, segment.hits, 0)
    give_back(workspace)
    vectors = np.empty((2, count + 1, 3))
    onward = Onward(vectors[0], vectors[1], np.empty(count + 1), np.empty(count + 1, path.dtype))
    going = kernels.turn(segment, query.far, path, paths, optics, onward)
    origins, directions, far, path = (part[:going] for part in onward)
    return segment, query.with_rays(origins, directions, near=np.zeros(1), far=far), path


def scatter_segments(segments: list[PathHits], first_rows: Array, whole: PathHits) -> None:
    """`legs` is emptied on the way, so that memory holds the hits once."""
    threads = threads_for(len(whole.bend) // 4)
    share_out(
        lambda _: kernels.scatter_segment(segments.pop(), first_rows, whole),
        range(len(segments)),
        threads,
    )
