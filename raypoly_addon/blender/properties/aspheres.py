"""An optic's aspheric terms, as text, since float32 has too few digits and too little range.

Data sheets give terms for lengths in some unit, usually millimetres, so that is kept with them.
"""

import math
import re

import bpy
from bpy.props import FloatProperty, StringProperty

from ...geometry.asphere_hits import MOST_TERMS
from .common import STILL, Declaration

TERMS_OF = {"LENS": ("front_terms", "back_terms"), "MIRROR": ("terms",)}
POWERS = range(2, 2 * MOST_TERMS + 1, 2)
_LABELS = {"front_terms": "Front Terms", "back_terms": "Back Terms", "terms": "Terms"}


def term_properties(**details: object) -> dict[str, Declaration]:
    """The declarations for the stored group, and for the operator that adds an optic."""
    tip = "The aspheric terms of r^2, r^4 and so on, with spaces between them"
    texts = {
        name: StringProperty(name=label, description=tip, **details)
        for name, label in _LABELS.items()
    }
    unit = FloatProperty(
        name="Unit",
        description="The length that is 1 in the aspheric terms, such as 1 mm for a data sheet's",
        default=1,
        min=1e-12,
        max=1e12,
        precision=4,
        unit="LENGTH",
        **details,
    )
    return {**texts, "term_unit": unit}


def single_term_properties() -> dict[str, Declaration]:
    """A field for each term, such as `front_terms_4`. They store nothing of their own."""
    return {f"{name}_{power}": _single_term(name, power) for name in _LABELS for power in POWERS}


def _single_term(name: str, power: int) -> Declaration:
    position = POWERS.index(power)

    def get(group: bpy.types.PropertyGroup) -> str:
        return _words(getattr(group, name))[position]

    def put(group: bpy.types.PropertyGroup, text: str) -> None:
        words = _words(getattr(group, name))
        words[position] = "".join(text.replace(",", ".").split()) or "0"
        setattr(group, name, " ".join(words))

    tip = f"Times r^{power}, this is added to the face's height"
    return StringProperty(name=f"A{power}", description=tip, options=STILL, get=get, set=put)


def _words(text: str) -> list[str]:
    """At least as many as there can be terms."""
    words = re.sub(r",\s|;", " ", text).split()
    return words + ["0"] * (MOST_TERMS - len(words))


def terms_in(text: str, unit: float) -> tuple[float, ...]:
    """The terms for lengths in the object's own space. None if all are 0."""
    terms = []
    for position, word in enumerate(_words(text)):
        try:
            term = float(word.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            term = math.nan
        if not math.isfinite(term):
            raise ValueError(f"the aspheric term {word[:20]!r} is not a number")
        if position == MOST_TERMS:
            raise ValueError(f"a face has at most {MOST_TERMS} aspheric terms")
        terms.append(term / unit ** (2 * position + 1))
    return tuple(terms) if any(terms) else ()
