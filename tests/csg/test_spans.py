"""The spans of rays, and the positions that solids contain."""

import numpy as np
import pytest

from raypoly_addon import Solid
from raypoly_addon.csg.spans import contained, spans_along
from raypoly_addon.support.limits import HitBudgetError
from support.solids import ball, box

HOLLOW_BALL = Solid("difference", [ball(2), ball(1)])


def test_spans_are_cut_to_the_origin_and_the_far_limit(engine_for, along_x):
    engine = engine_for(HOLLOW_BALL)
    query = along_x(engine, (-5, 0, 0), (1.5, 0, 0))._replace(far=np.array([6.5]))
    spans = spans_along(engine, query, most=3)
    assert spans.ray.tolist() == [0, 0, 1]
    assert spans.enter == pytest.approx([3, 6, 0])
    assert spans.leave == pytest.approx([4, 6.5, 0.5])


def test_too_many_spans_are_an_error(engine_for, along_x):
    engine = engine_for(HOLLOW_BALL)
    with pytest.raises(HitBudgetError):
        spans_along(engine, along_x(engine, (-5, 0, 0)), most=1)


def test_a_solid_contains_its_surface_but_not_what_was_cut_away(engine_for, along_x):
    engine = engine_for(Solid("difference", [box(-1, 1), ball(0.5, at=(1, 0, 0))]))
    expected = {
        (0, 0, 0): True,
        (0.5, 0, 0): True,  # on the cutter
        (1, -1, 0): True,  # on an edge
        (1, 0, 0): False,  # on the part of a face that is gone
        (0.7, 0, 0): False,
    }
    assert contained(engine, along_x(engine, *expected)).tolist() == list(expected.values())
