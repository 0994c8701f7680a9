import pytest

from raypoly_addon import Ending
from raypoly_addon.support.limits import HitBudgetError
from raypoly_addon.transport.branches import Limits, trace_paths
from support.transport import (
    DOWN,
    SLANTED,
    WITHOUT_FLOAT_WARNINGS,
    intersector_of,
    rays_at,
    sheet,
    slab,
)

pytestmark = WITHOUT_FLOAT_WARNINGS


def trace(targets, direction=DOWN, bounces=8, least_power=0.0, most_hits=100):
    intersector = intersector_of(*targets)
    query, wavelengths = rays_at(intersector, (1, 2, 1), direction)
    limits = Limits(bounces=bounces, least_power=least_power, most_hits=most_hits)
    return trace_paths(intersector, query, wavelengths, limits)


def splitter_between_screens():
    return [sheet(0, surface="splitter", reflectance=0.3), sheet(2), sheet(-3)]


def test_the_ray_is_reflected_and_a_branch_goes_through():
    hits = trace(splitter_between_screens())
    assert hits.target.tolist() == [0, 1, 2]
    assert hits.branch.tolist() == [0, 0, 1]
    assert hits.parent_branch.tolist() == [-1, -1, 0]
    assert hits.bounce.tolist() == [0, 1, 1]
    assert hits.power == pytest.approx([1, 0.3, 0.7])
    assert hits.optical_path == pytest.approx([1, 3, 4])


def test_faint_light_ends_while_a_brighter_branch_goes_on():
    hits = trace(splitter_between_screens(), least_power=0.5)
    assert hits.target.tolist() == [0, 2]
    assert hits.ending.tolist() == [Ending.POWER_LIMIT]


def test_no_branch_starts_at_the_last_bounce():
    hits = trace(splitter_between_screens(), bounces=0)
    assert hits.target.tolist() == [0]
    assert hits.ending.tolist() == [Ending.BOUNCE_LIMIT]


def test_branches_share_the_budget_of_hits():
    with pytest.raises(HitBudgetError):
        trace(splitter_between_screens(), most_hits=2)


def test_glass_under_a_splitter_refracts_the_branch():
    hits = trace([sheet(0, surface="splitter"), slab(0, -2, medium=1.5)], SLANTED)
    assert hits.branch.tolist() == [0, 1]
    assert hits.direction[1, 0] == pytest.approx(0.6 / 1.5)
    assert hits.optical_path[1] == pytest.approx(1.25 + 1.5 * hits.distance[1])
