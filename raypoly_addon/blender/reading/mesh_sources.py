"""Rays from a mesh's vertices or faces, along their normals."""

import hashlib

import bpy
import numpy as np

from ...casting.sources import Source, listed_source
from ...geometry.polygons import is_flat
from ...support.arrays import Array
from ...support.checks import require_finite_rows
from ...targets.mesh.mesh import MeshGeometry
from ...targets.mesh.triangulation import triangulate
from .cautions import sculpting_warning
from .meshes import evaluated_mesh, read_array, read_geometry, read_vertices


def mesh_source(
    obj: bpy.types.Object, name: str, matrix: Array, pattern: str, inward: bool
) -> Source:
    if obj.type not in ("MESH", "CURVE", "FONT", "SURFACE", "META"):
        raise ValueError(f"it has no {pattern.lower()} to cast from")
    warnings = tuple(filter(None, [sculpting_warning(obj.original, name)]))
    with evaluated_mesh(obj) as mesh:
        geometry = read_geometry(mesh)
        if pattern == "VERTICES" and mesh is not None and mesh.vertices:
            points = read_vertices(mesh).astype(float)
            require_finite_rows("vertex", points)
            normals = read_array(mesh.vertex_normals, "vector", np.float32, 3).astype(float)
        elif pattern == "FACES" and geometry is not None:
            points, normals = _face_middles(geometry)
        else:
            raise ValueError(
                warnings[0] if warnings else f"it has no {pattern.lower()} to cast from"
            )

    # Cofactors carry normals as the inverse transpose does, and exist for a flattened object too.
    linear = matrix[:3, :3]
    cofactors = np.cross(np.roll(linear.T, -1, axis=0), np.roll(linear.T, -2, axis=0))
    normals = (
        np.nan_to_num(normals) @ cofactors * (-1 if (np.linalg.det(linear) < 0) != inward else 1)
    )
    # A face with no area has no normal, but keeps its ray so that rays and faces stay in step.
    normals[~normals.any(axis=1)] = 0, 0, 1
    domain = "POINT" if pattern == "VERTICES" else "FACE"
    origins = points @ linear.T + matrix[:3, 3]
    # A few sample rays would not show every change to a mesh.
    made_from = hashlib.blake2b(origins.tobytes() + normals.tobytes()).digest()
    facts = {"domain": domain, "inward": inward, "made_from": made_from, "warnings": warnings}
    return listed_source(name, origins, normals, **facts)


def _face_middles(geometry: MeshGeometry) -> tuple[Array, Array]:
    """A point that lies on each face, and the face's normal."""
    polygons = geometry.polygons(np.arange(len(geometry.counts), dtype=np.int64))
    middles = polygons.plane.anchor.T.copy()
    # The mean of the corners is off a warped face, and may be outside a concave one.
    awkward = np.flatnonzero(~(is_flat(polygons.plane) & polygons.convex))
    corners, face = triangulate(geometry, awkward)
    a, b, c = geometry.points(corners).T
    by_area = np.argsort(np.linalg.norm(np.cross(b - a, c - a), axis=1))
    middles[face[by_area]] = ((a + b + c) / 3)[by_area]
    return middles, polygons.plane.normal.T
