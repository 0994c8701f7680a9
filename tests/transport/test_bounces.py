import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World, patterns
from raypoly_addon.targets.quadric.presets import lens
from support.shapes import CUBE, CUBE_FACES, affine, moved, on_edges, prism, rotation

DOWN = (0, 0, -1)


def leaving(world, origins, directions, engine, bounces=8):
    hits = world.trace(origins, directions, bounces, engine=engine)
    return hits, hits.position[hits.last], world.outgoing(hits[hits.last])


def gap(point, starts, directions):
    return np.linalg.norm(np.cross(np.subtract(point, starts), directions), axis=1).max()


def mirror(equation, matrix=None, **options):
    return Quadric.from_equation(equation, matrix, surface="mirror", **options)


def test_a_paraboloid_focuses_parallel_rays(engine, rng):
    matrix = affine(rotation(rng), (1, 2, 3))
    origins = moved(matrix, patterns.disc(2000, 3)[0] + (0, 0, 5))
    _, *rays = leaving(
        World([mirror("x^2 + y^2 = 4z", matrix)]), origins, -matrix[:3, 2], engine, 0
    )
    assert len(rays[0]) == 2000 and gap(moved(matrix, (0, 0, 1)), *rays) < 1e-12


def test_an_ellipsoid_carries_one_focus_to_the_other(engine):
    world = World([mirror("x^2/16 + y^2/16 + z^2/25 = 1")])
    hits = world.trace((0, 0, 3), patterns.sphere(2000)[1], bounces=1, engine=engine)
    second = hits[hits.bounce == 1]
    assert len(second) == 2000 and gap((0, 0, -3), second.position, second.direction) < 1e-11


def test_a_cassegrain_focuses_behind_its_secondary(engine):
    # The hyperboloid's foci are 2.5 ± 1.5: the primary's focus, and the final one.
    primary = mirror("x^2 + y^2 = 16z", aperture=1.1)
    secondary = mirror(
        "(z - 2.5)^2 - (x^2 + y^2)/1.25 = 1", bounds=((None, None, 3), None), aperture=0.2
    )
    origins = patterns.disc(500, 2, hole=0.5)[0] + (0, 0, 6)
    hits, *rays = leaving(World([primary, secondary]), origins, DOWN, engine, 1)
    assert hits.target.tolist() == [0, 1] * 500 and gap((0, 0, 1), *rays) < 1e-12


def paraxial_focus(world, engine):
    """The effective focal length, and where a ray beside the axis crosses it."""
    _, (point,), (direction,) = leaving(world, (1e-6, 0, -9), (0, 0, 1), engine)
    slope = -direction[0] / direction[2]
    return 1e-6 / slope, point[2] + point[0] / slope


def test_a_ball_lens(engine):
    ball = Quadric.from_equation("x^2 + y^2 + z^2 = 4", surface="glass", ior=1.6)
    focal_length = 1.6 * 2 / (2 * 0.6)
    assert paraxial_focus(World([ball]), engine) == pytest.approx((focal_length,) * 2, rel=1e-9)


@pytest.mark.parametrize("front, back", [(3, -5), (2, 0), (0, -2), (-3, 4), (2, 3)])
def test_a_thick_lens(front, back, engine):
    n, d = 1.52, 0.6
    c1, c2 = (1 / radius if radius else 0 for radius in (front, back))
    focal_length = 1 / ((n - 1) * (c1 - c2 + (n - 1) * d * c1 * c2 / n))
    focus = d + focal_length * (1 - (n - 1) * d * c1 / n)
    world = World(lens(front, back, d, 1.5, n))
    assert paraxial_focus(world, engine) == pytest.approx((focal_length, focus), rel=1e-9)


def test_a_slab_shifts_a_ray_sideways(engine):
    slab = Mesh(CUBE * (9, 9, 0.5), CUBE_FACES, surface="glass", ior=1.5)
    angle = np.radians(50)
    inside, direction = np.arcsin(np.sin(angle) / 1.5), (np.sin(angle), 0, -np.cos(angle))
    _, points, directions = leaving(World([slab]), (-2, 0, 2), direction, engine)
    assert directions[0] == pytest.approx(direction, abs=1e-15)
    assert gap((-2, 0, 2), points, directions) == pytest.approx(
        np.sin(angle - inside) / np.cos(inside)
    )


@pytest.mark.parametrize("ior, reflects", [(2**0.5 + 1e-6, True), (2**0.5 - 1e-6, False)])
def test_a_prism_reflects_totally_past_the_critical_angle(ior, reflects, engine):
    glass = Mesh(*prism([(0, 0), (2, 0), (0, 2)]), surface="glass", ior=ior)
    hits, _, directions = leaving(World([glass]), (-1, 0.5, 0), (1, 0, 0), engine)
    assert len(hits) == (3 if reflects else 2)
    assert (directions[0] == pytest.approx((0, -1, 0))) == reflects


def test_trapped_rays_stop_at_the_limit_even_if_they_meet_corners(engine, rng):
    world = World([Mesh(CUBE, CUBE_FACES, surface="mirror")])
    directions = np.vstack([rng.normal(size=(300, 3)), on_edges(rng, CUBE, CUBE_FACES, 300)])
    hits = world.trace((0, 0, 0), directions, bounces=40, engine=engine)
    assert hits.bounce.tolist() == list(range(41)) * 600


def test_max_distance_limits_the_whole_path_and_absorbers_end_it(engine):
    world = World([mirror("z^2 = 1"), Quadric.from_equation("x = 6")])
    hits = world.trace((0, 0, 0), (1, 0, 1), engine=engine)
    assert hits.target.tolist() == [0, 0, 0, 1]
    assert hits.distance == pytest.approx(np.sqrt(2) * np.array([1, 2, 2, 1]))
    assert len(world.trace((0, 0, 0), (1, 0, 1), max_distance=5, engine=engine)) == 2


@pytest.mark.parametrize("bounces", [-1, 1.5, 10**9])
def test_bad_bounce_counts_are_refused(bounces):
    with pytest.raises(ValueError, match="bounces must be a whole number"):
        World([]).trace((0, 0, 0), DOWN, bounces)
