"""The Python side of following paths, a segment at a time, for as long as their hits are plain."""

import numpy as np

from ...bvh.scene import SceneArrays
from ...support.arrays import Floats, Indices
from ...support.limits import HitBudgetError
from ..crossings import DOUBTS, UNDECIDED, Crossings
from ..hits import HitColumns
from ..paths import NO_NORMALS, Followed, Lookups, Media, Optics, PathHits, Paths
from ..query import FIRST, Query
from . import kernels
from .bouncing import Arrivals, Onward
from .queries import contiguous, settle_share
from .threads import share_out, shares_of, threads_for
from .workspace import borrow, give_back

_NO_INDICES: Floats = np.empty((0, 0))
_LARGEST_SHARE = 1 << 13  # a segment's arrays stay in the processor's cache


def follow(
    arrays: SceneArrays,
    query: Query,
    path: Indices,
    paths: Paths,
    optics: Optics,
    lookups: Lookups,
    most_hits: int,
) -> Followed:
    """Bounce each ray until its path ends, or its next hit is not plain. This updates `paths`.

    `path` says which path each ray continues. Returns the hits that were made, and the rays that
    stopped short. Raises `HitBudgetError` if there are more than `most_hits`.
    """
    followed = Followed([], [])
    threads = threads_for(4 * query.ray_count)
    shares = shares_of(query.ray_count, threads, _LARGEST_SHARE)
    hit_counts = {share.start: 0 for share in shares}  # so each thread adds only to its own

    def follow_share(share: range) -> None:
        rows = slice(share.start, share.stop)
        rays = contiguous(query.rows(rows))
        path_of_ray = path[rows]
        buffer = Crossings.blank(len(share))
        media = Media(optics.media, sides=np.empty((len(share), 2), np.int32))
        indices = _NO_INDICES
        if lookups.indices:
            indices, paths.colour[path_of_ray] = lookups.indices(path_of_ray)

        while rays.ray_count:
            # Find each ray's first hit.
            filled, undecided = settle_share(
                arrays, rays, FIRST, DOUBTS, range(rays.ray_count), out=buffer, media=media
            )
            crossings = buffer.rows(slice(len(filled)))
            sides = media.sides[: len(filled)]

            # Hand back the rays whose hits are not plain.
            if undecided:
                stops = crossings.instance == UNDECIDED
                stopped = crossings.ray[stops]
                followed.stopped.append((rays.rows(stopped), path_of_ray[stopped]))
                plain = np.flatnonzero(~stops)
                crossings = crossings.rows(plain)
                sides = sides.take(plain, axis=0)

            # Turn the rest.
            segment = _described(arrays, rays, crossings)
            smooth = lookups.smooth_normals(segment.hits) if lookups.smooth_normals else NO_NORMALS
            arrivals = Arrivals(
                far=rays.far,
                path=path_of_ray,
                indices=indices,
                code=crossings.code,
                t_error=crossings.t_error,
                media=sides,
                smooth_normals=smooth,
            )
            rays, path_of_ray = _turned(segment, rays, arrivals, paths=paths, optics=optics)
            followed.segments.append(segment)
            hit_counts[share.start] += len(crossings.ray)
            if sum(hit_counts.values()) > most_hits:
                raise HitBudgetError

    share_out(follow_share, shares, threads)
    return followed


def _described(arrays: SceneArrays, query: Query, crossings: Crossings) -> PathHits:
    """The hits of these crossings. Their bounces and bends are left for `_turned` to fill in."""
    count = len(crossings.ray)
    workspace = borrow(arrays)
    hits = HitColumns.blank(count)
    segment = PathHits(hits, bounce=np.empty(count, np.int32), bend=np.empty(count))
    kernels.describe(
        arrays,
        query,
        crossings,
        start=0,
        stop=count,
        first_ray=0,
        workspace=workspace,
        out=hits,
        first_row=0,
    )
    give_back(workspace)
    return segment


def _turned(
    segment: PathHits, query: Query, arrivals: Arrivals, paths: Paths, optics: Optics
) -> tuple[Query, Indices]:
    """Add a segment's hits to their paths. Returns the rays that go on, and the path of each."""
    room = len(segment.bend) + 1
    vectors = np.empty((2, room, 3))
    onward = Onward(
        origins=vectors[0],
        directions=vectors[1],
        near=np.empty(room),
        far=np.empty(room),
        path=np.empty(room, np.int64),
    )
    count = kernels.turn(segment, arrivals, paths, optics, onward)
    rays = query.with_rays(
        onward.origins[:count],
        onward.directions[:count],
        near=onward.near[:count],
        far=onward.far[:count],
    )
    return rays, onward.path[:count]


def scatter_segments(segments: list[PathHits], first_rows: Indices, whole: PathHits) -> None:
    """Copy each hit into `whole`, at its path's first row plus its bounce.

    `segments` is emptied on the way, so that memory holds the hits once.
    """

    def scatter_one(_: int) -> None:
        kernels.scatter_segment(segments.pop(), first_rows, whole)

    share_out(scatter_one, range(len(segments)), threads_for(len(whole.bend) // 4))
