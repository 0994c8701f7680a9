"""Hits as the columns of a file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engines.hits import EXTRAS, Hits
from ..support.arrays import Array

Table = dict[str, Array]
_ROWS_AT_ONCE = 1 << 15
_ABSENT = {"f": np.nan, "i": -1, "b": False}
_SPLIT = {"smooth_normal": ("snx", "sny", "snz"), "uv": ("u", "v")}
# Any cast through glass or from a scanner has these, so alone they leave a file as it always was.
_USUAL = {"power", "optical_path", "channel"}


class Columns(NamedTuple):
    """Those after the ones that every file has."""

    has_parts: bool
    extras: tuple[str, ...]

    @classmethod
    def of(cls, hits: Hits, extra_columns: bool = False) -> "Columns":
        is_wanted = extra_columns or bool(hits.extras.keys() - _USUAL)
        return cls(hits.has_parts, tuple(n for n in EXTRAS if is_wanted and n in hits.extras))

    def flat(self, table: Table) -> Table:
        """With one number in each."""
        flat = {"part": table["part"]} if self.has_parts else {}
        for name in self.extras:
            parts = np.atleast_2d(table[name].T)
            flat |= dict(zip(_SPLIT.get(name, [name]), parts, strict=True))
        return flat

    def table(self, hits: Hits, misses: bool, first_ray: int = 0) -> Table:
        table = {**hits.arrays(), "instance": hits.instance, "hit": np.ones(len(hits), bool)}
        table |= {name: hits.extra(name) for name in self.extras}
        del table["bend"]
        if not self.has_parts:
            del table["part"]
        if misses:
            missed = np.flatnonzero(hits.missed)
            places = np.searchsorted(hits.ray, missed)
            table = {
                name: np.insert(v, places, missed if name == "ray" else _ABSENT[v.dtype.kind], 0)
                for name, v in table.items()
            }
        return table | {"ray": table["ray"] + first_ray} if first_ray else table


def batches(table: Table) -> Iterator[Table]:
    for first in range(0, len(table["ray"]), _ROWS_AT_ONCE):
        yield {name: values[first : first + _ROWS_AT_ONCE] for name, values in table.items()}
