"""Rays aimed at edges, corners, seams and tangents. `--full` runs a million in each test."""

import numpy as np
import pytest

from raypoly_addon import Ending, Solid, World
from support.shapes import CUBE, CUBE_FACES, on_edges, star_prism, unit
from support.solids import POSES, Pose, ball, box_points, can, rod, shells

KINDS = len(POSES)


def circle(rng, count, radius, heights):
    turn = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack(
        [radius * np.cos(turn), radius * np.sin(turn), rng.choice(heights, count)]
    )


def through(rng, aims, normals=None):
    """Rays through these points: at random, along the axes, or at right angles to `normals`."""
    directions = rng.normal(size=aims.shape)
    directions[::8] = np.eye(3)[rng.integers(3, size=len(aims[::8]))]
    directions = unit(
        directions if normals is None else np.cross(normals, rng.normal(size=aims.shape))
    )
    return aims - 5 * directions, directions


def star(pose, rng, count):
    vertices, faces = star_prism(rng)
    return pose.mesh(vertices, faces), through(rng, on_edges(rng, vertices, faces, count))


def touching_shells(pose, rng, count):
    vertices, faces = shells(
        box_points(0, 1), box_points((1, 0.5, 0), (2, 1.5, 1)), box_points(0.5, 0.8)
    )
    return pose.mesh(vertices, faces), through(rng, on_edges(rng, vertices, faces, count))


def rims(pose, rng, count):
    aims = circle(rng, count, rng.choice([0.4, 1], count), [-1, 1])
    return pose.placed(can(hole=0.4)), through(rng, aims)


def lens_seam(pose, rng, count):
    parts = [pose.placed(ball(1.25, (0, 0, z))) for z in (-0.75, 0.75)]
    return Solid("intersection", parts), through(rng, circle(rng, count, 1, [0]))


def flush_drill(pose, rng, count):
    solid = Solid("difference", [pose.box(-1, 1), pose.placed(can(0.5))])
    aims = [circle(rng, count // 2, 0.5, [-1, 1]), on_edges(rng, CUBE, CUBE_FACES, count // 2)]
    return solid, through(rng, np.vstack(aims))


def tangents(pose, rng, count):
    solid = Solid("difference", [pose.placed(ball()), pose.placed(rod(0.5))])
    outside, wall = (
        unit(rng.normal(size=(count // 2, 3))),
        circle(rng, count // 2, 0.5, [-0.3, 0.6]),
    )
    return solid, through(rng, np.vstack([outside, wall]), np.vstack([outside, wall * (1, 1, 0)]))


SCENES = [star, touching_shells, rims, lens_seam, flush_drill, tangents]


@pytest.mark.parametrize("make", SCENES)
def test_spans_are_consistent_with_contains(make, pose_kind, engine, rng, stress_rays):
    pose, count = Pose(pose_kind, rng), -(-stress_rays // (KINDS * len(SCENES)) // 2) * 2
    target, rays = make(pose, rng, count)
    world, (origins, directions) = World([target]), pose.rays(*rays)
    spans = world.spans(origins, directions, engine=engine)
    assert len(spans) > count / 5 and spans.enter.min() > 1.5 and spans.leave.max() < 8.5

    def contains(ray, t):
        return world.contains(origins[ray] + t[:, None] * directions[ray], engine=engine)

    assert contains(spans.ray, spans.enter + rng.random(len(spans)) * spans.length).all()
    # Along a grazing ray, float32 rounding moves an end many times as far as it moves the surface.
    inward = np.minimum(spans.length / 2, 10 * pose.tolerance * (pose.dtype == np.float32))
    for end, step in ((spans.enter, inward), (spans.leave, -inward)):
        off = ~contains(spans.ray, end)
        assert off.mean() < 1e-3 and contains(spans.ray[off], (end + step)[off]).all()
    # Outside its spans a ray may run on the surface, but then a step to one side is off the solid.
    ray = np.arange(count).repeat(3)
    t = 5 + rng.choice([-1, 1], len(ray)) * np.tile([1e-3, 0.1, 1], count) * rng.uniform(
        0.5, 1, len(ray)
    )
    first, stop = (np.searchsorted(spans.ray, ray, side) for side in ("left", "right"))
    covered = np.zeros(len(ray), bool)
    for k in range((stop - first).max()):
        row = np.minimum(first + k, len(spans) - 1)
        covered |= (first + k < stop) & (spans.enter[row] <= t) & (t <= spans.leave[row])
    ray, t = ray[~covered], t[~covered]
    on = contains(ray, t)
    points, step = origins[ray[on]] + t[on, None] * directions[ray[on]], 10 * pose.tolerance
    around = np.vstack([np.eye(3), -np.eye(3), unit(CUBE)]) @ pose.matrix[:3, :3].T
    buried = np.all([world.contains(points + step * a, engine=engine) for a in around], axis=0)
    assert not buried.any()


def mirror_box(pose, rng, count):
    return [pose.mesh(CUBE, CUBE_FACES, surface="mirror")], on_edges(rng, CUBE, CUBE_FACES, count)


def six_mirrors(pose, rng, count):
    walls = [pose.mesh(CUBE[list(face)], [range(4)], surface="mirror") for face in CUBE_FACES]
    return walls, on_edges(rng, CUBE, CUBE_FACES, count)


def mirror_can(pose, rng, count):
    return [pose.placed(can(surface="mirror"))], circle(rng, count, 1, [-1, 1])


def mirror_cavity(pose, rng, count):
    parts = [pose.placed(rod(1)), pose.box((-2, -2, -1), (2, 2, 1))]
    return [Solid("intersection", parts, surface="mirror")], circle(rng, count, 1, [-1, 1])


ROOMS = [mirror_box, six_mirrors, mirror_can, mirror_cavity]


@pytest.mark.parametrize("make", ROOMS)
def test_no_ray_escapes_closed_mirrors(make, pose_kind, engine, rng, stress_rays):
    pose, count = Pose(pose_kind, rng), stress_rays // (KINDS * len(ROOMS))
    count = count if count > 10_000 else count // (3 if engine == "compiled" else 20)
    targets, aims = make(pose, rng, count)
    origins = rng.uniform(-0.6, 0.6, aims.shape)
    origins[::2] = 0  # these come back to an edge again and again
    hits = World(targets).trace(*pose.rays(origins, aims - origins), 40, engine=engine)
    assert (hits.ending == Ending.BOUNCE_LIMIT).all() and len(hits) == 41 * count
    assert abs(pose.local_points(hits.position)).max() < 1.0001
