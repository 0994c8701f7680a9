"""Where the sun is, by the low-precision series in Meeus's Astronomical Algorithms."""

import datetime
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arithmetic import columns
from ..support.arrays import Array

Day = datetime.date | np.datetime64 | str | int
_EPOCH = np.datetime64("2000-01-01T12:00:00")
_PLAIN_YEAR = 2026  # for days that are given without one; it is midway between leap years
_YEARS = 1800, 2200
_PARALLAX = 4.26e-5  # the earth's radius over the sun's distance


def sun_directions(times: ArrayLike, latitude: float, longitude: float) -> Array:
    """(N, 3) east, north and up, to the sun's centre at UTC times. No refraction."""
    days = (np.atleast_1d(np.asarray(times, "datetime64[ms]")) - _EPOCH) / np.timedelta64(1, "D")
    centuries = days / 36525
    anomaly = np.radians(357.52911 + 35999.05029 * centuries)
    centre = (1.914602 - 0.004817 * centuries) * np.sin(anomaly)
    centre += 0.019993 * np.sin(2 * anomaly) + 0.000289 * np.sin(3 * anomaly)
    node = np.radians(125.04 - 1934.136 * centuries)
    nutation = -0.00478 * np.sin(node)
    along = np.radians(280.46646 + 36000.76983 * centuries + centre - 0.00569 + nutation)
    tilt = np.radians(23.439291 - 0.0130042 * centuries + 0.00256 * np.cos(node))

    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    sidereal = 280.46061837 + 360.98564736629 * days + nutation * np.cos(tilt)
    hour = np.radians(sidereal + longitude) - ascension
    polar = np.sin(declination)
    level = np.cos(declination) * np.cos(hour)
    sine = np.sin(np.radians(latitude))
    cosine = np.cos(np.radians(latitude))
    east = -np.cos(declination) * np.sin(hour)
    north = cosine * polar - sine * level
    seen = columns((east, north, sine * polar + cosine * level - _PARALLAX))
    return seen / np.linalg.norm(seen, axis=1, keepdims=True)


def day_range(first_day: Day, last_day: Day) -> tuple[datetime.date, datetime.date]:
    """Days without a year may run over New Year."""
    first, _ = _as_date("the first day", first_day, _PLAIN_YEAR)
    last, has_year = _as_date("the last day", last_day, first.year)
    if last < first and not has_year:
        last, _ = _as_date("the last day", last_day, first.year + 1)
    if last < first:
        raise ValueError(f"the last day, {last}, is before the first, {first}")
    if not _YEARS[0] <= first.year <= last.year <= _YEARS[1] or (last - first).days > 3660:
        raise ValueError(f"days must span at most ten years, from {_YEARS[0]} to {_YEARS[1]}")
    return first, last


def _as_date(what: str, day: Day, year: int) -> tuple[datetime.date, bool]:
    """And whether it stated its year."""
    if isinstance(day, datetime.date):
        return datetime.date(day.year, day.month, day.day), True
    text = str(day)[:10] if isinstance(day, np.datetime64) else str(day).strip()
    with suppress(ValueError, OverflowError):
        numbers = [int(part) for part in text.split("-")]
        if len(numbers) == 1 and 1 <= numbers[0] <= 366:
            return datetime.date(year, 1, 1) + datetime.timedelta(numbers[0] - 1), False
        if len(numbers) in (2, 3):
            return datetime.date(*[year, *numbers][-3:]), len(numbers) == 3
    raise ValueError(f"{what} must be a real day like 2026-06-21, 06-21 or 172, not {day!r:.40}")
