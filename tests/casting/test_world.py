import gc
import tracemalloc

import numpy as np
import pytest

from raypoly_addon import MAX_RAYS, Mesh, Quadric, World
from raypoly_addon.engines.hits import FIELDS
from raypoly_addon.geometry.containment import METHODS
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape
from support.shapes import CLOSED, CUBE, CUBE_FACES, SQUARE, affine, bumpy_ball, rotation

cube = Mesh(CUBE, CUBE_FACES, name="Cube")
ball = Quadric.from_equation("x^2 + y^2 + z^2 = 1", affine(shift=(0, 0, -4)), name="Ball")
TOP, DOWN = (0, 0, 5), (0, 0, -1)


@pytest.fixture
def crowd(rng):
    shapes = [Mesh(*make(rng)) for make in CLOSED]
    for i, preset in enumerate(PRESETS):
        q, bounds, aperture = preset_shape(preset)
        shapes.append(Quadric(q, bounds=bounds, caps=i % 2, aperture=aperture))
    matrices = [
        affine(rotation(rng) * rng.uniform(-1, 1, 3), rng.uniform(-3, 3, 3)) for _ in range(70)
    ]
    placed = [shapes[i % len(shapes)].placed(matrix) for i, matrix in enumerate(matrices)]
    return [Quadric.from_equation("z = -4"), Mesh([], []), *placed]


def test_the_tree_finds_what_trying_each_target_finds(crowd, engine, rng):
    origins, directions = rng.uniform(-4, 4, (6000, 3)), rng.normal(size=(6000, 3))
    alone = [World([t]).cast(origins, directions, True, engine="numpy") for t in crowd]
    rows = sorted(
        (r, d, i, f)
        for i, h in enumerate(alone)
        for r, d, f in zip(h.ray, h.distance, h.face, strict=True)
    )
    world = World(crowd, engine=engine)
    hits = world.cast(origins, directions, all_hits=True, engine=engine)
    assert list(zip(hits.ray, hits.distance, hits.target, hits.face, strict=True)) == rows
    assert hits.position == pytest.approx(
        origins[hits.ray] + hits.distance[:, None] * hits.direction
    )
    assert np.array_equal(hits.front, (hits.normal * hits.direction).sum(axis=1) < 0)
    assert np.array_equal(
        world.cast(origins, directions, engine=engine).distance, hits.distance[hits.first]
    )
    assert np.array_equal(world.occluded(origins, directions, engine=engine), ~hits.missed)


@pytest.mark.parametrize("all_hits", [False, True])
def test_both_engines_agree_on_both_kinds_of_tree(all_hits, kernels, rng):
    origins, directions = rng.uniform(-2, 2, (40_000, 3)), rng.normal(size=(40_000, 3))
    results = []
    for builder in ("numpy", "compiled"):
        vertices, faces = bumpy_ball(np.random.default_rng(1), 32)
        world = World([Mesh(vertices, faces), cube, ball], engine=builder)
        results += [
            world.cast(origins, directions, all_hits, engine=e) for e in ("numpy", "compiled")
        ]
        del world
        gc.collect()
    for other in results[1:]:
        assert all(np.array_equal(getattr(other, n), getattr(results[0], n)) for n in FIELDS)


def test_distances_and_back_faces(engine):
    world = World([cube, ball])

    def distances(**options):
        every = world.cast(TOP, DOWN, all_hits=True, engine=engine, **options).distance.tolist()
        assert world.cast(TOP, DOWN, engine=engine, **options).distance.tolist() == every[:1]
        assert world.occluded(TOP, DOWN, engine=engine, **options)[0] == bool(every)
        return every

    assert distances() == [4, 6, 8, 10]
    assert distances(max_distance=6) == [4, 6]
    assert distances(max_distance=np.nextafter(4, 0)) == distances(max_distance=0) == []
    assert distances(min_distance=4) == [6, 8, 10]
    assert distances(skip_back_faces=True) == [4, 8]
    assert distances(skip_back_faces=True, min_distance=5) == [8]
    assert distances(ignore=["Cube"]) == distances(ignore=[0]) == [8, 10]
    assert world.occluded(TOP, DOWN, [3, 5], engine=engine).tolist() == [False, True]


def test_a_ray_with_hundreds_of_hits_among_rays_with_few(engine):
    vertices = np.vstack([np.add(SQUARE, (0, 0, -k)) for k in range(900)])
    world = World([Mesh(vertices, np.arange(3600).reshape(-1, 4))], engine=engine)
    hits = world.cast(
        [(0, 0, -897.5), (1, 0, 1), (9, 9, 9), (0, 1, -879.5)], DOWN, True, engine=engine
    )
    assert np.bincount(hits.ray).tolist() == [2, 900, 0, 20]
    assert hits.face[hits.ray == 1].tolist() == list(range(900))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "targets, origins", [([], TOP), ([cube], (9, 9, 9)), ([cube], np.empty((0, 3)))]
)
def test_empty_results_keep_their_shapes(targets, origins, method, engine):
    full, world = World([cube]).cast(TOP, DOWN, engine=engine), World(targets)
    for hits in (
        world.cast(origins, DOWN, method=method, engine=engine),
        world.trace(origins, DOWN, engine=engine),
    ):
        for name, values in hits.arrays().items():
            assert (values.shape, values.dtype) == (
                getattr(full, name)[:0].shape,
                getattr(full, name).dtype,
            )


@pytest.mark.parametrize("length", [5e-324, 1e-200, 1, 1e200, 1e308])
def test_a_direction_may_have_any_length(length, engine):
    assert World([cube]).cast(TOP, (0, 0, -length), engine=engine).distance.tolist() == [4]


def test_rays_may_be_strided_read_only_or_integers(engine):
    table = np.array([(*TOP, *DOWN)] * 3, np.float64)
    table.flags.writeable = False
    for rays in (table, table.astype(np.int8), np.asfortranarray(table, np.float32)):
        assert (
            World([cube]).cast(rays[:, :3], rays[:, 3:], engine=engine).distance.tolist() == [4] * 3
        )


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"origins": [TOP, (0, np.nan, 0)]}, "origin 1 is not finite"),
        ({"origins": (0, 0, 1e80)}, "origin 0 is beyond"),
        ({"directions": [DOWN, DOWN, (0, 0, 0)]}, "direction 2 is zero"),
        ({"directions": [DOWN, (np.inf, 0, 0)]}, "direction 1 is not finite"),
        ({"origins": (1, 2)}, r"origins must have shape \(N, 3\)"),
        ({"origins": [TOP, (1, 2)]}, "origins must be real numbers"),
        ({"directions": "down"}, "directions must be real numbers"),
        ({"origins": [TOP] * 2, "directions": [DOWN] * 3}, "origins has 2, directions has 3"),
        ({"max_distance": [1, np.nan]}, "max_distance must be 0 or more, not nan in row 1"),
        ({"method": "fast"}, "method must be one of"),
        ({"ignore": ["Moon"]}, "'Moon', which is no target"),
    ],
)
def test_bad_rays_are_named(arguments, message, engine):
    with pytest.raises(ValueError, match=message):
        World([cube]).cast(**{"origins": TOP, "directions": DOWN, **arguments}, engine=engine)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_too_many_rays_are_refused_before_any_allocation():
    world, origins = World([cube]), np.broadcast_to(np.float32(TOP), (MAX_RAYS + 1, 3))

    def refused():
        with pytest.raises(ValueError, match="the limit is 50,000,000"):
            world.cast(origins, DOWN)

    assert peak_bytes(refused) < 1e6


def test_meshes_of_equal_arrays_share_one_tree(rng, kernels):
    vertices, faces = bumpy_ball(rng, 16)
    matrices = [affine(shift=(3 * i, 0, 0)) for i in range(300)]
    assert peak_bytes(lambda: World([Mesh(vertices, faces, m) for m in matrices])) < 5e6
    before = World([Mesh(vertices, faces), cube])
    moved = World([Mesh(vertices, faces, matrices[5]), cube]).bvh.pool
    assert moved.store is before.bvh.pool.store
    assert np.array_equal(moved.records, before.bvh.pool.records)
    vertices[1] *= 2
    assert World([Mesh(vertices, faces), cube]).bvh.pool.records[0] != moved.records[0]
    assert before.targets[0].vertices[1] == pytest.approx(vertices[1] / 2)


@pytest.mark.parametrize("method", ["auto", "crossings"])
def test_faces_are_numbered_rightly_in_a_large_mesh(method, engine, rng):
    side = 530  # over 2**18 faces, so a hit's packed record needs more than 32 bits
    x, y = np.indices((side + 1, side + 1)).reshape(2, -1)
    corner = np.flatnonzero((x < side) & (y < side))[:, None]
    sheet = Mesh(np.column_stack([x, y, 0 * x]), corner + np.array([0, side + 1, side + 2, 1]))
    cells = rng.integers(side, size=(500, 2))
    origins = np.column_stack([cells + 0.4, np.ones(500)])
    hits = World([sheet]).cast(origins, (0, 0, -1), method=method, engine=engine)
    assert np.array_equal(hits.face, cells @ (side, 1))
