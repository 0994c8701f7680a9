"""A scene's settings for measuring surfaces."""

import math
from typing import NamedTuple

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...surveys.quantities.sky_view import MOST_RAYS
from ...surveys.survey import Survey
from .common import HIDDEN, Declaration, as_typed, numbered, overridable
from .notices import Edit, automatic, listener, look, option

QUANTITY_ITEMS = numbered(
    (0, "THICKNESS", "Thickness", "Through the solid, along the inward normal"),
    (1, "CLEARANCE", "Clearance", "Outward along the normal, to the next surface"),
    (2, "SKY_VIEW", "Sky View", "The cosine-weighted share of directions in which rays escape"),
    (3, "SUN_HOURS", "Sun Hours", "Hours of direct sun over a range of days"),
    (4, "COVERAGE", "Coverage", "How many cameras, lights or empties see the surface"),
)
_TIME = "By the clock, such as 9 or 9:30"
_DAY = "Such as 2026-06-21, or 06-21"


class Limits(NamedTuple):
    """The arguments of a survey's `marks`, `regions` and `figures`."""

    threshold: float
    min_area: float


def _threshold(default: float = 0, **details: object) -> Declaration:
    tip = "Mark the surface whose value is under this"
    return look(FloatProperty, "Mark Below", tip, default=default, min=0, **details)


@overridable
class SurveySettings(bpy.types.PropertyGroup):
    version: IntProperty(options=HIDDEN)
    quantity: option(EnumProperty, "Quantity", items=QUANTITY_ITEMS)
    live: option(BoolProperty, "Live", "Measure again whenever the scene changes")
    use_spacing: option(BoolProperty, "Set Spacing", "When off, there are about 20,000 samples")
    spacing: option(
        FloatProperty,
        "Spacing",
        "Between samples",
        default=0.05,
        min=1e-9,
        precision=4,
        unit="LENGTH",
    )
    use_cone: option(BoolProperty, "Cone", "Take the median of 31 rays round the inward normal")
    cone_angle: option(
        FloatProperty,
        "Cone",
        "Its full opening",
        default=math.radians(60),
        min=0,
        max=math.radians(179),
        subtype="ANGLE",
    )
    rays: option(IntProperty, "Rays", "From each sample", default=1024, min=1, max=MOST_RAYS)
    latitude: option(FloatProperty, "Latitude", "Degrees north", default=45, min=-90, max=90)
    longitude: option(FloatProperty, "Longitude", "Degrees east", min=-180, max=180)
    north_angle: option(
        FloatProperty,
        "North",
        "From +Y, counterclockwise as seen from above",
        min=-math.tau,
        max=math.tau,
        subtype="ANGLE",
    )
    first_day: option(StringProperty, "First Day", _DAY, default="03-21")
    last_day: option(StringProperty, "Last Day", f"{_DAY}. When empty, the first day alone")
    per_day: option(BoolProperty, "Per Day", "The mean of the days, in place of their sum")
    use_hours: option(BoolProperty, "Clock Hours", "Count the sun only between two times of day")
    first_hour: option(StringProperty, "Start", _TIME, default="9:00")
    last_hour: option(StringProperty, "Stop", _TIME, default="15:00")
    use_utc_offset: option(BoolProperty, "Set UTC Offset", "When off, it goes by the longitude")
    utc_offset: option(
        FloatProperty,
        "UTC Offset",
        "How many hours the clock is ahead of UTC, with any summer time",
        min=-12,
        max=14,
        step=100,
    )
    above_horizon: automatic(
        "horizon", "Above Horizon", "Count only rays that rise as sky", Edit.OPTION
    )
    chosen_horizon: IntProperty(options=HIDDEN)
    use_alpha: option(
        BoolProperty, "Alpha", "Let sun and sky through where a material is transparent"
    )
    through_glass: option(
        BoolProperty, "Through Glass", "Let sun and sky through objects whose surface is Glass"
    )
    viewpoints: option(
        PointerProperty,
        "Seen From",
        "Cameras, lights and empties. When empty, the selected ones, or else every camera",
        type=bpy.types.Collection,
    )
    below_thickness: _threshold(unit="LENGTH", precision=4)
    below_clearance: _threshold(unit="LENGTH", precision=4)
    below_sky_view: _threshold(max=1)
    below_sun_hours: _threshold()
    below_coverage: _threshold(1, precision=0, step=100)
    min_area: look(
        FloatProperty, "Least Area", "Leave out thin regions that are smaller", min=0, unit="AREA"
    )
    use_range: look(BoolProperty, "Set Range", "Choose the values at the colors' two ends")
    low: look(FloatProperty, "From", min=0, precision=4)
    high: look(FloatProperty, "To", default=1, min=0, precision=4)
    low_length: look(FloatProperty, "From", min=0, precision=4, unit="LENGTH")
    high_length: look(FloatProperty, "To", default=1, min=0, precision=4, unit="LENGTH")

    def threshold_of(self, key: str) -> float:
        return as_typed(getattr(self, f"below_{key}"))

    def limits_of(self, survey: Survey) -> Limits:
        return Limits(self.threshold_of(survey.quantity.key), as_typed(self.min_area))

    @property
    def result(self) -> Survey | None:
        """The last survey, or None."""
        return listener.survey_of(self.id_data)
