"""Smooth normals, UVs, materials and intensities at hits."""

import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import cross, dot, subtract
from ..geometry.polygons import range_batches
from ..geometry.vectors import carried_normals, dots
from ..support.arrays import Floats, Indices, run_starts
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.mesh.triangulation import triangulate
from ..targets.table import TargetTable
from ..targets.target import Target

PLAIN_ALBEDO = 0.8  # that of Blender's default material

# A table's `kinds` with their shading. One is None if it changed before its shading was read.
Kinds = Sequence[Target | None]

# Triangles that were made here, for meshes that brought none.
_triangles: weakref.WeakKeyDictionary[MeshGeometry, Indices] = weakref.WeakKeyDictionary()


class SurfaceData(NamedTuple):
    """With a row for each hit."""

    smooth_normal: Floats  # (H, 3) unit; the hit's own normal where there is no other
    uv: Floats  # (H, 2), or NaN
    material: Indices  # (H,), or -1 on what is no mesh


class _Barycentrics(NamedTuple):
    """Where some hits on one mesh are, within the triangles of their faces."""

    rows: Indices  # (H,) which of the hits these are
    corners: Indices  # (3, H): the face corners of each one's triangle
    weights: Floats  # (3, H)
    axes: Floats  # (3, 3, H): the images of x, y and z under the matrix of each one's target


def surface_at(table: TargetTable, kinds: Kinds, hits: Hits) -> SurfaceData:
    """Each hit's material, and the normal and UV that its face's corners give at its position."""
    data = SurfaceData(
        smooth_normal=hits.normal.copy(),
        uv=np.full((len(hits), 2), np.nan),
        material=np.full(len(hits), -1, np.int32),
    )
    for kind, rows in _rows_by_kind(table, kinds, hits):
        if not isinstance(kind, Mesh):
            continue
        data.material[rows] = _materials(kind, hits.face[rows])

        shading = kind.shading
        if not shading or (shading.normals is None and shading.uvs is None):
            continue
        for at in _barycentrics(kind.geometry, table, hits, rows):
            if shading.uvs is not None:
                data.uv[at.rows] = np.einsum("kh,khi->hi", at.weights, shading.uvs[at.corners])
            if shading.normals is not None:
                local = np.einsum("kh,khi->ih", at.weights, shading.normals[at.corners])
                smooth = carried_normals(local, at.axes)
                # Where the corners' normals cancel, the face's own stays.
                is_nonzero = smooth.any(axis=0)
                data.smooth_normal[at.rows] = np.where(is_nonzero, smooth, hits.normal[at.rows].T).T
    return data


def intensities(table: TargetTable, kinds: Kinds, hits: Hits) -> Floats:
    """(H,): what a matt surface sends back toward the ray, from 0 to 1."""
    # Most targets have one albedo all over.
    albedo_of_kind = [_only_albedo(kind) for kind in kinds]
    intensity = np.take(albedo_of_kind, table.kind).take(hits.target)

    # On the others it is that of the face's material.
    mixed = np.flatnonzero(np.isnan(intensity))
    if len(mixed):
        on_mixed = hits[mixed] if len(mixed) < len(hits) else hits
        for kind, rows in _rows_by_kind(table, kinds, on_mixed):
            intensity[mixed[rows]] = np.take(kind.albedos, _materials(kind, on_mixed.face[rows]))

    # Apply Lambert's cosine law, to the power that arrives.
    intensity *= np.minimum(abs(dots(hits.normal, hits.direction)), 1)
    return intensity * hits.power if "power" in hits.extras else intensity


def _only_albedo(kind: Target | None) -> float:
    """The albedo of the whole target, or NaN if it has several or they are not known."""
    if kind is None or len(kind.albedos) > 1:
        return np.nan
    return kind.albedos[0] if kind.albedos else PLAIN_ALBEDO


def _materials(kind: Target, faces: Indices) -> Indices:
    """The material of each face. A number beyond the target's last material means that one."""
    if kind.shading is None or kind.shading.materials is None:
        return np.zeros(len(faces), np.int32)
    materials = kind.shading.materials[faces]
    return np.minimum(materials, len(kind.albedos) - 1) if kind.albedos else materials


def _rows_by_kind(table: TargetTable, kinds: Kinds, hits: Hits) -> Iterator[tuple[Target, Indices]]:
    """Each kind of target that was hit, with the rows of the hits on it."""
    # The narrowest integers sort fastest.
    kind_of_hit = table.kind[hits.target].astype(np.min_scalar_type(len(kinds)))
    order = np.argsort(kind_of_hit, kind="stable")
    starts = np.flatnonzero(run_starts(kind_of_hit[order]))

    # The piece before the first start is empty.
    for rows in np.split(order, starts)[1:]:
        kind = kinds[kind_of_hit[rows[0]]]
        if kind is None:
            name = table.names[hits.target[rows[0]]]
            raise ValueError(f"'{name}' has changed since the scene was read: read or cast again")
        yield kind, rows


def _triangles_of(geometry: MeshGeometry) -> Indices:
    """(T, 3) face corners, in the order of the faces."""
    if geometry.triangles is not None:
        return geometry.triangles
    if geometry not in _triangles:
        corners, face = triangulate(geometry, np.arange(len(geometry.counts), dtype=np.int64))
        _triangles[geometry] = corners[np.argsort(face, kind="stable")]
    return _triangles[geometry]


def _barycentrics(
    geometry: MeshGeometry, table: TargetTable, hits: Hits, rows: Indices
) -> Iterator[_Barycentrics]:
    """These rows of `hits` in batches, each hit in the triangle that it is deepest in."""
    # A face has two fewer triangles than corners.
    faces = hits.face[rows]
    triangles = _triangles_of(geometry)
    first_triangles = geometry.starts[faces] - 2 * faces
    triangle_counts = geometry.counts[faces] - 2

    # Each hit is tried in every triangle of its face. `triangle` and `hit` have a row a trial.
    for batch, triangle, hit, first_trials in range_batches(first_triangles, triangle_counts):
        batch_rows = rows[batch]
        corners = triangles[triangle].T

        # Work in the world, but from the target's own origin: a flat matrix has no inverse.
        matrix_columns = table.poses.matrices[hits.target[batch_rows]].T.astype(float, order="C")
        axes = matrix_columns[:3, :3]
        target_origins = matrix_columns[3, :3]
        point = (hits.position[batch_rows].T - target_origins)[:, hit]
        vertices = np.einsum("jit,jkt->kit", axes[:, :, hit], geometry.points(corners))
        weights = _weights_of_origin(vertices - point)

        # A point's least weight says how deep in a triangle it is. The first of the deepest wins.
        depth = np.nan_to_num(weights.min(axis=0), nan=-np.inf)
        deepest = np.flatnonzero(depth == np.maximum.reduceat(depth, first_trials)[hit])
        best = deepest[run_starts(hit[deepest])]
        yield _Barycentrics(
            rows=batch_rows,
            corners=corners[:, best],
            weights=np.nan_to_num(weights[:, best], nan=1 / 3),
            axes=axes,
        )


def _weights_of_origin(vertices: Floats) -> Floats:
    """(3, T) barycentric weights of (0, 0, 0) in triangles, which are NaN if one has no area.

    The axes of `vertices` are the three vertices, their x, y and z, and the T triangles.
    """
    a, b, c = vertices
    normal = cross(subtract(b, a), subtract(c, a))

    # A vertex's weight is the share of the area that lies between the origin and the far edge.
    with np.errstate(all="ignore"):
        weights = np.array(
            [dot(cross(b, c), normal), dot(cross(c, a), normal), dot(cross(a, b), normal)]
        )
        weights /= dot(normal, normal)
    return weights
