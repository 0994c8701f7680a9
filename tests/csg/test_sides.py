"""Which side of a leaf or a target a position is on."""

import numpy as np
import pytest

from raypoly_addon import Solid
from raypoly_addon.csg.sides import boundary_at, heights_over, leaf_sides, target_sides
from support.solids import ball, box


def on_x_axis(*xs):
    return np.outer(xs, (1.0, 0, 0))


@pytest.mark.parametrize("leaf", [box(-1, 1), ball(1)], ids=["mesh", "quadric"])
def test_only_a_position_on_the_surface_is_unsure(leaf, engine_for):
    leaves = np.zeros(3, np.int64)
    sides = leaf_sides(engine_for(leaf), on_x_axis(0.5, 1.5, 1), leaves, np.zeros(3))
    assert sides.inside[:2].tolist() == [True, False]
    assert (sides.position_error > 0).tolist() == [False, False, True]


@pytest.mark.parametrize(
    "operation, expected",
    [("union", [1, 1, 1, 0]), ("intersection", [0, 1, 0, 0]), ("difference", [1, 0, 0, 0])],
)
def test_a_solid_combines_the_sides_of_its_leaves(operation, expected, engine_for):
    engine = engine_for(Solid(operation, [box(-1, 1), ball(1, at=(1, 0, 0))]))
    in_box_both_ball_neither = on_x_axis(-0.5, 0.5, 1.5, 2.5)
    sides = target_sides(engine, in_box_both_ball_neither, np.zeros(4, np.int64))
    assert sides.inside.tolist() == expected


def test_a_cutter_bounds_the_solid_only_where_it_cuts(engine_for):
    engine = engine_for(Solid("difference", [box(-1, 1), ball(1, at=(1, 0, 0))]))
    out_of_ball = on_x_axis(-1e-6, 1e-6)
    assert boundary_at(engine, on_x_axis(0, 2), out_of_ball, target=0, leaf=1).tolist() == [-1, 0]


def test_heights_are_distances_near_the_surface(engine_for):
    bvh = engine_for(ball(2)).bvh
    (over,) = heights_over(bvh, on_x_axis(2.001, 1.999), np.zeros(2, np.int64), np.zeros(2))
    assert over.heights.max(axis=0) == pytest.approx([0.001, -0.001], rel=1e-3)
