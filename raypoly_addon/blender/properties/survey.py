"""A scene's settings for measuring surfaces."""

import math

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
from .notices import listener, look, option

QUANTITY_ITEMS = numbered(
    (0, "THICKNESS", "Thickness", "Through the solid, along the inward normal"),
    (1, "CLEARANCE", "Clearance", "Outward along the normal, to the next surface"),
    (2, "SKY_VIEW", "Sky View", "The cosine-weighted share of directions in which rays escape"),
    (3, "SUN_HOURS", "Sun Hours", "Hours of direct sun over a range of days"),
    (4, "COVERAGE", "Coverage", "How many cameras, lights or empties see the surface"),
)
_DAY = "Such as 2026-06-21, or 06-21"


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
    use_range: look(BoolProperty, "Set Range", "Choose the values at the colors' two ends")
    low: look(FloatProperty, "From", min=0, precision=4)
    high: look(FloatProperty, "To", default=1, min=0, precision=4)
    low_length: look(FloatProperty, "From", min=0, precision=4, unit="LENGTH")
    high_length: look(FloatProperty, "To", default=1, min=0, precision=4, unit="LENGTH")

    def threshold_of(self, key: str) -> float:
        return as_typed(getattr(self, f"below_{key}"))

    @property
    def result(self) -> Survey | None:
        """The last survey, or None."""
        return listener.survey_of(self.id_data)
