"""Rays against the tiles of meshes, in each mesh's own space."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...bvh.classic_tests import ClassicTests
from ...bvh.instances import tree_frame
from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import along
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
from ...support.arrays import Array, ranges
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
from ..crossings import hit_code
from .candidates import Contacts, PairCrossings
from .tables import Chosen, gather, rows_of
from .traversal import leaves_met

Classic = tuple[ClassicTests, str]
_TILES_AT_ONCE = 6000


class _Tried(NamedTuple):
    """The pairs that have reached tiles. Below, a pair is a column of `sights`."""

    arrays: SceneArrays
    sheared_rays: Array
    pairs: Array  # the caller's number for each
    contacts: Contacts


def mesh_crossings(
    arrays: SceneArrays,
    instance: Array,
    roots: Array,
    local: LocalRay,
    contacts: Contacts,
    far: Callable[[], Array],
    nearest_first: bool,
    classic: Classic | None,
) -> Iterator[PairCrossings]:
    box_rays = enter_mesh(instance, local)
    frame = tree_frame(instance)
    for pairs, tiles, _ in leaves_met(arrays.nodes, roots, box_rays, frame, far, nearest_first):
        # Only the rays that reach a tile need a sight.
        reached = np.zeros(len(roots), bool)
        reached[pairs] = True
        used = np.flatnonzero(reached)
        numbers = np.empty(len(roots), np.int64)
        numbers[used] = np.arange(len(used), dtype=np.int64)
        sheared_rays = packed(sheared_for_mesh(Chosen(instance, used), rows_of(local, used)))
        tried = _Tried(arrays, sheared_rays, used, contacts)
        yield from _tile_crossings(tried, numbers.take(pairs), tiles, classic)


def _tile_crossings(
    tried: _Tried, pairs: Array, tiles: Array, classic: Classic | None
) -> Iterator[PairCrossings]:
    if classic:
        yield from (_classic_crossings(tried, classic, *part) for part in _cut(pairs, tiles))
        return
    likely = [
        _likely_pieces(tried.arrays.tiles, tried.sheared_rays, *part) for part in _cut(pairs, tiles)
    ]
    for part in _cut(*map(np.concatenate, zip(*likely, strict=True))):
        yield _auto_crossings(tried, *part)


def _cut(*arrays: Array) -> Iterator[list[Array]]:
    for first in range(0, len(arrays[0]), _TILES_AT_ONCE):
        yield [array[first : first + _TILES_AT_ONCE] for array in arrays]


def _likely_pieces(
    tiles: Array, sheared_rays: Array, pair: Array, tile: Array
) -> tuple[Array, ...]:
    """Drop the pieces that are surely missed, and mark those that are surely hit."""
    rows = gather(tiles, tile)
    depths = quad_halves(
        unpacked(sheared_rays.take(pair, 1, mode="wrap")), rows[REACH], *tile_corners(rows)
    )
    first, second, sure_first, sure_second = half_verdicts(rows[KIND] == FLAT, *depths)
    ngon = rows[KIND] == NGON
    a = np.flatnonzero(first | ngon)
    b = np.flatnonzero(second & ~ngon)
    return (
        np.concatenate([pair[a], pair[b]]),
        np.concatenate([2 * tile[a], 2 * tile[b] + 1]),
        np.concatenate([(sure_first & ~ngon)[a], sure_second[b]]),
    )


def piece_planes(rows: Array, piece: Array) -> Plane:
    plane = quad_plane(*piece_corners(rows, piece & 1 == 1))
    ngon = rows[KIND] == NGON
    if not ngon.any():
        return plane
    return Plane(*(np.where(ngon, *parts) for parts in zip(ngon_plane(rows), plane, strict=True)))


def pass_pieces(outlines: Array, rows: Array, piece: Array, sheared_rays: Array) -> Outline:
    count = len(piece)
    winding = np.empty(count, np.int64)
    gap = np.empty(count)
    point = np.empty((3, count))
    ngon = rows[KIND] == NGON
    if len(i := np.flatnonzero(~ngon)):
        corners = piece_corners(rows[:, i], piece[i] & 1 == 1)
        winding[i], gap[i], point[:, i] = pass_quad(unpacked(sheared_rays[:, i]), *corners)
    if len(i := np.flatnonzero(ngon)):
        starts = rows[OUTLINE_START, i].astype(np.int64)
        counts = rows[OUTLINE_COUNT, i].astype(np.int64)
        walk = OutlineWalk(sheared_rays[:, i], outlines, starts, counts)
        winding[i], gap[i], point[:, i] = walk.result(ngon_plane(rows[:, i]), rows[REACH, i])
    return Outline(winding, gap, point)


def _auto_crossings(tried: _Tried, pair: Array, piece: Array, sure: Array) -> PairCrossings:
    rows = gather(tried.arrays.tiles, piece >> 1)
    sheared_rays = tried.sheared_rays.take(pair, 1, mode="wrap")
    pair = tried.pairs.take(pair)
    plane = piece_planes(rows, piece)
    sheared = unpacked(sheared_rays)
    counts, t, error, front = cross_face(plane, sheared, False, sheared.origin)
    code = hit_code(piece.astype(np.int64), front)
    if len(i := np.flatnonzero(~sure)):
        outline = pass_pieces(tried.arrays.outlines, rows[:, i], piece[i], sheared_rays[:, i])
        own = Plane._make(np.asarray(part)[..., i] for part in plane)
        near = unpacked(sheared_rays[:, i])
        hit, on_edge = outline_verdict(near, outline)
        t[i] = cross_face(own, near, on_edge | ~hit, outline.point)[1]
        instance, end_error = tried.contacts(pair[i])
        reported, flags = outline_flags(instance, own, near, outline, front[i], end_error)
        counts[i] &= reported
        code[i] += flags
    instance, end_error = tried.contacts(pair)
    t_error = error + face_t_error(instance, plane, sheared, t, end_error)
    keep = np.flatnonzero(counts)
    return PairCrossings(pair[keep], t[keep], t_error[keep], code[keep])


def _classic_crossings(tried: _Tried, classic: Classic, pair: Array, tile: Array) -> PairCrossings:
    """The two steps as written: meet the plane, then test that point."""
    tests, method = classic
    tiles = tried.arrays.tiles
    half, row, _ = ranges(np.zeros_like(tile), 1 + (tiles[tile, KIND] == FOLDED))
    pair = pair[row]
    tile = tile[row]
    piece = 2 * tile + half
    sheared = unpacked(tried.sheared_rays.take(pair, 1, mode="wrap"))
    pair = tried.pairs.take(pair)
    plane = piece_planes(gather(tiles, tile), piece)
    counts, t, error, front = cross_face(plane, sheared, False, sheared.origin)
    keep = np.flatnonzero(counts & (t > 0))
    points = np.array(along(sheared.origin, sheared.direction, t))[:, keep]
    keep = keep[tests[method].contains((tests.first_polygon[tile] + half)[keep], points)]
    instance, end_error = tried.contacts(pair)
    t_error = error + face_t_error(instance, plane, sheared, t, end_error)
    return PairCrossings(
        pair[keep], t[keep], t_error[keep], hit_code(piece.astype(np.int64), front)[keep]
    )
