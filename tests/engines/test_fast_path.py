"""What the engines decide by counting is what the careful path alone decides, to the last bit."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World
from raypoly_addon.optics import elements
from support.hits import assert_same
from support.shapes import affine, bumpy_ball, rotation, unit
from support.solids import ball, box, can, rod

GLASSES = ["N-BK7", "SF5", (1.62, 60.0), 1.4]
precisions = pytest.mark.parametrize("dtype", [np.float64, np.float32])


@pytest.fixture
def seeds(request):
    return range(40 if request.config.getoption("--full") else 3)


def carefully(targets):
    world = World(targets)
    world.careful.takes_all = True
    return world


def random_leaf(rng, dtype, on_grid):
    """On a grid of quarters, parts are often flush, tangent or edge to edge."""
    size = rng.integers(1, 4) / 4 if on_grid else rng.uniform(0.2, 0.8)
    makers = [
        lambda: box(-size, size),
        lambda: box(-size, size),
        lambda: can(size, -size, size),
        lambda: can(size, -0.5, 0.5, hole=size / 2),
        lambda: ball(size),
        lambda: rod(size / 2),
        lambda: Quadric.from_equation("z = 0.25"),
        lambda: Quadric.from_equation("x^2 + y^2 = z^2", bounds=((-1, -1, -size), (1, 1, size))),
        lambda: Mesh(*bumpy_ball(rng, 3)),
        lambda: elements.lens(1, 2, size, 1, back_diameter=0.5).target,
    ]
    leaf = makers[rng.integers(len(makers))]()
    if on_grid:
        matrix = affine(np.eye(3)[rng.permutation(3)], rng.integers(-2, 3, 3) / 4)
    else:
        matrix = affine(rotation(rng) * rng.uniform(0.7, 1.3, 3), rng.uniform(-0.6, 0.6, 3))
    return leaf.placed(matrix.astype(dtype))


def random_solid(rng, dtype, on_grid, depth=2, **options):
    parts = [
        random_solid(rng, dtype, on_grid, depth - 1)
        if depth and rng.random() < 0.3
        else random_leaf(rng, dtype, on_grid)
        for _ in range(rng.integers(2, 4))
    ]
    operation = rng.choice(["union", "difference", "difference", "intersection"])
    return Solid(str(operation), parts, **options)


def random_rays(rng, count, on_grid):
    """Half of them start among the solids. On the grid, a fifth run along its lines."""
    origins = rng.normal(size=(count, 3)) * rng.choice([0.5, 2], (count, 1))
    directions = rng.uniform(-0.7, 0.7, (count, 3)) - origins
    if on_grid:
        origins[::5] = np.round(origins[::5] * 8) / 8
        directions[::5] = np.eye(3)[rng.integers(3, size=len(origins[::5]))]
    return origins, directions


def assert_same_light(hits, expected):
    assert_same(hits, expected)
    assert hits.extras.keys() == expected.extras.keys()
    for name, values in expected.extras.items():
        assert np.array_equal(hits.extras[name], values), name


@precisions
@pytest.mark.parametrize("on_grid", [False, True], ids=["at random", "on a grid"])
def test_casts_at_random_solids(on_grid, dtype, seeds, engine):
    shares = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        targets = [random_solid(rng, dtype, on_grid) for _ in range(1 + seed % 3)]
        targets.append(box(0.5, 1.25))
        fast, careful = World(targets), carefully(targets)
        rays = random_rays(rng, 400, on_grid)
        limits = {"min_distance": rng.uniform(0, 1, 400), "max_distance": rng.uniform(1, 4, 400)}

        assert_same(fast.cast(*rays, engine=engine), careful.cast(*rays))
        shares.append(fast.careful.rays / 400)
        for options in ({"all_hits": True}, limits, {"skip_back_faces": True}):
            assert_same(fast.cast(*rays, engine=engine, **options), careful.cast(*rays, **options))
        blocked = fast.occluded(*rays, engine=engine, **limits)
        assert np.array_equal(blocked, careful.occluded(*rays, **limits))

        spans = fast.spans(*rays, engine=engine, **limits)
        for name, values in vars(careful.spans(*rays, **limits)).items():
            assert np.array_equal(getattr(spans, name), values), name
        points = np.vstack([rays[0], careful.cast(*rays).position[:100]]).astype(dtype)
        assert np.array_equal(fast.contains(points, engine=engine), careful.contains(points))
        ends = points, points[::-1]
        assert np.array_equal(fast.visible(*ends, engine=engine), careful.visible(*ends))
    assert np.mean(shares) < (0.2 if on_grid else 0.02)


@precisions
@pytest.mark.parametrize("on_grid", [False, True], ids=["at random", "on a grid"])
def test_light_through_random_solids_and_media(on_grid, dtype, seeds, engine):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        vertices, faces = bumpy_ball(rng, 3)
        targets = [
            random_solid(rng, dtype, on_grid, depth=1, medium=GLASSES[seed % 4]),
            random_solid(rng, dtype, on_grid, depth=0, surface=("glass", "mirror")[seed % 2]),
            box(-1.5, (1.5, 1.5, 0.25), medium=1.33, priority=seed % 2),
            ball(0.5, (0, 0.5, 0.5), medium="SF5"),
            can(0.3, 1, 1.5, surface="mirror"),
            Mesh(vertices / 2 - 0.6, faces, medium=1.5, normals=unit(vertices), smooth=True),
        ]
        rays = random_rays(rng, 150, on_grid=False)
        options = {"bounces": 4, "wavelength": rng.uniform(450, 650, 150), "max_distance": 9}
        hits = World(targets).trace(*rays, engine=engine, **options)
        assert_same_light(hits, carefully(targets).trace(*rays, **options))


def lens_stack(rng, dtype, count=5):
    """Lenses on a tilted axis. About every other one is cemented to the one before."""
    pose = affine(rotation(rng), rng.uniform(-1, 1, 3))
    targets = []
    z = 0.0
    back = None
    for _ in range(count):
        front, own_back = rng.choice([-1, 0, 1], 2, p=[0.4, 0.2, 0.4]) * rng.uniform(2.5, 8, 2)
        if back is None or rng.random() < 0.5:
            z += 0.7
        else:
            front = back
        back = own_back
        thickness = rng.uniform(0.55, 0.8)
        lens = elements.lens(front, back, thickness, 2, back_diameter=rng.choice([0, 1.6])).target
        lens = lens.placed((pose @ affine(shift=(0, 0, z))).astype(dtype))
        glass = ball(medium=GLASSES[rng.integers(4)], transmittance=rng.choice([None, 0.9]))
        for name in ("surface", "medium", "glass", "transmittance"):
            setattr(lens, name, getattr(glass, name))
        targets.append(lens)
        z += thickness
    image = elements.detector(5, 5).target
    return [*targets, image.placed((pose @ affine(shift=(0, 0, z + 1))).astype(dtype))], pose


@precisions
def test_light_through_random_stacks_of_lenses(dtype, seeds, engine):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        targets, pose = lens_stack(rng, dtype)
        origins = rng.uniform(-0.8, 0.8, (300, 3)) @ pose[:3, :3].T + pose[:3, 3]
        directions = rng.normal((0, 0, 1), 0.1, (300, 3)) @ pose[:3, :3].T
        options = {"bounces": 12, "wavelength": np.repeat([486.0, 588.0, 656.0], 100)}
        fast = World(targets)
        hits = fast.trace(origins, directions, engine=engine, **options)
        assert_same_light(hits, carefully(targets).trace(origins, directions, **options))
        assert len(hits) > 1500 and fast.careful.rays < 0.02 * len(hits)


def test_a_block_of_rays_with_very_many_crossings(engine):
    """Each ray is inside a cutter until the last of them, so it has no hit before its horizon."""
    cutters = [ball(0.7, (x, 0, 0)) for x in range(-1, 300)]
    targets = [Solid("difference", [box((0, -1, -1), (310, 1, 1)), *cutters])]
    origins = np.outer(np.linspace(0, 0.4, 256), (0, 1, 0)) - (5, 0, 0.01)
    world = World(targets)
    hits = world.cast(origins, (1, 0, 0), engine=engine)
    assert hits.position[:, 0] == pytest.approx(299 + np.sqrt(0.4899 - origins[:, 1] ** 2))
    assert (hits.part == 301).all() and world.careful.rays == 0


def test_one_ray_a_call_at_a_solid_gives_the_same_as_many(kernels, rng):
    world = World([Solid("difference", [box(-1, 1), can(0.5, -2, 2), ball(0.6, (1, 1, 1))])])
    origins, directions = random_rays(rng, 100, on_grid=True)
    many = world.cast(origins, directions)
    lone = [world.cast(*ray) for ray in zip(origins, directions, strict=True)]
    assert all(hits.has_parts for hits in lone)
    for name in ("position", "normal", "target", "part", "front"):
        joined = np.concatenate([getattr(hits, name) for hits in lone])
        assert np.array_equal(joined, getattr(many, name))


def test_glass_that_fills_all_but_a_bubble_is_left_to_the_careful_path(engine):
    outside = Quadric(-np.diag([1.0, 1, 1, -1]), medium=1.5)
    targets = [outside, *(box(k, k + 1) for k in (5, 8, 11))]
    hits = World(targets).trace((5.5, 5.5, 3), (0, 0, 1), engine=engine)
    assert hits.optical_path == pytest.approx([1.5 * 2])
