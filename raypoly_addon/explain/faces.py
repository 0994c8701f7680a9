"""The working of one ray against one face, from the functions that the engines run.

Method 1 tests a point against a half-space for each edge, in 3-D. Method 2 projects the face into
a coordinate plane, and tests a half-plane for each edge.
"""

from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.containment import CLASSIC_TESTS, METHODS, Halfspaces, ProjectedTest
from ..geometry.planes import ray_plane
from ..geometry.polygons import Polygons, is_flat
from ..support.arrays import Array, Floats, Indices
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.triangulation import triangulate

_ONLY_POLYGON = np.zeros(1, np.int64)
_PROJECTION_PLANES = ("yz", "zx", "xy")  # by the axis that is dropped


class FaceWorking(NamedTuple):
    """One ray against one face, in world space."""

    shape: str  # "convex", "concave", "warped" or "without area"
    face_outline: Floats  # (corners, 3)
    outline: Floats  # (n, 3): the same, or a warped face's triangle that the ray comes nearest
    plane: Floats  # A, B, C, D
    t: float  # not finite if the ray is parallel
    point: Floats  # (3,): where the ray meets the plane
    edge_vectors: Floats  # (n, 3): Method 1's e_i, which point out of the outline
    projection_plane: str  # Method 2's: "yz", "zx" or "xy"
    values: dict[str, Array]  # for each classic method, a number for each edge
    verdicts: dict[str, bool]  # for each method, whether the ray hits

    def rejecting_edges(self, method: str) -> Indices:
        """The edges that the point is outside of, by "halfspaces" or "projection".

        There are none on a concave face, where a single edge proves nothing.
        """
        if self.shape == "concave":
            return np.empty(0, np.int64)

        # Method 1 keeps the boundary, and Method 2 drops it.
        values = self.values[method]
        return np.flatnonzero(values > 0 if method == "halfspaces" else values >= 0)


def face_outline(mesh: Mesh, face: int) -> Floats:
    """(n, 3): the corners of a face in the world, counterclockwise round its normal."""
    polygon = mesh.geometry.polygons(np.array([face], np.int64))
    return _in_world(mesh, polygon.points.T)


def explain_face(mesh: Mesh, face: int, origin: Floats, direction: Floats) -> FaceWorking:
    """The working of every method for one ray and one face. `direction` has unit length."""
    if not 0 <= face < mesh.face_count:
        raise ValueError(f"'{mesh.name}' has no face {face}")
    faces = np.array([face], np.int64)
    polygon = mesh.geometry.polygons(faces)
    whole_face = face_outline(mesh, face)

    with np.errstate(all="ignore"):
        shape = _shape_of(polygon)
        if shape != "warped":
            return _explain_outline(
                whole_face, origin, direction, shape=shape, whole_face=whole_face
            )

        # A warped face is hit on its triangles. Show the one that the ray comes nearest.
        triangles, _ = triangulate(mesh.geometry, faces)
        workings = []
        for corners in triangles:
            triangle = _in_world(mesh, mesh.geometry.points(corners).T)
            workings.append(
                _explain_outline(triangle, origin, direction, shape=shape, whole_face=whole_face)
            )
    return min(workings, key=_how_far_off)


def _shape_of(polygon: Polygons) -> str:
    if not polygon.with_area[0]:
        return "without area"
    if not is_flat(polygon.plane)[0]:
        return "warped"
    return "convex" if polygon.convex[0] else "concave"


def _how_far_off(working: FaceWorking) -> tuple[int, float]:
    """A key that sorts hits first, by t, and then misses, by how far outside an edge they are."""
    if working.verdicts["auto"]:
        return 0, working.t
    outside = working.values["halfspaces"] / np.linalg.norm(working.edge_vectors, axis=1)
    return 1, float(np.nan_to_num(outside.max(), nan=np.inf))


def _in_world(mesh: Mesh, outline: Floats) -> Floats:
    """A local outline (n, 3), carried by the mesh's matrix."""
    placed = outline @ mesh.matrix[:3, :3].T + mesh.matrix[:3, 3]
    if np.linalg.det(mesh.matrix) < 0:
        # Reverse a mirrored one from its first corner, to keep it counterclockwise.
        return np.roll(placed[::-1], 1, axis=0)
    return placed


def _explain_outline(
    outline: Floats, origin: Floats, direction: Floats, *, shape: str, whole_face: Floats
) -> FaceWorking:
    """The working for a flat outline (n, 3), which is `whole_face` or one of its triangles."""
    # Find where the ray meets the plane.
    polygon = Polygons.single(outline)
    normal = polygon.plane.normal[:, 0]
    anchor = polygon.plane.anchor[:, 0]
    distances, _, _ = ray_plane(polygon.plane, origin, direction)
    t = float(distances[0])
    point = origin + t * direction

    # Test that point against each edge, by each classic method.
    edges = np.arange(len(outline), dtype=np.int64)
    tests = {method: make_test(polygon) for method, make_test in CLASSIC_TESTS.items()}
    values = {}
    for method, test in tests.items():
        prepared_point = test.prepare(_ONLY_POLYGON, point[:, None])
        values[method] = test.values(edges, prepared_point)

    # The verdicts come from real casts, at a mesh of this outline alone.
    world = World([Mesh(outline, [edges])], engine="numpy")
    verdicts = {
        method: bool(world.occluded(origin, direction, method=method, engine="numpy")[0])
        for method in METHODS
    }

    halfspaces = tests["halfspaces"]
    projection = tests["projection"]
    assert isinstance(halfspaces, Halfspaces) and isinstance(projection, ProjectedTest)
    return FaceWorking(
        shape=shape,
        face_outline=whole_face,
        outline=outline,
        plane=np.append(normal, -normal @ anchor),
        t=t,
        point=point,
        edge_vectors=halfspaces.outward.T,
        projection_plane=_PROJECTION_PLANES[projection.dropped_axis[0]],
        values=values,
        verdicts=verdicts,
    )
