"""No ray that meets a box is left out."""

import numpy as np
import pytest

from raypoly_addon.lidar import broad_phase
from raypoly_addon.sensors import PRESETS
from support.shapes import unit


def meetings(origins, directions, far, boxes):
    """(N, M), by the slab test."""
    with np.errstate(all="ignore"):
        ends = (boxes.T.reshape(-1, 2, 3) - origins[:, None, None]) / directions[:, None, None]
    entries = np.fmax.reduce(np.fmin.reduce(ends, axis=2), axis=2, initial=0)
    return entries <= np.fmin(np.fmin.reduce(np.fmax.reduce(ends, axis=2), axis=2), far[:, None])


@pytest.mark.parametrize("rays", ["a scanner's", "random", "along the axes"])
def test_the_pairs_hold_every_meeting_once(rays, rng, monkeypatch):
    monkeypatch.setattr(broad_phase, "_TESTS_AT_ONCE", 500)
    monkeypatch.setattr(broad_phase, "_PAIRS_AT_ONCE", 1000)
    origins, directions = (part[:9001] for part in PRESETS["VLP-16"].pattern())
    if rays == "random":
        origins, directions = rng.normal(size=(9001, 3)), unit(rng.normal(size=(9001, 3)))
    elif rays == "along the axes":
        origins = rng.normal(size=(9001, 3))
        directions = np.vstack([np.eye(3), -np.eye(3)]).repeat(1501, axis=0)[:9001]
    far = np.where(origins[:, 0] > 0, np.inf, 12.0)
    middles = rng.uniform(-15, 15, (3, 40)) * [[1], [1], [0.1]]
    boxes = np.vstack([middles - 1, middles + 1])
    boxes[:, 0] = np.repeat([-np.inf, np.inf], 3)

    listed = np.zeros((9001, 40), np.int64)
    for pairs in broad_phase.candidate_pairs(origins, directions, far, boxes):
        np.add.at(listed, pairs, 1)
    expected = meetings(origins, directions, far, boxes)
    assert expected[:, 1:].sum() > 200 and listed[expected].min() == listed.max() == 1
    assert listed.sum() < 1.01 * expected.sum()
