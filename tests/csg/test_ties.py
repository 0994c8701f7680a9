"""Several crossings at one point of a mesh make one hit."""

import numpy as np
import pytest

from raypoly_addon import Mesh
from raypoly_addon.csg.ties import one_hit_per_point
from raypoly_addon.engines.crossings import FRONT, MERGED, SKIN, TOUCH
from raypoly_addon.engines.query import ALL, plain_query
from support.solids import box, box_points, shells


def crossings_and_hits(engine, origin, direction, for_bouncing=False):
    query = plain_query(np.array([origin], float), np.array([direction], float), engine.bvh)
    crossings = engine.search(query, ALL)
    return crossings, one_hit_per_point(engine, query, crossings, for_bouncing)


def test_three_faces_at_a_corner_give_one_hit(engine_for):
    crossings, hits = crossings_and_hits(engine_for(box(-1, 1)), (-2, -2, -2), (1, 1, 1))
    assert len(crossings.t) == 6
    assert hits.t == pytest.approx([3**0.5, 3 * 3**0.5])
    assert hits.has(FRONT).tolist() == [True, False]
    assert hits.has(MERGED).all() and not hits.has(TOUCH).any()


def test_a_ray_over_a_ridge_touches_it_from_the_front(engine_for):
    crossings, hits = crossings_and_hits(engine_for(box(-1, 1)), (0, 0, 2), (1, 0, -1))
    assert len(crossings.t) == 2
    assert hits.t == pytest.approx([2**0.5])
    assert hits.has(TOUCH).all() and hits.has(FRONT).all()


def test_shells_in_contact_are_a_skin_to_a_bouncing_ray(engine_for):
    engine = engine_for(Mesh(*shells(box_points(0, 1), box_points((1, 0, 0), (2, 1, 1)))))
    _, hits = crossings_and_hits(engine, (-1, 0.3, 0.4), (1, 0, 0), for_bouncing=True)
    assert hits.t == pytest.approx([1, 2, 3])
    assert hits.has(SKIN).tolist() == [False, True, False]
