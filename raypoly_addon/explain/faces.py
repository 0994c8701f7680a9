"""The working of one ray against one face, from the functions that the engines run.

Method 1 tests a point against a half-space for each edge, in 3-D. Method 2 projects the face into
a coordinate plane, and tests a half-plane for each edge.
"""

from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.containment import CLASSIC_TESTS, METHODS, Halfspaces, ProjectedTest, quadrant
from ..geometry.planes import ray_plane
from ..geometry.polygons import Polygons, is_flat
from ..support.arrays import Array, Flags, Floats, Integers
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.triangulation import triangulate

_ONLY_POLYGON = np.zeros(1, np.int64)
PROJECTION_PLANES = ("yz", "zx", "xy")  # by the axis that is dropped


class FaceWorking(NamedTuple):
    """One ray against one face, in world space."""

    origin: Floats  # p
    direction: Floats  # d
    shape: str  # "convex", "concave", "warped" or "without area"
    face_outline: Floats  # (corners, 3)
    outline: Floats  # (n, 3): the same, or a warped face's triangle that the ray comes nearest
    plane: Floats  # A, B, C, D
    t: float  # not finite if the ray is parallel
    point: Floats  # (3,): where the ray meets the plane
    edge_vectors: Floats  # (n, 3): Method 1's e_i, which point out of the outline
    areas: Floats  # (3,): signed, of the outline's projections into yz, zx and xy
    dropped_axis: int  # the projection of largest area lacks it
    quadrants: Integers  # (n,): of each corner as seen from the point, from 0 to 3
    values: dict[str, Array]  # for each classic method, a number for each edge
    is_inside: dict[str, bool]  # by each classic method's own rule, even where that does not apply
    verdicts: dict[str, bool]  # for each method, whether a cast hits

    @property
    def projection_plane(self) -> str:
        return PROJECTION_PLANES[self.dropped_axis]

    @property
    def meets_plane(self) -> bool:
        """Whether the face has a plane, and the ray's line is not parallel to it."""
        return bool(np.isfinite(self.point).all())

    def projected(self, points: Floats) -> Floats:
        """Points (..., 3) as (u, v)."""
        return points[..., self._kept_axes]

    def lifted(self, flat: Floats) -> Floats:
        """The points (N, 3) of the plane whose (u, v) are these."""
        normal = self.plane[:3]
        points = np.zeros((len(flat), 3))
        points[:, self._kept_axes] = flat
        heights = (points - self.outline[0]) @ normal
        points[:, self.dropped_axis] = -heights / normal[self.dropped_axis]
        return points

    def contains(self, method: str, flat: Floats) -> Flags:
        """(N,): whether a classic method's own rule has each (u, v) inside the outline."""
        test = CLASSIC_TESTS[method](Polygons.single(self.outline))
        return test.contains(np.zeros(len(flat), np.int64), self.lifted(flat).T)

    @property
    def _kept_axes(self) -> list[int]:
        return [(self.dropped_axis + 1) % 3, (self.dropped_axis + 2) % 3]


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
    is_inside = {}
    for method, test in tests.items():
        prepared_point = test.prepare(_ONLY_POLYGON, point[:, None])
        values[method] = test.values(edges, prepared_point)
        is_inside[method] = bool(test.verdict(values[method], polygon.starts)[0])

    # The verdicts come from real casts, at a mesh of this outline alone.
    world = World([Mesh(outline, [edges])], engine="numpy")
    verdicts = {
        method: bool(world.occluded(origin, direction, method=method, engine="numpy")[0])
        for method in METHODS
    }

    halfspaces = tests["halfspaces"]
    projection = tests["projection"]
    assert isinstance(halfspaces, Halfspaces) and isinstance(projection, ProjectedTest)
    (u, v), _ = projection.seen_from(edges, projection.prepare(_ONLY_POLYGON, point[:, None]))
    return FaceWorking(
        origin=origin,
        direction=direction,
        shape=shape,
        face_outline=whole_face,
        outline=outline,
        plane=np.append(normal, -normal @ anchor),
        t=t,
        point=point,
        edge_vectors=halfspaces.outward.T,
        areas=polygon.areas[:, 0] / 2,
        dropped_axis=int(projection.dropped_axis[0]),
        quadrants=quadrant(u, v),
        values=values,
        is_inside=is_inside,
        verdicts=verdicts,
    )
