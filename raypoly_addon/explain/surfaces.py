"""The working of one ray against one face or quadric, from the functions that the engines run.

Method 1 tests a point against a half-space for each edge, in 3-D. Method 2 projects the face into
a coordinate plane, and tests a half-plane for each edge.
"""

from typing import NamedTuple

import numpy as np

from ..bvh.instances import local_ray, world_normal
from ..casting.world import World
from ..geometry import quadric_hits
from ..geometry.arithmetic import columns
from ..geometry.containment import CLASSIC_TESTS, METHODS, Halfspaces, ProjectedTest
from ..geometry.planes import ray_plane
from ..geometry.polygons import Polygons, is_flat
from ..support.arrays import Array, Floats, Indices
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.triangulation import triangulate
from ..targets.quadric.quadric import Quadric

_ONLY_POLYGON = np.zeros(1, np.int64)
_PROJECTION_PLANES = ("yz", "zx", "xy")  # by the axis that is dropped
_CASES = {
    quadric_hits.NEAR_ROOT: "two real roots",
    quadric_hits.FAR_ROOT: "two real roots",
    quadric_hits.DOUBLE_ROOT: "a double root: the ray is tangent",
    quadric_hits.LINEAR_ROOT: "no t² term: one root",
}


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


class RootWorking(NamedTuple):
    """One root of a quadric's equation along the ray."""

    t: float
    kept: bool  # whether it is a hit
    reason: str  # why it was kept or dropped
    point: Floats  # (3,), in the world
    gradient: Floats  # the first three components of Qx, local
    normal: Floats  # (3,): unit, in the world


class QuadricWorking(NamedTuple):
    """One ray against one quadric."""

    coefficients: tuple[float, float, float]  # of t^2, t and 1
    discriminant: float
    case: str  # how many roots there are, and why
    roots: list[RootWorking]  # in order of t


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


def explain_quadric(quadric: Quadric, origin: Floats, direction: Floats) -> QuadricWorking:
    """The quadratic in t for one ray, and what becomes of each of its roots.

    The coefficients are those of the quadric's own Q, from the ray's origin, as one would work
    them out by hand. The roots are the engines', which solve the same equation more carefully.
    """
    # With x = p + td in the quadric's space, x'Qx = 0 is at^2 + bt + c = 0.
    inverse = np.linalg.inv(quadric.matrix)
    p = inverse @ np.append(origin, 1.0)
    d = inverse @ np.append(direction, 0.0)
    a = float(d @ quadric.q @ d)
    b = float(2 * d @ quadric.q @ p)
    c = float(p @ quadric.q @ p)

    roots = []
    case = "no real roots: the ray misses"
    with np.errstate(all="ignore"):
        for root, normal in _engine_roots(quadric, origin, direction):
            t = float(root.crossing.t[0])
            case = _CASES[int(np.atleast_1d(root.crossing.part)[0])]
            working = RootWorking(
                t=t,
                kept=bool(root.crossing.counts[0]) and t > 0,
                reason=_reason(root, t),
                point=origin + t * direction,
                gradient=(quadric.q @ (p + t * d))[:3],
                normal=normal,
            )
            roots.append(working)
    if not roots and b * b >= 4 * a * c:
        case = "no t or t² term: the ray runs along or beside it"

    return QuadricWorking(
        coefficients=(a, b, c),
        discriminant=b * b - 4 * a * c,
        case=case,
        roots=sorted(roots, key=lambda root: root.t),
    )


def _engine_roots(
    quadric: Quadric, origin: Floats, direction: Floats
) -> list[tuple[quadric_hits.Root, Floats]]:
    """Each root that the engines' formulas find, in arrays of one ray, and its world normal."""
    arrays = World([quadric], engine="numpy").bvh.arrays
    instance = arrays.instances[0]
    q = arrays.shapes[0]
    ray = local_ray(instance, origin[:, None], direction[:, None])
    line = quadric_hits.centred_line(q, quadric_hits.nearest_line(q, ray.origin, ray.direction))

    roots = []
    for root in quadric_hits.roots(q, line, ray.origin, ray.noise, ray.reach):
        if root.exists[0]:
            part = np.atleast_1d(root.crossing.part)
            _, local_normal = quadric_hits.surface_point(q, line, part, ray.noise, ray.reach)
            roots.append((root, columns(world_normal(instance, local_normal))[0]))
    return roots


def _reason(root: quadric_hits.Root, t: float) -> str:
    if root.is_start[0]:
        return "the ray's own start"
    if t <= 0:
        return "behind the origin"
    return "ahead, within the clip" if root.in_clip[0] else "outside the clip"
