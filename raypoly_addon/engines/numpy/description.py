"""Working out positions and normals, for final hits only."""

import numpy as np

from ...bvh.instances import FORM, ROOT, LocalRay, local_ray, world_normal, world_point
from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import Vec, choose
from ...geometry.planes import point_on_plane
from ...geometry.quadric_caps import cap_point
from ...geometry.quadric_forms import InForm, common_form
from ...geometry.quadric_hits import SIDE, centred_line, nearest_line, surface_point
from ...geometry.watertight import packed
from ...support.arrays import Array
from ...targets.mesh.tiles import piece_face
from ..contact import sheared_for_mesh
from ..crossings import FRONT, ON_EDGE, PIECE_SHIFT, Crossings
from ..hits import HitColumns
from ..query import Query
from .meshes import pass_pieces, piece_planes
from .tables import Chosen, gather, gather_shared, rows_of, unit_rays

_HITS_AT_ONCE = 8000


def describe(
    arrays: SceneArrays, query: Query, found: Crossings, first_ray: int, hits: HitColumns
) -> None:
    hits.ray[:], hits.distance[:], hits.target[:] = found.ray + first_ray, found.t, found.instance
    hits.front[:], hits.on_edge[:] = found.code & FRONT, found.code & ON_EDGE
    root = arrays.instances[found.instance, ROOT].astype(np.int64)
    for chosen in (np.flatnonzero(root >= 0), np.flatnonzero(root < 0)):
        for first in range(0, len(chosen), _HITS_AT_ONCE):
            batch = slice(first, first + _HITS_AT_ONCE)
            row = batch if len(chosen) == len(root) else chosen[batch]
            rays = unit_rays(query.rows(found.ray[row]))
            instance = gather_shared(arrays.instances, found.instance[row])
            local = local_ray(instance, rays[:3], rays[3:])
            piece, t, on_edge = found.code[row] >> PIECE_SHIFT, found.t[row], hits.on_edge[row]
            if root[chosen[0]] >= 0:
                point, normal, hits.face[row] = _on_mesh(arrays, instance, local, piece, t, on_edge)
            else:
                q = InForm(gather_shared(arrays.quadrics, ~root[row]), common_form(instance[FORM]))
                (point, normal), hits.face[row] = _on_quadric(q, local, piece, t), -1
            hits.position.T[:, row] = world_point(instance, point)
            hits.normal.T[:, row] = world_normal(instance, normal)
            hits.direction.T[:, row] = rays[3:]


def _on_mesh(
    arrays: SceneArrays, instance: Array, local: LocalRay, piece: Array, t: Array, on_edge: Array
) -> tuple[Vec, Vec, Array]:
    rows = gather(arrays.tiles, piece >> 1)
    plane = piece_planes(rows, piece)
    point = point_on_plane(plane, local.origin, local.direction, t)
    if len(i := np.flatnonzero(on_edge)):
        sights = packed(sheared_for_mesh(Chosen(instance, i), LocalRay._make(rows_of(local, i))))
        point = np.array(point)
        point[:, i] = pass_pieces(arrays.outlines, rows[:, i], piece[i], sights).point
    return point, plane.normal, piece_face(rows, piece & 1 == 1)


def _on_quadric(q: InForm, local: LocalRay, part: Array, t: Array) -> tuple[Vec, Vec]:
    origin, direction, noise, reach = local
    line = nearest_line(q, origin, direction)
    point, normal = surface_point(q, centred_line(q, line), part, noise, reach)
    if (on_cap := part >= SIDE).any():
        cap, outward = cap_point(q, line, part, t)
        return choose(on_cap, cap, point), choose(on_cap, outward, normal)
    return point, normal
