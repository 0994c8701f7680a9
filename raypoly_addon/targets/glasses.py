"""Media whose index depends on the wavelength, which is always in nanometres."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .dispersion import FORMULAS, index_of_air
from .glass_table import AGAINST_VACUUM, ALIASES, CATALOGUES, FIRST_OTHER, OTHER, TABLE

F_LINE = 486.1327
D_LINE = 587.5618
C_LINE = 656.2725
_G_LINE = 435.8343
_ABBE_RANGE = 365.0, 1014.0
_ANY_RANGE = 100.0, 100_000.0
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Glass:
    """An index against air, by Sellmeier's formula, by Conrady's, or by a catalogue's.

    For w in µm, the first is n^2 = 1 + the sum of B w^2 / (w^2 - C), and the second is
    n = a + b / w + c / w^3.5.
    """

    name: str
    shortest: float  # the ends of the range of wavelengths that it is known over
    longest: float
    sellmeier_terms: tuple[tuple[float, float], ...] = ()  # each B and C
    conrady_terms: tuple[float, ...] = ()  # a, b and c
    model: tuple[float, ...] = ()  # the arguments of `abbe`, if that made it
    formula: int = 0  # one of `dispersion.FORMULAS`, if it has one of those
    coefficients: tuple[float, ...] = ()  # that formula's
    is_against_vacuum: bool = False  # whether its terms are, and so need converting

    @classmethod
    def named(cls, name: str) -> "Glass":
        """A built-in glass, or that of a glass code. Case, spaces and hyphens do not matter.

        A name that several makers have needs one of them before it, such as "HOYA E-F2".
        """
        key = key_of(name)
        if glass := _by_key().get(key) or cls.of_code(name):
            return glass
        rows = _catalogue_rows().get(key, [])
        if len(rows) == 1:
            return _glass_of_row(rows[0])
        if rows:
            choices = " or ".join(_glass_of_row(row).name for row in rows)
            raise ValueError(f"several makers have {name!r}: did you mean {choices}?")

        near = difflib.get_close_matches(key, {**_catalogue_rows(), **_by_key()}, n=8, cutoff=0.6)
        glasses = (_by_key().get(key) or _glass_of_row(_catalogue_rows()[key][0]) for key in near)
        names = list(dict.fromkeys(glass.name for glass in glasses))[:3]
        advice = "give its index and Abbe number"
        if names:
            advice = f"did you mean {' or '.join(names)}?"
        raise ValueError(f"there is no glass named {name[:40]!r}: {advice}")

    @classmethod
    def of_code(cls, text: str) -> "Glass | None":
        """517642 has the index 1.517 and the Abbe number 64.2. None if the text is no such code."""
        found = re.fullmatch(r"([0-9]{3})[-/]?([1-9][0-9]{2})(\.[0-9]+)?", text.strip())
        if not found:
            return None
        # No glass is under 1.25, so such a code is of one that is over 2.
        thousandths = int(found[1]) + (2000 if int(found[1]) < 250 else 1000)
        return cls.abbe(thousandths / 1000, int(found[2]) / 10)

    @classmethod
    def of_formula(
        cls, name: str, formula: int, coefficients: Sequence[float], span: tuple[float, float]
    ) -> "Glass":
        """A glass by one of `dispersion.FORMULAS`. Coefficients that are left out are 0."""
        shortest, longest = span
        if formula not in FORMULAS or len(coefficients) > FORMULAS[formula].size:
            raise ValueError(f"no formula {formula} has {len(coefficients)} coefficients")
        if not 0 < shortest <= longest:
            raise ValueError(f"its range is {shortest:g} to {longest:g} nm")
        padded = *map(float, coefficients), *[0.0] * (FORMULAS[formula].size - len(coefficients))
        return cls(name, shortest, longest, formula=formula, coefficients=padded)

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
        microns = nanometres / 1000
        air = index_of_air(microns) if self.is_against_vacuum else 1.0
        with np.errstate(all="ignore"):
            squared = self._squared_index(microns * air)
        is_real = (squared > 0) & (squared < np.inf)
        if not is_real.all():
            raise ValueError(
                f"{self.name} has no real index at {nanometres[~is_real].flat[0]:g} nm"
            )
        return np.asarray(np.sqrt(squared) / air, np.float64)

    def _squared_index(self, microns: Floats) -> Floats:
        if self.formula:
            formula = FORMULAS[self.formula]
            return np.asarray(formula.squared_index(self.coefficients, microns), np.float64)
        squared = microns**2
        total: Floats = np.ones_like(microns)
        for b, c in self.sellmeier_terms:
            if b:
                total = total + b * squared / (squared - c)
        return total


def _conrady_powers(nanometres: Floats | float) -> Floats:
    return np.array([np.divide(1000, nanometres) ** power for power in (0, 1, 3.5)])


def key_of(name: str) -> str:
    """What all the spellings of a name have in common."""
    return re.sub(r"[\s_\-‐–]", "", name).upper()


@cache
def known_glasses() -> dict[str, Glass]:
    """The glasses of the built-in table, by name."""
    glasses = {}
    for line in TABLE.splitlines():
        name, span, b, c = line.split("|")
        shortest, longest = map(float, span.split())
        terms = tuple(zip(map(float, b.split()), map(_table_number, c.split()), strict=True))
        glasses[name] = Glass(
            name, shortest, longest, terms, is_against_vacuum=name in AGAINST_VACUUM
        )
    return glasses


def _table_number(text: str) -> float:
    """Some sources give a resonance's wavelength, which the table writes with ^2 after it."""
    return float(text.removesuffix("^2")) ** 2 if text.endswith("^2") else float(text)


@cache
def _by_key() -> dict[str, Glass]:
    glasses = known_glasses()
    named = glasses | {alias: glasses[name] for alias, name in ALIASES.items()}
    return {key_of(name): glass for name, glass in named.items()}


@cache
def _catalogue_rows() -> dict[str, list[str]]:
    """The lines of the makers' catalogues, by the key of a name, with its maker and without."""
    rows: dict[str, list[str]] = {}
    for line in CATALOGUES.read_text("ascii").splitlines():
        if not line.startswith("#"):
            maker, name, _ = line.split("|", 2)
            rows[key_of(maker + name)] = [line]
            rows.setdefault(key_of(name), []).append(line)
    return rows


def _glass_of_row(row: str) -> Glass:
    maker, name, formula, span, coefficients = row.split("|")
    shortest, longest = map(float, span.split())
    return Glass.of_formula(
        name if maker == OTHER else f"{maker} {name}",
        int(formula),
        [float(word) for word in coefficients.split()],
        span=(shortest, longest),
    )


def glass_by_maker(maker: str, name: str) -> Glass | None:
    """The built-in glass that this maker has under this name, if any."""
    if glass := _by_key().get(key_of(name)):
        names = list(known_glasses())
        is_schotts = names.index(glass.name) < names.index(FIRST_OTHER)
        if maker == ("SCHOTT" if is_schotts else OTHER):
            return glass
    rows = [row for row in _catalogue_rows().get(key_of(name), []) if row.startswith(f"{maker}|")]
    return _glass_of_row(rows[0]) if rows else None


@cache
def glass_names() -> list[str]:
    """A name for each built-in glass, to choose from."""
    rows = dict.fromkeys(row for rows in _catalogue_rows().values() for row in rows)
    of_makers = (_glass_of_row(row).name for row in rows)
    settled = known_glasses()
    return [*settled, *(name for name in of_makers if name.removeprefix("SCHOTT ") not in settled)]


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
