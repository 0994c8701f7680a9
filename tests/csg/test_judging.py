"""Which points are hits on a solid, by `csg.booleans`."""

import pytest

from raypoly_addon import Solid
from raypoly_addon.csg.booleans import judge_points, solid_hits
from raypoly_addon.csg.intervals import intervals_along
from raypoly_addon.engines.crossings import FLIPPED, FRONT, TOUCH
from support.solids import ball, box


def test_hits_are_where_the_side_changes_and_a_cutters_are_flipped(engine_for, along_x):
    engine = engine_for(Solid("difference", [box(-1, 1), ball(1, at=(1, 0, 0))]))
    hits = solid_hits(intervals_along(engine, along_x(engine, (-3, 0, 0))))
    assert hits.t == pytest.approx([2, 3])
    assert hits.has(FRONT).tolist() == [True, False]
    assert hits.has(FLIPPED).tolist() == [False, True]


def test_flush_faces_within_a_union_are_no_hit(engine_for, along_x):
    engine = engine_for(Solid("union", [box(0, 1), box((1, 0, 0), (2, 1, 1))]))
    hits = solid_hits(intervals_along(engine, along_x(engine, (-1, 0.3, 0.4))))
    assert hits.t == pytest.approx([1, 3])


def test_a_tangent_is_a_touch_unless_it_is_buried(engine_for, along_x):
    bare = engine_for(Solid("union", [ball(1)]))
    hits = solid_hits(intervals_along(bare, along_x(bare, (-3, 0, 1))))
    assert hits.t == pytest.approx([3])
    assert hits.has(TOUCH).all()

    buried = engine_for(Solid("union", [ball(1), box(-2, 2)]))
    hits = solid_hits(intervals_along(buried, along_x(buried, (-3, 0, 1))))
    assert hits.t == pytest.approx([1, 5])


def test_a_ray_over_the_rim_of_a_lens_touches_a_crease(engine_for, along_x):
    engine = engine_for(Solid("intersection", [ball(5, at=(-4, 0, 0)), ball(5, at=(4, 0, 0))]))
    intervals = intervals_along(engine, along_x(engine, (-10, 0, 3)))
    verdicts = judge_points(intervals, asked=~intervals.points.is_origin)
    assert intervals.points.surest_t() == pytest.approx([0, 2, 10, 18])
    assert not intervals.inside_after.any()
    assert verdicts.is_touch.tolist() == [0, 0, 1, 0]
    assert verdicts.is_creased.tolist() == [0, 0, 1, 0]
