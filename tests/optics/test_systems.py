"""Optical elements against their closed forms."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World, patterns
from raypoly_addon.optics import elements
from raypoly_addon.targets.quadric.canonical import common_name
from support.shapes import affine

# Front and back radius, thickness, diameter, front and back conic.
LENSES = [
    (2, -2, 0.3, 1.2, 0, 0), (-2, 2, 0.1, 1.2, 0, 0), (1, 1.5, 0.15, 1.4, 0, 0),
    (-1.5, -1, 0.15, 1.4, 0, 0), (0, -1, 0.5, 1.2, 0, -2.25), (0.61, 0, 3, 1.2, 0, 0),
    (-0.6, -3, 0.2, 1.2, 0, 4), (1, 0.8, 0.05, 1.2, -1, 0), (1, -1, 0.4, 1.2, 0, 0),
]  # fmt: skip


def height(radius, conic, distance):
    c = 1 / radius if radius else 0
    return c * distance**2 / (1 + np.sqrt(1 - (1 + conic) * (c * distance) ** 2))


def miss_distances(hits, world, point):
    last = hits[hits.last]
    return np.linalg.norm(np.cross(point - last.position, world.outgoing(last)), axis=1)


def filled(element, **options):
    target = element.target.placed(None)
    vars(target).update(options)
    return World([target])


@pytest.mark.parametrize("sizes", LENSES, ids=str)
def test_a_lens_is_the_glass_between_its_faces(sizes, engine):
    front, back, thickness, diameter, *conics = sizes
    lens = elements.lens(*sizes)
    origins, up = patterns.disc(500, 1.3 * diameter)
    distances = np.hypot(*origins.T[:2])
    hits = World([lens.target]).cast(origins - (0, 0, 5), up, True, engine=engine)
    assert np.array_equal(hits.ray, np.flatnonzero(distances < diameter / 2).repeat(2))
    inside = distances[distances < diameter / 2]
    faces = [height(front, conics[0], inside), thickness + height(back, conics[1], inside)]
    assert hits.position[:, 2] == pytest.approx(np.transpose(faces).ravel(), abs=1e-12)

    picture = lens.picture(48)
    mesh = Mesh(picture.vertices, picture.corners[picture.triangles()])
    drawn = World([mesh]).cast(origins * 0.7 - (0, 0, 5), up, True, engine=engine)
    exact = World([lens.target]).cast(origins * 0.7 - (0, 0, 5), up, True, engine=engine)
    assert mesh.is_solid and np.array_equal(drawn.front, exact.front)
    assert drawn.position == pytest.approx(exact.position, abs=0.01)
    corner = picture.triangles()[drawn.face, 0]
    assert ((picture.normals[corner] * exact.normal).sum(axis=1) > 0.98).all()


@pytest.mark.parametrize("sizes", LENSES, ids=str)
def test_rays_near_the_axis_pass_through_the_stated_foci(sizes):
    lens = elements.lens(*sizes, ior=1.6)
    world = filled(lens, surface="glass", medium=1.6)
    for focus, heading in zip(lens.foci, (-1, 1), strict=True):
        hits = world.trace((1e-4, 0, -9 * heading), (0, 0, heading))
        assert len(hits) == 2 and miss_distances(hits, world, focus) < 1e-10
        slope = world.outgoing(hits)[-1]
        assert -1e-4 * abs(slope[2]) / slope[0] == pytest.approx(lens.focal_length, rel=1e-6)


def test_a_ball_lens_is_a_sphere(engine, rng):
    directions = rng.normal(size=(500, 3))
    hits = World([elements.lens(1, -1, 2, 2).target]).cast(
        (0, 0, 1.2), directions, True, engine=engine
    )
    assert np.linalg.norm(hits.position - (0, 0, 1), axis=1) == pytest.approx([1] * 500)


def test_a_hyperbolic_face_has_no_spherical_aberration():
    lens = elements.lens(0, -1, 0.5, 1.2, back_conic=-2.25)
    world, (origins, up) = filled(lens, surface="glass", medium=1.5), patterns.disc(99, 1.19)
    assert miss_distances(world.trace(origins - up, up), world, lens.foci[1]).max() < 1e-12


@pytest.mark.parametrize("focal_length", [2, -3])
@pytest.mark.parametrize("hole, off_axis", [(0, 0), (0.4, 0), (0, 0.3), (0.2, -2.5)])
def test_a_parabolic_mirror_focuses_its_whole_aperture(focal_length, hole, off_axis, engine):
    mirror = elements.mirror(focal_length, 1.2, hole=hole, off_axis=off_axis)
    world, (origins, up) = filled(mirror, surface="mirror"), patterns.disc(400, 1.5)
    hits, distances = world.trace(origins - 9 * up, up, engine=engine), np.hypot(*origins.T[:2])
    assert np.array_equal(~hits.missed, (distances >= hole / 2) & (distances <= 0.6))
    assert hits.front.all() and miss_distances(hits, world, *mirror.foci).max() < 1e-12
    drawn = mirror.picture(24).vertices
    assert np.hypot(*drawn.T[:2]).max() == pytest.approx(0.6)


def test_an_elliptic_mirror_images_one_focus_on_the_other():
    mirror = elements.mirror(1, 1.2, -0.25, off_axis=0.5)
    world, aims = filled(mirror, surface="mirror"), patterns.disc(50, 0.5)[0]
    hits = world.trace(mirror.foci[1], aims - mirror.foci[1])
    assert len(hits) == 50 and miss_distances(hits, world, mirror.foci[0]).max() < 1e-12


def test_a_prism_deviates_least_when_the_path_is_symmetric():
    world = filled(elements.prism(np.pi / 3, 1.5, 1), surface="glass", medium=1.5)
    half = np.arcsin(1.5 * 0.5) - np.pi / 6
    heading = np.array([np.sin(half), 0, np.cos(half)])
    hits = world.trace(-3 * heading, heading)
    assert hits.front.tolist() == [True, False]
    assert world.outgoing(hits)[-1] == pytest.approx(heading * (-1, 1, 1))


def test_a_stop_passes_its_opening_to_the_detector():
    detector = elements.detector(3, 0.2).target.placed(affine(shift=(0, 0, 1)))
    origins = [(0, 0.05, -1), (0.4, 0, -1), (0.7, 0, -1), (0, 0.2, -1)]
    hits = World([elements.stop(1.2, 0.5).target, detector]).cast(origins, (0, 0, 1))
    assert hits.target.tolist() == [1, 0, 1] and hits.front.all()


@pytest.mark.parametrize(
    "make, sizes, fault",
    [
        (elements.lens, (2, -2, 0.1, 1.2), "make it over 0.1842 thick"),
        (elements.lens, (0.5, 1.01, 0.03, 2, -4), "faces cross"),
        (elements.lens, (0.5, 0, 1, 1.2), "at most 1 across"),
        (elements.mirror, (0.2, 1.2, 0), "at most 0.8 across"),
        (elements.mirror, (2, 1, -1, 1), "hole must be smaller"),
        (elements.stop, (1, 1), "opening must be smaller"),
    ],
)
def test_impossible_sizes_are_refused(make, sizes, fault):
    with pytest.raises(ValueError, match=fault):
        make(*sizes)


@pytest.mark.parametrize(
    "equation, name",
    [
        ("x^2 + y^2 + (z - 1)^2 = 4", "sphere"),
        ("1 = x^2 + y^2 + z^2", "sphere"),
        ("x^2 + y^2 + 4z^2 = 1", "oblate spheroid"),
        ("x^2/4 + y^2 + z^2 = 1", "prolate spheroid"),
        ("x^2 + 2y^2 + 3z^2 = 1", "ellipsoid"),
        ("x^2 + z^2 = 1", "circular cylinder"),
        ("x^2 + y^2 = z", "circular paraboloid"),
        ("x^2 + 2y^2 = z", "elliptic paraboloid"),
    ],
)
def test_round_quadrics_have_their_common_names(equation, name):
    assert common_name(Quadric.from_equation(equation).canonical) == name
