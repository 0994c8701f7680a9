"""Each shortcut gives what the long way does."""

import pickle

import numpy as np
import pytest
import shapely

from raypoly_addon import Mesh, Quadric, World
from raypoly_addon.bvh.instances import SHAPE_KIND
from raypoly_addon.support.progress import Progress
from raypoly_addon.targets.mesh.triangulation import triangulate
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape
from raypoly_addon.targets.shape_kinds import BUILT_IN
from support.hits import assert_same
from support.shapes import CUBE, CUBE_FACES, affine, bumpy_ball, on_edges, ring, rotation

DOWN = (0, 0, -1)


def spiral(count):
    turn = np.linspace(0, 25, count // 2)
    radii = np.append(1.6 + turn / 6, (1 + turn / 6)[::-1])
    turn = np.append(turn, turn[::-1])
    return np.column_stack([radii * np.cos(turn), radii * np.sin(turn)]) / 6


def sided(count):
    corners, shares = ring(np.ones(4)), np.arange(count // 4)[:, None, None] / (count // 4)
    return (corners + shares * (np.roll(corners, -1, 0) - corners)).swapaxes(0, 1).reshape(-1, 2)


OUTLINES = {
    "circle": lambda rng, count: ring(np.ones(count)),
    "spikes": lambda rng, count: ring(rng.uniform(0.2, 1, count)),
    "spiral": lambda rng, count: spiral(count),
    "in line": lambda rng, count: sided(count),
}


@pytest.mark.parametrize("outline", OUTLINES)
@pytest.mark.parametrize("count", [68, 1028])
@pytest.mark.parametrize("warp", [0, 0.01])
def test_a_long_outline_is_hit_once_inside_and_never_outside(outline, count, warp, engine, rng):
    corners = OUTLINES[outline](rng, count)
    mesh = Mesh(np.c_[corners, warp * corners[:, 0] * corners[:, 1] * 1e-1], [range(count)])
    points = rng.uniform(-1, 1, (3000, 2))
    hits = World([mesh], engine=engine).cast(np.c_[points, [1] * 3000], DOWN, True, engine=engine)
    inside = shapely.contains_xy(shapely.Polygon(corners), *points.T)
    assert np.array_equal(hits.ray, np.flatnonzero(inside))


def test_a_long_outline_that_crosses_itself_still_ends_in_triangles(rng):
    triangles, _ = triangulate(Mesh(rng.random((600, 3)), [range(600)]).geometry, np.arange(1))
    assert triangles.shape == (598, 3) and len(np.unique(triangles)) == 600


@pytest.mark.parametrize("welded", [True, False])
def test_paired_triangles_keep_their_numbers_and_leak_nothing(welded, engine, rng):
    vertices, quads = bumpy_ball(rng)
    faces = rng.permutation(quads[:, [0, 1, 2, 2, 3, 0]].reshape(-1, 3))
    loose = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    world = World([Mesh(vertices, faces) if welded else Mesh(*loose)], engine=engine)
    assert len(world.bvh.pool.tiles) < 0.6 * len(faces)
    hits = world.cast((0, 0, 0), vertices[faces].mean(axis=1), engine=engine)
    assert np.array_equal(hits.face, np.arange(len(faces)))
    hits = world.cast((0, 0, 0), on_edges(rng, vertices, faces, 5000), True, engine=engine)
    assert np.array_equal(hits.ray, np.arange(5000))


def test_meshes_built_together_answer_as_each_does_alone(engine, rng):
    """They all share one place, so that only their owners keep their triangles apart."""
    vertices, quads = bumpy_ball(rng, 3)
    parts = quads[:, :3], quads[:, [0, 2, 3]], quads[::2], [range(7)]
    rays, alone = ((0, 0, 0), rng.normal(size=(2000, 3))), []
    for faces in parts:
        alone.append(World([Mesh(vertices, faces)], engine=engine).cast(*rays, engine=engine))
    world = World([Mesh(vertices, faces) for faces in parts], engine=engine)
    for number, expected in enumerate(alone):
        hits = world.cast(*rays, engine=engine, ignore=set(range(4)) - {number})
        assert np.array_equal(hits.face, expected.face)
        assert np.array_equal(hits.distance, expected.distance)


def test_meshes_keep_their_trees_from_world_to_world(engine, rng):
    meshes = [Mesh(*bumpy_ball(rng, cells)) for cells in (9, 2, 3)]
    meshes.append(Mesh(np.c_[ring(np.ones(90)), np.ones(90)], [range(90)]))
    rays = (0, 0, 0), rng.normal(size=(500, 3))
    worlds = [World([mesh], engine=engine) for mesh in meshes]
    before = [world.cast(*rays, engine=engine) for world in worlds]
    together = World(meshes, engine=engine)
    for number, (world, expected) in enumerate(zip(worlds, before, strict=True)):
        assert_same(world.cast(*rays, engine=engine), expected)
        moved = together.cast(*rays, engine=engine, ignore=set(range(4)) - {number})
        assert np.array_equal(moved.position, expected.position)


def test_a_stray_face_changes_no_hit(engine, rng):
    vertices, faces = bumpy_ball(rng, 16)
    stray = Mesh(np.vstack([vertices, CUBE[:3] + 1e6]), [*faces, len(vertices) + np.arange(3)])
    rays = rng.uniform(-0.3, 0.3, (3000, 3)), rng.normal(size=(3000, 3))
    hits = World([stray], engine=engine).cast(*rays, engine=engine)
    assert_same(hits, World([Mesh(vertices, faces)], engine=engine).cast(*rays, engine=engine))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_special_form_gives_the_general_one_s_hits(preset, engine, rng):
    q, bounds, aperture = preset_shape(preset)
    quadric = Quadric(q, affine(rotation(rng)), bounds, aperture=aperture)
    special, general = World([quadric]), World([quadric])
    form = BUILT_IN[int(special.bvh.arrays.instances[0, SHAPE_KIND])].name
    expected = {"ELLIPSOID": "sphere", "SPHERE": "sphere", "CYLINDER": "cylinder", "PLANE": "plane"}
    assert form == expected.get(preset, "upright")
    kinds = {formulas.name: kind for kind, formulas in BUILT_IN.items()}
    general.bvh.arrays.instances[:, SHAPE_KIND] = kinds["general"]
    rays = rng.normal(size=(2, 3000, 3))
    assert_same(*(world.cast(*rays, True, engine=engine) for world in (special, general)))


def test_one_ray_a_call_gives_the_same_as_many(kernels, rng):
    ball = Quadric(preset_shape("SPHERE").q, affine(shift=(0, 0, 2.5)), surface="mirror")
    world = World([Mesh(CUBE, CUBE_FACES), ball, ball.placed(affine(shift=(4, 0, 0)))])
    aims = np.vstack([rng.normal(size=(60, 3)) * 2, CUBE])
    for far in (np.inf, 9):
        many = world.cast((0.5, 6, 7), aims - (0.5, 6, 7), max_distance=far)
        lone = [world.cast([0.5, 6, 7], aim - (0.5, 6, 7), max_distance=far) for aim in aims]
        assert [hits.ending[0] for hits in lone] == many.ending.tolist()
        for name in ("position", "normal", "distance", "face", "target", "front", "on_edge"):
            joined = np.concatenate([getattr(hits, name) for hits in lone])
            assert np.array_equal(joined, getattr(many, name))
    assert len(pickle.loads(pickle.dumps(world)).cast((0, 0, 9), DOWN)) == 1
    for direction, fault in (((0, 0, 0), "is zero"), (("0", "0", "1"), "real numbers")):
        with pytest.raises(ValueError, match=fault):
            world.cast((0, 0, 9), direction)


def test_a_build_tells_its_progress_and_can_be_stopped_at_any_point(engine, rng):
    arrays, shares = [bumpy_ball(rng, cells) for cells in (40, 70)], []
    World([Mesh(*each) for each in arrays], engine=engine, progress=Progress(shares.append))
    assert len(shares) > 8 and 0 <= min(shares) < 0.2 and 0.7 < max(shares) <= 1
    for last in (0.1, 0.5, 0.7):
        meshes = [Mesh(vertices * (1 + last), faces) for vertices, faces in arrays]

        def stop(share, last=last):
            if share > last:
                raise InterruptedError

        with pytest.raises(InterruptedError):
            World(meshes, engine=engine, progress=Progress(stop))
        hits = World(meshes, engine=engine).cast((0, 0, 0), rng.normal(size=(99, 3)), True)
        assert len(hits) == 2 * 99


@pytest.mark.parametrize("caps", [False, True])
def test_quadrics_of_mixed_kinds_are_hit_as_each_is_alone(caps, engine, rng):
    """NumPy casts at a mixed batch with broader formulas than each would have by itself."""
    quadrics = []
    for number, preset in enumerate(PRESETS):
        q, bounds, aperture = preset_shape(preset)
        matrix = affine(rotation(rng), rng.normal(size=3))
        hole = 0.1 if number % 3 == 2 else None
        quadrics.append(Quadric(q, matrix, bounds, caps, aperture=aperture, hole=hole))
    rays = rng.normal(size=(2, 1000, 3))
    together = World(quadrics).cast(*rays, True, engine=engine)
    for index, quadric in enumerate(quadrics):
        alone = World([quadric]).cast(*rays, True, engine=engine)
        own = together[together.target == index]
        assert len(alone) > 0
        for name in ("ray", "distance", "position", "normal"):
            assert np.array_equal(getattr(own, name), getattr(alone, name))
