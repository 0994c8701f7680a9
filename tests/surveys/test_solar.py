"""Where the sun is, and on which days."""

from datetime import date

import numpy as np
import pytest

from raypoly_addon.surveys.quantities.sun_hours import SunHours
from raypoly_addon.surveys.solar import day_range, sun_directions


def test_the_midsummer_sun_at_noon_is_south_and_high_by_the_earths_tilt():
    # At Greenwich that day, the sun crosses the meridian 1.8 minutes after 12.
    [(east, north, up)] = sun_directions("2026-06-21T12:01:49", latitude=51.48, longitude=0)
    assert east == pytest.approx(0, abs=1e-3)
    assert north < 0
    assert np.degrees(np.arcsin(up)) == pytest.approx(90 - 51.48 + 23.44, abs=0.01)


def test_a_day_at_the_equator_is_twelve_hours_in_few_directions():
    day = date(2026, 3, 20)
    quantity = SunHours(latitude=0, longitude=0, first_day=day, last_day=day, rays=20)
    directions, hours = quantity.suns()
    assert 10 < len(directions) <= 20
    assert hours.sum() == pytest.approx(12, abs=0.02)


@pytest.mark.parametrize("day", ["2026-06-21", "06-21", 172, np.datetime64("2026-06-21T09:00")])
def test_ways_to_write_a_day(day):
    assert day_range(day, day) == (date(2026, 6, 21), date(2026, 6, 21))


def test_days_without_a_year_may_run_over_new_year():
    assert day_range("12-01", "02-28") == (date(2026, 12, 1), date(2027, 2, 28))
    with pytest.raises(ValueError, match="is before the first"):
        day_range("2026-12-01", "2026-02-28")


def test_a_day_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="the last day must be a real day"):
        day_range("02-01", "02-30")
