"""Putting back what Blender's STL importer drops: one of two triangles that lie back to back."""

from collections.abc import Sequence

import numpy as np

from ..casting.world import World
from ..support.arrays import Indices
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.mesh.topology import Topology
from .sampling import Samples


def with_twins(world: World, targets: Sequence[int]) -> tuple[World, dict[int, Indices]]:
    """A world in which these targets are closed, if a twin for some triangles is all they lack.

    Also returns, for each target that has got twins, the face that each of its faces stands for.
    """
    mended: dict[MeshGeometry, tuple[MeshGeometry, Indices] | None] = {}
    replaced = {}
    faces = {}
    indices = np.array(targets, np.int64)
    for index in indices[~world.bvh.instance_map.have_insides(indices)].tolist():
        mesh = world.table[index]
        if not isinstance(mesh, Mesh):
            continue
        if mesh.geometry not in mended:
            mended[mesh.geometry] = _closed_by_twins(mesh.geometry)
        if closed := mended[mesh.geometry]:
            geometry, faces[index] = closed
            replaced[index] = mesh.with_geometry(geometry)
    if not replaced:
        return world, faces

    whole = World([replaced.get(index, target) for index, target in enumerate(world.table)])
    whole.notes = world.notes
    return whole, faces


def on_own_faces(samples: Samples, faces: dict[int, Indices]) -> Samples:
    """The samples, with those on a twin counted to the face that it is the twin of."""
    face = samples.face.copy()
    for target, original in faces.items():
        is_own = samples.target == target
        face[is_own] = original[face[is_own]]
    return samples._replace(face=face)


def _closed_by_twins(geometry: MeshGeometry) -> tuple[MeshGeometry, Indices] | None:
    # A triangle that has lost its twin is left over along its edges, but for one that it shares
    # with another such triangle.
    topology = Topology(geometry)
    loose_edges = np.bincount(topology.face, weights=topology.surplus() > 0)
    lone = np.flatnonzero((loose_edges >= 2) & (geometry.counts == 3))

    # A few may be lost from a part. Many are a sheet, which is open.
    if not 0 < 4 * len(lone) < len(geometry.counts):
        return None
    twins = geometry.starts[lone, None] + np.array([2, 1, 0], np.int64)
    triangles = geometry.triangles
    if triangles is not None:
        added = len(geometry.corners) + np.arange(twins.size, dtype=np.int32).reshape(-1, 3)
        triangles = np.concatenate([triangles, added.astype(triangles.dtype)])
    closed = MeshGeometry(
        geometry.vertices,
        corners=np.concatenate([geometry.corners, geometry.corners[twins.ravel()]]),
        counts=np.concatenate([geometry.counts, geometry.counts[lone]]),
        triangles=triangles,
    )
    closed.vertex_error = geometry.vertex_error
    faces = np.concatenate([np.arange(len(geometry.counts), dtype=np.int64), lone])
    return (closed, faces) if closed.is_closed else None
