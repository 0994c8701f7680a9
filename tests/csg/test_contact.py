"""Things that touch, in every order of targets and faces, turned, and rounded to float32."""

import numpy as np
import pytest

from raypoly_addon import Ending, Mesh, Quadric, World, patterns
from raypoly_addon.targets.quadric.presets import lens
from support.shapes import (
    CUBE,
    CUBE_FACES,
    SQUARE,
    affine,
    bumpy_ball,
    collinear_prism,
    moved,
    on_edges,
    prism,
    rotation,
    unit,
)
from support.solids import ball, box_points, can, every_order, names_hit, shells

DOWN = (0, 0, -1)
GLASSES = [{"surface": "glass", "ior": 1.5}, {"medium": 1.5}]
glasses = pytest.mark.parametrize("glass", GLASSES, ids=["ratio", "medium"])


def last_directions(pose, world, hits):
    return pose.local_directions(world.outgoing(hits[hits.last]))


@glasses
@pytest.mark.parametrize("floor_surface", ["absorb", "mirror"])
def test_a_floor_gets_the_rays_through_a_glass_box_on_it(floor_surface, glass, poses, engine, rng):
    origins = rng.uniform((-0.4, -0.4, 3), (0.4, 0.4, 3), (1000, 3))
    for pose in poses:
        floor = pose.mesh(np.multiply(SQUARE, 9), [range(4)], name="Floor", surface=floor_surface)
        for world in every_order([floor, pose.box((-1, -1, 0), (1, 1, 2), name="Box", **glass)]):
            hits = world.trace(*pose.rays(origins, (0.05, 0.02, -1)), engine=engine)
            if floor_surface == "absorb":
                assert names_hit(hits) == ["Box", "Floor"] * 1000
                assert (hits.ending == Ending.ABSORBED).all()
            else:
                assert names_hit(hits) == ["Box", "Floor", "Box"] * 1000
                leaving = np.tile(unit(np.array([0.05, 0.02, 1])), (1000, 1))
                assert last_directions(pose, world, hits) == pytest.approx(leaving, abs=1e-5)
            inside = world.cast(*pose.rays(origins - (0, 0, 2), DOWN), engine=engine)
            assert names_hit(inside) == ["Floor"] * 1000


def paraxial_length(radii, thicknesses, indices):
    height, slope = 1.0, 0.0
    for radius, gap, before, after in zip(
        radii, [*thicknesses, 0], indices, indices[1:], strict=False
    ):
        slope = (before * slope - height * (after - before) / radius) / after
        height += gap * slope
    return -1 / slope


def focal_length(pose, world, engine, height=1e-2):
    hits = world.trace(*pose.rays([(height, 0, -5), (-height, 0, -5)], (0, 0, 1)), engine=engine)
    directions = last_directions(pose, world, hits)
    return 2 * height / np.ptp(directions[:, 0] / directions[:, 2]), hits


def test_a_cemented_doublet(poses, engine):
    radii, thicknesses, indices = (12.38401, -7.9414, -48.44396), (0.434, 0.321), (1.5725, 1.64769)
    assert paraxial_length(radii, thicknesses, (1, *indices, 1)) == pytest.approx(20.006, abs=1e-3)
    crown = lens(*radii[:2], thicknesses[0], 3, indices[0])
    flint = lens(*radii[1:], thicknesses[1], 3, indices[1], affine(shift=(0, 0, thicknesses[0])))
    for pose in poses:
        faces, rims = (
            [pose.placed(q) for q in part] for part in (crown[:2] + flint[:2], crown[2:])
        )
        for order in every_order(faces):
            length, hits = focal_length(pose, World([*order.targets, *rims]), engine)
            assert length == pytest.approx(20.006, abs=2e-3) and len(hits) == 6


def test_a_ball_in_water(poses, engine):
    for pose in poses:
        water = pose.box((-2, -2, -9), (2, 2, 9), medium=1.333)
        for world in every_order([water, pose.placed(ball(medium=1.5))]):
            rays = pose.rays([(1e-2, 0, -5), (-1e-2, 0, -5)], (0, 0, 1))
            hits = world.trace(*rays, 1, engine=engine)
            directions = last_directions(pose, world, hits)
            assert 2e-2 / np.ptp(directions[:, 0] / directions[:, 2]) == pytest.approx(
                4.491, abs=1e-3
            )
            assert not world.warnings


@pytest.mark.parametrize("offset, length", [(0.5, 1.5), (1, 2), (0, 1)])
def test_shells_of_one_mesh_are_one_solid(offset, length, poses, engine, rng):
    cubes = shells(box_points(0, 1), box_points((offset, 0, 0), (offset + 1, 1, 1)))
    origins = rng.uniform((-2, 0.01, 0.01), (-2, 0.99, 0.99), (200, 3))
    for pose in poses:
        world, rays = World([pose.mesh(*cubes, medium=1.5)]), pose.rays(origins, (1, 0, 0))
        spans = world.spans(*rays, engine=engine)
        assert spans.ray.tolist() == list(range(200))
        assert spans.length == pytest.approx(np.full(200, length), abs=pose.tolerance)
        assert world.trace(*rays, engine=engine).front.tolist() == [True, False] * 200


def test_a_ray_in_the_plane_where_two_shells_touch_is_inside(poses, engine, rng):
    cubes = shells(box_points(0, 1), box_points((1, 0.1, 0.1), (2, 0.9, 0.9)))
    origins = rng.uniform((1, -2, 0.2), (1, -2, 0.8), (50, 3))
    for pose in poses:
        spans = World([pose.mesh(*cubes)]).spans(*pose.rays(origins, (0, 1, 0)), engine=engine)
        assert spans.length == pytest.approx(np.full(50, 0.8), abs=pose.tolerance)


# How far along the ridge, and the ray's direction.
TOUCHES = {
    "across the ridge": (0.6, (1, 0, 0)),
    "from the other side": (0.6, (-1, 0, 0)),
    "askew": (0.3, (1, 0.2, 0.7)),
    "through a corner": (1, (1, 0, -0.2)),
}


@glasses
@pytest.mark.parametrize("share, direction", TOUCHES.values(), ids=TOUCHES)
def test_a_touch_is_one_front_hit_and_no_crossing(share, direction, glass, poses, engine):
    for pose in poses:
        mesh = pose.mesh(*prism([(-1, 0), (1, 0), (0, 1)]), **glass)
        world, (low, high) = World([mesh]), moved(mesh.matrix, mesh.vertices[[2, 5]])
        # Cutting the ridge by less than the rounding of float32 is still a touch.
        origin, heading = pose.rays((0, -2e-8 * (pose.dtype == np.float32), 0), direction)
        rays = low + share * (high - low) + origin - pose.points((0, 0, 0)) - 3 * heading, heading
        for hits in (
            world.cast(*rays, engine=engine),
            world.cast(*rays, all_hits=True, engine=engine),
            world.trace(*rays, engine=engine),
        ):
            assert hits.front.tolist() == [True]
            assert world.outgoing(hits) == pytest.approx(hits.direction, abs=1e-12)
        assert not len(world.spans(*rays, engine=engine))


@glasses
@pytest.mark.parametrize("origin", [(0, 1, -4), (0.25, 0.75, -4), (0.3, 0, -4)])
def test_a_ray_that_slides_along_a_ridge_or_face_stays_outside(origin, glass, poses, engine):
    for pose in poses:
        world = World([pose.mesh(*prism([(-1, 0), (1, 0), (0, 1)], 1), **glass)])
        rays = pose.rays(origin, (0, 0, 1))
        hits = world.trace(*rays, engine=engine)
        assert not len(world.spans(*rays, engine=engine))
        assert (world.outgoing(hits) == hits.direction).all()


@glasses
def test_a_tangent_ray_is_not_refracted(glass, poses, engine):
    for pose in poses:
        world, rays = World([pose.placed(ball(**glass))]), pose.rays((1, 0, 4), DOWN)
        hits = world.trace(*rays, engine=engine)
        # A float32 ball may have shrunk from under the ray.
        assert len(hits) == 1 or (pose.dtype == np.float32 and not len(hits))
        assert (world.outgoing(hits) == hits.direction).all() and hits.front.all()
        assert not len(world.spans(*rays, engine=engine))


def test_a_ray_into_the_rim_of_a_mirror_can_stays_in(poses, engine):
    for pose in poses:
        world = World([pose.placed(can(surface="mirror"))])
        hits = world.trace(*pose.rays((0, 0, 0), (1, 0, 1)), 40, engine=engine)
        assert hits.ending.tolist() == [Ending.BOUNCE_LIMIT] and len(hits) == 41
        assert pose.local_directions(hits.direction[2]) == pytest.approx(
            -unit(np.array([1, 0, 1])), abs=1e-4
        )


def test_mirrors_in_a_corner_each_reflect(poses, engine, rng):
    origins = rng.uniform(-0.8, 0.8, (40, 3))
    for pose in poses:
        walls = [pose.mesh(CUBE, [CUBE_FACES[i]], surface="mirror") for i in (1, 3, 5)]
        for world in (*every_order(walls), World([pose.mesh(CUBE, CUBE_FACES, surface="mirror")])):
            hits = world.trace(*pose.rays(origins, 1 - origins), 2, engine=engine)
            assert hits.bounce.tolist() == [0, 1, 2] * 40 and hits.distance.min() > 0
            assert last_directions(pose, world, hits) == pytest.approx(
                unit(origins - 1), abs=pose.tolerance
            )


@pytest.mark.parametrize("method", ["auto", "halfspaces", "projection", "crossings", "winding"])
def test_both_lobes_of_a_crossed_quad_are_hit(method, poses, engine):
    origins = [(0.1, 0.5, 1), (0.9, 0.5, 1), (0.5, 0.1, 1), (0.5, 0.9, 1)]
    for pose in poses:
        world = World([pose.mesh([(0, 0, 0), (1, 1, 0), (1, 0, 0), (0, 1, 0)], [range(4)])])
        hits = world.cast(*pose.rays(origins, DOWN), True, method, engine=engine)
        assert hits.ray.tolist() == [0, 1] and hits.distance == pytest.approx([1, 1], abs=1e-5)


def test_a_solid_whose_ends_are_crossed_has_both_lobes_inside(poses, engine):
    points = [(0.1, 0.5, 0), (0.9, 0.5, 0.3), (0.5, 0.1, 0), (0.1, 0.5, 1.1), (0.9, 0.5, -1.1)]
    for pose in poses:
        world = World([pose.mesh(*prism([(0, 0), (1, 1), (1, 0), (0, 1)]))])
        assert world.contains(pose.points(points), engine=engine).tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("stored", [np.float32, float])
def test_faces_that_are_there_twice_give_one_hit(stored, engine, rng):
    triangles = [(f[0], f[i], f[i + 1]) for f in CUBE_FACES for i in (1, 2)]
    for _ in range(5):
        matrix = affine(rotation(rng), rng.uniform(-3, 3, 3))
        vertices = moved(matrix, CUBE).astype(np.float32).astype(stored)
        faces = [[*CUBE_FACES, *triangles][i] for i in rng.permutation(18)]
        aims, directions = (
            moved(matrix, rng.uniform(-0.9, 0.9, (500, 3))),
            rng.normal(size=(500, 3)),
        )
        world = World([Mesh(vertices, faces)])
        rays = aims - 9 * unit(directions), directions
        assert world.cast(*rays, True, engine=engine).front.tolist() == [True, False] * 500
        assert world.spans(*rays, engine=engine).ray.tolist() == list(range(500))


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (1, 0), (1, 1), (1, 0)],
        [(0, 0), (1, 0), (1, 1), (0, 1), (1, 1), (1, 0)],
        [(0, 0), (1, 0), (1, 1), (1, 0.3), (1, 0), (0.7, 0)],
        [(0, 0), (1, 0), (0, 1), (0, 0), (0, 1), (1, 0)],
    ],
)
def test_an_outline_that_retraces_itself_is_never_hit(outline, poses, engine, rng):
    vertices, faces = np.pad(outline, ((0, 0), (0, 1))), [range(len(outline))]
    aims = np.vstack([rng.random((300, 3)) * (1, 1, 0), vertices])
    for pose in poses:
        world = World([pose.mesh(vertices, faces)])
        assert not len(world.cast(*pose.rays(aims + (0, 0, 1), DOWN), engine=engine))


@pytest.mark.parametrize("stored", [np.float32, float])
def test_our_own_triangles_have_no_slivers_to_hit_twice(stored, engine, rng):
    for _ in range(4):
        (vertices, faces), matrix = collinear_prism(rng), affine(50 * rotation(rng), (1e5, 0, 0))
        points = moved(matrix, vertices).astype(np.float32)
        world = World([Mesh(points.astype(stored), faces)])
        origins = moved(matrix, rng.uniform(-0.1, 0.1, (2000, 3)))
        directions = on_edges(rng, points.astype(float), faces, 2000) - origins
        counts = np.bincount(world.cast(origins, directions, True, engine=engine).ray)
        assert (counts == 1).all() and len(counts) == 2000


@pytest.mark.parametrize("ends_in", [float, np.float32])
def test_a_sight_line_to_a_vertex_is_not_blocked_by_its_own_faces(ends_in, poses, engine, rng):
    vertices, faces = bumpy_ball(rng, 12)
    vertices, eye = unit(vertices), np.array([0.3, 0.2, 6])
    facing = np.einsum("ij,ij->i", vertices, unit(eye - vertices))
    for pose in poses:
        world, ends = World([pose.mesh(vertices, faces)]), pose.points(vertices).astype(ends_in)
        seen = world.visible(pose.points(eye), ends, engine=engine)
        assert seen[facing > 0.15].all() and not seen[facing < -0.15].any() and seen.sum() > 280
        assert np.array_equal(world.visible(ends, pose.points(eye), engine=engine), seen)


def test_visible_between_two_surfaces_and_past_a_third(poses, engine):
    for pose in poses:
        world = World([pose.placed(ball(at=(x, 0, 0))) for x in (0, 4, 8)])
        ends = pose.points([(3, 0, 0), (5, 0, 0), (7, 0, 0), (1, 0, 0), (2, 0, 0), (-1, 0, 0)])
        seen = world.visible(pose.points((1, 0, 0)), ends, engine=engine)
        assert seen.tolist() == [True, False, False, True, True, True]


def test_each_ray_says_why_it_ended(poses, engine):
    lenses = [q for i in range(5) for q in lens(9, -9, 0.3, 2, matrix=affine(shift=(0, 0, i)))]
    detector = Quadric.from_equation("z = 6", aperture=2, name="Detector")
    origins = [(0.1, 0, -1), (1.5, 0, -1), (3, 0, -1), (0.1, 0, -1)]
    for pose in poses:
        world, rays = World(map(pose.placed, [*lenses, detector])), pose.rays(origins, (0, 0, 1))
        limits = {"max_distance": [np.inf, np.inf, np.inf, 2.5], "engine": engine}
        rest = [Ending.ABSORBED, Ending.ESCAPED, Ending.DISTANCE_LIMIT]
        assert world.trace(*rays, **limits).ending.tolist() == [Ending.BOUNCE_LIMIT, *rest]
        assert world.trace(*rays, 10, **limits).ending.tolist() == [Ending.ABSORBED, *rest]
        assert world.cast(*rays, **limits).ending.tolist()[:3] == [Ending.BOUNCE_LIMIT, *rest[:2]]


def test_a_cassegrain_sends_its_beam_through_the_hole(poses, engine):
    # The hyperboloid's foci are 1.5 ± 2.5: the primary's focus, and one behind it.
    mirror = {"surface": "mirror"}
    primary = Quadric.from_equation("x^2 + y^2 = 16z", aperture=1.1, hole=0.2, **mirror)
    limits = {"bounds": ((None, None, 2), None), "aperture": 0.3}
    secondary = Quadric.from_equation("(z - 1.5)^2/2.25 - (x^2 + y^2)/4 = 1", **limits, **mirror)
    detector = Quadric.from_equation("z = -1", name="Detector")
    origins = patterns.disc(200, 2, hole=0.7)[0] + (0, 0, 6)
    for pose in poses:
        for world in every_order([pose.placed(q) for q in (primary, secondary, detector)]):
            spot = world.trace(*pose.rays(origins, DOWN), engine=engine).on("Detector")
            assert len(spot) == 200 and spot.spot()[1] < pose.tolerance


def test_a_capped_hole_has_a_wall(poses, engine):
    for pose in poses:
        world = World([pose.placed(can(hole=0.5))])
        rays = pose.rays([(-3, 0, 0), (0.2, 0, 3), (0.7, 0, 3)], [(1, 0, 0), DOWN, DOWN])
        hits = world.cast(*rays, True, engine=engine)
        assert hits.distance == pytest.approx([2, 2.5, 3.5, 4, 2, 4], abs=pose.tolerance)
        assert pose.local_directions(hits.normal)[:4, 0] == pytest.approx([-1, 1, -1, 1], abs=1e-5)
        assert world.spans(*rays, engine=engine).length == pytest.approx([0.5, 0.5, 2], abs=1e-5)


@pytest.mark.parametrize("dtype, gap", [(float, 1e-11), (np.float32, 1e-5)])
def test_a_gap_beyond_the_rounding_is_a_gap(dtype, gap, engine):
    vertices, faces = shells(box_points(0, 1), box_points((1 + gap, 0, 0), (2, 1, 1)))
    world = World([Mesh(vertices.astype(dtype), faces, np.eye(4, dtype=dtype))])
    assert len(world.spans((-1, 0.3, 0.4), (1, 0, 0), engine=engine)) == 2


def test_a_distant_face_does_not_blur_the_rest_of_its_mesh(engine):
    vertices, faces = shells(box_points(0, (1e-3, 1, 1)), box_points(1e6, 1e6 + 1))
    hits = World([Mesh(vertices.astype(np.float32), faces)]).cast((-1, 0.3, 0.4), (1, 0, 0), True)
    assert hits.distance == pytest.approx([1, 1.001])
