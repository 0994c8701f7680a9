"""Hours of direct sun.

The sun is found every minute or few. Moments that fall in one cell of the sky share a direction,
and each sample casts a shadow ray in each such direction.
"""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...geometry.vectors import unit_or_zero
from ...support.arrays import Flags, Floats, Indices, Integers
from ...support.checks import as_number, require_count
from ..covering import leave_out_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps
from ..solar import clock_text, sun_directions
from .sky_view import MOST_RAYS

_MINUTES_PER_DAY = 1440
_DEGREES_PER_HOUR = 15  # of longitude
_MANY_DAYS = 28  # from so many on, the sun is found less often
_LONG_STEP = 7  # minutes; it does not divide a day, so each day has other moments than the last
_FINEST_CELL = np.pi / 720  # in radians: the sky turns this far in a minute
_BATCH = BatchShape(fewest_samples=256, share_cast=0.5)
_CASTING_SHARE = 0.99  # of the work


@dataclass(frozen=True)
class SunHours(Quantity):
    """Hours from the first day to the last, with the sun's centre up and in sight."""

    key = "sun_hours"
    title = "Sun Hours"
    unit = "hours"
    latitude: float
    longitude: float
    first_day: datetime.date
    last_day: datetime.date
    north: float = 0.0  # degrees from +y, counterclockwise from above
    rays: int = 1024  # the most directions that the sun's path is gathered into
    hours: tuple[float, float] | None = None  # by the clock: only those between these two count
    utc_offset: float | None = None  # the clock's, in hours; None for the longitude's nearest zone
    per_day: bool = False  # the mean of the days, in place of their sum
    through_glass: bool = False
    alpha: bool = False

    def __post_init__(self) -> None:
        _require_degrees("latitude", self.latitude, most=90)
        _require_degrees("longitude", self.longitude, most=360)
        _require_degrees("north", self.north, most=720)
        require_count("rays", self.rays, 1, MOST_RAYS)
        if self.hours is not None and not 0 <= self.hours[0] < self.hours[1] <= 24:
            given = f"{self.hours[0]:g} to {self.hours[1]:g}"
            raise ValueError(f"the hours must rise, within 0 to 24, and not be {given}")
        if (
            self.utc_offset is not None
            and not -12 <= as_number("utc_offset", self.utc_offset) <= 14
        ):
            raise ValueError(
                f"the UTC offset must be from -12 to 14 hours, not {self.utc_offset:g}"
            )

    @property
    def day_count(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def clock_offset(self) -> float:
        """How many hours the clock is ahead of UTC. With no clock, midnight is the sun's own."""
        if self.utc_offset is not None:
            return self.utc_offset
        by_the_sun = ((self.longitude + 180) % 360 - 180) / _DEGREES_PER_HOUR
        return by_the_sun if self.hours is None else round(by_the_sun)

    @property
    def conditions(self) -> list[str]:
        latitude = f"{abs(self.latitude):g}° {'S' if self.latitude < 0 else 'N'}"
        longitude = f"{abs(self.longitude):g}° {'W' if self.longitude < 0 else 'E'}"
        lines = [f"{latitude}, {longitude}", str(self.first_day)]
        if self.day_count > 1:
            lines[-1] += f" to {self.last_day}"
            lines.append("Mean for a day" if self.per_day else f"Sum of {self.day_count} days")
        if self.hours is not None:
            start, stop = map(clock_text, self.hours)
            lines.append(f"{start} to {stop}, at UTC{self.clock_offset:+g}")
        if self.through_glass:
            lines.append("Through glass")
        if self.alpha:
            lines.append("With alpha")
        return lines

    @property
    def rays_per_sample(self) -> int:
        return self.rays // 2  # the other half are behind the surface

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 48))

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        suns, hours = self.suns()
        clear = site.clear_targets(self.through_glass)
        site.heed_alpha(self.alpha)
        site.values[:] = 0
        if self.hours is not None and self.utc_offset is None:
            zone = f"UTC{self.clock_offset:+g}"
            site.notes.append(
                f"The clock was taken as {zone}, by the longitude: give its UTC offset"
            )

        def add_hours(rays: slice, batch: slice) -> None:
            site.values[batch] += _hours_lit(site, batch, suns[rays], hours[rays], clear)

        yield from site.in_ray_batches(add_hours, len(suns), _BATCH, stop=_CASTING_SHARE)
        yield from leave_out_covered(site, start=_CASTING_SHARE, clear=clear)

    def suns(self) -> tuple[Floats, Floats]:
        """At most `rays` unit directions (K, 3) in the world, and the hours of sun from each."""
        days = self.day_count
        # Clock hours get every minute, so that their ends fall alike on each day.
        step = 1 if days < _MANY_DAYS or self.hours is not None else _LONG_STEP
        suns = self._daylight_suns(days, step)
        if not len(suns):
            return suns, np.empty(0)

        # Sum the directions in each cell of the sky.
        cell, moment_counts = _sky_cells(suns, self.latitude, most_cells=self.rays)
        is_used = moment_counts > 0
        east, north, up = (np.bincount(cell, weights=along)[is_used] for along in suns.T)

        # Turn them about the vertical, from the compass to the world.
        level = (east + 1j * north) * np.exp(1j * np.radians(self.north))
        directions = unit_or_zero(np.column_stack([level.real, level.imag, up]))
        hours = moment_counts[is_used] * step / 60
        return directions, hours / days if self.per_day else hours

    def _daylight_suns(self, days: int, step: int) -> Floats:
        """(M, 3) east, north and up: the sun every `step` minutes, while it is up."""
        # Days start at local midnight, and a moment is the middle of its minute.
        local_midnight = round(-3600 * self.clock_offset)
        minutes = np.arange(0, days * _MINUTES_PER_DAY, step, dtype=np.int64)
        if self.hours is not None:
            clock = (minutes % _MINUTES_PER_DAY + 0.5) / 60
            minutes = minutes[(self.hours[0] <= clock) & (clock < self.hours[1])]
        seconds = 60 * minutes + 30 + local_midnight
        times = np.datetime64(self.first_day) + seconds.astype("timedelta64[s]")

        suns = sun_directions(times, self.latitude, self.longitude)
        return suns[suns[:, 2] > 0]


def _require_degrees(name: str, value: float, most: int) -> None:
    degrees = as_number(name, value)
    if not abs(degrees) <= most:
        raise ValueError(f"{name} must be from -{most} to {most} degrees, not {degrees:g}")


def _sky_cells(suns: Floats, latitude: float, most_cells: int) -> tuple[Indices, Integers]:
    """The cell that each sun is in, and how many each cell has. At most `most_cells` have any."""
    # The grid is of hour angle and declination, since the sun keeps to one declination all day.
    sine = np.sin(np.radians(latitude))
    cosine = np.cos(np.radians(latitude))
    toward_equator = (0, -sine, cosine)
    toward_pole = (0, cosine, sine)
    hour_angle = np.arctan2(suns[:, 0], suns @ toward_equator)
    declination = np.arcsin(suns @ toward_pole)
    hour_angle = hour_angle - hour_angle.min()
    declination = declination - declination.min()

    # Let the cells grow until few enough are used.
    size = _FINEST_CELL
    while True:
        row = (declination / size).astype(np.int64)
        column = (hour_angle / size).astype(np.int64)
        cell = row * (_MINUTES_PER_DAY + 1) + column
        counts = np.bincount(cell)
        used = np.count_nonzero(counts)
        if used <= most_cells:
            return cell, counts
        size *= max((used / most_cells) ** 0.5, 1.05)


def _hours_lit(site: Site, batch: slice, suns: Floats, hours: Floats, clear: Flags) -> Floats:
    """(N,): the sum of the `hours` (K,) of those `suns` (K, 3) that each sample sees."""
    origins = site.origins(batch)
    normals = site.samples.normal[batch].T.copy()

    # Only a sun in front of the surface needs a shadow ray. These flags are (K, N).
    is_lit = np.einsum("ki,in->kn", suns, normals) > 0
    sample = np.broadcast_to(np.arange(len(origins), dtype=np.int64), is_lit.shape)[is_lit]
    directions = suns.repeat(np.count_nonzero(is_lit, axis=1), axis=0)
    is_lit[is_lit] = ~site.occluded(origins.take(sample, axis=0), directions, ignore=clear)
    return np.einsum("k,kn->n", hours, is_lit)
