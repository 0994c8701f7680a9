"""Hours of direct sun."""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...geometry.vectors import unit_or_zero
from ...support.arrays import Array
from ...support.checks import as_number, require_count
from ..contact import zero_where_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps
from ..solar import sun_directions
from .sky_view import MOST_RAYS

_MINUTES = 1440
_MANY_DAYS, _LONG_STEP = 28, 7  # minutes; each day then falls on other ones than the day before
_BATCH = BatchShape(fewest_samples=256, share_cast=0.5)


@dataclass(frozen=True)
class SunHours(Quantity):
    key = "sun_hours"
    title = "Sun Hours"
    unit = "hours"
    latitude: float
    longitude: float
    first_day: datetime.date
    last_day: datetime.date
    north: float = 0.0  # degrees from +y, counterclockwise from above
    rays: int = 1024

    def __post_init__(self) -> None:
        for name, most in (("latitude", 90), ("longitude", 360), ("north", 720)):
            if not abs(value := as_number(name, getattr(self, name))) <= most:
                raise ValueError(f"{name} must be from -{most} to {most} degrees, not {value:g}")
        require_count("rays", self.rays, 1, MOST_RAYS)

    @property
    def rays_a_sample(self) -> int:
        return self.rays // 2

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 48))

    def suns(self) -> tuple[Array, Array]:
        """At most `rays` directions in the world, and the hours that each stands for.

        The sun is found every minute or few, and moments in one cell of the sky share a direction.
        """
        days = (self.last_day - self.first_day).days + 1
        step = 1 if days < _MANY_DAYS else _LONG_STEP
        local_midnight = -240 * ((self.longitude + 180) % 360 - 180)
        seconds = (
            60 * np.arange(0, days * _MINUTES, step, dtype=np.int64) + 30 + round(local_midnight)
        ).astype("timedelta64[s]")
        suns = sun_directions(
            np.datetime64(self.first_day) + seconds, self.latitude, self.longitude
        )
        suns = suns[suns[:, 2] > 0]
        if not len(suns):
            return suns, np.empty(0)
        sine = np.sin(np.radians(self.latitude))
        cosine = np.cos(np.radians(self.latitude))
        hour = np.arctan2(suns[:, 0], suns @ (0, -sine, cosine))
        declination = np.arcsin(suns @ (0, cosine, sine))
        hour = hour - hour.min()
        declination = declination - declination.min()
        size = np.pi / 720
        while True:
            cell = (declination / size).astype(np.int64) * (_MINUTES + 1) + (hour / size).astype(
                np.int64
            )
            minutes = np.bincount(cell)
            if (used := np.count_nonzero(minutes)) <= self.rays:
                break
            size *= max((used / self.rays) ** 0.5, 1.05)
        east, north, up = (np.bincount(cell, part)[minutes > 0] for part in suns.T)
        turned = (east + 1j * north) * np.exp(1j * np.radians(self.north))
        directions = unit_or_zero(np.column_stack([turned.real, turned.imag, up]))
        return directions, minutes[minutes > 0] * step / 60

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        suns, hours = self.suns()
        site.values[:] = 0

        def add_hours(rays: slice, rows: slice) -> None:
            origins = site.origins(rows)
            normals = site.samples.normal[rows].T.copy()
            is_lit = np.einsum("ki,in->kn", suns[rays], normals) > 0
            sample = np.broadcast_to(np.arange(len(origins), dtype=np.int64), is_lit.shape)[is_lit]
            directions = suns[rays].repeat(np.count_nonzero(is_lit, axis=1), axis=0)
            is_lit[is_lit] = ~site.occluded(origins.take(sample, axis=0), directions)
            site.values[rows] += np.einsum("k,kn->n", hours[rays], is_lit)

        yield from site.in_turns(add_hours, len(suns), _BATCH, 0.99)
        yield from zero_where_covered(site, 0.99)
