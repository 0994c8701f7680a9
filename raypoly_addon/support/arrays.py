"""The kinds of array that annotations name, and runs of rows within arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]  # counts, codes and other whole numbers
Indices: TypeAlias = Integers  # positions in another array or list
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]  # for code that really takes any kind


def ranges(starts: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Lay runs of integers end to end: the integers, the run of each, and where runs begin."""
    offsets = np.cumsum(counts, dtype=np.int64) - counts
    run = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    return np.arange(len(run), dtype=np.int64) + (starts - offsets)[run], run, offsets


def run_starts(*keys: Array) -> Array:
    """True at each row whose keys differ from those of the row before."""
    fresh = np.zeros(len(keys[0]), bool)
    fresh[:1] = True
    for key in keys:
        fresh[1:] |= key[1:] != key[:-1]
    return fresh


class Runs:
    """Runs of rows, and what their values come to."""

    def __init__(self, fresh: Array) -> None:
        self.starts = np.flatnonzero(fresh)
        self.of_row = np.cumsum(fresh, dtype=np.int64) - 1

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts, append=len(self.of_row))

    def any(self, flags: Array) -> Array:
        return np.logical_or.reduceat(flags, self.starts)

    def total(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, dtype=np.result_type(values, np.int64))

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.starts)

    def most(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def best(self, *keys: Array) -> Array:
        """Each group's row with the least keys. The first key counts most."""
        if len(self) == len(self.of_row):
            return self.starts
        return np.lexsort((*keys[::-1], self.of_row))[self.starts]
