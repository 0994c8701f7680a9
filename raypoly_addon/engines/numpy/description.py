"""Working out positions and normals, for final hits only."""

from collections.abc import Mapping

import numpy as np

from ...bvh.csg_trees import FIRST_PART, OWNER
from ...bvh.instances import SHAPE_KIND, local_ray, world_normal, world_point
from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import Vec
from ...geometry.loops import rows_of
from ...geometry.planes import point_on_plane
from ...geometry.rays import LocalRay
from ...geometry.watertight import packed
from ...support.arrays import Flags, Floats, Indices, Integers
from ...targets.mesh.tiles import piece_face
from ...targets.shape import AnyFormulas
from ..contact import sheared_for_mesh
from ..crossings import FLIPPED, FRONT, ON_EDGE, PIECE_SHIFT, Crossings
from ..hits import HitColumns
from ..query import Query
from .meshes import pass_pieces, piece_planes
from .tables import Chosen, by_kind, gather, gather_shared, parameters_of, unit_rays

_HITS_AT_ONCE = 8000


def describe(
    arrays: SceneArrays,
    query: Query,
    crossings: Crossings,
    first_ray: int,
    hits: HitColumns,
    formulas: Mapping[int, AnyFormulas],
) -> None:
    """Fill in a row of `hits` for each crossing."""
    # Copy what needs no working out.
    hits.ray[:] = crossings.ray + first_ray
    hits.distance[:] = crossings.t
    hits.target[:] = arrays.csg_trees[crossings.instance, OWNER]
    hits.part[:] = arrays.csg_trees[crossings.instance, FIRST_PART]
    hits.front[:] = crossings.code & FRONT
    hits.on_edge[:] = crossings.code & ON_EDGE

    kinds = arrays.instances[crossings.instance, SHAPE_KIND]
    for serving, chosen in by_kind(kinds, formulas, _HITS_AT_ONCE):
        # A slice is quicker to read and write through.
        is_run = chosen[-1] - chosen[0] == len(chosen) - 1
        row = slice(chosen[0], chosen[-1] + 1) if is_run else chosen

        # Take each ray into its shape's space.
        origin, direction = unit_rays(query.rows(crossings.ray[row]))
        instance = gather_shared(arrays.instances, crossings.instance[row])
        local = local_ray(instance, origin, direction)
        piece = crossings.code[row] >> PIECE_SHIFT
        t = crossings.t[row]

        # Find the hit there, and bring it back to the world.
        if serving is None:
            on_edge = hits.on_edge[row]
            point, normal, hits.face[row] = _on_mesh(arrays, instance, local, piece, t, on_edge)
        else:
            parameters = parameters_of(arrays, instance)
            ray = serving.start(parameters, local)
            point, normal = serving.hit(parameters, ray, piece, t)
            hits.face[row] = -1
            if arrays.has_parts:
                hits.part[row] = hits.part[row] + serving.part_number(parameters, piece)
        hits.position.T[:, row] = world_point(instance, point)
        hits.normal.T[:, row] = world_normal(instance, normal)
        hits.direction.T[:, row] = direction

    if arrays.has_parts:
        hits.normal[crossings.has(FLIPPED)] *= -1


def _on_mesh(
    arrays: SceneArrays,
    instance: Floats,
    local: LocalRay,
    piece: Integers,
    t: Floats,
    on_edge: Flags,
) -> tuple[Vec, Vec, Indices]:
    """Each hit's local position and normal, and its face."""
    rows = gather(arrays.tiles, piece >> 1)
    plane = piece_planes(rows, piece)
    point = point_on_plane(plane, local.origin, local.direction, t)

    # Move the hits that are on an edge exactly onto it.
    edge = np.flatnonzero(on_edge)
    if len(edge):
        sheared = packed(sheared_for_mesh(Chosen(instance, edge), rows_of(local, edge)))
        point = np.array(point)
        point[:, edge] = pass_pieces(arrays.outlines, rows[:, edge], piece[edge], sheared).point
    return point, plane.normal, piece_face(rows, piece & 1 == 1)
