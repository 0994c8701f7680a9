"""Special forms: the quadrics' formulas, less every term that a kind of surface lacks.

A special form reads `ZERO` in those columns of its row, and whatever is multiplied by that is
never worked out. The terms that remain are the same, so every form gives the general one's bits.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..support.arrays import Flags, Floats, Indices
from .arithmetic import Columns, Real
from .quadric_hits import APERTURE, HIGH, HOLE, LINEAR, LOW

_XX, _XY, _XZ, _YY, _YZ, _ZZ = range(6)
_MIXED = (_XY, _XZ, _YZ)
_LINEAR = (LINEAR, LINEAR + 1, LINEAR + 2)


class _Zero(NDArrayOperatorsMixin):
    """A 0 that does no arithmetic: a product with it is itself, and a sum is the other term."""

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return np.zeros(())

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Real) -> Real:
        first = inputs[0]
        last = inputs[-1]
        if ufunc in (np.multiply, np.negative, np.absolute):
            return self
        if ufunc is np.add:
            return last if first is self else first
        if ufunc is np.subtract:
            return first if last is self else -last
        return ufunc(*(np.float64(0) if value is self else value for value in inputs))


ZERO = _Zero()


class Form(NamedTuple):
    """A family of quadrics that lack the same terms."""

    name: str
    zeros: tuple[int, ...]  # the columns that are 0 in all their rows
    is_unclipped: bool = False  # whether they all lack a clip, whose test is then left out


# A quadric takes the last that fits it. A sphere's also serves ellipsoids along the axes.
FORMS = (
    Form("general", ()),
    Form("upright", _MIXED),
    Form("sphere", (*_MIXED, *_LINEAR), is_unclipped=True),
    Form("cylinder", (*_MIXED, *_LINEAR, _ZZ)),
    Form("plane", (*_MIXED, _XX, _YY, _ZZ)),
)
# Indices into FORMS. Each of these two serves all that follow it.
GENERAL = 0
UPRIGHT = 1


class InForm:
    """A quadric's row, or several, as a special form reads them."""

    def __init__(self, row: Columns, form: Form) -> None:
        self._row = row
        self._zeros = form.zeros
        self.is_unclipped = form.is_unclipped
        self.is_upright = _XY in form.zeros

    def __getitem__(self, column: int) -> Real:
        return ZERO if column in self._zeros else self._row[column]


def are_unclipped(rows: Floats) -> Flags:
    """Whether each quadric has no clip box, aperture or hole."""
    has_no_outer_clip: Flags = np.isinf(rows[:, [*range(LOW, HIGH + 3), APERTURE]]).all(axis=1)
    return has_no_outer_clip & (rows[:, HOLE] == 0)


def forms_of(rows: Floats) -> Indices:
    """An index into FORMS for each row."""
    is_unclipped = are_unclipped(rows)
    forms = np.zeros(len(rows), np.int64)
    for number, form in enumerate(FORMS):
        fits = ~rows[:, list(form.zeros)].any(axis=1)
        if form.is_unclipped:
            fits &= is_unclipped
        forms[fits] = number
    return forms
