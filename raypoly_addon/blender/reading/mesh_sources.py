"""Rays from a mesh's vertices or faces, along their normals."""

import hashlib

import bpy
import numpy as np

from ...casting.sources import Source, listed_source
from ...geometry.polygons import is_flat
from ...support.arrays import Floats
from ...support.checks import require_finite_rows
from ...targets.mesh.mesh import MeshGeometry
from ...targets.mesh.triangulation import triangulate
from .cautions import WITH_FACES, sculpting_warning
from .meshes import evaluated_mesh, read_array, read_geometry, read_vertices


def mesh_source(
    obj: bpy.types.Object, name: str, matrix: Floats, pattern: str, inward: bool
) -> Source:
    """A ray from each of an evaluated object's "VERTICES" or "FACES", as `pattern` says."""
    nothing_there = f"it has no {pattern.lower()} to cast from"
    if obj.type not in WITH_FACES:
        raise ValueError(nothing_there)
    warning = sculpting_warning(obj.original, name)

    # Read the points and their normals, in the object's own space.
    with evaluated_mesh(obj) as mesh:
        geometry = read_geometry(mesh)
        if pattern == "VERTICES" and mesh is not None and mesh.vertices:
            points = read_vertices(mesh).astype(float)
            require_finite_rows("vertex", points)
            normals = read_array(mesh.vertex_normals, "vector", np.float32, 3).astype(float)
        elif pattern == "FACES" and geometry is not None:
            points, normals = _face_middles(geometry)
        else:
            raise ValueError(warning or nothing_there)

    # Cofactors carry normals as the inverse transpose does, and exist for a flattened object too.
    linear = matrix[:3, :3]
    cofactors = np.cross(np.roll(linear.T, -1, axis=0), np.roll(linear.T, -2, axis=0))
    is_mirrored = np.linalg.det(linear) < 0
    sign = -1 if is_mirrored != inward else 1
    normals = np.nan_to_num(normals) @ cofactors * sign
    origins = points @ linear.T + matrix[:3, 3]

    # A face with no area has no normal, but keeps its ray so that rays and faces stay in step.
    normals[~normals.any(axis=1)] = 0, 0, 1

    # Sources are compared by a few sample rays, which would not show every change to a mesh.
    digest = hashlib.blake2b(origins.tobytes() + normals.tobytes()).digest()
    return listed_source(
        name,
        origins,
        normals,
        domain="POINT" if pattern == "VERTICES" else "FACE",
        inward=inward,
        made_from=digest,
        warnings=(warning,) if warning else (),
    )


def _face_middles(geometry: MeshGeometry) -> tuple[Floats, Floats]:
    """A point that lies on each face, and the face's normal, both (F, 3)."""
    polygons = geometry.polygons(np.arange(len(geometry.counts), dtype=np.int64))
    middles = polygons.plane.anchor.T.copy()

    # The mean of the corners is off a warped face, and may be outside a concave one. Such a face
    # takes the middle of its largest triangle, which is the last to be assigned.
    awkward = np.flatnonzero(~(is_flat(polygons.plane) & polygons.convex))
    corners, face = triangulate(geometry, awkward)
    a, b, c = geometry.points(corners).T
    by_area = np.argsort(np.linalg.norm(np.cross(b - a, c - a), axis=1))
    middles[face[by_area]] = ((a + b + c) / 3)[by_area]
    return middles, polygons.plane.normal.T
