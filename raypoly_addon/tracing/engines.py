"""Choosing an engine, and feeding it rays a batch at a time so that memory stays bounded."""

import sys
from functools import partial
from typing import Any

import numpy as np

from ..geometry.arithmetic import Array
from . import compiled, vectorised
from .hits import Hits
from .layout import Layout
from .query import ANY, Query

ENGINES = ("auto", "numpy", "compiled")


class Engine:
    def __init__(self, layout: Layout, method: str, wanted: str, most_hits: int) -> None:
        self.layout, self.method = layout, method
        self.hits_left = most_hits
        kernels = compiled.kernels_for(wanted) if method == "auto" else None
        self.name = "compiled" if kernels else "numpy"
        self._loops: Any = kernels or vectorised
        self._search = self._loops.search
        if method != "auto":
            self.note = f"only NumPy runs the {method} method"
            if len(layout.pool.tiles):
                self._search = partial(self._search, classic=(layout.pool.classic, method))
        else:
            self.note = "" if kernels or wanted == "numpy" else compiled.status()

    def cast(self, query: Query, mode: int) -> Hits:
        # Searching first tells how many rows there are, so the result is never copied.
        searched = []
        for batch in self._batches(query):
            found = self._search(self.layout.arrays, query.rows(batch), mode, self.hits_left)
            self.hits_left -= len(found.ray)
            searched.append((batch, found))
        hits = Hits.blank(sum(len(found.ray) for _, found in searched))
        end = len(hits)
        while searched:
            batch, found = searched.pop()
            rows = hits[end - len(found.ray) : end]
            self._loops.describe(self.layout.arrays, query.rows(batch), found, batch.start, rows)
            end -= len(found.ray)
        return hits

    def occluded(self, query: Query) -> Array:
        blocked = np.zeros(query.ray_count, bool)
        for batch in self._batches(query):
            found = self._search(self.layout.arrays, query.rows(batch), ANY, sys.maxsize)
            blocked[batch][found.ray] = True
        return blocked

    def _batches(self, query: Query) -> list[slice]:
        size = self._loops.RAYS_AT_ONCE
        return [slice(first, first + size) for first in range(0, query.ray_count, size)]
