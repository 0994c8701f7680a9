"""Thickness and clearance where shells overlap, touch and hide in each other, and on slivers."""

from unittest import mock

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World, surveys
from support.shapes import CUBE_FACES, affine, moved, prism, ring, rotation
from support.surveys import REVERSED, block, shells, triangles_of, wall

SIDE = 7


def heap_of_boxes(rng):
    """On a lattice, so that many faces are in contact; and whether each cell is filled."""
    parts, windings = [], np.zeros((SIDE + 2,) * 3, int)
    for number in range(9):
        low = rng.integers(1, SIDE - 1, 3)
        high = np.minimum(low + rng.integers(1, 5, 3), SIDE + 1)
        cells = windings[tuple(map(slice, low, high))]
        is_cavity = number > 4 and cells.all()
        cells += -1 if is_cavity else 1
        parts.append((low, high, REVERSED if is_cavity else CUBE_FACES))
    return parts, windings != 0


def cells_along(is_filled, point, way):
    line = np.floor(point + (np.arange(SIDE + 2)[:, None] + 0.5) * way).astype(int)
    return is_filled[tuple(line.clip(0, SIDE + 1).T)].tolist()


def to_next_face(parts, point, way):
    across, ends = way == 0, np.array([part[:2] for part in parts])
    is_in_line = ((ends[:, 0] < point) & (point < ends[:, 1]))[:, across].all(axis=1)
    distances = ((ends[is_in_line] - point) @ way).ravel()
    return min(distances[distances > 0.5], default=np.nan)


@pytest.mark.parametrize("seed", range(4))
def test_a_heap_of_boxes_reads_as_its_cells_do(seed, engine):
    rng = np.random.default_rng(seed)
    parts, is_filled = heap_of_boxes(rng)
    vertices, faces = shells(*parts)
    turn = rotation(rng) if seed else np.eye(3)
    faces = triangles_of(faces) if seed % 2 else faces
    world = World([Mesh(vertices, faces, affine(turn))])
    walls, gaps = (f(world, 0, 0.83, engine=engine) for f in (surveys.thickness, surveys.clearance))
    cones = surveys.thickness(world, 0, 0.83, cone=1e-4, rays=3, engine=engine)
    points, normals = walls.position @ turn, np.round(walls.normal @ turn)
    is_clear = (abs(points - np.round(points)) > 1e-4).sum(axis=1) == 2
    kinds = set()
    for row in np.flatnonzero(is_clear):
        behind, ahead = (cells_along(is_filled, points[row], s * normals[row]) for s in (-1, 1))
        kinds.add((behind[0], ahead[0]))
        if behind[0] and ahead[0]:
            assert np.isnan([walls.value[row], cones.value[row]]).all()
            assert not gaps.value[row] > 0
        elif behind[0]:
            assert [walls.value[row], cones.value[row]] == pytest.approx([behind.index(False)] * 2)
            gap = to_next_face(parts, points[row], normals[row])
            assert gaps.value[row] == pytest.approx(gap, nan_ok=True)
    assert kinds >= {(True, True), (True, False)} and is_clear.mean() > 0.7


def test_shells_that_face_each_other_within_a_third_have_no_clearance(engine):
    inner = ((1, 1, 1), (2, 4, 4), CUBE_FACES), ((3, 1, 1), (4, 4, 4), CUBE_FACES)
    gaps = surveys.clearance(
        World([Mesh(*shells((0, 5, CUBE_FACES), *inner))]), 0, 1, engine=engine
    )
    assert np.isnan(gaps.value).all()


@pytest.mark.parametrize(
    "around", [block(-9, 9, "Around"), Quadric.from_equation("x^2 + y^2 + z^2 = 81")]
)
def test_a_part_within_another_has_no_gap_whatever_it_faces(around, engine):
    world = World(
        [block(0, 1), around, wall(2, -1, height=3, length=6), block(-3, (-2, 2, 2), "B")]
    )
    assert set(surveys.clearance(world, "Part", 0.5, engine=engine).value) == {0}


def test_a_face_that_is_flush_with_a_neighbours_keeps_its_gap(engine):
    others = block((0.5, -1, -1), (2, 2, 1), "Flush"), block((-5, -5, 3), (5, 5, 4), "Roof")
    gaps = surveys.clearance(World([block(0, 1), *others]), "Part", 0.3, engine=engine)
    assert gaps.value[gaps.face == 5] == pytest.approx(2)


def test_a_ray_goes_on_through_more_shells_than_are_counted(engine):
    chain = [((n, 0.01 * n, 0.01 * n), (n + 1.5, 2 + n, 2 + n), CUBE_FACES) for n in range(20)]
    walls = surveys.thickness(World([Mesh(*shells(*chain))]), 0, 3, engine=engine)
    through = (walls.face == 0) & (walls.position[:, 1:] > 0.2).all(axis=1)
    assert through.any() and walls.value[through] == pytest.approx(20.5)


def test_plain_rays_are_counted_and_never_followed(engine, rng):
    mesh = Mesh(*shells((0, 4, CUBE_FACES), (1, 2, REVERSED), (3, 6, CUBE_FACES)))
    world = World([mesh.placed(affine(rotation(rng)))])
    with mock.patch.object(World, "spans", autospec=True, side_effect=World.spans) as spans:
        walls = surveys.thickness(world, 0, 0.37, cone=40, rays=5, engine=engine)
    assert sum(len(call.args[1]) for call in spans.call_args_list) < 0.01 * len(walls)


@pytest.mark.parametrize("shift, seed", [(0, 3), (5, 2), (100, 0), (100, 1)])
def test_a_sliver_whose_normal_is_rounded_finds_no_thin_wall(shift, seed, engine):
    vertices, faces = prism(ring(np.ones(256)))
    matrix = affine(rotation(np.random.default_rng(seed)), (shift, 2 * shift, 0))
    mesh = Mesh(moved(matrix, vertices).astype(np.float32), triangles_of(faces))
    walls = surveys.thickness(World([mesh]), 0, 0.16, engine=engine)
    assert walls.value[walls.has_value] == pytest.approx(2, rel=0.003)
    assert walls.measured_area > 0.999 * walls.area.sum()


def test_faces_that_are_all_too_narrow_have_no_value(engine):
    sliver = np.float32([(100, 0, 0), (101, 0, 0), (100.5, 1e-9, 0)])
    for measure in (surveys.thickness, surveys.clearance, surveys.sky_view):
        assert not measure(World([Mesh(sliver, [(0, 1, 2)])]), 0, 1, engine=engine).has_value.any()


def test_a_sample_at_the_foot_of_a_step_finds_no_gap(engine):
    slab, step = ((0, 0, 0), (4, 4, 1), CUBE_FACES), ((2, 0.5, 0.5), (3.5, 3.5, 1.1), CUBE_FACES)
    gaps = surveys.clearance(World([Mesh(*shells(slab, step))]), 0, 1, engine=engine)
    assert (gaps.position == (2, 2, 1)).all(axis=1).any() and not gaps.has_value.any()


def test_a_sample_on_the_wall_of_a_sunken_neighbour_touches_it(engine):
    world = World([block((0, 0, 0), (4, 4, 1)), block((1, 1, 0.5), (3, 3, 1.1), "Sunk")])
    gaps = surveys.clearance(world, "Part", 1, engine=engine)
    assert gaps.value[gaps.has_value].tolist() == [0] * 9


@pytest.mark.parametrize("seed", range(3))
def test_shells_that_touch_far_from_the_origin_are_not_inside_out(seed, engine):
    vertices, faces = shells((0, 10, CUBE_FACES), ((10, 2, 2), (10.5, 8, 8), CUBE_FACES))
    vertices = moved(affine(rotation(np.random.default_rng(seed)), (3000, 500, 30)), vertices)
    world = World([Mesh(vertices.astype(np.float32), triangles_of(faces))])
    walls = surveys.thickness(world, 0, 0.3, engine=engine)
    assert not walls.warnings and np.nanmin(walls.value) == pytest.approx(6, rel=1e-3)


def test_one_small_shell_that_is_inside_out_is_reported(engine):
    world = World([Mesh(*shells((0, 10, CUBE_FACES), (11, 12, REVERSED)))])
    walls = surveys.thickness(world, 0, 1, engine=engine)
    assert "inside out" in walls.warnings[0] and walls.value[walls.face > 5] == pytest.approx(1)
