from fractions import Fraction

import numpy as np
import pytest
from manifold3d import Manifold, Mesh64

from raypoly_addon import Mesh, Quadric, Solid, World
from raypoly_addon.files.hit_files import write_hits
from raypoly_addon.geometry import patterns
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape
from raypoly_addon.targets.solid import MAX_NESTING, OPERATIONS
from support.shapes import CUBE, CUBE_FACES, SQUARE, affine, bumpy_ball, rotation, unit
from support.solids import ball, box, box_points, can, rod, shells

DOWN = (0, 0, -1)
exact = np.vectorize(Fraction, otypes=[object])


def random_matrix(rng):
    return affine(
        rotation(rng) * rng.uniform(0.6, 1.3, 3) * rng.choice([-1, 1]), rng.normal(size=3) / 3
    )


def random_solid(rng, depth, leaf):
    parts = [
        random_solid(rng, depth - 1, leaf) if depth and rng.random() < 0.5 else leaf(rng)
        for _ in range(rng.integers(2, 4))
    ]
    return Solid(str(rng.choice(OPERATIONS)), parts, random_matrix(rng))


def random_leaf(rng):
    if rng.random() < 0.3:
        return Mesh(CUBE * 0.8, CUBE_FACES, random_matrix(rng))
    q, bounds, aperture = preset_shape(str(rng.choice(list(PRESETS))))
    bounds, hole = bounds if rng.random() < 0.7 else None, 0.2 * (rng.random() < 0.2)
    return Quadric(q, random_matrix(rng), bounds, aperture=aperture, hole=hole)


def exactly_inside(target, points):
    """In fractions, for points (N, 3) in the space that the target's matrix leads to."""
    columns, shift = exact(target.matrix[:3, :3].T), exact(target.matrix[:3, 3])
    a, b, c = columns
    adjugate = np.array(
        [
            [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
            for u, v in ((b, c), (c, a), (a, b))
        ]
    )
    x = (points - shift) @ adjugate.T / (a @ adjugate[0])
    if isinstance(target, Solid):
        first, *others = (exactly_inside(part, x) for part in target.parts)
        if target.operation == "intersection":
            return first & np.all(others, axis=0)
        return (
            first | np.any(others, axis=0)
            if target.operation == "union"
            else first & ~np.any(others, axis=0)
        )
    if isinstance(target, Mesh):
        return (abs(x) <= Fraction(0.8)).all(axis=1)
    whole, radii = np.column_stack([x, np.ones(len(x), object)]), x[:, 0] ** 2 + x[:, 1] ** 2
    inside = (((whole @ exact(target.q)) * whole).sum(axis=1) <= 0).astype(bool)
    inside &= ((x >= target.bounds[0].astype(object)) & (x <= target.bounds[1].astype(object))).all(
        axis=1
    )
    return inside & (radii <= target.aperture**2) & (radii >= target.hole**2)


@pytest.mark.parametrize("seed", range(12))
def test_random_booleans_agree_with_exact_fractions(seed, kernels):
    rng = np.random.default_rng(seed)
    solid = Solid("union", [random_solid(rng, 2, random_leaf), ball(0.3)])
    world, points = World([solid]), rng.normal(size=(60, 3))
    directions = unit(rng.normal(size=points.shape) / 2 - points)
    hits = world.cast(points, directions, True, engine="compiled")
    near = hits[hits.distance < 9][:40]
    beside = [near.position + side * 1e-9 * near.normal for side in (-1, 1)]
    inside = exactly_inside(solid, exact(np.vstack([points, *beside])))
    assert len(near) and inside[60:].tolist() == [True] * len(near) + [False] * len(near)
    for engine in ("numpy", "compiled"):
        assert np.array_equal(world.contains(np.vstack([points, *beside]), engine=engine), inside)
        assert world.contains(near.position, engine=engine).all()
        again = world.cast(points, directions, True, engine=engine)
        assert all(np.array_equal(again.arrays()[n], v) for n, v in hits.arrays().items())
        first = world.cast(points, directions, engine=engine)
        assert np.array_equal(first.distance, hits.distance[hits.first])
        assert np.array_equal(world.occluded(points, directions, engine=engine), ~hits.missed)
        spans = world.spans(points, directions, engine=engine)
        ends = np.column_stack([spans.enter, spans.leave]).ravel()
        assert np.array_equal(ends[(ends > 0) & (ends < np.inf)], hits.distance)
        assert np.array_equal(spans.ray[spans.enter == 0], np.flatnonzero(inside[:60]))
    for row, part in enumerate(near.part[:5]):
        alone = World([solid.leaves[part]]).cast(points[near.ray[row]], near.direction[row], True)
        assert abs(alone.distance - near.distance[row]).min() < 1e-12


def summed_volume(target, engine, width=4.0, count=40_000):
    x, y = patterns.lattice(count)
    origins = np.column_stack([(x - 0.5) * width, (y - 0.5) * width, np.full(count, 9)])
    return World([target]).spans(origins, DOWN, engine=engine).length.sum() / count * width**2


CLOSED_FORMS = {
    "lens": (Solid("intersection", [ball(2, (0, 0, z)) for z in (-1.5, 1.5)]), np.pi * 11 / 12),
    "drilled ball": (Solid("difference", [ball(1), rod(0.6, 0)]), 4 / 3 * np.pi * 0.8**3),
    "crossed cylinders": (Solid("intersection", [rod(1, 0), rod(1, 1)]), 16 / 3),
    "three cylinders": (Solid("intersection", [rod(1, a) for a in range(3)]), 8 * (2 - 2**0.5)),
    "ring": (ball(1, caps=True, hole=0.6), 4 / 3 * np.pi * 0.8**3),
}


@pytest.mark.parametrize("solid, volume", CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_volumes_agree_with_closed_forms(solid, volume, engine, rng):
    assert summed_volume(solid.placed(affine(rotation(rng))), engine) == pytest.approx(
        volume, rel=1e-3
    )


def as_manifold(target):
    if isinstance(target, Mesh):
        triangles = target.geometry.corners.reshape(-1, 3).astype(np.uint64)
        shape = Manifold(Mesh64(target.vertices.copy(), triangles))
    else:
        shape, *others = map(as_manifold, target.parts)
        for other in others:
            shape = {"union": shape + other, "intersection": shape ^ other}.get(
                target.operation, shape - other
            )
    return shape.transform(target.matrix[:3].copy())


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6])  # 3 gives an empty solid
def test_volumes_of_meshes_agree_with_manifold(seed, engine):
    def lump(rng):
        vertices, quads = bumpy_ball(rng, 3)
        return Mesh(vertices, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]), random_matrix(rng))

    solid = random_solid(np.random.default_rng(seed), 1, lump)
    volume = summed_volume(solid, engine, 8, 100_000)
    assert volume > 0.01 and volume == pytest.approx(
        as_manifold(solid).volume(), rel=5e-3, abs=2e-3
    )


@pytest.mark.parametrize("cutter", ["mesh", "quadric"])
def test_a_flush_cutter_leaves_no_skin(cutter, poses, engine, rng):
    origins = rng.uniform((-0.3, -0.3, 3), (0.3, 0.3, 3), (200, 3))
    for pose in poses:
        hole = pose.box((-0.5, -0.5, -1), (0.5, 0.5, 1))
        hole = hole if cutter == "mesh" else pose.placed(can(0.5))
        world = World([Solid("difference", [pose.box(-1, 1), hole])])
        assert not len(world.cast(*pose.rays(origins, (0.02, 0.01, -1)), engine=engine))
        assert not world.contains(pose.points(origins - (0, 0, 2)), engine=engine).any()
        assert not len(world.spans(*pose.rays(origins - (0, 0, 2), (1, 0, 0)), engine=engine))
        assert world.contains(pose.points([(0.8, 0.1, 1), (0.5, 0, 0)]), engine=engine).all()


def test_a_flush_notch_leaves_no_edge(poses, engine, rng):
    aims = rng.uniform((1, -0.4, 1), (1, 0.4, 1), (50, 3))
    for pose in poses:
        world = World([Solid("difference", [pose.box(-1, 1), pose.box((0, -0.5, 0), (1, 0.5, 1))])])
        assert not len(world.cast(*pose.rays(aims + (-2, 0, 2), (1, 0, -1)), engine=engine))
        assert not world.contains(pose.points(aims), engine=engine).any()


def test_parts_in_contact_make_one_solid(poses, engine):
    for pose in poses:
        world = World([Solid("union", [pose.box(0, 1), pose.box((1, 0, 0), (2, 1, 1))])])
        hits = world.cast(*pose.rays((-1, 0.3, 0.4), (1, 0, 0)), True, engine=engine)
        assert hits.distance == pytest.approx([1, 3], abs=1e-5) and hits.part.tolist() == [0, 1]
        nothing = World([Solid("difference", [pose.box(0, 1), pose.box(0, 1)])])
        assert not len(nothing.cast(*pose.rays((-1, 0.3, 0.4), (1, 0, 0)), engine=engine))


def test_a_touch_on_a_seam_is_one_front_hit(engine):
    lens = Solid("intersection", [ball(5, (0, 0, z)) for z in (-4, 4)], medium=1.5)
    world = World([lens])
    hits = world.trace(
        [(3, 0, 2), (3, -2, 0), (0, -5, 1)], [DOWN, (0, 1, 0), (0, 1, 0)], engine=engine
    )
    assert hits.ray.tolist() == [0, 1, 2] and hits.front.all()
    assert (world.outgoing(hits) == hits.direction).all()
    assert world.contains([(3, 0, 0), (3 + 1e-9, 0, 0)], engine=engine).tolist() == [True, False]


def test_hits_name_their_part_and_face_out(engine, tmp_path):
    drilled = Solid("difference", [box(-1, 1, name="Block"), rod(0.5, name="Drill")])
    plugged = Solid("union", [drilled, ball(0.2, name="Bead")], name="Part")
    world = World([ball(at=(9, 0, 0)), plugged])
    hits = world.cast((-3, 0, 0), (1, 0, 0), True, engine=engine)
    assert hits.distance == pytest.approx([2, 2.5, 2.8, 3.2, 3.5, 4, 11, 13])
    assert hits.normal[:, 0].tolist() == [-1, 1] * 4 and hits.front.tolist() == [True, False] * 4
    assert hits.target.tolist() == [1] * 6 + [0] * 2 and hits.face[:2].tolist() == [0, -1]
    assert hits.part.tolist() == [0, 1, 2, 2, 1, 0, -1, -1]
    assert [leaf.name for leaf in plugged.leaves] == ["Block", "Drill", "Bead"]
    limits = {"min_distance": 2.2, "max_distance": 3.6, "skip_back_faces": True, "engine": engine}
    assert world.cast((-3, 0, 0), (1, 0, 0), True, **limits).distance == pytest.approx([2.8, 3.5])
    assert len(world.cast((-3, 0, 0), (1, 0, 0), True, ignore=["Part"], engine=engine)) == 2
    write_hits(tmp_path / "hits.csv", hits)
    lines = (tmp_path / "hits.csv").read_text().splitlines()
    assert lines[0].endswith(",status,part") and lines[2].endswith(",hit,1")


def half_space(normal, distance):
    q = np.zeros((4, 4))
    q[3] = q[:, 3] = [*np.divide(normal, 2), -distance]
    return Quadric(q)


def test_boxes_are_tight_even_round_endless_parts(rng):
    turn = affine(rotation(rng))
    octahedron = [half_space(normal, 1) for normal in CUBE]
    for parts, reach in (
        (octahedron, 1),
        ([rod(1, 0), rod(1, 1)], 1.01),
        ([rod(1, 0).placed(turn), rod(1, 1).placed(turn)], 1.5),
        ([ball(2), half_space((0, 0, 1), 0), box(-1, 1)], 1),
    ):
        assert abs(Solid("intersection", parts).local_box()).max() <= reach + 1e-9
    drilled = Solid("difference", [ball(), rod(0.5)])
    world = World([drilled.placed(affine(shift=(3 * i, 0, 0))) for i in range(50)])
    assert not len(world.bvh.arrays.loose)
    assert (
        world.cast((-2, 0, 0), (1, 0, 0), True).target.tolist() == np.repeat(range(50), 4).tolist()
    )


def test_endless_solids(engine):
    world = World([Solid("difference", [half_space((0, 0, 1), 0), ball(1, (0, 0, -3))])])
    spans = world.spans(
        [(0, 0, 1), (5, 0, -1), (5, 0, 1)], [DOWN, (1, 0, 0), (1, 0, 0)], engine=engine
    )
    assert (spans.ray.tolist(), spans.enter.tolist()) == ([0, 0, 1], [1, 5, 0])
    assert spans.leave.tolist() == [3, np.inf, np.inf]
    cut = world.spans((0, 0, 1), DOWN, 6, min_distance=2, engine=engine)
    assert (cut.enter.tolist(), cut.leave.tolist()) == ([2, 5], [3, 6])


def test_what_has_an_inside(engine):
    inner, faces = shells(box_points(-2, 2), box_points(-1, 1))
    hollow = Mesh(inner, [*faces[:6], *(face[::-1] for face in faces[6:])])
    triangles = np.array([(f[0], f[i], f[i + 1]) for f in CUBE_FACES for i in (1, 2)])
    unwelded = Mesh(CUBE[triangles].reshape(-1, 3), np.arange(36).reshape(-1, 3))
    split = Mesh([*CUBE, (-1, -1, 0.3)], [(0, 8, 1, 3, 2), *CUBE_FACES[1:]])
    inside_out = Mesh(CUBE, [face[::-1] for face in CUBE_FACES])
    for target, expected in (
        (hollow, [0, 1, 1]),
        *((mesh, [1, 1, 0]) for mesh in (unwelded, split, inside_out)),
        (ball(bounds=((-1,) * 3, (1,) * 3), aperture=1), [1, 1, 0]),
        (Quadric(-ball().q), [0, 1, 1]),
    ):
        world = World([target])
        assert (
            world.contains([(0, 0, 0), (1, 0, 0), (1.5, 0, 0)], engine=engine).tolist() == expected
        )
        assert not world.warnings


@pytest.mark.parametrize(
    "target",
    [
        Mesh(CUBE, CUBE_FACES[1:], name="Odd"),
        Mesh(CUBE, [CUBE_FACES[0][::-1], *CUBE_FACES[1:]], name="Odd"),
        Mesh(SQUARE, [range(4)], name="Odd"),
        rod(1, name="Odd"),
        ball(aperture=0.9, name="Odd"),
    ],
)
def test_what_is_open_has_no_inside_and_is_named_when_one_is_asked_for(target, engine):
    world = World([target])
    assert len(world.cast((0.1, 0, 5), (0.1, 0, -1), engine=engine)) and not world.warnings
    assert not world.contains((0, 0, 0), engine=engine)[0]
    assert not len(world.spans((0, 0, 5), DOWN, engine=engine))
    (warning,) = world.warnings
    assert "'Odd'" in warning and "no inside" in warning


def test_an_open_part_is_named_and_counts_as_empty():
    world = World(
        [Solid("difference", [ball(), Mesh(SQUARE, [range(4)], name="Sheet")], name="Cut")]
    )
    assert world.cast((0, 0, 5), DOWN, True).distance.tolist() == [4, 6]
    assert "'Sheet' is open" in world.warnings[0] and "'Cut'" in world.warnings[0]


def test_nesting_has_a_limit():
    solid = ball()
    for _ in range(MAX_NESTING):
        solid = Solid("union", [solid])
    assert World([solid]).cast((0, 0, 5), DOWN).distance.tolist() == [4]
    with pytest.raises(ValueError, match="nested more than 64 deep"):
        Solid("union", [solid])


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"operation": "xor"}, "operation must be one of"),
        ({"parts": []}, "one or more"),
        ({"parts": [ball(), 3]}, "part 1 is a int"),
        ({"parts": [Solid("union", [ball()] * 101)] * 100}, "more than 10,000"),
        ({"matrix": np.diag([1, 0, 1, 1])}, "flattens"),
        ({"medium": -1}, "medium must be above 0"),
        ({"medium": 1.5, "surface": "mirror"}, "a mirror cannot have a medium"),
        ({"priority": 0.5}, "priority must be a whole number"),
    ],
)
def test_bad_solids_are_named(arguments, message):
    with pytest.raises(ValueError, match=f"Solid 'Part': .*{message}"):
        Solid(**{"operation": "union", "parts": [ball()], "name": "Part", **arguments})


def test_bad_and_empty_points(engine):
    world = World([Solid("union", [ball(), box(0, 2)]), box(5, 6)])
    none = np.empty((0, 3))
    assert world.contains(none).shape == world.visible(none, none).shape == (0,)
    assert not len(world.spans(none, DOWN)) and not World([]).contains((0, 0, 0))[0]
    assert not len(world.spans((9, 9, 9), DOWN, engine=engine))
    with pytest.raises(ValueError, match="point 1 is not finite"):
        world.contains([(0, 0, 0), (np.nan, 0, 0)])
    with pytest.raises(ValueError, match="starts has 2, ends has 3"):
        world.visible(np.zeros((2, 3)), np.ones((3, 3)))
    with pytest.raises(ValueError, match="direction 0 is zero"):
        world.spans((0, 0, 0), (0, 0, 0), engine=engine)


def test_a_plate_with_many_slanted_holes(engine, rng):
    centres = np.indices((6, 6)).reshape(2, -1).T * 0.3 - 0.75
    lean = np.eye(4)
    lean[0, 2] = 0.1
    holes = [
        Quadric.from_equation(f"(x - {x})^2 + (y - {y})^2 = 0.01", matrix=lean) for x, y in centres
    ]
    world = World([Solid("difference", [Mesh(CUBE, CUBE_FACES), *holes])])
    points = rng.uniform(-1, 1, (3000, 3))
    upright = points[:, :2] - points[:, 2:] * (0.1, 0)
    is_drilled = (np.linalg.norm(upright[:, None] - centres, axis=2) < 0.1).any(axis=1)
    assert np.array_equal(world.contains(points, engine=engine), ~is_drilled)
    lines = world.spans(points[:300] * (0, 1, 1) - (3, 0, 0), (1, 0, 0), engine=engine)
    offsets = abs(points[:300, 1, None] - centres[:6, 1]).min(axis=1)
    chords = 2 * np.sqrt(np.maximum(0.01 - offsets**2, 0))
    assert np.bincount(lines.ray, lines.length) == pytest.approx(2 - 6 * chords)


def test_a_span_runs_on_past_a_bore_that_it_all_but_touches(poses, engine):
    gaps = np.append(0, np.geomspace(1e-16, 1e-5, 200))
    origins = np.column_stack([np.full(len(gaps), -5), 0.5 + gaps, np.zeros(len(gaps))])
    for pose in poses:
        bead = Solid("difference", [pose.placed(ball()), pose.placed(rod(0.5))])
        spans = World([bead]).spans(*pose.rays(origins, (1, 0, 0)), engine=engine)
        assert np.bincount(spans.ray, spans.length) == pytest.approx([3**0.5] * 201, abs=3e-3)


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_every_point_of_a_surface_is_contained(dtype, poses, engine, rng):
    points = unit(rng.normal(size=(4000, 3)))
    for pose in poses:
        world = World([pose.placed(ball())])
        assert world.contains(pose.points(points).astype(dtype), engine=engine).all()
