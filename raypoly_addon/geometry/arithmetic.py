"""Arithmetic that runs on whole arrays in NumPy, and on the lanes of the compiled engine.

A `Real` is a number, an (N,) array or `Lanes`. A `Vec` is three of them: a tuple, or (3, N).
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from ..support.arrays import Floats

Real = Any
Vec = Any

EPSILON = 2.0**-52
# Covers the handful of operations between any input and a tested value.
ROUNDING = 8 * EPSILON
# Twice the most by which storing a number as float32 moves it, for its size.
SINGLE_ROUNDING = 2.0**-23
GRAZING = 1e-4  # a ray at a smaller cosine than this is given the t_error of this one

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Columns(Protocol):
    """A row of a table, or a row for each ray. Either way, a column of it is a `Real`."""

    def __getitem__(self, column: int, /) -> Real: ...


def formula(function: _Function) -> _Function:
    """Marks a function that both engines run, and that so may never branch on a value."""
    return function


def select(condition: Real, chosen: Real, otherwise: Real) -> Real:
    """`chosen` where the condition holds, and `otherwise` elsewhere: a formula's `if`."""
    return np.where(condition, chosen, otherwise)


def lesser(a: Real, b: Real) -> Real:
    return np.minimum(a, b)


def greater(a: Real, b: Real) -> Real:
    return np.maximum(a, b)


def anywhere(condition: Real) -> bool:
    """Whether a formula must do work that only some rays need. A kernel cannot tell, and does."""
    is_known = isinstance(condition, bool | np.bool_ | np.ndarray)
    return bool(np.any(condition)) if is_known else True


@formula
def clamp(value: Real, low: Real, high: Real) -> Real:
    return lesser(greater(value, low), high)


@formula
def vector_at(row: Columns, column: int) -> Vec:
    """Three columns of a row, from `column` on."""
    return row[column], row[column + 1], row[column + 2]


@formula
def choose(condition: Real, a: Vec, b: Vec) -> Vec:
    """`select` for vectors."""
    return (
        select(condition, a[0], b[0]),
        select(condition, a[1], b[1]),
        select(condition, a[2], b[2]),
    )


@formula
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@formula
def subtract(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@formula
def scaled(a: Vec, factor: Real) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@formula
def along(point: Vec, direction: Vec, t: Real) -> Vec:
    """point + t * direction."""
    return point[0] + t * direction[0], point[1] + t * direction[1], point[2] + t * direction[2]


@formula
def dot(a: Vec, b: Vec) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@formula
def absolute(a: Vec) -> Vec:
    return abs(a[0]), abs(a[1]), abs(a[2])


@formula
def largest(a: Vec) -> Real:
    """The greatest magnitude among the components."""
    return greater(greater(abs(a[0]), abs(a[1])), abs(a[2]))


@formula
def unit(a: Vec) -> Vec:
    length = np.sqrt(dot(a, a))
    return a[0] / length, a[1] / length, a[2] / length


@formula
def safe_unit(a: Vec) -> Vec:
    """`unit` for vectors so long or short that their squares leave the range of float64."""
    size = largest(a)
    # Scaling by a power of two is exact. For a tiny vector, the 1 that is added is rounded away.
    factor = (size > 1e100) * 2.0**-600 + (size < 1e-100) * 2.0**600 + (size <= 1e100)
    return unit(scaled(a, factor))


@formula
def times(rows: tuple[Vec, Vec, Vec] | Floats, a: Vec) -> Vec:
    """A 3x3 matrix times a vector."""
    return dot(rows[0], a), dot(rows[1], a), dot(rows[2], a)


@formula
def _halves(value: Real) -> tuple[Real, Real]:
    """The leading 26 bits of a number, and the rest."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@formula
def exact_product(a: Real, b: Real) -> tuple[Real, Real]:
    """The rounded product, and what rounding took from it (Dekker 1971)."""
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    product = a * b
    lost = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    return product, lost


@formula
def _exact_sum(a: Real, b: Real) -> tuple[Real, Real]:
    """The rounded sum, and what rounding took from it (Knuth's TwoSum)."""
    total = a + b
    share_of_b = total - a
    return total, (a - (total - share_of_b)) + (b - share_of_b)


@formula
def compensated_dot(a: Vec, b: Vec) -> Real:
    """`dot` as if in twice the precision, so terms may cancel (Ogita, Rump and Oishi 2005)."""
    total, lost = exact_product(a[0], b[0])
    for axis in (1, 2):
        product, lost_in_product = exact_product(a[axis], b[axis])
        total, lost_in_sum = _exact_sum(total, product)
        lost = lost + (lost_in_product + lost_in_sum)
    return total + lost


def columns(vectors: Vec) -> Floats:
    """A `Vec` of arrays as (N, 3)."""
    return np.stack(np.broadcast_arrays(*vectors), axis=-1)
