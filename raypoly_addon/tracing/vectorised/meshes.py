"""Rays against the tiles of meshes, in each mesh's own space."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...geometry.arithmetic import Array, along, largest, ranges
from ...geometry.planes import Plane, quad_plane
from ...geometry.tiles import (
    FACE,
    FLAT,
    FOLDED,
    KIND,
    NGON,
    OUTLINE_COUNT,
    OUTLINE_START,
    ngon_plane,
    piece_corners,
    tile_corners,
)
from ...geometry.watertight import (
    cross_face,
    half_verdicts,
    packed,
    pass_outlines,
    pass_quad,
    quad_halves,
    sight_along,
    unpacked,
)
from ..classic import ClassicTests
from ..layout import Arrays
from ..nodes import enter_tree
from ..places import tree_frame
from ..query import hit_code
from .candidates import Crossings
from .tables import gather
from .traversal import leaves_met

Classic = tuple[ClassicTests, str]
_TILES_AT_ONCE = 6000


def mesh_crossings(
    arrays: Arrays,
    place: Array,
    roots: Array,
    local: Any,
    far: Callable[[], Array],
    nearest_first: bool,
    classic: Classic | None,
) -> Iterator[Crossings]:
    origin, direction, noise, reach = local
    tolerance = largest(noise) * reach
    box_rays = enter_tree(tree_frame(place), origin, direction, tolerance)
    for pairs, tiles, _ in leaves_met(arrays.nodes, roots, box_rays, far, nearest_first):
        # Only the rays that reach a tile need a sight.
        reached = np.zeros(len(roots), bool)
        reached[pairs] = True
        used = np.flatnonzero(reached)
        numbers = np.empty(len(roots), int)
        numbers[used] = np.arange(len(used))
        starts, headings = ([axis.take(used) for axis in part] for part in (origin, direction))
        sights = packed(sight_along(starts, headings, tolerance.take(used)))
        for found in _tile_crossings(arrays, sights, numbers.take(pairs), tiles, classic):
            yield found._replace(pair=used.take(found.pair))


def _tile_crossings(
    arrays: Arrays, sights: Array, pairs: Array, tiles: Array, classic: Classic | None
) -> Iterator[Crossings]:
    if classic:
        yield from (
            _classic_crossings(arrays, sights, classic, *part) for part in _cut(pairs, tiles)
        )
        return
    likely = [_likely_pieces(arrays.tiles, sights, *part) for part in _cut(pairs, tiles)]
    for part in _cut(*map(np.concatenate, zip(*likely, strict=True))):
        yield _auto_crossings(arrays, sights, *part)


def _cut(*arrays: Array) -> Iterator[list[Array]]:
    for first in range(0, len(arrays[0]), _TILES_AT_ONCE):
        yield [array[first : first + _TILES_AT_ONCE] for array in arrays]


def _likely_pieces(tiles: Array, sights: Array, pair: Array, tile: Array) -> tuple[Array, ...]:
    """Drop the pieces that are surely missed, and mark those that are surely hit."""
    rows = gather(tiles, tile)
    depths = quad_halves(unpacked(sights.take(pair, 1, mode="wrap")), *tile_corners(rows))
    first, second, sure_first, sure_second = half_verdicts(rows[KIND] == FLAT, *depths)
    ngon = rows[KIND] == NGON
    a, b = np.flatnonzero(first | ngon), np.flatnonzero(second & ~ngon)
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


def pass_pieces(
    outlines: Array, rows: Array, piece: Array, sights: Array, unsure: Array
) -> tuple[Array, Array, Array]:
    """Test the outlines of the `unsure` pieces: hit, on the edge, and the edge's point."""
    hit, on_edge, point = ~unsure, np.zeros(len(piece), bool), np.zeros((3, len(piece)))
    ngon = rows[KIND] == NGON
    if len(i := np.flatnonzero(unsure & ~ngon)):
        corners = piece_corners(rows[:, i], piece[i] & 1 == 1)
        hit[i], on_edge[i], point[:, i] = pass_quad(unpacked(sights[:, i]), *corners)
    if len(i := np.flatnonzero(unsure & ngon)):
        starts, counts = rows[OUTLINE_START, i].astype(int), rows[OUTLINE_COUNT, i].astype(int)
        hit[i], on_edge[i], point[:, i] = pass_outlines(sights[:, i], outlines, starts, counts)
    return hit, on_edge, point


def _auto_crossings(
    arrays: Arrays, sights: Array, pair: Array, piece: Array, sure: Array
) -> Crossings:
    rows, sights = gather(arrays.tiles, piece >> 1), sights.take(pair, 1, mode="wrap")
    hit, on_edge, point = pass_pieces(arrays.outlines, rows, piece, sights, ~sure)
    counts, t, error, front = cross_face(
        piece_planes(rows, piece), unpacked(sights), on_edge, point
    )
    found = pair, t, error, rows[FACE], hit_code(piece, on_edge, front), front
    keep = np.flatnonzero(hit & counts)
    return Crossings(*(part[keep] for part in found))


def _classic_crossings(
    arrays: Arrays, sights: Array, classic: Classic, pair: Array, tile: Array
) -> Crossings:
    """The two steps as written: meet the plane, then test that point."""
    tests, method = classic
    half, row, _ = ranges(np.zeros_like(tile), 1 + (arrays.tiles[tile, KIND] == FOLDED))
    pair, tile = pair[row], tile[row]
    piece, rows = 2 * tile + half, gather(arrays.tiles, tile)
    sight = unpacked(sights.take(pair, 1, mode="wrap"))
    counts, t, error, front = cross_face(piece_planes(rows, piece), sight, False, sight.origin)
    keep = np.flatnonzero(counts & (t > 0))
    points = np.array(along(sight.origin, sight.direction, t))[:, keep]
    keep = keep[tests[method].contains((tests.first_polygon[tile] + half)[keep], points)]
    found = pair, t, error, rows[FACE], hit_code(piece, False, front), front
    return Crossings(*(part[keep] for part in found))
