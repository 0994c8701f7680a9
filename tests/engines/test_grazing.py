"""Rays that run nearly along a quadric. A source that Blender turned by 90 degrees is 4e-8 off."""

from itertools import pairwise

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World
from support.exact_quadrics import ExactQuadric, ExactRay
from support.shapes import SQUARE, affine, moved, rotation, unit
from support.solids import ball

BORE = "(x-y)^2/2 + z^2 = 1"
BOX = (-5, -5, -5), (5, 5, 5)
SINGLE_IDENTITY = np.eye(4, dtype=np.float32)
# Each with a direction in which it has no end, and a point of a ruling or an asymptote along that.
ENDLESS = {
    "plane": ("z = 0", (1, 0, 0), (0, 0.5, 0)),
    "oblique plane": ("x + 2y - z = 1", (1, 1, 3), (1, 0, 0)),
    "cylinder": ("x^2 + y^2 = 1", (0, 0, 1), (1, 0, 0)),
    "oblique cylinder": (BORE, (1, 1, 0), (0, 0, 1)),
    "skew cylinder": ("(x - 2y)^2 + (3y - z)^2 = 1", (2, 1, 3), (1, 0, 0)),
    "parabolic cylinder's ruling": ("(x - y)^2 = z", (1, 1, 0), (1, 0, 1)),
    "parabolic cylinder's axis": ("(x - y + z)^2 = x + y", (1, 1, 0), (0, 0, 0)),
    "hyperbolic cylinder's ruling": ("(x - y)^2 - z^2 = 1", (1, 1, 0), (1, 0, 0)),
    "hyperbolic cylinder's asymptote": ("(x - y)^2 - z^2 = 1", (1, 0, 1), (0, 0, 0)),
    "parallel planes": ("(x - y + 2z)^2 = 1", (1, 3, 1), (1, 0, 0)),
    "crossing planes": ("(x - y)^2 = z^2", (1, 1, 0), (1, 0, 1)),
    "one of crossing planes": ("(x - y)^2 = z^2", (1, 0, 1), (0, 0, 0)),
    "paraboloid": ("x^2 + y^2 = z", (0, 0, 1), (0, 0, 0)),
    "oblique paraboloid": ("(x - y)^2 + z^2 = x + y", (1, 1, 0), (0, 0, 0)),
    "saddle's axis": ("(x - y)^2 - z^2 = x + y", (1, 1, 0), (0, 0, 0)),
    "saddle's ruling": ("xy = z", (1, 0, 1), (0, 1, 0)),
    "cone": ("x^2 + y^2 = z^2", (3, 4, 5), (0, 0, 0)),
    "hyperboloid's ruling": ("x^2 + y^2 - z^2 = 1", (0, 1, 1), (1, 0, 0)),
    "two sheets' asymptote": ("x^2 + y^2 - z^2 = -1", (3, 4, 5), (0, 0, 0)),
}
CLIPS = {
    "whole": {},
    "clipped": {"bounds": BOX},
    "capped": {"bounds": ((None, -4, -5), (5, None, 3)), "aperture": 6, "caps": True},
}


def sweep(name, clip, dtype, rng, count):
    """The quadric in some pose, and rays from 1e-17 to 1e-3 off its direction."""
    equation, heading, point = ENDLESS[name]
    q, heading, pose = Quadric.from_equation(equation).q, unit(np.array(heading)), rng.integers(3)
    matrix = affine(rotation(rng), rng.uniform(-2, 2, 3)) if pose == 1 else np.eye(4)
    if pose == 2:  # the turn is in Q itself, which rounds it
        turn = affine(rotation(rng))
        q, heading, point = turn @ q @ turn.T, moved(turn, heading), moved(turn, point)
    angles = np.geomspace(1e-17, 1e-3, count)[:, None]
    directions = heading + angles * unit(np.cross(heading, rng.normal(size=(count, 3))))
    # Some pass at a distance, and some cross the surface at that very angle.
    gaps = np.where(rng.random((count, 1)) < 0.5, 0.5, 3 * angles)
    origins = point + gaps * rng.normal(size=(count, 3)) - rng.uniform(0, 9, (count, 1)) * heading
    quadric = Quadric(q, matrix.astype(dtype), **CLIPS[clip])
    rays = moved(matrix, origins), directions @ matrix[:3, :3].T
    return quadric, *(part.astype(dtype).astype(float) for part in rays)


def faults_of(ray, distances, is_capped, crossing_share):
    for t in distances:
        on_cap = is_capped and ray.side_of_clip(t) == 0
        on_cap = on_cap and min(ray.side_of_surface(t + k * ray.blur(t)) for k in (-1e3, 1e3)) <= 0
        if not (on_cap or ray.side_of_surface(t) == 0):
            yield f"a hit at {t} is off the surface"
        if ray.side_of_clip(t, room=1e3) > 0:
            yield f"a hit at {t} is outside the clip"
    ray.share = crossing_share
    samples = [t for t in ray.samples() if is_capped or ray.side_of_clip(t) < 0]
    side_at = ray.side_of_solid if is_capped else ray.side_of_surface
    sure = [(t, side) for t in samples if (side := side_at(t))]
    for (start, before), (end, after) in pairwise(sure):
        if before != after and not any(start < t < end for t in distances):
            yield f"no hit between {start} and {end}"


@pytest.fixture
def count(request):
    return 300 if request.config.getoption("--full") else 15


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", ENDLESS)
def test_every_hit_is_on_the_surface_and_none_is_missing(name, dtype, engine, count):
    rng, hit_count = np.random.default_rng(list(name.encode())), 0
    for clip in [*CLIPS] * 2:
        quadric, origins, directions = sweep(name, clip, dtype, rng, count)
        hits = World([quadric]).cast(origins, directions, all_hits=True, engine=engine)
        exact, hit_count = ExactQuadric(quadric), hit_count + len(hits)
        # Crossings within the rounding of a float32 matrix are one point.
        crossing_share = 2e-6 if dtype == np.float32 else 1e-13
        for number, given in enumerate(zip(origins, directions, strict=True)):
            distances, ray = hits.distance[hits.ray == number], ExactRay(exact, *given, 5e-14)
            assert not list(faults_of(ray, distances, quadric.caps, crossing_share)), (clip, number)
        reached = origins[hits.ray] + hits.distance[:, None] * hits.direction
        assert (abs(hits.position - reached).max(axis=1) < 1e-10 * (1 + hits.distance)).all()
    assert hit_count > count / 2


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", ENDLESS)
def test_spans_hold_what_is_surely_inside(name, dtype, engine, count):
    rng, share = np.random.default_rng(list(name.encode())), 1e-5 if dtype == np.float32 else 1e-12
    for clip in ("whole", "whole", "capped"):
        quadric, origins, directions = sweep(name, clip, dtype, rng, count)
        world = World([quadric.capped(), Solid("union", [quadric])])
        spans, exact = world.spans(origins, directions, engine=engine), ExactQuadric(quadric)
        for number, given in enumerate(zip(origins, directions, strict=True)):
            ray, own = ExactRay(exact, *given, share), spans[spans.ray == number]
            for t in ray.samples():
                holders = own.target[(own.enter <= t) & (t <= own.leave)].tolist()
                if side := ray.side_of_solid(t):
                    assert sorted(holders) == ([0, 1] if side < 0 else []), (clip, number, t)


@pytest.mark.parametrize("clip", [BOX, None])
@pytest.mark.parametrize("angle", np.geomspace(1e-17, 1e-3, 43))
def test_a_bore_does_not_hide_a_mirror_in_it(angle, clip, engine):
    wall = np.roll(SQUARE, 1, axis=1) * 4 + (3, 0, 0)
    mirror = Mesh(wall, [range(4)], surface="mirror")
    world = World([Quadric.from_equation(BORE, bounds=clip), mirror])
    hits = world.cast((0, 0, 0.5), (1, 1, angle), engine=engine)
    assert hits.target.tolist() == [1] and hits.position[0, 0] == 3


def test_a_ray_down_a_bore_meets_the_ball_that_cuts_it(engine):
    bore = Quadric.from_equation(BORE, bounds=BOX)
    assert not len(World([bore]).cast((0, 0, 0.5), (1, 1, 1e-8), engine=engine))
    world = World([Solid("intersection", [bore, ball(3)])])
    hits = world.cast((-5, -5, 0.5), (1, 1, 1e-8), all_hits=True, engine=engine)
    assert hits.distance == pytest.approx(50**0.5 + 8.75**0.5 * np.array([-1, 1]), abs=1e-7)


@pytest.mark.parametrize("rise", [4.4e-8, -4.4e-8, 1e-11, 0])
def test_a_bubble_refracts_a_level_ray_in_endless_water(rise, engine):
    water = Quadric.from_equation("z = 0", SINGLE_IDENTITY, caps=True, medium=4 / 3)
    ray = (0, 0.3, -1), (1, 0, rise)
    spans = World([water]).spans(*ray, engine=engine)
    assert (spans.enter[0], spans.leave[0]) == pytest.approx((0, 1 / rise if rise > 0 else np.inf))
    hits = World([water, ball(0.5, (3, 0, -1), medium=1.0)]).trace(*ray, engine=engine)
    assert hits.bend[:2] == pytest.approx([4 / 3, 3 / 4])


def test_a_ray_along_a_ruling_of_a_turned_cylinder_has_no_hit(engine, rng):
    for _ in range(20):
        turn = affine(rotation(rng))
        world = World([Quadric(turn @ np.diag([1.0, 1, 0, -1]) @ turn.T)])
        starts = moved(turn, [(1, 0, -3), (0.5, 0, 0), (2, 0, 1)])
        assert not len(world.cast(starts, turn[:3, 2], engine=engine))


def test_a_turned_plane_that_is_squared_is_hit_once(engine, rng):
    for _ in range(20):
        plane = np.append(unit(rng.normal(size=3)), rng.uniform(-1, 1))
        origins = rng.uniform(-3, 3, (50, 3))
        directions = unit(rng.normal(size=(50, 3)))
        expected = -(origins @ plane[:3] + plane[3]) / (directions @ plane[:3])
        hits = World([Quadric(np.outer(plane, plane))]).cast(
            origins, directions, True, engine=engine
        )
        assert hits.distance == pytest.approx(expected[expected > 0])
