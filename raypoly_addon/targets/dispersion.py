"""The dispersion formulas of glass catalogues, by the numbers that .agf files give them.

Each takes its coefficients in the catalogue's order, and wavelengths in µm. It gives the square of
the index.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats

Coefficients = Sequence[float]


class Formula(NamedTuple):
    name: str
    size: int  # how many coefficients it has
    squared_index: Callable[[Coefficients, Floats], Floats]


def _series(powers: Sequence[float], a: Coefficients, w: Floats) -> Floats:
    return np.asarray(sum(term * w**power for term, power in zip(a, powers, strict=True)))


def _resonances(a: Coefficients, w: Floats) -> Floats:
    """The sum of B w^2 / (w^2 - C), where `a` has each B and then its C."""
    total = np.zeros_like(w)
    for strength, pole in zip(a[::2], a[1::2], strict=True):
        if strength:
            total = total + strength * w**2 / (w**2 - pole)
    return total


def _sellmeier(a: Coefficients, w: Floats) -> Floats:
    return 1 + _resonances(a, w)


def _sellmeier_2(a: Coefficients, w: Floats) -> Floats:
    return 1 + a[0] + a[1] * w**2 / (w**2 - a[2] ** 2) + a[3] / (w**2 - a[4] ** 2)


def _sellmeier_4(a: Coefficients, w: Floats) -> Floats:
    return a[0] + _resonances(a[1:], w)


def _herzberger(a: Coefficients, w: Floats) -> Floats:
    pole = 1 / (w**2 - 0.028)
    return (a[0] + a[1] * pole + a[2] * pole**2 + _series((2, 4, 6), a[3:], w)) ** 2


def _conrady(a: Coefficients, w: Floats) -> Floats:
    return _series((0, -1, -3.5), a, w) ** 2


def _handbook_1(a: Coefficients, w: Floats) -> Floats:
    return a[0] + a[1] / (w**2 - a[2]) - a[3] * w**2


def _handbook_2(a: Coefficients, w: Floats) -> Floats:
    return a[0] + a[1] * w**2 / (w**2 - a[2]) - a[3] * w**2


# The powers of the wavelength in each formula that is a plain series.
SERIES = {
    1: (0, 2, -2, -4, -6, -8),
    10: (0, 2, -2, -4, -6, -8, -10, -12),
    12: (0, 2, -2, -4, -6, -8, 4, 6),
    13: (0, 2, 4, -2, -4, -6, -8, -10, -12),
}
FORMULAS = {
    1: Formula("Schott", 6, partial(_series, SERIES[1])),
    2: Formula("Sellmeier 1", 6, _sellmeier),
    3: Formula("Herzberger", 6, _herzberger),
    4: Formula("Sellmeier 2", 5, _sellmeier_2),
    5: Formula("Conrady", 3, _conrady),
    6: Formula("Sellmeier 3", 8, _sellmeier),
    7: Formula("Handbook of Optics 1", 4, _handbook_1),
    8: Formula("Handbook of Optics 2", 4, _handbook_2),
    9: Formula("Sellmeier 4", 5, _sellmeier_4),
    10: Formula("Extended", 8, partial(_series, SERIES[10])),
    11: Formula("Sellmeier 5", 10, _sellmeier),
    12: Formula("Extended 2", 8, partial(_series, SERIES[12])),
    13: Formula("Extended 3", 9, partial(_series, SERIES[13])),
}


def index_of_air(microns: Floats) -> Floats:
    """Against vacuum, at 20 degrees Celsius and one atmosphere (Edlén 1953)."""
    waves = 1 / microns**2
    at_15_degrees = 1e-8 * (6432.8 + 2949810 / (146 - waves) + 25540 / (41 - waves))
    return 1 + at_15_degrees / (1 + 5 * 3.4785e-3)
