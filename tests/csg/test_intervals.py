"""The points along a ray, and its sides on the stretches between them."""

import pytest

from raypoly_addon import Quadric, Solid
from raypoly_addon.csg.intervals import intervals_along, sides_around
from support.solids import ball, box, rod


def test_a_ray_has_its_origin_and_a_point_at_each_leaf_surface(engine_for, along_x):
    engine = engine_for(Solid("difference", [ball(2), ball(1)]))
    intervals = intervals_along(engine, along_x(engine, (-5, 0, 0)))
    assert intervals.points.surest_t() == pytest.approx([0, 3, 4, 6, 7])
    assert intervals.points.is_origin.tolist() == [1, 0, 0, 0, 0]
    assert intervals.inside_before.tolist() == [0, 0, 1, 0, 1]
    assert intervals.inside_after.tolist() == [0, 1, 0, 1, 0]


def test_faces_in_contact_are_one_point(engine_for, along_x):
    engine = engine_for(Solid("union", [box(0, 1), box((1, 0, 0), (2, 1, 1))]))
    intervals = intervals_along(engine, along_x(engine, (-1, 0.3, 0.4)))
    assert intervals.points.runs.sizes.tolist() == [1, 1, 2, 1]
    assert intervals.inside_after.tolist() == [0, 1, 1, 0]


def test_a_ray_can_be_inside_an_endless_target_that_it_never_crosses(engine_for, along_x):
    engine = engine_for(rod(1, axis=0).as_part())
    intervals = intervals_along(engine, along_x(engine, (0, 0.5, 0), (0, 2, 0)))
    assert intervals.points.ray.tolist() == [0, 1]
    assert intervals.inside_after.tolist() == [True, False]


def test_a_ray_that_slides_in_an_outer_surface_is_outside(engine_for, along_x):
    engine = engine_for(Solid("union", [Quadric.from_equation("z = 0")]))
    intervals = intervals_along(engine, along_x(engine, (0, 0, 0)))
    assert intervals.slides_after.tolist() == [True]
    assert intervals.inside_after.tolist() == [False]


def test_the_sides_around_given_crossings(engine_for, along_x):
    engine = engine_for(ball(1))
    query = along_x(engine, (-3, 0, 0))
    sides = sides_around(engine, query, engine.every_crossing(query))
    assert sides.is_known.all()
    assert sides.inside_before.tolist() == [False, True]
    assert sides.inside_after.tolist() == [True, False]
