"""Hits as the columns of a file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engines.hits import EXTRAS, Hits
from ..support.arrays import Array

Table = dict[str, Array]  # columns by name, all of one length
_ROWS_AT_ONCE = 1 << 15
_ABSENT = {"f": np.nan, "i": -1, "b": False}  # what a miss holds, by the kind of dtype
_SPLIT = {"smooth_normal": ("snx", "sny", "snz"), "uv": ("u", "v")}
# Any cast through glass or from a scanner has these, so alone they leave a file as it always was.
_USUAL = {"power", "optical_path", "channel", "ring", "scanner", "scan_angle"}
_NAMES = [name for name in EXTRAS if name != "scan_angle"]  # which only LAS has


class Columns(NamedTuple):
    """Which columns a file has, after those that every file has."""

    has_parts: bool
    extras: tuple[str, ...]

    @classmethod
    def of(cls, hits: Hits, extra_columns: bool = False) -> "Columns":
        is_wanted = extra_columns or bool(hits.extras.keys() - _USUAL)
        extras = tuple(name for name in _NAMES if name in hits.extras) if is_wanted else ()
        return cls(hits.has_parts, extras)

    def flat(self, table: Table) -> Table:
        """These columns of a table, with each vector split into a column for each component."""
        flat = {"part": table["part"]} if self.has_parts else {}
        for name in self.extras:
            parts = np.atleast_2d(table[name].T)
            flat |= dict(zip(_SPLIT.get(name, [name]), parts, strict=True))
        return flat

    def table(self, hits: Hits, misses: bool, first_ray: int = 0) -> Table:
        """All of a file's columns. With `misses`, each ray that hit nothing has a row too."""
        table = {**hits.arrays(), "instance": hits.instance, "hit": np.ones(len(hits), bool)}
        table |= {name: hits.extra(name) for name in self.extras}
        del table["bend"]
        if not self.has_parts:
            del table["part"]
        if misses:
            missed = np.flatnonzero(hits.missed)
            rows = np.searchsorted(hits.ray, missed)
            for name, values in table.items():
                filler = missed if name == "ray" else _ABSENT[values.dtype.kind]
                table[name] = np.insert(values, rows, filler, axis=0)
        if first_ray:
            table["ray"] = table["ray"] + first_ray
        return table


def batches(table: Table) -> Iterator[Table]:
    """The table a few rows at a time, so that writing it takes little memory."""
    for first in range(0, len(table["ray"]), _ROWS_AT_ONCE):
        yield {name: values[first : first + _ROWS_AT_ONCE] for name, values in table.items()}
