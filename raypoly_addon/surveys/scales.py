"""From a survey's values to colours and a histogram."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.palettes import along_ramp, from_hex
from .survey import Survey

MARKED, NO_VALUE = from_hex("ff2d2d 9a9a9a")
_BINS = 32


class Scale(NamedTuple):
    low: float
    high: float
    is_logarithmic: bool = False

    def shares(self, values: Array) -> Array:
        low, high = self[:2]
        if self.is_logarithmic:
            values = np.log(np.maximum(values, low))
            low = np.log(low)
            high = np.log(high)
        return np.clip((values - low) / ((high - low) or 1.0), 0, 1)

    def value_at(self, share: float) -> float:
        if self.is_logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)


def scale_for(survey: Survey) -> Scale:
    """A few long rays must not squeeze all the walls into one colour."""
    least, most, top = np.nan_to_num(survey.quantiles(0, 0.98, 1)).tolist()
    if survey.quantity.unit != "length":
        return Scale(0.0, 1.0 if survey.quantity.unit == "share" else top or 1.0)
    if most - least <= 1e-3 * most:
        return Scale(0.0, 2 * most or 1.0)
    if most > 8 * least:
        return Scale(max(least, most / 1000), most, True)
    return Scale(least, most)


def colours_of(survey: Survey, scale: Scale, threshold: float) -> Array:
    """(N, 4)."""
    colours = along_ramp(scale.shares(np.nan_to_num(survey.value)))
    colours[~survey.has_value] = NO_VALUE
    colours[survey.under(threshold)] = MARKED
    return colours


def histogram(survey: Survey, scale: Scale, threshold: float) -> Array:
    """(2, bins) along the scale: the area with such values, and how much of it is marked."""
    known = survey.has_value
    bins = np.minimum(scale.shares(survey.value[known]) * _BINS, _BINS - 1).astype(np.int64)
    areas = survey.area[known], (survey.area * survey.under(threshold))[known]
    return np.array([np.bincount(bins, area, _BINS) for area in areas])
