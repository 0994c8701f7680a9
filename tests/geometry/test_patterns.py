from functools import partial

import numpy as np
import pytest

from raypoly_addon import patterns

PATTERNS = [
    partial(patterns.fan, 60, 1.0),
    partial(patterns.cone, 60, 1.0),
    partial(patterns.cone, 60, 1.0, 7),
    partial(patterns.sphere, 60),
    partial(patterns.disc, 60, 2.0, 1.0, 7),
    partial(patterns.grid, 6, 10, 1.0, 2.0),
    partial(patterns.scanner, 6, 10, -0.2, 0.4),
]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_slice_is_part_of_the_whole(pattern):
    whole, index = np.array(pattern()), np.array([3, 4, 59])
    assert whole.shape == (2, 60, 3) and np.allclose(np.linalg.norm(whole[1], axis=1), 1)
    assert np.allclose(pattern(index=index), whole[:, index], rtol=0, atol=1e-15)


@pytest.mark.parametrize("seed", [None, 1])
def test_rays_are_spread_evenly(seed):
    directions = patterns.cone(40_000, 1.0, seed)[1]
    assert np.quantile(directions[:, 2], [0, 0.5, 1]) == pytest.approx(
        np.linspace(np.cos(0.5), 1, 3), abs=2e-3
    )
    assert abs(patterns.sphere(40_000, seed)[1].mean(axis=0)).max() < 0.01
    squares = (patterns.disc(40_000, 4, 2, seed)[0] ** 2).sum(axis=1)
    assert np.quantile(squares, [0, 0.5, 1]) == pytest.approx([1, 2.5, 4], abs=0.03)


@pytest.mark.parametrize("hole", [0, 1])
def test_an_even_disc_has_no_clumps_and_no_lean(hole):
    points = patterns.disc(300, 2, hole)[0]
    gaps = np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1]
    assert gaps.min() > 0.6 * np.median(gaps) and abs(points.mean(axis=0)).max() < 0.005


def test_seeds_differ():
    assert not np.allclose(patterns.sphere(9, 1)[1], patterns.sphere(9, 2)[1])


def test_regular_patterns():
    assert patterns.fan(3, np.pi)[1].round(12).tolist() == [[-1, 0, 0], [0, 0, 1], [1, 0, 0]]
    assert patterns.grid(2, 1, 4, 4)[0].tolist() == [[-1, 0, 0], [1, 0, 0]]
    assert patterns.scanner(2, 4, 0, np.pi / 2)[1][2:4].round(12).tolist() == [[0, 1, 0], [0, 0, 1]]


def test_too_many_rays_are_refused():
    with pytest.raises(ValueError, match="50,000,000"):
        patterns.grid(10**6, 10**6, 1, 1)
