"""Choosing an engine, and feeding it rays a batch at a time so that memory stays bounded."""

from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TypeVar

from ..geometry.arithmetic import Array
from ..geometry.tiles import FACE
from . import compiled, vectorised
from .found import PIECE_SHIFT, Found
from .hits import Hits
from .layout import Layout
from .places import ROOT
from .query import ALL, CrowdedError, Query

ENGINES = ("auto", "numpy", "compiled")
_Answer = TypeVar("_Answer")


class Engine:
    """Finds crossings with single faces and quadric surfaces, and knows nothing of insides."""

    def __init__(self, layout: Layout, method: str, wanted: str) -> None:
        self.layout, self.method = layout, method
        kernels = compiled.kernels_for(wanted) if method == "auto" else None
        self.name = "compiled" if kernels else "numpy"
        self._loops: ModuleType = kernels or vectorised
        if method != "auto":
            self.note = f"only NumPy runs the {method} method"
        else:
            self.note = "" if kernels or wanted == "numpy" else compiled.status()

    def in_batches(
        self, query: Query, work: Callable[[Query], _Answer]
    ) -> Iterator[tuple[slice, _Answer]]:
        """Where rays meet many faces each, fewer go at once."""
        first, size = 0, self._loops.RAYS_AT_ONCE
        while first < query.ray_count:
            batch = slice(first, min(first + size, query.ray_count))
            try:
                answer = work(query.rows(batch))
            except CrowdedError:
                size = (batch.stop - first + 3) // 4
                continue
            yield batch, answer
            first = batch.stop

    def search(self, query: Query, mode: int) -> Found:
        """One batch, at the meshes and quadrics that are targets themselves."""
        if self.method != "auto" and len(self.layout.pool.tiles):
            classic = self.layout.pool.classic, self.method
            return vectorised.search(self.layout.arrays, query, mode, classic)
        found: Found = self._loops.search(self.layout.arrays, query, mode)
        return found

    def every_crossing(self, query: Query, of_leaves: bool = False) -> Found:
        """One batch, by the watertight test, to the rays' ends and from both sides."""
        arrays = self.layout.leaf_arrays if of_leaves else self.layout.arrays
        found: Found = self._loops.search(arrays, query.unlimited(), ALL)
        return found

    def describe(self, query: Query, found: Found, first_ray: int, rows: Hits) -> None:
        """Fill in `rows`, with each crossing's place as its target."""
        if len(found.ray):
            self._loops.describe(self.layout.arrays, query, found, first_ray, rows)

    def normals(self, query: Query, found: Found) -> Array:
        rows = Hits.blank(len(found.ray))
        self.describe(query, found, 0, rows)
        return rows.normal

    def faces(self, found: Found) -> Array:
        """-1 on a quadric."""
        arrays = self.layout.arrays
        on_mesh = arrays.places[found.place, ROOT] >= 0
        faces = on_mesh - 1
        faces[on_mesh] = arrays.tiles[found.code[on_mesh] >> PIECE_SHIFT + 1, FACE]
        return faces
