"""The kinds of array that annotations name, and runs of rows within arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Integers: TypeAlias = NDArray[np.integer[Any]]  # counts, codes and other whole numbers
Indices: TypeAlias = Integers  # positions in another array or list
Flags: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]  # for code that really takes any kind


def run_offsets(counts: Integers) -> Indices:
    """Where each run begins, if runs of these lengths are laid end to end."""
    return np.cumsum(counts, dtype=np.int64) - counts


def ranges(starts: Integers, counts: Integers) -> tuple[Integers, Indices, Indices]:
    """Lay runs of integers end to end: the integers, the run of each, and where runs begin.

    Starts [5, 20] and counts [2, 3] give [5, 6, 20, 21, 22], [0, 0, 1, 1, 1] and [0, 2].
    """
    offsets = run_offsets(counts)
    run = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    integers = np.arange(len(run), dtype=np.int64) + (starts - offsets)[run]
    return integers, run, offsets


def run_starts(*keys: Array) -> Flags:
    """True at each row whose keys differ from those of the row before."""
    fresh = np.zeros(len(keys[0]), bool)
    fresh[:1] = True
    for key in keys:
        fresh[1:] |= key[1:] != key[:-1]
    return fresh


def ranks_in_runs(keys: Array) -> Indices:
    """For each row, how many rows come before it in its run of equal keys."""
    rows = np.arange(len(keys), dtype=np.int64)
    return rows - np.maximum.accumulate(np.where(run_starts(keys), rows, 0))


class Runs:
    """Runs of rows, from a flag at each run's first row, as `run_starts` gives.

    Its methods take a value for each row, and return one for each run.
    """

    def __init__(self, fresh: Flags) -> None:
        self.starts = np.flatnonzero(fresh)
        self.of_row = np.cumsum(fresh, dtype=np.int64) - 1  # the run that each row is in

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def sizes(self) -> Integers:
        return np.diff(self.starts, append=len(self.of_row))

    def any(self, flags: Flags) -> Flags:
        return np.logical_or.reduceat(flags, self.starts)

    def total(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, dtype=np.result_type(values, np.int64))

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.starts)

    def most(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def best(self, *keys: Array) -> Indices:
        """Each run's row with the least keys. The first key counts most."""
        if len(self) == len(self.of_row):
            return self.starts
        return np.lexsort((*keys[::-1], self.of_row))[self.starts]
