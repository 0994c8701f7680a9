"""Working out positions and normals, for final hits only."""

from typing import Any

import numpy as np

from ...geometry.arithmetic import Array, Vec, choose, largest
from ...geometry.planes import point_on_plane
from ...geometry.quadric_caps import cap_point
from ...geometry.quadric_hits import SIDE, centred_line, nearest_line, surface_point
from ...geometry.tiles import FACE
from ...geometry.watertight import packed, sight_along
from ..found import FRONT, ON_EDGE, PIECE_SHIFT, Found
from ..hits import Hits
from ..layout import Arrays
from ..places import ROOT, local_ray, world_normal, world_point
from ..query import Query
from .meshes import pass_pieces, piece_planes
from .tables import gather, gather_shared, unit_rays

_HITS_AT_ONCE = 8000


def describe(arrays: Arrays, query: Query, found: Found, first_ray: int, hits: Hits) -> None:
    hits.ray[:], hits.distance[:], hits.target[:] = found.ray + first_ray, found.t, found.place
    hits.front[:], hits.on_edge[:] = found.code & FRONT, found.code & ON_EDGE
    root = arrays.places[:, ROOT].astype(int).take(found.place)
    for chosen in (np.flatnonzero(root >= 0), np.flatnonzero(root < 0)):
        for first in range(0, len(chosen), _HITS_AT_ONCE):
            row: Any = chosen[first : first + _HITS_AT_ONCE]
            if len(chosen) == len(root):
                row = slice(first, first + _HITS_AT_ONCE)
            rays = unit_rays(query.rows(found.ray[row]))
            place = gather_shared(arrays.places, found.place[row])
            local = local_ray(place, rays[:3], rays[3:])
            piece, t = found.code[row] >> PIECE_SHIFT, found.t[row]
            if root[chosen[0]] >= 0:
                point, normal, hits.face[row] = _on_mesh(arrays, local, piece, t, hits.on_edge[row])
            else:
                q, hits.face[row] = gather_shared(arrays.quadrics, ~root[row]), -1
                point, normal = _on_quadric(q, local, piece, t)
            hits.position.T[:, row] = world_point(place, point)
            hits.normal.T[:, row] = world_normal(place, normal)
            hits.direction.T[:, row] = rays[3:]


def _on_mesh(
    arrays: Arrays, local: Any, piece: Array, t: Array, on_edge: Array
) -> tuple[Vec, Vec, Array]:
    origin, direction, noise, reach = local
    rows = gather(arrays.tiles, piece >> 1)
    plane = piece_planes(rows, piece)
    point = point_on_plane(plane, origin, direction, t)
    if len(i := np.flatnonzero(on_edge)):
        tolerance = largest(noise) * reach
        sights = packed(sight_along(origin, direction, tolerance, tolerance))
        point = np.array(point)
        point[:, i] = pass_pieces(arrays.outlines, rows[:, i], piece[i], sights[:, i]).point
    return point, plane.normal, rows[FACE]


def _on_quadric(q: Array, local: Any, part: Array, t: Array) -> tuple[Vec, Vec]:
    origin, direction, noise, reach = local
    line = nearest_line(q, origin, direction)
    point, normal = surface_point(q, centred_line(q, line), part, noise, reach)
    if (on_cap := part >= SIDE).any():
        cap, outward = cap_point(q, line, part, t)
        return choose(on_cap, cap, point), choose(on_cap, outward, normal)
    return point, normal
