"""`--full` runs each of these with a million rays."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape
from support.shapes import (
    CLOSED,
    CUBE,
    CUBE_FACES,
    SQUARE,
    affine,
    moved,
    on_edges,
    prism,
    rotation,
    unit,
)

# Scale, distance from the origin, and what holds the transform.
PLACINGS = [
    (1, 0, "vertices"), (1e-6, 0, "vertices"), (1e6, 0, "vertices"), (1, 1e6, "vertices"),
    (1, 3, "float32"), (1e-6, 0, "matrix"), (1e6, 0, "matrix"), (1, 1e6, "matrix"),
]  # fmt: skip
placings = pytest.mark.parametrize("placing", PLACINGS, ids=str)
closed = pytest.mark.parametrize("make", CLOSED)


def place(make, placing, rng, engine):
    (vertices, faces), (scale, offset, holder) = make(rng), placing
    matrix = affine(scale * rotation(rng), offset * unit(rng.normal(size=3)))
    points = moved(matrix, vertices)
    points = points.astype(np.float32).astype(float) if holder == "float32" else points
    mesh = Mesh(vertices, faces, matrix) if holder == "matrix" else Mesh(points, faces)
    return World([mesh], engine=engine), points, faces, matrix


@closed
@placings
def test_each_ray_from_inside_crosses_exactly_once(make, placing, engine, rng, stress_rays):
    world, points, faces, matrix = place(make, placing, rng, engine)
    origins = moved(matrix, rng.uniform(-0.1, 0.1, (stress_rays, 3)))
    directions = on_edges(rng, points, faces, stress_rays) - origins
    hits = world.cast(origins, directions, all_hits=True, engine=engine)
    assert np.array_equal(hits.ray, np.arange(stress_rays))
    first = world.cast(origins, directions, engine=engine)
    assert np.array_equal(first.face, hits.face)
    assert not hits.front.any()


@closed
@placings
def test_restarted_rays_never_hit_their_start(make, placing, engine, rng, stress_rays):
    world, points, faces, matrix = place(make, placing, rng, engine)
    middle, half = matrix[:3, 3], stress_rays // 2
    aims = moved(matrix, unit(rng.normal(size=(half, 3))))
    aims = np.vstack([aims, on_edges(rng, points, faces, half)])
    # From far away, so that the hit is worked out with much larger numbers than the restart.
    origins = middle + (aims - middle) * rng.choice([3, 1e3], (len(aims), 1))
    hits = world.cast(origins, aims - origins, engine=engine)
    assert len(hits) == len(aims)
    assert not world.occluded(hits.position, -hits.direction, engine=engine).any()
    onward = world.cast(hits.position, hits.direction, all_hits=True, engine=engine)
    assert np.array_equal(onward.ray, np.arange(len(aims)))
    assert onward.distance.min() > 0.5 * placing[0]
    anywhere = world.cast(hits.position, rng.normal(size=aims.shape), engine=engine)
    assert not (
        (anywhere.face == hits.face[anywhere.ray]) & (anywhere.distance < 1e-8 * placing[0])
    ).any()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("scale, offset", [(1e-6, 0), (1, 0), (1e6, 0), (1, 1e6)])
def test_restarts_on_quadrics(preset, scale, offset, engine, rng, stress_rays):
    q, bounds, aperture = preset_shape(preset)
    matrix = affine(scale * rotation(rng) * (1, 0.7, 1.6), (offset, 0, 0))
    world = World([Quadric(q, matrix, bounds, caps=True, aperture=aperture)])
    aims = rng.uniform(-0.7, 0.7, (stress_rays, 3))
    origins = aims + unit(rng.normal(size=aims.shape)) * rng.choice([4, 1e4], (len(aims), 1))
    origins, aims = moved(matrix, origins), moved(matrix, aims)
    every = world.cast(origins, aims - origins, all_hits=True, engine=engine)
    hits, counts = every[every.first], np.bincount(every.ray)
    # A solid is left as often as it is entered.
    assert len(hits) > stress_rays / 4 and hits.front.all() and (counts % 2 == 1).mean() < 1e-5
    assert not world.occluded(hits.position, -hits.direction, engine=engine).any()
    onward = world.cast(hits.position, hits.direction, all_hits=True, engine=engine)
    assert (np.bincount(onward.ray, minlength=len(hits)) != counts[hits.ray] - 1).mean() < 1e-5


def test_a_comb_counts_every_tooth(engine, rng):
    teeth = [
        (x, y)
        for k in range(6)
        for x, y in ((2 * k, 3), (2 * k + 1, 3), (2 * k + 1, 1), (2 * k + 2, 1))
    ]
    vertices, faces = prism([(12, 0), *teeth[::-1], (0, 0)])
    matrix = affine(rotation(rng))
    world = World([Mesh(moved(matrix, vertices), faces)], engine=engine)
    origins = np.column_stack([np.full(500, -1), rng.uniform(1.1, 3, 500), rng.uniform(-1, 1, 500)])
    origins[::2, 2], origins[::3, 1] = 1, 3  # in the planes of the top and of the teeth's ends
    hits = world.cast(moved(matrix, origins), matrix[:3, 0], all_hits=True, engine=engine)
    assert hits.distance.reshape(500, 12) == pytest.approx(np.tile(np.arange(1, 13), (500, 1)))


def test_nothing_slips_between_separate_objects(engine, rng):
    sides = []
    for face in CUBE_FACES:
        matrix = affine(rotation(rng) * rng.uniform(0.5, 2), rng.normal(size=3))
        sides.append(Mesh(moved(np.linalg.inv(matrix), CUBE), [face], matrix))
    origins = rng.uniform(-0.9, 0.9, (20_000, 3))
    directions = on_edges(rng, CUBE, CUBE_FACES, len(origins)) - origins
    assert World(sides, engine=engine).occluded(origins, directions, engine=engine).all()


def test_the_lowest_of_many_faces_at_a_vertex_wins(engine, rng):
    turn = np.linspace(0, 2 * np.pi, 700, endpoint=False)
    vertices = np.vstack([np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]), (0, 0, 1)])
    faces = rng.permutation([(i, (i + 1) % 700, 700) for i in range(700)])
    origins = rng.uniform(-0.2, 0.2, (20, 3)) + (0, 0, 3)
    for all_hits in (False, True):
        world = World([Mesh(vertices, faces)], engine=engine)
        hits = world.cast(origins, vertices[-1] - origins, all_hits, engine=engine)
        assert hits.face.tolist() == [0] * 20


@pytest.mark.parametrize("size", [1e-10, 1e-14, 1e-20, 1e-75, 1e-80, 1e-100, 1e-140, 1e-170])
@pytest.mark.parametrize("corners", [3, 4, 5])
def test_tiny_faces_in_a_unit_mesh_block_a_ray_just_when_they_are_hit(size, corners, engine, rng):
    tiny = size * rng.normal(size=(corners, 3))
    floor = np.add(SQUARE, (0, 0, -1))
    mesh = Mesh(np.vstack([floor, tiny]), [range(4), range(4, 4 + corners)])
    directions = rng.normal(size=(200, 3))
    origins = tiny.mean(axis=0) - directions * rng.choice([0.3, 10 * size], (200, 1))
    world = World([mesh])
    blocked = world.occluded(origins, directions, engine=engine)
    for all_hits in (False, True):
        assert (world.cast(origins, directions, all_hits, engine=engine).missed != blocked).all()
    behind = World([Mesh(floor, [range(4)])]).occluded(origins, directions, engine=engine)
    assert behind.any() and blocked[behind].all()
