"""Turning callers' values into arrays, with a ValueError that names whatever is wrong."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import Array, Floats

# Areas square a coordinate and lengths square it again, which must stay inside float64.
LARGEST_COORDINATE = 1e60


def as_floats(what: str, values: Any) -> Floats:
    """Any numbers as a float64 array, which is not copied if it is one. `what` names them."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiubO" and values is not None:
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{what} must be real numbers, in rows of equal length")


def is_single(values: Any) -> bool:
    """Whether numbers come as float32 or coarser, as those of Blender's own types do."""
    if values is None:
        return False
    if type(values).__name__ in ("Matrix", "Vector"):
        return True
    dtype = getattr(values, "dtype", None)
    if dtype is not None:
        return bool(dtype.kind == "f" and dtype.itemsize < 8)
    return isinstance(values, list | tuple) and len(values) > 0 and is_single(values[0])


def as_number(what: str, value: Any) -> float:
    """One number of any type as a float. `what` names it in any error."""
    if type(value) is float:
        return value
    try:
        number = as_floats(what, value)
    except ValueError:
        raise ValueError(f"{what} must be a number, not {value!r:.40}") from None
    if number.ndim:
        raise ValueError(f"{what} must be one number")
    return float(number)


def require_finite_rows(row_name: str, rows: Floats) -> None:
    """Raise a ValueError that names the first of the (N, K) rows that is out of range."""
    if rows.size and not -LARGEST_COORDINATE <= rows.min() <= rows.max() <= LARGEST_COORDINATE:
        row = int(np.argmin((abs(rows) <= LARGEST_COORDINATE).all(axis=1)))
        fault = "beyond 1e60" if np.isfinite(rows[row]).all() else "not finite"
        raise ValueError(f"{row_name} {row} is {fault}: {rows[row].tolist()}")


def require_choice(what: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{what} must be one of {', '.join(choices)}, not {value!r}")


def require_count(what: str, value: Any, least: int, most: int) -> None:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ValueError(f"{what} must be a whole number from {least} to {most:,}, not {value!r}")


def frozen(array: Array) -> Array:
    """A private copy that cannot change under the BVHs built from it."""
    copy = np.array(array, order="C")
    copy.setflags(write=False)
    return copy
