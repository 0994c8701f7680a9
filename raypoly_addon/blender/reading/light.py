"""The wavelengths of a source."""

import math
import re
from functools import lru_cache

import numpy as np

from ...targets.glasses import C_LINE, D_LINE, F_LINE
from ..properties.common import as_typed
from ..properties.rays import RaySettings

_MOST_COLOURS = 10_000


def wavelengths_of(settings: RaySettings) -> tuple[float, ...]:
    if settings.light == "SPECTRUM":
        if settings.colors > _MOST_COLOURS:
            raise ValueError(f"a spectrum has at most {_MOST_COLOURS:,} colors")
        ends = as_typed(settings.shortest), as_typed(settings.longest)
        return tuple(np.linspace(*ends, settings.colors).tolist())
    if settings.light == "LIST":
        return listed_numbers(settings.wavelengths, "wavelengths in nanometres", 20, math.inf)
    if settings.light == "ONE":
        return (as_typed(settings.wavelength),)
    return (F_LINE, D_LINE, C_LINE) if settings.light == "LINES" else ()


@lru_cache(32)
def listed_numbers(text: str, what: str, least: float, most: float) -> tuple[float, ...]:
    numbers = []
    for word in re.findall(r"[^\s,;°\[\]()]+", text.replace("−", "-").replace("nm", "")) or [""]:
        try:
            numbers.append(float(word))
        except ValueError:
            numbers.append(math.nan)
        if not least <= numbers[-1] <= min(most, 1e30):
            raise ValueError(f"its list must be of {what}, not {word[:30]!r}")
    return tuple(numbers)
