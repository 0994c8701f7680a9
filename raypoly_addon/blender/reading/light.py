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
    """A source's wavelengths in nanometres. Uncoloured light has none."""
    if settings.light == "SPECTRUM":
        if settings.colors > _MOST_COLOURS:
            raise ValueError(f"a spectrum has at most {_MOST_COLOURS:,} colors")
        shortest = as_typed(settings.shortest)
        longest = as_typed(settings.longest)
        return tuple(np.linspace(shortest, longest, settings.colors).tolist())
    if settings.light == "LIST":
        return listed_numbers(
            settings.wavelengths, "wavelengths in nanometres", least=20, most=math.inf
        )
    if settings.light == "ONE":
        return (as_typed(settings.wavelength),)
    return (F_LINE, D_LINE, C_LINE) if settings.light == "LINES" else ()


@lru_cache(32)
def listed_numbers(text: str, what: str, least: float, most: float) -> tuple[float, ...]:
    """The numbers of a list that was typed or pasted. `what` describes them in an error."""
    plain = text.replace("−", "-").replace("nm", "")
    words = re.findall(r"[^\s,;°\[\]()]+", plain)
    numbers = []
    for word in words or [""]:  # an empty list is refused too
        try:
            number = float(word)
        except ValueError:
            number = math.nan
        if not least <= number <= min(most, 1e30):
            raise ValueError(f"its list must be of {what}, not {word[:30]!r}")
        numbers.append(number)
    return tuple(numbers)
