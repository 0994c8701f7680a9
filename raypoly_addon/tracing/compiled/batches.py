"""One thread's share of a batch: searching its rays, and describing their hits."""

from typing import Any

from ...geometry.arithmetic import Array, Vec, largest, safe_unit, vector_at
from ...geometry.planes import point_on_plane
from ...geometry.quadric_caps import cap_point
from ...geometry.quadric_hits import SIDE, centred_line, nearest_line, surface_point
from ...geometry.tiles import FACE
from ...geometry.watertight import sight_along
from ..found import FRONT, ON_EDGE, PIECE_SHIFT, Found
from ..layout import Arrays
from ..places import ROOT, local_ray, world_normal, world_point
from ..query import Query, is_usable
from . import candidates as slot
from .jit import called, inlined
from .searching import pass_piece, piece_plane, search_ray
from .vectors import at, prefetch

BLOCK = 256  # threads take turns at blocks of rays, so each gets a share of the hard ones
OVERFLOWED, UNUSABLE = -1, -2
CELLS = slot.CODE + 1  # for each crossing
_LOOK_AHEAD = 8


@inlined
def _own_or_shared(values: Array, ray: int) -> Any:
    return at(values, ray if len(values) > 1 else 0)


@inlined
def _ray_of(query: Query, ray: int) -> tuple[Vec, Vec]:
    origin, direction = _own_or_shared(query.origins, ray), _own_or_shared(query.directions, ray)
    return vector_at(origin, 0), vector_at(direction, 0)


@called
def search_share(
    arrays: Arrays, query: Query, mode: int, lane: int, stacks: Array, lists: Array, out: Any
) -> None:
    """Fill `out`: each ray's count, and as many of its crossings as fit a row."""
    counts, table = out
    found, stack = at(lists, lane), (at(stacks, 2 * lane), at(stacks, 2 * lane + 1))
    found[slot.MODE], found[slot.SKIP_BACK] = mode, query.skip_back_faces
    found[slot.CAPACITY] = lists.shape[1] // slot.ROW - 2
    for first in range(lane * BLOCK, query.ray_count, len(lists) * BLOCK):
        for ray in range(first, min(first + BLOCK, query.ray_count)):
            origin, direction = _ray_of(query, ray)
            if not is_usable(origin, direction):
                counts[ray] = UNUSABLE
                continue
            found[slot.COUNT], found[slot.NEAR] = 0, _own_or_shared(query.near, ray)[0]
            found[slot.FAR] = found[slot.LIMIT] = _own_or_shared(query.far, ray)[0]
            found[slot.GUARD] = _own_or_shared(query.guard, ray)[0]
            only = _own_or_shared(query.only, ray)[0]
            search_ray(arrays, query.ignored, only, origin, safe_unit(direction), stack, found)
            count = int(found[slot.COUNT])
            if count > 1:
                count = OVERFLOWED if count > found[slot.CAPACITY] else slot.put_in_order(found)
            at(counts, ray)[0] = count
            for i in range(min(count, table.shape[1] // CELLS)):
                for cell in range(CELLS):
                    at(table, ray)[CELLS * i + cell] = found[slot.ROW * (i + 1) + cell]


@called
def _on_quadric(q: Any, local: Any, part: int, t: float) -> tuple[Vec, Vec]:
    origin, direction, noise, reach = local
    line = nearest_line(q, origin, direction)
    if part >= SIDE:
        return cap_point(q, line, part, t)
    return surface_point(q, centred_line(q, line), part, noise, reach)


@inlined
def _on_mesh(arrays: Arrays, local: Any, code: int, t: float) -> tuple[Vec, Vec, int]:
    origin, direction, noise, reach = local
    piece = code >> PIECE_SHIFT
    row = at(arrays.tiles, piece >> 1)
    plane = piece_plane(row, piece & 1 == 1)
    point = point_on_plane(plane, origin, direction, t)
    if code & ON_EDGE:
        tolerance = largest(noise) * reach
        sight = sight_along(origin, direction, tolerance, tolerance)
        point = pass_piece(at(arrays.outlines, 0), row, piece & 1 == 1, sight).point
    return point, plane.normal, int(row[FACE])


@inlined
def _store(table: Array, row: int, vector: Vec) -> None:
    cells = at(table, row)
    cells[0], cells[1], cells[2] = vector


@called
def describe_share(
    arrays: Arrays, query: Query, found: Found, first_ray: int, start: int, stop: int, out: Any
) -> None:
    rays, distances, positions, normals, directions, targets, faces, fronts, on_edges = out
    for i in range(start, stop):
        prefetch(arrays.tiles, found.code[min(i + _LOOK_AHEAD, stop - 1)] >> PIECE_SHIFT + 1)
        ray, t, target, code = found.ray[i], found.t[i], found.place[i], found.code[i]
        origin, direction = _ray_of(query, ray)
        direction, place = safe_unit(direction), at(arrays.places, target)
        local = local_ray(place, origin, direction)
        if place[ROOT] >= 0:
            point, normal, faces[i] = _on_mesh(arrays, local, code, t)
        else:
            q, faces[i] = at(arrays.quadrics, ~int(place[ROOT])), -1
            point, normal = _on_quadric(q, local, code >> PIECE_SHIFT, t)
        rays[i], distances[i], targets[i] = first_ray + ray, t, target
        fronts[i], on_edges[i] = code & FRONT != 0, code & ON_EDGE != 0
        _store(positions, i, world_point(place, point))
        _store(normals, i, world_normal(place, normal))
        _store(directions, i, direction)


@called
def pack_rows(out: Any, packed: Found) -> None:
    """Close the gaps that rays with few hits left in the rows of `search_share`."""
    counts, table = out
    size = 0
    for ray in range(len(counts)):
        cells = at(table, ray)
        for i in range(0, CELLS * at(counts, ray)[0], CELLS):
            at(packed.ray, size)[0], at(packed.t, size)[0] = ray, cells[i + slot.T]
            at(packed.slack, size)[0] = cells[i + slot.SLACK]
            at(packed.place, size)[0] = int(cells[i + slot.PLACE])
            at(packed.code, size)[0] = int(cells[i + slot.CODE])
            size += 1
