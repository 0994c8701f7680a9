"""From an engine and a query to finished hits."""

import numpy as np
import pytest

from raypoly_addon import Solid
from raypoly_addon.csg.intersector import Intersector
from raypoly_addon.engines.query import ALL, FIRST
from raypoly_addon.support.limits import HitBudgetError
from raypoly_addon.targets.surfaces import Surfaces
from support.solids import ball, box


def intersector_for(engine):
    return Intersector(engine, Surfaces(engine.bvh.instance_map.targets))


def test_hits_name_their_solid_and_part_and_face_out_of_it(engine_for, along_x):
    engine = engine_for(ball(1, at=(5, 0, 0)), Solid("difference", [ball(2), ball(1)]))
    hits = intersector_for(engine).cast(along_x(engine, (-5, 0, 0)), ALL, most_hits=6)
    assert hits.distance == pytest.approx([3, 4, 6, 7, 9, 11])
    assert hits.target.tolist() == [1, 1, 1, 1, 0, 0]
    assert hits.part.tolist() == [0, 1, 1, 0, -1, -1]
    assert hits.normal[:, 0] == pytest.approx([-1, 1, -1, 1, -1, 1])


def test_of_targets_in_contact_the_absorber_wins(engine_for, along_x):
    engine = engine_for(box(0, 1, surface="glass"), box(0, 2, surface="absorb"))
    intersector = intersector_for(engine)
    query = along_x(engine, (-1, 0.3, 0.4))
    at_first_point = intersector.hits_at(query, intersector.surface_hits(query, FIRST))
    assert sorted(at_first_point.target) == [0, 1]
    assert intersector.cast(query, FIRST, most_hits=1).target.tolist() == [1]


def test_a_ray_is_occluded_only_within_its_limits(engine_for, along_x):
    engine = engine_for(Solid("difference", [ball(2), ball(1)]))
    query = along_x(engine, (0, 0, 0), (0, 0, 0))._replace(far=np.array([0.9, 1.1]))
    assert intersector_for(engine).occluded(query).tolist() == [False, True]


def test_too_many_hits_are_an_error(engine_for, along_x):
    engine = engine_for(ball(1))
    with pytest.raises(HitBudgetError):
        intersector_for(engine).cast(along_x(engine, (-5, 0, 0)), ALL, most_hits=1)
