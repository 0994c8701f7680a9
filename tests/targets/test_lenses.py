"""The lens as a shape, against mpmath and against the same lens as a `Solid` of quadrics."""

import math

import mpmath
import numpy as np
import pytest

from raypoly_addon import Ending, Mesh, Quadric, Solid, World, surveys
from raypoly_addon.optics import elements
from raypoly_addon.targets.lens.faces import Face
from raypoly_addon.targets.quadric.presets import between_heights, conic_q
from support.hits import assert_same
from support.shapes import affine, rotation
from support.solids import POSES, Pose, ball, rod

# The two radii, the thickness and the diameter; then further arguments.
LENSES = {
    "biconvex": ((3, -2, 0.8, 2), {}),
    "biconcave": ((-3, 2, 0.2, 2), {}),
    "meniscus": ((1.5, 2.5, 0.4, 2), {}),
    "reversed meniscus": ((-2.5, -1.5, 0.4, 2), {}),
    "window": ((0, 0, 0.5, 2), {}),
    "hemisphere": ((1, 0, 1.3, 2), {}),
    "knife edge": ((1.25, -1.25, 1, 2), {}),
    "conics": ((0.8, -2, 1.5, 2), {"front_conic": -4, "back_conic": 1.5}),
    "narrow faces": ((0.9, 1, 0.7, 2), {"front_diameter": 1.4, "back_diameter": 1.1}),
}
lenses = pytest.mark.parametrize("name", LENSES)


def lens_named(name):
    dimensions, options = LENSES[name]
    return elements.lens(*dimensions, **options).target


def of_quadrics(lens):
    """A cylinder, plus the convex faces' domes, less the concave ones'. Parts count that way."""

    def dome(face, depth, aperture):
        height = abs(depth - face.vertex)
        if face.conic > -1:
            height = min(height, abs(face.radius) / (1 + face.conic))
        bounds = between_heights(face.vertex, face.vertex + math.copysign(height, face.radius))
        q = conic_q(face.radius, face.conic, (0, 0, face.vertex))
        return Quadric(q, bounds=bounds, aperture=aperture)

    start, end = lens.front.edge, lens.back.edge
    bulges = [rod(lens.rim, bounds=between_heights(start, end))] if end > start else []
    hollows = []
    for face, inward in ((lens.front, 1), (lens.back, -1)):
        if face.radius * inward > 0:
            bulges.append(dome(face, face.edge + inward * (end - start) / 2, face.reach))
        elif face.radius:
            hollows.append(dome(face, face.edge - inward * lens.back.vertex, None))
    return Solid("difference", [Solid("union", bulges), *hollows])


def rays_through(rng, count):
    origins = rng.normal(size=(count, 3)) * 1.5
    return origins, rng.uniform((-1, -1, 0), (1, 1, 0.8), (count, 3)) - origins


def assert_close(hits, expected):
    assert len(expected) > 500
    for column in ("ray", "target", "front", "face"):
        assert np.array_equal(getattr(hits, column), getattr(expected, column)), column
    for column in ("distance", "position", "normal"):
        assert np.allclose(getattr(hits, column), getattr(expected, column), rtol=0, atol=1e-9)
    assert hits.has_parts


@lenses
def test_it_has_the_hits_and_parts_of_its_quadrics(name, engine, rng):
    lens = lens_named(name)
    matrix = affine(rotation(rng) * (1, 1.3, -0.8), (0.1, 0, 0))
    origins, directions = rays_through(rng, 1000)
    rays = origins @ matrix[:3, :3].T + matrix[:3, 3], directions @ matrix[:3, :3].T
    world, reference = (World([each.placed(matrix)]) for each in (lens, of_quadrics(lens)))
    hits, expected = (each.cast(*rays, True, engine=engine) for each in (world, reference))
    assert_close(hits, expected)
    assert len(lens.leaves) == len(reference.targets[0].leaves)
    assert np.array_equal(world.contains(rays[0] / 3), reference.contains(rays[0] / 3))

    # On the wall, a dome that is cut to the rim lies flush with the cylinder, and either may win.
    radii = np.hypot(*np.linalg.solve(matrix[:3, :3], (hits.position - matrix[:3, 3]).T)[:2])
    on_wall = radii > lens.rim - 1e-9
    assert np.array_equal(hits.part[~on_wall], expected.part[~on_wall])
    assert not hits.part[on_wall].any()


def test_it_is_a_part_of_a_solid_and_keeps_the_numbers_of_later_parts(engine, rng):
    lens = lens_named("narrow faces")
    rays = rays_through(rng, 1000)
    solids = [Solid("difference", [first, rod(0.3)]) for first in (lens, of_quadrics(lens))]
    hits, expected = (World([solid]).cast(*rays, True, engine=engine) for solid in solids)
    assert_close(hits, expected)
    assert np.array_equal(hits.part, expected.part) and set(hits.part) == {0, 1, 2, 3}
    assert isinstance(solids[0].leaves[3], Quadric)


def test_a_hit_is_within_rounding_of_the_exact_one(engine, rng):
    lens = lens_named("conics")
    origins = rng.uniform(-0.5, 0.5, (30, 3)) - (0, 0, 40)
    directions = rng.uniform(-0.4, 0.4, (30, 3)) - origins
    hits = World([lens]).cast(origins, directions, engine=engine)
    assert len(hits) == 30
    with mpmath.workdps(50):
        for origin, direction, t in zip(origins, directions, hits.distance, strict=True):
            heading = mpmath.matrix(direction) / mpmath.norm(mpmath.matrix(direction))

            def on_face(t, origin=origin, heading=heading):
                x, y, z = mpmath.matrix(origin) + t * heading
                return x * x + y * y - 3 * z * z - 2 * mpmath.mpf(0.8) * z

            assert abs(mpmath.findroot(on_face, t) - t) < 4e-14


def on_rims(lens, rng, count):
    circles = [(r, face.edge) for face in (lens.front, lens.back) for r in (face.reach, lens.rim)]
    radius, z = np.array(circles)[rng.integers(4, size=count)].T
    turn = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z])


@lenses
def test_no_ray_slips_out_through_a_rim(name, engine, rng, stress_rays):
    lens = lens_named(name)
    count = stress_rays // (len(LENSES) * len(POSES))
    for kind in POSES:
        pose = Pose(kind, rng)
        start = np.array([0, 0, lens.back.vertex / 2])
        rays = pose.rays(start, on_rims(lens, rng, count) - start)
        world = World([pose.placed(lens)])
        assert not world.cast(*rays, engine=engine).missed.any()
        spans = world.spans(*rays, engine=engine)
        assert np.array_equal(spans.ray[spans.enter == 0], np.arange(count, dtype=np.int64))
        assert spans.leave.max() < 2


@pytest.mark.parametrize("name", ["biconvex", "hemisphere", "narrow faces"])
def test_no_ray_escapes_a_silvered_lens(name, kernels, rng):
    lens = lens_named(name)
    lens.surface = "mirror"
    pose = Pose("float32 matrix", rng)
    start = np.array([0.1, 0, lens.back.vertex / 2])
    rays = pose.rays(start, np.vstack([on_rims(lens, rng, 60) - start, rng.normal(size=(300, 3))]))
    world = World([pose.placed(lens)])
    hits = world.trace(*rays, bounces=12)
    assert (hits.ending == Ending.BOUNCE_LIMIT).all() and not hits.front.any()
    assert_same(hits, world.trace(*rays, bounces=12, engine="numpy"))


def test_a_ray_along_the_wall_or_a_flat_face_is_not_inside(engine):
    world = World([lens_named("window"), ball(1, at=(0, 0, 9))])
    origins = [(1, 0, -1), (-2, 0.3, 0), (0.999, 0, -1)]
    spans = world.spans(origins, [(0, 0, 1), (1, 0, 0), (0, 0, 1)], 5, engine=engine)
    assert spans.ray.tolist() == [2] and spans.length == pytest.approx([0.5])


def test_it_is_surveyed_on_its_exact_surface():
    lens = lens_named("narrow faces")
    survey = surveys.thickness(World([lens]), 0, spacing=0.08)
    reference = surveys.thickness(World([of_quadrics(lens)]), 0, spacing=0.08)
    for part, face in ((1, lens.front), (2, lens.back)):
        x, y, z = survey.position[survey.part == part].T
        assert z == pytest.approx([face.height_at(r) for r in np.hypot(x, y)], abs=1e-12)
    areas = [np.bincount(each.part, each.area) for each in (survey, reference)]
    assert areas[0] == pytest.approx(areas[1], rel=0.03)
    assert np.nanmin(survey.value) == pytest.approx(np.nanmin(reference.value), rel=0.03)


def test_a_face_is_a_conic_out_to_its_reach_and_flat_beyond():
    sphere = Face(vertex=2, radius=5, conic=0, reach=4)
    assert sphere.height_at(3) == pytest.approx(2 + 5 - 4)
    assert sphere.normal_at(3) == pytest.approx((0.6, -0.8))
    assert sphere.height_at(4.5) == sphere.edge == pytest.approx(2 + 5 - 3)


def test_a_window_is_drawn_as_a_closed_prism():
    picture = elements.lens(0, 0, thickness=3, diameter=4).picture(4)
    mesh = Mesh(picture.vertices, picture.corners[picture.triangles()])
    assert mesh.is_solid
    assert mesh.closed_form_volume() == pytest.approx(8 * 3)  # a square with diagonals of 4


def test_a_spherical_face_is_drawn_with_its_normals_along_its_radii():
    picture = elements.lens(5, 0, thickness=2, diameter=6, front_diameter=5).picture(12)
    sheets = picture.sheets.repeat(picture.counts)
    from_centre = picture.vertices[picture.corners[sheets == 0]] - (0, 0, 5)
    assert picture.normals[sheets == 0] == pytest.approx(from_centre / 5)
    assert (picture.normals[sheets == 3] == (0, 0, -1)).all() and (sheets == 3).any()
