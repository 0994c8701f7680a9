"""A formula's `while`: a step that is repeated for each ray, until that ray is done."""

from collections.abc import Callable
from functools import singledispatch
from typing import Protocol, TypeVar

import numpy as np

from ..support.arrays import Indices
from .arithmetic import Real


class State(Protocol):
    """A named tuple of `Real`s, each with a value for every ray."""

    @property
    def goes_on(self) -> Real: ...


_Given = TypeVar("_Given")
_State = TypeVar("_State", bound=State)


def repeated(step: Callable[[_Given, _State], _State], given: _Given, state: _State) -> _State:
    """Each ray's first state that does not go on. The step may read nothing but its arguments."""
    last: _State = loop(state.goes_on, step, given, state)
    return last


@singledispatch
def loop(goes_on: Real, step: Callable[[Real, Real], Real], given: Real, state: Real) -> Real:
    """`repeated` for arrays. The compiled engine registers its own."""
    results = [np.array(np.broadcast_to(values, goes_on.shape)) for values in state]
    rows = np.flatnonzero(goes_on)
    given, state = rows_of((given, state), rows)
    while len(rows):
        state = step(given, state)

        # Only the rays that go on take the next step.
        if not state.goes_on.all():
            for result, values in zip(results, state, strict=True):
                result[rows] = values
            kept = np.flatnonzero(state.goes_on)
            rows, given, state = rows_of((rows, given, state), kept)
    return state._make(results)


def rows_of(values: Real, rows: Indices) -> Real:
    """Some rows of an array, or of each array within nested tuples.

    A number that all rows share stays as it is.
    """
    if isinstance(values, tuple):
        parts = [rows_of(part, rows) for part in values]
        return getattr(values, "_make", tuple)(parts)
    if isinstance(values, np.ndarray) and values.ndim:
        return values.take(rows)
    return values
