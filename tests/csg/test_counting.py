"""Sides of solids from counts at their leaves."""

import tracemalloc

import numpy as np
import pytest

from raypoly_addon import Solid, World
from raypoly_addon.csg.counting import inside_targets, side_changes
from support.shapes import affine
from support.solids import ball, box


def test_a_cutter_changes_the_side_only_within_what_it_cuts():
    trees = World([Solid("difference", [ball(), ball()])]).bvh.instance_map.csg_trees
    plate, cutter = 1, 2
    leaves = np.array([cutter, plate, cutter, plate], np.int64)
    entries = np.array([1, 1, -1, -1], np.int64)
    assert side_changes(trees, np.zeros(4, np.int64), leaves, entries).tolist() == [0, 0, 1, -1]


def test_counts_agree_with_the_whole_expression(rng):
    leaf = ball()
    inner = Solid("difference", [Solid("union", [leaf] * 2), leaf, Solid("difference", [leaf] * 2)])
    trees = World([Solid("intersection", [leaf, inner])]).bvh.instance_map.csg_trees
    inside = rng.random((500, 6)) < 0.5
    a, b, c, d, e, f = inside.T
    position, number = np.nonzero(inside)
    expected = a & (b | c) & ~d & ~(e & ~f)
    assert np.array_equal(inside_targets(trees, position, 1 + number, 500), expected)


@pytest.mark.parametrize("pitch", [1, 1.5], ids=["touching", "apart"])
def test_a_ray_along_many_parts_needs_little_memory(pitch, engine):
    cube = box(0, 1)
    parts = [cube.placed(affine(shift=(pitch * k, 0, 0))) for k in range(2000)]
    world = World([Solid("union", parts)])
    tracemalloc.start()
    spans = world.spans((-1, 0, 0.4), (1, 1e-4, 0), engine=engine)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert spans.length.sum() == pytest.approx(2000)
    assert peak < 10e6
