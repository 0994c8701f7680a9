"""Rays against the tiles of meshes, in each mesh's own space.

A piece is a flat part of a tile, numbered 2 * tile + half. Only a folded tile has a second half.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...bvh.classic_tests import ClassicTests
from ...bvh.instances import bvh_frame, world_gradient
from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import along, dot
from ...geometry.loops import rows_of
from ...geometry.outlines import OutlineWalk
from ...geometry.planes import Plane, quad_plane
from ...geometry.rays import LocalRay
from ...geometry.watertight import (
    Outline,
    cross_face,
    half_verdicts,
    outline_verdict,
    packed,
    pass_quad,
    quad_halves,
    unpacked,
)
from ...support.arrays import Flags, Floats, Indices, ranges
from ...targets.mesh.tiles import (
    FLAT,
    FOLDED,
    KIND,
    NGON,
    OUTLINE_COUNT,
    OUTLINE_START,
    REACH,
    ngon_plane,
    piece_corners,
    tile_corners,
)
from ..contact import enter_mesh, face_t_error, outline_flags, sheared_for_mesh
from ..counting import grazing_code
from ..crossings import hit_code
from .candidates import Contacts, PairCrossings
from .tables import Chosen, gather
from .traversal import leaves_met

_TILES_AT_ONCE = 6000


class Classic(NamedTuple):
    """A classic containment test, to run in place of the watertight one."""

    tests: ClassicTests
    method: str


class _AtTiles(NamedTuple):
    """The (ray, instance) pairs that have reached tiles. Below, a `ray` is an index into these."""

    arrays: SceneArrays
    sheared_rays: Floats  # as `packed` gives them
    pairs: Indices  # the caller's number for each
    contacts: Contacts
    is_counting: bool  # whether the query has roles


class _LikelyPieces(NamedTuple):
    """Pieces that rays may hit."""

    ray: Indices
    piece: Indices
    is_sure: Flags  # whether the ray is well inside, so that the outline needs no test


def mesh_crossings(
    arrays: SceneArrays,
    instance: Floats,
    roots: Indices,
    local: LocalRay,
    contacts: Contacts,
    far: Callable[[], Floats],
    nearest_first: bool,
    classic: Classic | None,
    is_counting: bool,
) -> Iterator[PairCrossings]:
    """Yield the crossings of (ray, instance) pairs, some at a time.

    `instance` has the pairs' rows, by `gather_shared`. The walk is that of `leaves_met`.
    """
    leaves = leaves_met(
        nodes=arrays.nodes,
        roots=roots,
        rays=enter_mesh(instance, local),
        frame=bvh_frame(instance),
        far=far,
        nearest_first=nearest_first,
    )
    for pair, tile, _ in leaves:
        # Shear only the rays that reach a tile, and each of them once.
        has_reached = np.zeros(len(roots), bool)
        has_reached[pair] = True
        reached = np.flatnonzero(has_reached)
        sheared = sheared_for_mesh(Chosen(instance, reached), rows_of(local, reached))
        at_tiles = _AtTiles(arrays, packed(sheared), reached, contacts, is_counting)

        # Number them among themselves.
        numbers = np.empty(len(roots), np.int64)
        numbers[reached] = np.arange(len(reached), dtype=np.int64)
        yield from _tile_crossings(at_tiles, numbers.take(pair), tile, classic)


def _tile_crossings(
    at_tiles: _AtTiles, ray: Indices, tile: Indices, classic: Classic | None
) -> Iterator[PairCrossings]:
    if classic:
        for rows in _batches(len(ray)):
            yield _classic_crossings(at_tiles, classic, ray[rows], tile[rows])
        return

    # Most tiles are missed, so sift them all before working out any crossing.
    parts = [_likely_pieces(at_tiles, ray[rows], tile[rows]) for rows in _batches(len(ray))]
    likely = _LikelyPieces._make(map(np.concatenate, zip(*parts, strict=True)))
    for rows in _batches(len(likely.ray)):
        yield _auto_crossings(at_tiles, likely.ray[rows], likely.piece[rows], likely.is_sure[rows])


def _batches(count: int) -> Iterator[slice]:
    for first in range(0, count, _TILES_AT_ONCE):
        yield slice(first, first + _TILES_AT_ONCE)


def _likely_pieces(at_tiles: _AtTiles, ray: Indices, tile: Indices) -> _LikelyPieces:
    """Drop the pieces that are surely missed, and mark those that are surely hit."""
    rows = gather(at_tiles.arrays.tiles, tile)
    sheared = unpacked(at_tiles.sheared_rays.take(ray, 1, mode="wrap"))
    first_depth, second_depth, margin = quad_halves(sheared, rows[REACH], *tile_corners(rows))
    verdicts = half_verdicts(rows[KIND] == FLAT, first_depth, second_depth, margin)

    # An n-gon's row has no corners, so its one piece is always left to the outline test.
    is_ngon = rows[KIND] == NGON
    first = np.flatnonzero(verdicts.maybe_first | is_ngon)
    second = np.flatnonzero(verdicts.maybe_second & ~is_ngon)
    sure_first = verdicts.sure_first & ~is_ngon
    return _LikelyPieces(
        ray=np.concatenate([ray[first], ray[second]]),
        piece=np.concatenate([2 * tile[first], 2 * tile[second] + 1]),
        is_sure=np.concatenate([sure_first[first], verdicts.sure_second[second]]),
    )


def piece_planes(rows: Floats, piece: Indices) -> Plane:
    """The plane of each piece. `rows` has their tiles, by `gather`."""
    plane = quad_plane(*piece_corners(rows, piece & 1 == 1))
    is_ngon = rows[KIND] == NGON
    if not is_ngon.any():
        return plane
    fields = zip(ngon_plane(rows), plane, strict=True)
    return Plane._make(np.where(is_ngon, of_ngon, of_quad) for of_ngon, of_quad in fields)


def pass_pieces(outlines: Floats, rows: Floats, piece: Indices, sheared_rays: Floats) -> Outline:
    """How each packed ray passes the whole outline of its piece, whose tile is in `rows`."""
    count = len(piece)
    winding = np.empty(count, np.int64)
    squared_gap = np.empty(count)
    point = np.empty((3, count))
    is_ngon = rows[KIND] == NGON

    quads = np.flatnonzero(~is_ngon)
    if len(quads):
        corners = piece_corners(rows[:, quads], piece[quads] & 1 == 1)
        outline = pass_quad(unpacked(sheared_rays[:, quads]), *corners)
        winding[quads], squared_gap[quads], point[:, quads] = outline

    ngons = np.flatnonzero(is_ngon)
    if len(ngons):
        starts = rows[OUTLINE_START, ngons].astype(np.int64)
        counts = rows[OUTLINE_COUNT, ngons].astype(np.int64)
        walk = OutlineWalk(sheared_rays[:, ngons], outlines, starts, counts)
        outline = walk.result(ngon_plane(rows[:, ngons]), rows[REACH, ngons])
        winding[ngons], squared_gap[ngons], point[:, ngons] = outline
    return Outline(winding, squared_gap, point)


def _auto_crossings(
    at_tiles: _AtTiles, ray: Indices, piece: Indices, is_sure: Flags
) -> PairCrossings:
    """The crossings of rays with their likely pieces, by the watertight test."""
    rows = gather(at_tiles.arrays.tiles, piece >> 1)
    sheared_rays = at_tiles.sheared_rays.take(ray, 1, mode="wrap")
    sheared = unpacked(sheared_rays)
    pair = at_tiles.pairs.take(ray)

    # Cross each piece's plane.
    plane = piece_planes(rows, piece)
    counts, t, error, front = cross_face(plane, sheared, on_edge=False, edge_point=sheared.origin)
    code = hit_code(piece.astype(np.int64), front)

    # Test the whole outline where the ray may be near an edge.
    unsure = np.flatnonzero(~is_sure)
    if len(unsure):
        unsure_rays = sheared_rays[:, unsure]
        unsure_sheared = unpacked(unsure_rays)
        unsure_plane = Plane._make(np.asarray(field)[..., unsure] for field in plane)
        outline = pass_pieces(at_tiles.arrays.outlines, rows[:, unsure], piece[unsure], unsure_rays)
        hit, on_edge = outline_verdict(unsure_sheared, outline)

        # A hit on an edge takes t from that edge, and so does a near miss.
        t[unsure] = cross_face(unsure_plane, unsure_sheared, on_edge | ~hit, outline.point).t
        instance, end_error = at_tiles.contacts(pair[unsure])
        is_reported, flags = outline_flags(
            instance=instance,
            plane=unsure_plane,
            sheared=unsure_sheared,
            outline=outline,
            front=front[unsure],
            end_error=end_error,
        )
        counts[unsure] &= is_reported
        code[unsure] += flags

    # Widen the error of t by that of the face itself.
    instance, end_error = at_tiles.contacts(pair)
    t_error = error + face_t_error(instance, plane, sheared, t, end_error)
    if at_tiles.is_counting:
        slope = dot(plane.normal, sheared.direction)
        code |= grazing_code(world_gradient(instance, plane.normal), slope)
    keep = np.flatnonzero(counts)
    return PairCrossings(pair[keep], t[keep], t_error[keep], code[keep])


def _classic_crossings(
    at_tiles: _AtTiles, classic: Classic, ray: Indices, tile: Indices
) -> PairCrossings:
    """The crossings of rays with tiles, in the two classic steps: the plane, then the point."""
    # Try both halves of each folded tile.
    tiles = at_tiles.arrays.tiles
    piece_counts = 1 + (tiles[tile, KIND] == FOLDED)
    half, row, _ = ranges(np.zeros_like(tile), piece_counts)
    ray = ray[row]
    tile = tile[row]
    piece = 2 * tile + half
    sheared = unpacked(at_tiles.sheared_rays.take(ray, 1, mode="wrap"))
    pair = at_tiles.pairs.take(ray)

    # Cross each piece's plane.
    plane = piece_planes(gather(tiles, tile), piece)
    counts, t, error, front = cross_face(plane, sheared, on_edge=False, edge_point=sheared.origin)
    keep = np.flatnonzero(counts & (t > 0))

    # Keep the points that are inside their polygons.
    points = np.array(along(sheared.origin, sheared.direction, t))[:, keep]
    polygon = classic.tests.first_polygon[tile] + half
    keep = keep[classic.tests[classic.method].contains(polygon[keep], points)]

    instance, end_error = at_tiles.contacts(pair)
    t_error = error + face_t_error(instance, plane, sheared, t, end_error)
    code = hit_code(piece.astype(np.int64), front)
    return PairCrossings(pair[keep], t[keep], t_error[keep], code[keep])
