"""`raypoly measure`."""

import argparse
import math
from pathlib import Path

import numpy as np

from ..files.atomic import require_writable
from ..files.survey_files import SURVEY_SUFFIXES, write_survey
from ..support.progress import Progress
from ..support.wording import counted
from ..surveys.quantities.clearance import Clearance
from ..surveys.quantities.sky_view import SkyView
from ..surveys.quantities.sun_hours import SunHours
from ..surveys.quantities.thickness import Thickness
from ..surveys.site import Quantity
from ..surveys.solar import day_range
from ..surveys.survey import Survey
from ..surveys.surveying import finished
from .outputs import require_apart
from .streams import clean_output, needing_blender, print_out, progress_bar, say

_FLAGS_OF = {
    "cone": ("thickness",),
    "rays": ("thickness", "sky-view", "sun-hours"),
    "viewpoint": ("coverage",),
    **dict.fromkeys(("latitude", "longitude", "north", "days"), ("sun-hours",)),
}


def measure(flags: argparse.Namespace) -> int:
    """Survey the scene, print a summary, and return 1 if any value is --below, or else 0."""
    quantity = _quantity(flags)
    if flags.below is not None and not 0 <= flags.below < math.inf:
        raise ValueError(f"--below must be 0 or more, not {flags.below}")
    if flags.out:
        require_writable(flags.out)
        if flags.out.suffix.lower() not in SURVEY_SUFFIXES:
            raise ValueError(f"--out must end in .csv or .ply, not {str(flags.out)!r}")
        require_apart([flags.out], [Path(flags.scene)] if flags.scene else [])

    with clean_output(restore=True):
        with needing_blender():
            from ..blender.headless.opening import opened
            from ..blender.headless.survey_planning import plan_survey

        with opened(flags.scene, flags.keep_axes) as notices, progress_bar("") as show:
            plan = plan_survey(
                quantity,
                objects=flags.object or (),
                viewpoints=flags.viewpoint or (),
                spacing=flags.spacing,
                engine=flags.engine,
                as_rendered=flags.as_rendered,
            )
            survey = finished(plan.surveyor().steps(), Progress(show))

    for warning in (*notices, *survey.warnings):
        say(f"warning: {warning}")
    if flags.out:
        write_survey(flags.out, survey, flags.below or 0.0)
    print_out(_summary(survey, flags.below))

    if flags.below is None:
        return 0
    if survey.under(flags.below).any():
        return 1
    if isinstance(quantity, Thickness) and (survey.has_open_target or not survey.has_value.any()):
        raise ValueError("no thin wall was found, but a part with no inside cannot pass: mend it")
    return 0


def _quantity(flags: argparse.Namespace) -> Quantity | None:
    """The quantity that the flags ask for. None for coverage, whose viewpoints are in the scene."""
    for name, kinds in _FLAGS_OF.items():
        if getattr(flags, name) is not None and flags.quantity not in kinds:
            raise ValueError(f"--{name} goes with --{' or --'.join(kinds)}")

    # Each quantity has its own default number of rays.
    rays = {} if flags.rays is None else {"rays": flags.rays}
    if flags.quantity == "thickness":
        return Thickness(cone=flags.cone or 0.0, **rays)
    if flags.quantity == "sky-view":
        return SkyView(**rays)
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
            **rays,
        )
    return Clearance() if flags.quantity == "clearance" else None


def _summary(survey: Survey, below: float | None) -> str:
    names = list(dict.fromkeys(survey.world.names[i] for i in np.unique(survey.target)))
    what = names[0] if len(names) == 1 else counted(len(names), "object")
    samples = f"{counted(len(survey), 'sample')}, {survey.spacing:g} apart"
    lines = [f"{survey.quantity.title} of {what}: {samples}, {counted(survey.ray_count, 'ray')}"]

    row = survey.worst
    if row is not None:
        least, median, most = survey.quantiles(0, 0.5, 1)
        where = ", ".join(f"{part:.6g}" for part in survey.position[row])
        face = f", face {survey.face[row]}" if survey.face[row] >= 0 else ""
        lines.append(
            f"least {least:.6g} at ({where}) on {survey.world.names[survey.target[row]]}{face}"
        )
        lines.append(f"median {median:.6g}, mean {survey.mean:.6g}, most {most:.6g}")

    area = f"area {survey.area.sum():.6g}"
    without = survey.area[~survey.has_value].sum()
    if without > 0:
        area += f", of which {without:.6g} has no value"
    lines.append(area)

    if below is not None:
        marked = survey.area_under(below)
        count = int(survey.under(below).sum())
        share = marked / (survey.measured_area or 1)
        lines.append(f"below {below:g}: area {marked:.6g}, {share:.1%}, {counted(count, 'sample')}")
    return "\n".join(lines) + "\n"
