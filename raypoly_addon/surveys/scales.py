"""From a survey's values to colours and a histogram."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.palettes import along_ramp, from_hex
from .survey import Survey

MARKED, EDGE, NO_VALUE = from_hex("ff2d2d f09a3c 9a9a9a")  # red, orange and grey
_BINS = 32


class Scale(NamedTuple):
    """The range of values that the colour ramp covers."""

    low: float
    high: float
    is_logarithmic: bool = False

    def shares(self, values: Floats) -> Floats:
        """How far along the scale each value is, from 0 to 1."""
        low = self.low
        high = self.high
        if self.is_logarithmic:
            values = np.log(np.maximum(values, low))
            low = np.log(low)
            high = np.log(high)
        width = (high - low) or 1.0
        return np.clip((values - low) / width, 0, 1)

    def value_at(self, share: float) -> float:
        """The value that is this far along the scale."""
        if self.is_logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)


def scale_for(survey: Survey) -> Scale:
    """A scale that shows the differences among a survey's values."""
    least, nearly_greatest, greatest = np.nan_to_num(survey.quantiles(0, 0.98, 1)).tolist()
    if survey.quantity.unit == "share":
        return Scale(low=0.0, high=1.0)
    if survey.quantity.unit != "length":
        return Scale(low=0.0, high=greatest or 1.0)

    # A few long rays must not squeeze all the walls into one colour.
    high = nearly_greatest

    # Lengths that are all alike go in the middle, and those that differ widely go by their ratios.
    if high - least <= 1e-3 * high:
        return Scale(low=0.0, high=2 * high or 1.0)
    if high > 8 * least:
        return Scale(low=max(least, high / 1000), high=high, is_logarithmic=True)
    return Scale(low=least, high=high)


def colours_for(values: Floats, scale: Scale) -> Floats:
    """(N, 4) RGBA from the ramp, or `NO_VALUE` for NaN."""
    shares = scale.shares(np.nan_to_num(values))
    colours = along_ramp(np.asarray(shares, np.float64))
    colours[np.isnan(values)] = NO_VALUE
    return colours


def colours_of(survey: Survey, scale: Scale, threshold: float, min_area: float = 0) -> Floats:
    """(N, 4) RGBA for each sample: from the ramp, unless it is `MARKED` or an `EDGE`."""
    colours = colours_for(survey.value, scale)
    marks = survey.marks(threshold, min_area)
    colours[marks.is_edge] = EDGE
    colours[marks.is_marked] = MARKED
    return colours


def histogram(survey: Survey, scale: Scale, threshold: float, min_area: float = 0) -> Floats:
    """(2, bins) along the scale: the area with such values, and how much of it is marked."""
    has_value = survey.has_value
    shares = scale.shares(survey.value[has_value])
    bins = np.minimum(shares * _BINS, _BINS - 1).astype(np.int64)

    areas = survey.area[has_value]
    marked_areas = np.where(survey.marks(threshold, min_area).is_marked[has_value], areas, 0.0)
    return np.array(
        [
            np.bincount(bins, weights=areas, minlength=_BINS),
            np.bincount(bins, weights=marked_areas, minlength=_BINS),
        ]
    )
