"""A survey's statistics, its values by face, and its colours."""

import numpy as np
import pytest

from raypoly_addon import World, surveys
from raypoly_addon.surveys.faces import face_values
from raypoly_addon.surveys.scales import MARKED, Scale, colours_of, histogram, scale_for
from support.surveys import block


@pytest.fixture(scope="module")
def brick():
    """Its thickness is 1 on an area of 16, 2 on an area of 8, and 4 on an area of 4."""
    world = World([block(0, (1, 2, 4))], engine="numpy")
    return surveys.thickness(world, 0, spacing=0.5, engine="numpy")


def test_statistics_go_by_area(brick):
    assert brick.measured_area == pytest.approx(28)
    assert brick.mean == pytest.approx(48 / 28)
    assert brick.quantiles(0.5, 0.8, 0.9) == pytest.approx([1, 2, 4])
    assert brick.area_under(3) == pytest.approx(24)


def test_a_wall_at_the_threshold_is_not_under_it(brick):
    assert not brick.under(1).any()
    assert set(brick.face[brick.under(1.001)]) == {0, 1}


def test_the_worst_sample_is_amid_those_that_tie(brick):
    assert brick.value[brick.worst] == pytest.approx(1)
    assert brick.position[brick.worst, 1:] == pytest.approx([1, 2])


def test_the_sample_nearest_to_a_point_of_a_face(brick):
    row = brick.row_at(np.array([1, 0.6, 2.9]), target=0, face=1)
    assert brick.position[row] == pytest.approx([1, 0.5, 3])
    assert brick.row_at(np.zeros(3), target=0, face=6) is None


def test_each_face_gets_a_value_from_its_samples(brick):
    rows = np.arange(len(brick), dtype=np.int64)
    values = face_values(brick, rows, brick.face, count=7)
    assert values == pytest.approx([1, 1, 2, 2, 4, 4, np.nan], nan_ok=True)


def test_a_logarithmic_scale_goes_by_ratios():
    scale = Scale(low=1, high=100, is_logarithmic=True)
    assert scale.shares(np.array([0, 10, 1000.0])) == pytest.approx([0, 0.5, 1])
    assert scale.value_at(0.5) == pytest.approx(10)


def test_colours_and_the_histogram_mark_what_is_thin(brick):
    scale = scale_for(brick)
    assert (scale.low, scale.high) == pytest.approx((1, 4))

    is_marked = (colours_of(brick, scale, threshold=1.5) == MARKED).all(axis=1)
    assert brick.area[is_marked].sum() == pytest.approx(16)

    areas, marked_areas = histogram(brick, scale, threshold=1.5)
    assert areas[[0, 10, 31]] == pytest.approx([16, 8, 4])
    assert marked_areas.sum() == pytest.approx(16)
