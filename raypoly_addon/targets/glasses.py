"""Media whose index depends on the wavelength, which is always in nanometres."""

import difflib
import math
import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .glass_table import ALIASES, TABLE

F_LINE = 486.1327
D_LINE = 587.5618
C_LINE = 656.2725
_G_LINE = 435.8343
_ABBE_RANGE = 365.0, 1014.0
_ANY_RANGE = 100.0, 100_000.0
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Glass:
    """n^2 = 1 + the sum of B w^2 / (w^2 - C), or else n = a + b / w + c / w^3.5, for w in µm."""

    name: str
    shortest: float  # the ends of the range of wavelengths that it is known over
    longest: float
    sellmeier_terms: tuple[tuple[float, float], ...] = ()  # each B and C
    conrady_terms: tuple[float, ...] = ()  # a, b and c
    model: tuple[float, ...] = ()  # the arguments of `abbe`, if that made it

    @classmethod
    def named(cls, name: str) -> "Glass":
        """A glass from the built-in table. Case, spaces and hyphens do not matter."""
        known = _by_key()
        if glass := known.get(_key(name)):
            return glass
        near = difflib.get_close_matches(_key(name), known, n=6, cutoff=0.6)
        names = list(dict.fromkeys(known[key].name for key in near))[:3]
        advice = "give its index and Abbe number"
        if names:
            advice = f"did you mean {' or '.join(names)}?"
        raise ValueError(f"there is no glass named {name[:40]!r}: {advice}")

    @classmethod
    def abbe(cls, index: float, number: float, anomaly: float = 0.0) -> "Glass":
        """A glass with this index at the d line, and this Abbe number.

        Its blue follows ordinary glasses, plus `anomaly` in the partial dispersion PgF.
        """
        if not (1 <= index < math.inf and 1 <= number < math.inf and abs(anomaly) < 1):
            raise ValueError(
                f"an index and an Abbe number must be 1 or more, not {index}, {number}"
            )

        # Solve for the three terms that give n(d), n(F) - n(C) and n(g) - n(F).
        g, f, d, c = (_conrady_powers(line) for line in (_G_LINE, F_LINE, D_LINE, C_LINE))
        spread = (index - 1) / number
        partial = 0.6438 - 0.001682 * number + anomaly
        terms = np.linalg.solve([d, f - c, g - f], [index, spread, partial * spread])
        return cls(
            name=f"{index:g}/{number:g}",
            shortest=_ABBE_RANGE[0],
            longest=_ABBE_RANGE[1],
            conrady_terms=tuple(terms.tolist()),
            model=(index, number, anomaly),
        )

    @classmethod
    def sellmeier(cls, b: ArrayLike, c: ArrayLike) -> "Glass":
        """A glass with these B and C, known between its resonances on either side of the d line."""
        terms = np.array([b, c], float).T
        if terms.ndim != 2 or not np.isfinite(terms).all():
            raise ValueError("Sellmeier coefficients must be as many finite B as C")
        strengths, squares = terms.T
        poles = 1000 * np.sqrt(squares[(squares > 0) & (strengths != 0)])
        shortest = 1.05 * poles[poles < D_LINE].max(initial=_ANY_RANGE[0] / 1.05)
        longest = 0.95 * poles[poles >= D_LINE].min(initial=_ANY_RANGE[1] / 0.95)
        return cls("its Sellmeier glass", shortest, longest, tuple(map(tuple, terms.tolist())))

    @property
    def usual_index(self) -> float:
        """At the d line, or as near to it as its range goes."""
        return float(self.index(min(max(D_LINE, self.shortest), self.longest)))

    def index(self, wavelength: ArrayLike) -> Floats:
        """The refractive index at each wavelength. One that is out of range raises a ValueError."""
        nanometres = np.asarray(wavelength, float)
        # A wavelength that was given in µm may miss the range's end by its rounding.
        is_known = (self.shortest - 1e-9 <= nanometres) & (nanometres <= self.longest + 1e-9)
        if not is_known.all():
            raise ValueError(
                f"{nanometres[~is_known].flat[0]:g} nm is outside the range of {self.name}, "
                f"{self.shortest:g} to {self.longest:g} nm"
            )
        if self.conrady_terms:
            terms = zip(self.conrady_terms, _conrady_powers(nanometres), strict=True)
            return np.asarray(sum(term * power for term, power in terms))
        squared = (nanometres / 1000) ** 2
        total = np.ones_like(squared)
        for b, c in self.sellmeier_terms:
            if b:
                total = total + b * squared / (squared - c)
        if not (total > 0).all():
            raise ValueError(
                f"{self.name} has no real index at {nanometres[total <= 0].flat[0]:g} nm"
            )
        return np.sqrt(total)


def _conrady_powers(nanometres: Floats | float) -> Floats:
    return np.array([np.divide(1000, nanometres) ** power for power in (0, 1, 3.5)])


def _key(name: str) -> str:
    return re.sub(r"[\s_\-‐–]", "", name).upper()


@cache
def known_glasses() -> dict[str, Glass]:
    """The glasses of the built-in table, by name."""
    glasses = {}
    for line in TABLE.splitlines():
        name, span, b, c = line.split("|")
        shortest, longest = map(float, span.split())
        terms = tuple(zip(map(float, b.split()), map(_table_number, c.split()), strict=True))
        glasses[name] = Glass(name, shortest, longest, terms)
    return glasses


def _table_number(text: str) -> float:
    """Some sources give a resonance's wavelength, which the table writes with ^2 after it."""
    return float(text.removesuffix("^2")) ** 2 if text.endswith("^2") else float(text)


@cache
def _by_key() -> dict[str, Glass]:
    glasses = known_glasses()
    named = glasses | {alias: glasses[name] for alias, name in ALIASES.items()}
    return {_key(name): glass for name, glass in named.items()}


Medium = float | str | Glass | ArrayLike


def glass_of(medium: Medium) -> Glass | None:
    """The glass for a name, (index, Abbe number) or (Bs, Cs). None for a plain number."""
    if isinstance(medium, Glass | str):
        return Glass.named(medium) if isinstance(medium, str) else medium
    try:
        numbers = np.array(medium, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim == 0:
        return None
    if numbers.shape == (2,):
        return Glass.abbe(*numbers.tolist())
    if numbers.shape == (6,) or (numbers.ndim == 2 and len(numbers) == 2):
        return Glass.sellmeier(*numbers.reshape(2, -1))
    raise ValueError(
        "medium must be a number, a glass's name, (index, Abbe number), or Sellmeier's (Bs, Cs)"
    )
