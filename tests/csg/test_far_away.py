"""Thin walls 10 km from the origin, where a float32 position is uncertain by a millimetre."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Solid, World, surveys
from support.shapes import CUBE, CUBE_FACES, affine, moved, rotation
from support.solids import ball, box, shells

FAR = np.array([1e4, -7e3, 3e3])
DOWN = (0, 0, -1)


def far_matrix(turn=None, shift=(0, 0, 0)):
    return affine(turn, FAR + shift).astype(np.float32)


def hollow(kind, wall, matrix, **options):
    inner = 0.5 - wall
    if kind == "mesh":
        return Mesh(*shells(CUBE * 0.5, CUBE * -inner), matrix, **options)
    if kind == "quadrics":
        return Solid("difference", [ball(0.5), ball(inner)], matrix, **options)
    if kind == "meshes":
        return Solid("difference", [box(-0.5, 0.5), box(-inner, inner)], matrix, **options)
    parts = [Mesh(CUBE * size, CUBE_FACES, matrix) for size in (0.5, inner)]
    return Solid("difference", parts, **options)


kinds = pytest.mark.parametrize("kind", ["mesh", "quadrics", "meshes", "parts at one position"])


@kinds
@pytest.mark.parametrize("wall", [2e-3, 1e-4])
def test_one_matrix_moves_both_sides_of_a_wall_together(kind, wall, engine, rng):
    for matrix in (far_matrix(), far_matrix(rotation(rng))):
        world, exact = World([hollow(kind, wall, matrix)]), matrix.astype(float)
        ray = moved(exact, (0, 0, 3)), -exact[:3, 2]
        expected = pytest.approx([2.5, 2.5 + wall, 3.5 - wall, 3.5], abs=1e-6)
        assert world.cast(*ray, all_hits=True, engine=engine).distance == expected
        assert world.cast(*ray, engine=engine).distance == pytest.approx([2.5])
        assert world.spans(*ray, engine=engine).length == pytest.approx([wall, wall], rel=1e-5)
        points = moved(exact, np.outer([0.5 + wall, 0.5 - wall / 2, 0.5 - 2 * wall], (0, 0, 1)))
        assert world.contains(points, engine=engine).tolist() == [False, True, False]
        assert world.warnings == []


@kinds
@pytest.mark.parametrize("glass", [{"medium": 1.5}, {"surface": "glass"}], ids=["medium", "ratio"])
def test_a_thin_glass_wall_refracts_twice(kind, glass, engine):
    world = World([hollow(kind, 1e-3, far_matrix(), **glass)])
    hits = world.trace(FAR + (0.1, 0.2, 3), (0.02, 0, -1), engine=engine)
    assert hits.bend == pytest.approx([1 / 1.5, 1.5] * 2)


@kinds
def test_its_thickness_is_measured(kind, engine):
    survey = surveys.thickness(World([hollow(kind, 2e-3, far_matrix())]), 0, 0.2, engine=engine)
    assert survey.quantiles(0.5) == pytest.approx([2e-3], rel=1e-3)


@pytest.mark.parametrize("kind", ["mesh", "meshes"])
def test_two_targets_out_there_are_still_in_contact(kind, engine):
    def block(height, medium):
        matrix = far_matrix(shift=(0, 0, height))
        if kind == "mesh":
            return Mesh(CUBE * 0.35, CUBE_FACES, matrix, medium=medium)
        return Solid("union", [box(-0.35, 0.35)], matrix, medium=medium)

    world = World([block(0.7, 1.5), block(0, 1.7)])
    faces = world.cast(FAR + (0, 0, 3), DOWN, all_hits=True, engine=engine).distance
    assert 1e-5 < faces[2] - faces[1] < 1e-3
    hits = world.trace(FAR + (0, 0, 3), DOWN, engine=engine)
    assert hits.bend == pytest.approx([1 / 1.5, 1.5 / 1.7, 1.7])


def test_parts_that_round_each_in_their_own_way_are_named():
    parts = [Mesh(CUBE * 0.5, CUBE_FACES, far_matrix(shift=(0, 0, z))) for z in (0, 0.002)]
    (warning,) = World([Solid("difference", parts, name="Tray")]).warnings
    assert "'Tray'" in warning and "thinner than 0.002" in warning
