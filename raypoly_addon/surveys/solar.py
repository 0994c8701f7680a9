"""Where the sun is, by the low-precision series in Meeus's Astronomical Algorithms."""

import datetime
import re
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arithmetic import columns
from ..support.arrays import Floats

# A date, text such as "2026-06-21" or "06-21", or the day's number in its year.
Day = datetime.date | np.datetime64 | str | int

_EPOCH = np.datetime64("2000-01-01T12:00:00")
_ABERRATION = 0.00569  # degrees
_PARALLAX = 4.26e-5  # the earth's radius over the sun's distance
_PLAIN_YEAR = 2026  # for days that are given without one; it is midway between leap years
_FIRST_YEAR = 1800
_LAST_YEAR = 2200
_MOST_DAYS = 3660


def sun_directions(times: ArrayLike, latitude: float, longitude: float) -> Floats:
    """(N, 3) unit vectors east, north and up, to the sun's centre at UTC times. No refraction."""
    moments = np.atleast_1d(np.asarray(times, "datetime64[ms]"))
    days = (moments - _EPOCH) / np.timedelta64(1, "D")
    centuries = days / 36525

    # Find the sun's apparent longitude on the ecliptic. The series are in degrees.
    mean_longitude = 280.46646 + 36000.76983 * centuries
    mean_anomaly = np.radians(357.52911 + 35999.05029 * centuries)
    equation_of_centre = (1.914602 - 0.004817 * centuries) * np.sin(mean_anomaly)
    equation_of_centre += 0.019993 * np.sin(2 * mean_anomaly) + 0.000289 * np.sin(3 * mean_anomaly)
    lunar_node = np.radians(125.04 - 1934.136 * centuries)
    nutation = -0.00478 * np.sin(lunar_node)
    sun_longitude = np.radians(mean_longitude + equation_of_centre - _ABERRATION + nutation)

    # Go from the ecliptic to the equator.
    obliquity = np.radians(23.439291 - 0.0130042 * centuries + 0.00256 * np.cos(lunar_node))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(sun_longitude), np.cos(sun_longitude))
    declination = np.arcsin(np.sin(obliquity) * np.sin(sun_longitude))

    # Turn with the earth, to the observer's meridian.
    sidereal_time = 280.46061837 + 360.98564736629 * days + nutation * np.cos(obliquity)
    hour_angle = np.radians(sidereal_time + longitude) - right_ascension
    toward_pole = np.sin(declination)
    toward_equator = np.cos(declination) * np.cos(hour_angle)
    east = -np.cos(declination) * np.sin(hour_angle)

    # Tilt to the observer's horizon, and go from the earth's centre out to its surface.
    sine = np.sin(np.radians(latitude))
    cosine = np.cos(np.radians(latitude))
    north = cosine * toward_pole - sine * toward_equator
    up = sine * toward_pole + cosine * toward_equator - _PARALLAX
    directions = columns((east, north, up))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def day_range(first_day: Day, last_day: Day) -> tuple[datetime.date, datetime.date]:
    """The two days as checked dates. A last day without a year may be after New Year."""
    first, _ = _as_date("the first day", first_day, _PLAIN_YEAR)
    last, has_year = _as_date("the last day", last_day, first.year)
    if last < first and not has_year:
        last, _ = _as_date("the last day", last_day, first.year + 1)

    if last < first:
        raise ValueError(f"the last day, {last}, is before the first, {first}")
    if first.year < _FIRST_YEAR or last.year > _LAST_YEAR or (last - first).days > _MOST_DAYS:
        raise ValueError(f"days must span at most ten years, from {_FIRST_YEAR} to {_LAST_YEAR}")
    return first, last


def _as_date(what: str, day: Day, default_year: int) -> tuple[datetime.date, bool]:
    """The day as a date, and whether it stated its own year."""
    if isinstance(day, datetime.date):
        return datetime.date(day.year, day.month, day.day), True  # a datetime loses its time

    text = str(day)[:10] if isinstance(day, np.datetime64) else str(day).strip()
    with suppress(ValueError, OverflowError):
        match [int(number) for number in text.split("-")]:
            case [day_of_year] if 1 <= day_of_year <= 366:
                new_year = datetime.date(default_year, 1, 1)
                return new_year + datetime.timedelta(days=day_of_year - 1), False
            case [month, day_of_month]:
                return datetime.date(default_year, month, day_of_month), False
            case [year, month, day_of_month]:
                return datetime.date(year, month, day_of_month), True
    raise ValueError(f"{what} must be a real day like 2026-06-21, 06-21 or 172, not {day!r:.40}")


def clock_hours(what: str, text: str) -> float:
    """The hours since midnight of a time such as "9", "9:30" or "9.5"."""
    match = re.fullmatch(r"\s*(\d{1,2})(?::([0-5]\d)|(\.\d+))?\s*", text, re.ASCII)
    if not match:
        raise ValueError(f"{what} must be a time like 9, 9:30 or 15:00, not {text!r:.40}")
    hours, minutes, fraction = match.groups()
    return int(hours) + int(minutes or 0) / 60 + float(fraction or 0)


def clock_text(hours: float) -> str:
    whole, minutes = divmod(round(60 * hours), 60)
    return f"{whole}:{minutes:02}"
