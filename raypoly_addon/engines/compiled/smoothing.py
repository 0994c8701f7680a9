"""Smooth normals at hits on one mesh."""

import numpy as np

from ...geometry.arithmetic import Vec, select, subtract
from ...geometry.barycentrics import smooth_normal, weights_in
from .codegen.flow import Variable, each
from .codegen.lanes import Lanes
from .codegen.memory import Table
from .tables import HitTables, SmoothMeshTables, vectors_at


def smooth_normals(
    mesh: SmoothMeshTables, matrices: Table, hits: HitTables, rows: Table, out: Table
) -> None:
    """Fill in these rows of `out`. `matrices` has each target's, as a row of 16."""
    with each(0, rows.length) as number:
        row = rows[number]
        matrix = matrices.row(hits.target[row], 16)
        *axes, origin = ([matrix[4 * i + j] for i in range(3)] for j in range(4))
        point = subtract(vectors_at(hits.position, row), origin)

        # Of the face's triangles, the first that the hit is deepest in gives the weights.
        face = hits.face[row]
        first = mesh.first_triangles[face]
        best = Variable(first)
        best_depth = Variable(-np.inf)
        best_weights = [Variable(1 / 3) for _ in range(3)]
        with each(first, mesh.first_triangles[face + 1]) as triangle:
            vertices = [
                vectors_at(mesh.vertices, mesh.vertex_of_corner[corner])
                for corner in _corners_of(mesh, triangle)
            ]
            weights, depth = weights_in(vertices, axes, point)
            is_deeper = depth > best_depth.value
            best.value = select(is_deeper, triangle, best.value)
            best_depth.value = select(is_deeper, depth, best_depth.value)
            for kept, weight in zip(best_weights, weights, strict=True):
                kept.value = select(is_deeper, weight, kept.value)

        normals = [vectors_at(mesh.normals, corner) for corner in _corners_of(mesh, best.value)]
        weights = [kept.value for kept in best_weights]
        out.row(row, 3).put(smooth_normal(normals, weights, axes, vectors_at(hits.normal, row)))


def _corners_of(mesh: SmoothMeshTables, triangle: Lanes) -> Vec:
    return vectors_at(mesh.triangles, triangle)
