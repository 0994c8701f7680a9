"""Gathering rows in the shape that formulas read fastest."""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from ...bvh.instances import ROOT
from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import Real, safe_unit
from ...geometry.loops import rows_of
from ...support.arrays import Array, Flags, Floats, Indices
from ...targets.shape import AnyFormulas
from ..query import Query, UnusableRayError, is_usable

_FEW_ROWS = 256


def gather(table: Floats, rows: Indices) -> Floats:
    """(K, N): the chosen rows, a column each. A small table is quicker to transpose first."""
    if len(table) <= _FEW_ROWS < len(rows):
        return np.ascontiguousarray(table.T).take(rows, axis=1, mode="wrap")
    return np.ascontiguousarray(table.take(rows, axis=0, mode="wrap").T)


def gather_shared(table: Floats, rows: Indices) -> Floats:
    """Like `gather`, but a row that every entry wants comes once, as plain numbers."""
    return table[rows[0]] if len(rows) and (rows == rows[0]).all() else gather(table, rows)


def entries_of(gathered: Floats, entries: Indices) -> Floats:
    """Some entries of what `gather_shared` gave, in the same form."""
    return gathered if gathered.ndim == 1 else gathered.take(entries, axis=1)


def parameters_of(arrays: SceneArrays, instance: Floats) -> Floats:
    """The parameters of gathered instances' analytic shapes, as `gather_shared` gives them."""
    return gather_shared(arrays.shapes, np.atleast_1d(instance[ROOT]).astype(np.int64))


def by_kind(
    kinds: Array, formulas: Mapping[int, AnyFormulas], most: int
) -> Iterator[tuple[AnyFormulas | None, Indices]]:
    """Formulas, and the entries of `kinds` that they serve, at most so many at a time.

    Meshes have None, and come last, since a hit on anything else may spare a walk. A kind below 0
    is left out.
    """
    if not len(kinds):
        return

    # Each pass has a fixed cost, so kinds that one set of formulas can serve go together.
    families: dict[AnyFormulas | None, dict[int, Flags]] = {}
    for kind in range(int(kinds.max()), max(int(kinds.min()), 0) - 1, -1):
        if (is_of_kind := kinds == kind).any():
            own = formulas.get(kind)
            broadest = (own.broader or own) if own else None
            families.setdefault(broadest, {})[kind] = is_of_kind

    for broadest, members in families.items():
        serving = broadest if len(members) > 1 else formulas.get(min(members))
        entries = np.flatnonzero(reduce(np.logical_or, members.values()))
        for first in range(0, len(entries), most):
            yield serving, entries[first : first + most]


class Chosen:
    """Some entries of what `gather_shared` gave. A column is picked from only when it is read."""

    def __init__(self, gathered: Floats, entries: Indices) -> None:
        self._gathered = gathered
        self._entries = entries

    def __getitem__(self, column: int) -> Real:
        return rows_of(self._gathered[column], self._entries)


def unit_rays(query: Query) -> Floats:
    """(2, 3, N): the origins, and the unit directions."""
    rays = np.empty((2, 3, query.ray_count))
    origins, directions = rays
    origins[:] = query.origins.T
    directions[:] = query.directions.T
    if not is_usable(origins, directions).all():
        raise UnusableRayError
    directions[:] = safe_unit(directions)
    return rays
