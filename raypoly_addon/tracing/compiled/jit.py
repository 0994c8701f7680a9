"""Hands the shared formulas to Numba."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from ...geometry import arithmetic

_Function = TypeVar("_Function", bound=Callable[..., Any])
# No fast-math: a fused multiply-add would make an edge's value differ between its two faces.
# With `_nrt` off, arrays are passed without reference counting, and nothing can allocate.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def inlined(function: _Function) -> _Function:
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def called(function: _Function) -> _Function:
    """For rare or bulky steps, which would crowd the hot loop if they were inlined."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def kernel(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def _for_numbers(generic: Callable[..., Any], scalar: Callable[..., Any]) -> None:
    options = {"forceinline": True, **_OPTIONS}
    overload(generic, jit_options=options, strict=False)(lambda *types: scalar)


_for_numbers(arithmetic.select, lambda condition, a, b: a if condition else b)
_for_numbers(arithmetic.lesser, lambda a, b: a if a < b else b)
_for_numbers(arithmetic.greater, lambda a, b: a if a > b else b)

# A formula is listed when its module is imported, and this imports them all.
importlib.import_module("..vectorised", __package__)
for _formula in arithmetic.FORMULAS:
    inlined(_formula)
