"""One ray against the world."""

from typing import Any

import numpy as np

from ...geometry.arithmetic import Vec, largest, vector_at
from ...geometry.planes import Plane, quad_plane
from ...geometry.quadric_caps import cap_crossings, hole_crossings
from ...geometry.quadric_hits import (
    CAPS,
    HOLE,
    Crossing,
    Line,
    centred_line,
    nearest_line,
    passes_ball,
    roots,
    surely_misses,
)
from ...geometry.tiles import (
    FLAT,
    KIND,
    NGON,
    OUTLINE_COUNT,
    OUTLINE_START,
    ngon_plane,
    piece_corners,
    tile_corners,
)
from ...geometry.watertight import (
    Outline,
    Sight,
    cross_face,
    half_verdicts,
    join_edges,
    outline_verdict,
    pass_edge,
    pass_quad,
    quad_halves,
    sight_along,
)
from ..contact import box_pad, edge_band, face_slack, outline_flags, quadric_code, quadric_slack
from ..found import hit_code
from ..layout import Arrays
from ..nodes import enter_tree, tree_limit
from ..places import ROOT, local_ray, tree_frame
from ..query import ALL_PLACES, top_tolerance
from .candidates import GUARD, LIMIT, offer
from .jit import called, inlined
from .traversal import DONE, next_leaf, start_walk
from .vectors import at


@inlined
def piece_plane(row: Any, second_half: bool) -> Plane:
    if row[KIND] == NGON:
        return ngon_plane(row)
    a, b, c, d = piece_corners(row, second_half)
    return quad_plane(a, b, c, d)


@called
def pass_piece(outlines: Any, row: Any, second_half: bool, sight: Sight) -> Outline:
    if row[KIND] != NGON:
        a, b, c, d = piece_corners(row, second_half)
        return pass_quad(sight, a, b, c, d)
    first, count = int(row[OUTLINE_START]), int(row[OUTLINE_COUNT])
    outline = Outline(0, np.inf, sight.origin)
    for i in range(count):
        following = i + 1 if i + 1 < count else 0
        start, end = (
            vector_at(outlines, 3 * (first + i)),
            vector_at(outlines, 3 * (first + following)),
        )
        outline = join_edges(outline, pass_edge(sight, start, end))
    return outline


@inlined
def _try_tile(arrays: Arrays, tile: int, sight: Sight, target: int, found: Any) -> None:
    row = at(arrays.tiles, tile)
    first, second, sure_first, sure_second = True, False, False, False
    if row[KIND] != NGON:
        a, b, c, d = tile_corners(row)
        depth, other_depth, margin = quad_halves(sight, a, b, c, d)
        first, second, sure_first, sure_second = half_verdicts(
            row[KIND] == FLAT, depth, other_depth, margin
        )
    place = at(arrays.places, target)
    for half in range(1 - first, 1 + second):
        if sure_second if half else sure_first:
            plane = piece_plane(row, half == 1)
            counts, t, error, front = cross_face(plane, sight, False, sight.origin)
            if counts:
                slack = error + face_slack(place, plane, sight, t, found[GUARD])
                offer(found, t, slack, target, hit_code(2 * tile + half, front))
        else:
            _try_outline(at(arrays.outlines, 0), row, 2 * tile + half, place, sight, target, found)


@called
def _try_outline(
    outlines: Any, row: Any, piece: int, place: Any, sight: Sight, target: int, found: Any
) -> None:
    outline = pass_piece(outlines, row, piece & 1 == 1, sight)
    hit, on_edge = outline_verdict(sight, outline)
    plane = piece_plane(row, piece & 1 == 1)
    counts, t, error, front = cross_face(plane, sight, on_edge or not hit, outline.point)
    reported, flags = outline_flags(place, plane, sight, outline, front, found[GUARD])
    if counts and reported:
        slack = error + face_slack(place, plane, sight, t, found[GUARD])
        offer(found, t, slack, target, hit_code(piece, front) + flags)


@inlined
def _try_mesh(arrays: Arrays, place: Any, local: Any, target: int, stack: Any, found: Any) -> None:
    origin, direction, noise, reach = local
    tolerance = largest(noise) * reach
    ray = enter_tree(tree_frame(place), origin, direction, box_pad(place, tolerance))
    if not ray.reaches:
        return
    walk = start_walk(ray, int(place[ROOT]), stack)
    tile, size = next_leaf(arrays.nodes, walk, tree_limit(ray, found[LIMIT]), stack, 2)
    if tile == DONE:
        return
    # Only the rays that reach a tile need a sight.
    sight = sight_along(origin, direction, tolerance, edge_band(place, tolerance))
    while tile != DONE and found[LIMIT] >= 0:
        _try_tile(arrays, tile, sight, target, found)
        tile, size = next_leaf(arrays.nodes, walk, tree_limit(ray, found[LIMIT]), stack, size)


@called
def _offer_crossing(
    q: Any, place: Any, line: Line, crossing: Crossing, target: int, found: Any
) -> None:
    if crossing.counts:
        slack = quadric_slack(place, q, line, crossing, found[GUARD])
        offer(found, crossing.t, slack, target, quadric_code(crossing))


@called
def _try_quadric(q: Any, place: Any, local: Any, target: int, found: Any) -> None:
    origin, direction, noise, reach = local
    line = nearest_line(q, origin, direction)
    if passes_ball(q, line, noise, reach):
        return
    if not surely_misses(line, noise, reach):
        near, far = roots(q, centred_line(q, line), origin, noise, reach)
        _offer_crossing(q, place, line, near.crossing, target, found)
        _offer_crossing(q, place, line, far.crossing, target, found)
    if q[CAPS]:
        enter, leave = cap_crossings(q, line, origin, noise, reach)
        _offer_crossing(q, place, line, enter, target, found)
        _offer_crossing(q, place, line, leave, target, found)
        if q[HOLE]:
            enter, leave = hole_crossings(q, line, origin, noise, reach)
            _offer_crossing(q, place, line, enter, target, found)
            _offer_crossing(q, place, line, leave, target, found)


@inlined
def _try_target(
    arrays: Arrays, target: int, origin: Vec, direction: Vec, stack: Any, found: Any
) -> None:
    place = at(arrays.places, target)
    local = local_ray(place, origin, direction)
    if place[ROOT] >= 0:
        _try_mesh(arrays, place, local, target, stack, found)
    else:
        _try_quadric(at(arrays.quadrics, ~int(place[ROOT])), place, local, target, found)


@inlined
def search_ray(
    arrays: Arrays, ignored: Any, only: int, origin: Vec, direction: Vec, stacks: Any, found: Any
) -> None:
    is_alone = only != ALL_PLACES
    for i in range(1 if is_alone else len(arrays.loose)):
        target = only if is_alone else at(arrays.loose, i)[0]
        if is_alone or not ignored[target]:
            _try_target(arrays, target, origin, direction, stacks[0], found)
    if is_alone or not len(arrays.top_nodes):
        return
    ray = enter_tree(arrays.top_frame, origin, direction, top_tolerance(origin, arrays.top_reach))
    walk, size = start_walk(ray, 0, stacks[1]), 2
    while ray.reaches and found[LIMIT] >= 0:
        limit = tree_limit(ray, found[LIMIT])
        target, size = next_leaf(arrays.top_nodes, walk, limit, stacks[1], size)
        if target == DONE:
            return
        if not ignored[target]:
            _try_target(arrays, target, origin, direction, stacks[0], found)
