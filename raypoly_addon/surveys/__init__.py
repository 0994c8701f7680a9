"""A value at each part of a surface, from many rays that are not kept.

`name` is a target's name or index, or a list of them. `spacing` is the distance between samples;
without it there are about 20,000. All angles are in degrees.

To read the code, start at `surveying.py`. It has samples laid out (`sampling.py`), gathers them in
a `Site`, and has a `Quantity` measure them (`site.py`, `quantities/`). The result is a `Survey`.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..casting.world import World
from ..support.checks import as_floats
from .quantities.clearance import Clearance
from .quantities.coverage import Coverage, Viewpoint, as_viewpoints
from .quantities.sky_view import SkyView
from .quantities.sun_hours import SunHours
from .quantities.thickness import Thickness
from .site import Quantity, Region
from .solar import Day, day_range, sun_directions
from .survey import Survey
from .surveying import Surveyor, finished

__all__ = [
    "Region", "Survey", "Viewpoint", "clearance", "coverage", "sky_view", "sun_directions",
    "sun_hours", "thickness",
]  # fmt: skip
Names = str | int | Iterable[str | int]


def thickness(
    world: World,
    name: Names,
    spacing: float | None = None,
    *,
    cone: float = 0.0,
    rays: int = 31,
    engine: str = "auto",
) -> Survey:
    """A survey of the distance through the solid, along the inward normal.

    With a `cone`, which is its full opening, each value is the median over `rays` rays in that.
    """
    return _survey(world, name, Thickness(cone=cone, rays=rays), spacing, engine)


def clearance(
    world: World, name: Names, spacing: float | None = None, *, engine: str = "auto"
) -> Survey:
    """A survey of the distance outward along the normal, to the next surface."""
    return _survey(world, name, Clearance(), spacing, engine)


def sky_view(
    world: World,
    name: Names,
    spacing: float | None = None,
    *,
    rays: int = 1024,
    engine: str = "auto",
    above_horizon: bool = False,
    through_glass: bool = False,
    alpha: bool = False,
) -> Survey:
    """A survey of the cosine-weighted share of the hemisphere from which rays escape.

    With `above_horizon`, only rays that rise along +z count.
    """
    quantity = SkyView(
        rays,
        above_horizon=bool(above_horizon),
        through_glass=bool(through_glass),
        alpha=bool(alpha),
    )
    return _survey(world, name, quantity, spacing, engine)


def sun_hours(
    world: World,
    name: Names,
    latitude: float,
    longitude: float,
    first_day: Day,
    last_day: Day,
    spacing: float | None = None,
    *,
    north: float = 0.0,
    rays: int = 1024,
    engine: str = "auto",
    hours: tuple[float, float] | None = None,
    utc_offset: float | None = None,
    per_day: bool = False,
    through_glass: bool = False,
    alpha: bool = False,
) -> Survey:
    """A survey of the hours of direct sun, over both days and those between: in all, or `per_day`.

    North is +y, turned counterclockwise by `north`. With `hours`, such as (9, 15), the sun counts
    only between those, by a clock that is `utc_offset` hours ahead of UTC.
    """
    if hours is not None:
        ends = as_floats("hours", hours)
        if ends.shape != (2,):
            raise ValueError(
                f"hours must be a start and a stop, such as (9, 15), not {hours!r:.40}"
            )
        hours = float(ends[0]), float(ends[1])
    first, last = day_range(first_day, last_day)
    quantity = SunHours(
        latitude=latitude,
        longitude=longitude,
        first_day=first,
        last_day=last,
        north=north,
        rays=rays,
        hours=hours,
        utc_offset=utc_offset,
        per_day=bool(per_day),
        through_glass=bool(through_glass),
        alpha=bool(alpha),
    )
    return _survey(world, name, quantity, spacing, engine)


def coverage(
    world: World,
    name: Names,
    viewpoints: ArrayLike | list[Viewpoint],
    spacing: float | None = None,
    *,
    engine: str = "auto",
) -> Survey:
    """A survey of how many viewpoints see the front of the surface. Plain points see all round."""
    return _survey(world, name, Coverage(as_viewpoints(viewpoints)), spacing, engine)


def _survey(
    world: World, name: Names, quantity: Quantity, spacing: float | None, engine: str
) -> Survey:
    """Runs a survey to its end, and adds its warnings to the world's."""
    targets = np.flatnonzero(world.flags_for(name, "the survey")).tolist()
    if not targets:
        raise ValueError("the survey lists no target")
    survey = finished(Surveyor(world, targets, quantity, spacing, engine).steps())
    world.warnings += [warning for warning in survey.warnings if warning not in world.warnings]
    return survey
