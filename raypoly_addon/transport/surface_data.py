"""Smooth normals, UVs and materials at hits."""

import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import cross, dot, subtract
from ..geometry.polygons import edge_batches
from ..geometry.vectors import carried_normals, dots
from ..support.arrays import Array, run_starts
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.mesh.triangulation import triangulate
from ..targets.table import TargetTable
from ..targets.target import Target

PLAIN_ALBEDO = 0.8  # that of Blender's default material
Kinds = Sequence[Target | None]  # those of a table with their shading; None if that is lost
_triangles: weakref.WeakKeyDictionary[MeshGeometry, Array] = weakref.WeakKeyDictionary()


class SurfaceData(NamedTuple):
    smooth_normal: Array  # (H, 3) unit; the hit's own normal where there is no other
    uv: Array  # (H, 2), or NaN
    material: Array  # (H,), or -1 on what is no mesh


def surface_at(table: TargetTable, kinds: Kinds, hits: Hits) -> SurfaceData:
    count = len(hits)
    data = SurfaceData(
        hits.normal.copy(), np.full((count, 2), np.nan), np.full(count, -1, np.int32)
    )
    for kind, rows in _by_kind(table, kinds, hits):
        if not isinstance(kind, Mesh):
            continue
        data.material[rows] = _materials(kind, hits.face[rows])
        normals, uvs = (kind.shading.normals, kind.shading.uvs) if kind.shading else (None, None)
        if normals is None and uvs is None:
            continue
        for some, corners, weights, axes in _weights(kind.geometry, table, hits, rows):
            if uvs is not None:
                data.uv[some] = np.einsum("kh,khi->hi", weights, uvs[corners])
            if normals is not None:
                local = np.einsum("kh,khi->ih", weights, normals[corners])
                smooth = carried_normals(local, axes)
                data.smooth_normal[some] = np.where(
                    smooth.any(axis=0), smooth, hits.normal[some].T
                ).T
    return data


def intensities(table: TargetTable, kinds: Kinds, hits: Hits) -> Array:
    """(H,): what a matt surface sends back toward the ray, from 0 to 1."""
    plain = [_one_albedo(kind) for kind in kinds]
    albedo = np.take(plain, table.kind).take(hits.target)
    if len(mixed := np.flatnonzero(np.isnan(albedo))):
        some = hits[mixed] if len(mixed) < len(hits) else hits
        for kind, rows in _by_kind(table, kinds, some):
            albedo[mixed[rows]] = np.take(kind.albedos, _materials(kind, some.face[rows]))
    albedo *= np.minimum(abs(dots(hits.normal, hits.direction)), 1)
    return albedo * hits.power if "power" in hits.extras else albedo


def _one_albedo(kind: Target | None) -> float:
    """NaN if it takes a closer look."""
    return np.nan if kind is None or len(kind.albedos) > 1 else [*kind.albedos, PLAIN_ALBEDO][0]


def _materials(kind: Target, faces: Array) -> Array:
    if kind.shading is None or kind.shading.materials is None:
        return np.zeros(len(faces), np.int32)
    indices = kind.shading.materials[faces]
    return np.minimum(indices, len(kind.albedos) - 1) if kind.albedos else indices


def _by_kind(table: TargetTable, kinds: Kinds, hits: Hits) -> Iterator[tuple[Target, Array]]:
    number = table.kind[hits.target].astype(
        np.min_scalar_type(len(kinds))
    )  # small ones sort fastest
    order = np.argsort(number, kind="stable")
    for rows in np.split(order, np.flatnonzero(run_starts(number[order])))[1:]:
        if (kind := kinds[number[rows[0]]]) is None:
            name = table.names[hits.target[rows[0]]]
            raise ValueError(f"'{name}' has changed since the scene was read: read or cast again")
        yield kind, rows


def _triangles_of(geometry: MeshGeometry) -> Array:
    if geometry.triangles is not None:
        return geometry.triangles
    if geometry not in _triangles:
        corners, face = triangulate(geometry, np.arange(len(geometry.counts), dtype=np.int64))
        _triangles[geometry] = corners[np.argsort(face, kind="stable")]
    return _triangles[geometry]


def _weights(
    geometry: MeshGeometry, table: TargetTable, hits: Hits, rows: Array
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """In batches: rows, the corners (3, H) of the triangle that each is deepest in, their weights,
    and the axes (3, 3, H) of each one's matrix."""
    faces = hits.face[rows]
    triangles = _triangles_of(geometry)
    firsts = geometry.starts[faces] - 2 * faces
    counts = geometry.counts[faces] - 2
    for batch, triangle, hit, starts in edge_batches(firsts, counts):
        some = rows[batch]
        corners = triangles[triangle].T
        matrices = table.poses.matrices[hits.target[some]].T.astype(float, order="C")
        axes = matrices[:3, :3]
        point = (hits.position[some].T - matrices[3, :3])[:, hit]
        placed = np.einsum("jit,jkt->kit", axes[:, :, hit], geometry.points(corners))
        a, b, c = placed - point
        normal = cross(subtract(b, a), subtract(c, a))
        with np.errstate(all="ignore"):
            weights = np.array([dot(cross(*pair), normal) for pair in ((b, c), (c, a), (a, b))])
            weights /= dot(normal, normal)
        depth = np.nan_to_num(weights.min(axis=0), nan=-np.inf)
        deepest = np.flatnonzero(depth == np.maximum.reduceat(depth, starts)[hit])
        best = deepest[run_starts(hit[deepest])]
        yield some, corners[:, best], np.nan_to_num(weights[:, best], nan=1 / 3), axes
