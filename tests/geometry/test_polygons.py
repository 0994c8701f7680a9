import numpy as np
import pytest
import shapely

from raypoly_addon import Mesh, World, scan_convert
from raypoly_addon.geometry.containment import METHODS
from raypoly_addon.geometry.polygons import Polygons
from raypoly_addon.targets.mesh.triangulation import triangulate
from support.hard_cases import ell, holed
from support.shapes import AXIS_TURNS, SQUARE, ring, rotation

methods = pytest.mark.parametrize("method", METHODS)


def random_outline(rng, concave):
    count = rng.integers(4 if concave else 3, 14)
    if concave:
        return ring(rng.uniform(0.15, 1, count), rng.uniform(0, 7))
    return np.array(
        shapely.MultiPoint(rng.uniform(-1, 1, (count, 2))).convex_hull.exterior.coords[1:]
    )


@methods
@pytest.mark.parametrize("concave", [False, True])
@pytest.mark.parametrize("winding", [1, -1])
def test_agrees_with_shapely_in_every_plane(method, concave, winding, engine, rng):
    for turn in [*AXIS_TURNS[::3], *(rotation(rng) for _ in range(10))]:
        outline, points = random_outline(rng, concave)[::winding], rng.uniform(-1, 1, (300, 2))
        shape, shift = shapely.Polygon(outline), rng.uniform(-50, 50, 3)
        world = World([Mesh(outline @ turn[:2] + shift, [range(len(outline))])])
        back = np.column_stack([rng.uniform(-1, 1, (300, 2)), rng.choice([-1, 1], 300)]) @ turn
        hits = world.cast(points @ turn[:2] + shift + back, -back, method=method, engine=engine)
        assert np.array_equal(~hits.missed, shapely.contains_xy(shape, *points.T))
        assert hits.distance == pytest.approx(np.linalg.norm(back[hits.ray], axis=1), abs=1e-9)
        normal = np.cross(turn[0], turn[1]) * (1 if shape.exterior.is_ccw else -1)
        assert np.allclose(hits.normal, normal)
        is_concave = shape.convex_hull.area > shape.area + 1e-12
        assert hits.concave_faces == (is_concave and method in ("halfspaces", "projection"))


@methods
@pytest.mark.parametrize("target", [ell, holed])
def test_points_in_line_with_corners_and_edges(method, target):
    shape = shapely.make_valid(shapely.Polygon(np.array(target["vertices"])[:, :2]))
    points = np.mgrid[-1:5.1:0.5, -1:5.1:0.5, 1:2].reshape(3, -1).T
    points = points[~shapely.intersects_xy(shapely.LinearRing(target["vertices"]), *points.T[:2])]
    inside = World([Mesh(**target)]).occluded(points, (0, 0, -1), method=method, engine="numpy")
    assert np.array_equal(inside, shapely.contains_xy(shape, *points.T[:2]))


@methods
def test_straight_and_doubled_corners_leave_a_face_convex(method):
    mesh = Mesh([(0, 0, 0), (1, 0, 0), (2, 0, 0), (2, 2, 0), (2, 2, 0), (0, 2, 0)], [range(6)])
    hits = World([mesh]).cast((1, 1, 1), (0, 0, -1), method=method, engine="numpy")
    assert (len(hits), hits.concave_faces) == (1, 0)


def test_method_1_keeps_the_boundary_and_method_2_drops_it():
    world, boundary = World([Mesh(SQUARE, [range(4)])]), [(2, 0, 1), (-2, -2, 1), (0, 2, 1)]
    assert world.occluded(boundary, (0, 0, -1), method="halfspaces").all()
    assert not world.occluded(boundary, (0, 0, -1), method="projection").any()


def test_a_pentagram_is_not_convex_and_its_middle_winds_twice():
    world = World([Mesh(np.pad(ring(np.ones(5)), ((0, 0), (0, 1))), [(0, 2, 4, 1, 3)])])
    found = {m: len(world.cast((0, 0, 1), (0, 0, -1), method=m, engine="numpy")) for m in METHODS}
    assert found == {"auto": 1, "halfspaces": 0, "projection": 0, "crossings": 0, "winding": 1}


def test_areas_do_not_cancel_far_from_the_origin():
    polygon = Polygons.single(np.array(ell["vertices"]) / 8 + 1e9)
    assert polygon.areas[:, 0].tolist() == [0, 0, 2 * 12 / 64]


@methods
def test_warped_faces_keep_their_outline(method, rng):
    for _ in range(25):
        outline, points = random_outline(rng, True), rng.uniform(-1, 1, (300, 2))
        mesh = Mesh(
            np.column_stack([outline, rng.uniform(0, 1e-3, len(outline))]), [range(len(outline))]
        )
        hits = World([mesh]).cast(
            np.column_stack([points, np.ones(300)]), (0, 0, -1), True, method, engine="numpy"
        )
        assert np.array_equal(
            hits.ray, np.flatnonzero(shapely.contains_xy(shapely.Polygon(outline), *points.T))
        )
        assert not hits.face.any() and (abs(hits.position[:, 2] - 5e-4) <= 5e-4).all()


def test_a_warped_face_with_a_hole_is_covered_once(rng):
    corners, index = np.unique(holed["vertices"], axis=0, return_inverse=True)
    geometry = Mesh(corners + rng.uniform(0, 0.01, (8, 1)) * (0, 0, 1), [index.ravel()]).geometry
    triangles = shapely.polygons(
        geometry.points(triangulate(geometry, np.array([0]))[0].T).T[..., :2]
    )
    assert shapely.area(triangles).sum() == shapely.union_all(triangles).area == 12


@methods
@pytest.mark.parametrize("winding", [1, -1])
def test_scan_conversion(method, winding):
    outline = [(1.2, 1.1), (18.31, 2.9), (9.1, 8.2), (17.4, 18.8), (2.7, 15.3)][::winding]
    shape = shapely.Polygon(outline)
    rows = [
        [":@"[shape.contains(shapely.Point(x + 0.5, y + 0.5))] for x in range(20)]
        for y in range(20)
    ]
    assert scan_convert(outline, method).splitlines() == ["".join(row) for row in rows[::-1]]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"faces": [(0, 1, 2), (0, 1, 4)]}, "face 1 uses vertex 4"),
        ({"faces": [(0, 1, -1)]}, "face 0 uses vertex -1"),
        ({"faces": [(0, 1, 2**32)]}, "face 0 uses vertex 4294967296"),
        ({"faces": [(0, 1, 2), (0, 1)]}, "face 1 has 2 vertices"),
        ({"faces": [(0, 1, 2.5)]}, "whole numbers"),
        ({"faces": [0, 1, 2]}, "sequences of vertex indices"),
        ({"vertices": [*SQUARE[:3], (0, np.nan, 0)]}, "vertex 3 is not finite"),
        ({"vertices": [(0, 0)] * 4}, r"shape \(V, 3\)"),
        ({"matrix": np.eye(3)}, "4x4"),
        ({"matrix": np.ones((4, 4))}, "affine"),
        ({"matrix": np.diag([1, np.inf, 1, 1])}, "matrix row 1"),
        ({"surface": "velvet"}, "surface must be one of"),
        ({"ior": 0}, "ior must be above 0"),
    ],
)
def test_bad_meshes_are_named(arguments, message):
    with pytest.raises(ValueError, match=f"Mesh 'Floor': .*{message}"):
        Mesh(**{"vertices": SQUARE, "faces": [range(4)], "name": "Floor", **arguments})
