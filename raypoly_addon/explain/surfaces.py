"""The working of one ray against one face or quadric, from the functions that the engines run."""

from typing import NamedTuple

import numpy as np

from ..bvh.instances import local_ray, world_normal
from ..casting.world import World
from ..geometry import quadric_hits
from ..geometry.arithmetic import columns
from ..geometry.containment import CLASSIC_TESTS, METHODS, Halfspaces, ProjectedTest
from ..geometry.planes import ray_plane
from ..geometry.polygons import Polygons, is_flat
from ..support.arrays import Array
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.triangulation import triangulate
from ..targets.quadric.quadric import Quadric

_FIRST = np.zeros(1, np.int64)


class FaceWorking(NamedTuple):
    """In world space. For a warped face, `outline` is the triangle that the ray comes nearest."""

    shape: str  # "convex", "concave", "warped" or "without area"
    face_outline: Array  # (n, 3)
    outline: Array
    plane: Array  # A, B, C, D
    t: float  # not finite if the ray is parallel
    point: Array
    edge_vectors: Array  # Method 1's e_i, (n, 3)
    projection_plane: str
    values: dict[str, Array]  # for each classic method, a number an edge
    verdicts: dict[str, bool]

    def rejecting_edges(self, method: str) -> Array:
        """None on a concave face, where a single edge proves nothing."""
        values = self.values[method][: 0 if self.shape == "concave" else None]
        return np.flatnonzero(values > 0 if method == "halfspaces" else values >= 0)


class RootWorking(NamedTuple):
    t: float
    kept: bool
    reason: str
    point: Array
    gradient: Array  # the first three components of Qx, local
    normal: Array


class QuadricWorking(NamedTuple):
    coefficients: tuple[float, float, float]  # of t^2, t and 1
    discriminant: float
    case: str
    roots: list[RootWorking]


def face_outline(mesh: Mesh, face: int) -> Array:
    """(n, 3), in the world."""
    return _in_world(mesh, mesh.geometry.polygons(np.array([face], np.int64)).points.T)


def explain_face(mesh: Mesh, face: int, origin: Array, direction: Array) -> FaceWorking:
    """`direction` has unit length."""
    if not 0 <= face < mesh.face_count:
        raise ValueError(f"'{mesh.name}' has no face {face}")
    faces = np.array([face], np.int64)
    local = mesh.geometry.polygons(faces)
    outline = face_outline(mesh, face)
    with np.errstate(all="ignore"):
        if is_flat(local.plane)[0] or not local.with_area[0]:
            shape = "convex" if local.convex[0] else "concave"
            shape = shape if local.with_area[0] else "without area"
            return _explain_outline(shape, outline, outline, origin, direction)
        corners = triangulate(mesh.geometry, faces)[0]
        triangles = [_in_world(mesh, mesh.geometry.points(row).T) for row in corners]
        workings = [_explain_outline("warped", outline, t, origin, direction) for t in triangles]
    return min(workings, key=_how_far_off)


def _how_far_off(working: FaceWorking) -> tuple[int, float]:
    if working.verdicts["auto"]:
        return 0, working.t
    outside = working.values["halfspaces"] / np.linalg.norm(working.edge_vectors, axis=1)
    return 1, float(np.nan_to_num(outside.max(), nan=np.inf))


def _in_world(mesh: Mesh, points: Array) -> Array:
    """A mirrored face is reversed, which keeps it counterclockwise round its normal."""
    placed = points @ mesh.matrix[:3, :3].T + mesh.matrix[:3, 3]
    return np.roll(placed[::-1], 1, axis=0) if np.linalg.det(mesh.matrix) < 0 else placed


def _explain_outline(
    shape: str, face: Array, outline: Array, origin: Array, direction: Array
) -> FaceWorking:
    polygon = Polygons.single(outline)
    normal = polygon.plane.normal[:, 0]
    anchor = polygon.plane.anchor[:, 0]
    t = float(ray_plane(polygon.plane, origin, direction)[0][0])
    point = origin + t * direction
    edges = np.arange(len(outline), dtype=np.int64)
    tests = {method: test(polygon) for method, test in CLASSIC_TESTS.items()}
    values = {
        m: test.values(edges, test.prepare(_FIRST, point[:, None])) for m, test in tests.items()
    }
    world = World([Mesh(outline, [edges])], engine="numpy")
    verdicts = {
        m: bool(world.occluded(origin, direction, method=m, engine="numpy")[0]) for m in METHODS
    }
    first = tests["halfspaces"]
    second = tests["projection"]
    assert isinstance(first, Halfspaces) and isinstance(second, ProjectedTest)
    plane = np.append(normal, -normal @ anchor)
    seen_in = ("yz", "zx", "xy")[second.dropped_axis[0]]
    return FaceWorking(
        shape, face, outline, plane, t, point, first.outward.T, seen_in, values, verdicts
    )


def explain_quadric(quadric: Quadric, origin: Array, direction: Array) -> QuadricWorking:
    """The coefficients are those of the quadric's own Q, from the ray's origin."""
    inverse = np.linalg.inv(quadric.matrix)
    p = inverse @ np.append(origin, 1.0)
    d = inverse @ np.append(direction, 0.0)
    a = float(d @ quadric.q @ d)
    b = float(2 * d @ quadric.q @ p)
    c = float(p @ quadric.q @ p)

    arrays = World([quadric], engine="numpy").bvh.arrays
    instance = arrays.instances[0]
    q = arrays.shapes[0]
    start, heading, noise, reach = local_ray(instance, origin[:, None], direction[:, None])
    workings = []
    case = "no real roots: the ray misses"
    with np.errstate(all="ignore"):
        line = quadric_hits.centred_line(q, quadric_hits.nearest_line(q, start, heading))
        for root in quadric_hits.roots(q, line, start, noise, reach):
            if not root.exists[0]:
                continue
            t = float(root.crossing.t[0])
            part = np.atleast_1d(root.crossing.part)
            case = _CASES[int(part[0])]
            normal = world_normal(
                instance, quadric_hits.surface_point(q, line, part, noise, reach)[1]
            )
            gradient = (quadric.q @ (p + t * d))[:3]
            kept = bool(root.crossing.counts[0]) and t > 0
            point = origin + t * direction
            workings.append(
                RootWorking(t, kept, _reason(root, t), point, gradient, columns(normal)[0])
            )
    if not workings and b * b >= 4 * a * c:
        case = "no t or t² term: the ray runs along or beside it"
    return QuadricWorking((a, b, c), b * b - 4 * a * c, case, sorted(workings, key=lambda r: r.t))


_CASES = {
    quadric_hits.NEAR_ROOT: "two real roots",
    quadric_hits.FAR_ROOT: "two real roots",
    quadric_hits.DOUBLE_ROOT: "a double root: the ray is tangent",
    quadric_hits.LINEAR_ROOT: "no t² term: one root",
}


def _reason(root: quadric_hits.Root, t: float) -> str:
    if root.is_start[0]:
        return "the ray's own start"
    if t <= 0:
        return "behind the origin"
    return "ahead, within the clip" if root.in_clip[0] else "outside the clip"
