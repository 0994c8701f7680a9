"""Comparing the normals at one point."""

import numpy as np
import pytest

from raypoly_addon.csg.normals import Facing, are_parallel
from raypoly_addon.engines.query import FIRST
from raypoly_addon.support.arrays import Runs, run_starts
from support.solids import ball


def test_opposite_and_barely_turned_normals_are_parallel():
    normals = np.array([(0, 0, 1), (0, 0, -1), (0, 0, 1), (1e-4, 0, 1), (0, 0, 1), (0.6, 0, 0.8)])
    groups = Runs(run_starts(np.array([0, 0, 1, 1, 2, 2], np.int64)))
    assert are_parallel(normals, groups).tolist() == [True, True, False]


def test_only_a_ray_at_the_very_edge_of_a_ball_grazes_it(engine_for, along_x):
    engine = engine_for(ball(1))
    query = along_x(engine, (-3, 0, 0), (-3, 0, 0.6), (-3, 0, 1))
    crossings = engine.search(query, FIRST)
    facing = Facing(engine, query, crossings, Runs(crossings.point_starts()))
    assert facing.cosines == pytest.approx([-1, -0.8, 0])
    assert facing.is_grazed.tolist() == [False, False, True]
