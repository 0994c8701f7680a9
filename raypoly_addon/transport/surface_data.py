"""Smooth normals, UVs and material numbers at hits."""

import weakref
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..engines.hits import HitColumns, Hits
from ..geometry.arithmetic import columns
from ..geometry.barycentrics import smooth_normal, weights_in
from ..geometry.polygons import range_batches
from ..support.arrays import Floats, Indices, run_starts
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.mesh.triangulation import triangulate
from ..targets.shading import Shading, SmoothMesh
from ..targets.surfaces import Surfaces
from ..targets.table import TargetTable
from ..targets.target import Target

# A table's `kinds` with their shading. One is None if it changed before its shading was read.
Kinds = Sequence[Target | None]

# Triangles that were made here, for meshes that brought none.
_triangles: weakref.WeakKeyDictionary[MeshGeometry, Indices] = weakref.WeakKeyDictionary()
_smooth_meshes: weakref.WeakKeyDictionary[Shading, tuple[MeshGeometry, SmoothMesh]]
_smooth_meshes = weakref.WeakKeyDictionary()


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

    def blend(self, by_corner: Floats) -> Floats:
        """(H, K) at the hits, from (L, K) at the mesh's face corners."""
        return np.einsum("kh,khi->hi", self.weights, by_corner[self.corners])


def surface_at(table: TargetTable, kinds: Kinds, hits: Hits) -> SurfaceData:
    """Each hit's material, and the normal and UV that its face's corners give at its position."""
    data = SurfaceData(
        smooth_normal=hits.normal.copy(),
        uv=np.full((len(hits), 2), np.nan),
        material=np.full(len(hits), -1, np.int32),
    )
    for kind, rows in rows_by_kind(table, kinds, hits.target):
        if not isinstance(kind, Mesh):
            continue
        data.material[rows] = material_numbers(kind, hits.face[rows])

        shading = kind.shading
        if not shading or (shading.normals is None and shading.uvs is None):
            continue
        for at in _barycentrics(kind.geometry, table, hits, rows):
            if shading.uvs is not None:
                data.uv[at.rows] = at.blend(shading.uvs)
            if shading.normals is not None:
                normals = shading.normals[at.corners].swapaxes(1, 2)
                smooth = smooth_normal(normals, at.weights, at.axes, hits.normal[at.rows].T)
                data.smooth_normal[at.rows] = columns(smooth)
    return data


def compiled_smooth_normals(shortcuts: ModuleType, surfaces: Surfaces, hits: HitColumns) -> Floats:
    """(H, 3): as `surface_at` has them on the targets that are smooth, and else the hits' own."""
    table = surfaces.targets
    normals = hits.normal.copy()
    on_smooth = np.flatnonzero(surfaces.smooths[hits.target])
    for kind, rows in rows_by_kind(table, table.kinds, hits.target[on_smooth]):
        if isinstance(kind, Mesh) and (mesh := _smooth_mesh(kind)):
            shortcuts.smooth_normals(mesh, table.matrix_rows, hits, on_smooth[rows], normals)
    return normals


def _smooth_mesh(mesh: Mesh) -> SmoothMesh | None:
    """Its arrays for the compiled engine, which are kept while its shading is in use."""
    geometry = mesh.geometry
    shading = mesh.shading
    if shading is None or shading.normals is None:
        return None
    known = _smooth_meshes.get(shading)
    if known is None or known[0] is not geometry:
        arrays = SmoothMesh(
            first_triangles=np.cumsum(np.pad(geometry.counts - 2, (1, 0)), dtype=np.int32),
            triangles=np.array(_triangles_of(geometry), np.int32, order="C"),
            vertex_of_corner=np.array(geometry.corners, np.int32),
            vertices=np.array(geometry.vertices, np.float64, order="C"),
            normals=np.array(shading.normals, np.float64, order="C"),
        )
        known = _smooth_meshes[shading] = geometry, arrays
    return known[1]


def texture_uvs(
    kind: Target, names: set[str], table: TargetTable, hits: Hits, rows: Indices
) -> dict[str, Floats]:
    """(R, 2) for each of these UV maps, at these ascending rows of `hits`, which are on `kind`.

    Where it has no such map they are 0, as in Cycles.
    """
    uvs: dict[str, Floats] = {name: np.zeros((len(rows), 2)) for name in names}
    maps = kind.shading.uv_maps if kind.shading else {}
    if isinstance(kind, Mesh) and (known := names & maps.keys()):
        for at in _barycentrics(kind.geometry, table, hits, rows):
            places = np.searchsorted(rows, at.rows)
            for name in known:
                uvs[name][places] = at.blend(maps[name])
    return uvs


def material_numbers(kind: Target, faces: Indices) -> Indices:
    """The material of each face. A number beyond the target's last material means that one."""
    if kind.shading is None or kind.shading.materials is None:
        return np.zeros(len(faces), np.int32)
    numbers = kind.shading.materials[faces]
    return np.minimum(numbers, len(kind.materials) - 1) if kind.materials else numbers


def rows_by_kind(
    table: TargetTable, kinds: Kinds, targets: Indices
) -> Iterator[tuple[Target, Indices]]:
    """Each kind of target among these, with the rows that have it."""
    # The narrowest integers sort fastest.
    kind_of_hit = table.kind[targets].astype(np.min_scalar_type(len(kinds)))
    order = np.argsort(kind_of_hit, kind="stable")
    starts = np.flatnonzero(run_starts(kind_of_hit[order]))

    # The piece before the first start is empty.
    for rows in np.split(order, starts)[1:]:
        kind = kinds[kind_of_hit[rows[0]]]
        if kind is None:
            name = table.names[targets[rows[0]]]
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

        matrix_columns = table.poses.matrices[hits.target[batch_rows]].T.astype(float, order="C")
        axes = matrix_columns[:3, :3]
        target_origins = matrix_columns[3, :3]
        point = (hits.position[batch_rows].T - target_origins)[:, hit]
        vertices = geometry.points(corners).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            weights, depth = weights_in(vertices, axes[:, :, hit], point)

        # The first of the deepest wins.
        deepest = np.flatnonzero(depth == np.maximum.reduceat(depth, first_trials)[hit])
        best = deepest[run_starts(hit[deepest])]
        yield _Barycentrics(
            rows=batch_rows,
            corners=corners[:, best],
            weights=np.array(weights)[:, best],
            axes=axes,
        )
