"""`raypoly measure`."""

import argparse
import math
from pathlib import Path

from ..files.atomic import require_writable
from ..files.survey_files import SURVEY_SUFFIXES, write_survey
from ..support.progress import Progress
from ..surveys.quantities.clearance import Clearance
from ..surveys.quantities.sky_view import SkyView
from ..surveys.quantities.sun_hours import SunHours
from ..surveys.quantities.thickness import Thickness
from ..surveys.site import Quantity
from ..surveys.solar import clock_hours, day_range
from ..surveys.surveying import finished
from .outputs import require_apart
from .streams import clean_output, needing_blender, print_out, progress_bar, say
from .summaries import summary_of

_FLAGS_OF = {
    "cone": ("thickness",),
    "rays": ("thickness", "sky-view", "sun-hours"),
    "viewpoint": ("coverage",),
    "min_area": ("thickness",),
    "above_horizon": ("sky-view",),
    **dict.fromkeys(("through_glass", "alpha"), ("sky-view", "sun-hours")),
    **dict.fromkeys(("latitude", "longitude", "north", "days"), ("sun-hours",)),
    **dict.fromkeys(("hours", "utc_offset", "per_day"), ("sun-hours",)),
}


def measure(flags: argparse.Namespace) -> int:
    """Survey the scene, print a summary, and return 1 if anything fails --below, or else 0."""
    quantity = _quantity(flags)
    for flag, given in (("--below", flags.below), ("--min-area", flags.min_area)):
        if given is not None and not 0 <= given < math.inf:
            raise ValueError(f"{flag} must be 0 or more, not {given}")
    if flags.min_area is not None and flags.below is None:
        raise ValueError("--min-area goes with --below")
    min_area = flags.min_area or 0.0
    if flags.out:
        require_writable(flags.out)
        if flags.out.suffix.lower() not in SURVEY_SUFFIXES:
            raise ValueError(f"--out must end in .csv or .ply, not {str(flags.out)!r}")
        require_apart([flags.out], [Path(flags.scene)] if flags.scene else [])

    with clean_output(restore=True):
        with needing_blender():
            from ..blender.headless.opening import opened
            from ..blender.headless.survey_planning import plan_survey

        with opened(flags.scene, flags.keep_axes) as (notices, offset), progress_bar("") as show:
            plan = plan_survey(
                quantity,
                objects=flags.object or (),
                viewpoints=flags.viewpoint or (),
                spacing=flags.spacing,
                engine=flags.engine,
                as_rendered=flags.as_rendered,
                offset=offset,
            )
            survey = finished(plan.surveyor().steps(), Progress(show))

    for warning in (*notices, *survey.warnings):
        say(f"warning: {warning}")
    if flags.out:
        write_survey(flags.out, survey, flags.below or 0.0, min_area)
    print_out(summary_of(survey, flags.below, min_area))

    if flags.below is None:
        return 0
    if survey.marks(flags.below, min_area).is_marked.any():
        return 1
    if isinstance(quantity, Thickness) and (survey.has_open_target or not survey.has_value.any()):
        raise ValueError("no thin wall was found, but a part with no inside cannot pass: mend it")
    if survey.is_covered.all():
        raise ValueError("all that was measured is covered, so nothing was put to the test")
    return 0


def _quantity(flags: argparse.Namespace) -> Quantity | None:
    """The quantity that the flags ask for. None for coverage, whose viewpoints are in the scene."""
    for name, kinds in _FLAGS_OF.items():
        if getattr(flags, name) is not None and flags.quantity not in kinds:
            raise ValueError(f"--{name.replace('_', '-')} goes with --{' or --'.join(kinds)}")

    # Each quantity has its own default number of rays.
    rays = {} if flags.rays is None else {"rays": flags.rays}
    if flags.quantity == "thickness":
        return Thickness(cone=flags.cone or 0.0, **rays)
    if flags.quantity == "sky-view":
        return SkyView(
            above_horizon=bool(flags.above_horizon),
            through_glass=bool(flags.through_glass),
            alpha=bool(flags.alpha),
            **rays,
        )
    if flags.quantity == "sun-hours":
        if None in (flags.latitude, flags.longitude, flags.days):
            raise ValueError("--sun-hours needs --latitude, --longitude and --days")
        first, _, last = flags.days.partition("..")
        first_day, last_day = day_range(first, last or first)
        return SunHours(
            latitude=flags.latitude,
            longitude=flags.longitude,
            first_day=first_day,
            last_day=last_day,
            north=flags.north or 0.0,
            hours=None if flags.hours is None else _hours(flags.hours),
            utc_offset=flags.utc_offset,
            per_day=bool(flags.per_day),
            through_glass=bool(flags.through_glass),
            alpha=bool(flags.alpha),
            **rays,
        )
    return Clearance() if flags.quantity == "clearance" else None


def _hours(text: str) -> tuple[float, float]:
    start, dots, stop = text.partition("..")
    if not dots:
        raise ValueError(f"--hours takes two times, such as 9..15, not {text!r:.40}")
    return clock_hours("the start of --hours", start), clock_hours("the end of --hours", stop)
