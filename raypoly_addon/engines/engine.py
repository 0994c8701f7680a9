"""Choosing an engine, and feeding it rays a batch at a time so that memory stays bounded."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import ModuleType
from typing import TypeVar

import numpy as np

from ..bvh import morton
from ..bvh.nodes import Builder
from ..bvh.scene import SceneBVH
from ..support.arrays import Array
from ..targets.mesh.tiles import FACE, SECOND_FACE
from . import compiled
from . import numpy as numpy_engine
from .crossings import PIECE_SHIFT, Crossings
from .hits import Hits
from .query import ALL, CrowdedError, Query

ENGINES = ("auto", "numpy", "compiled")
_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")
_SECONDS_A_TURN = 0.08  # cores wait for each other at its end
_WORTH_LOADING_NUMBA = 2000  # boxes; fewer are built sooner than Numba is imported


def builder_for(engine: str, box_count: int) -> Builder:
    is_small = engine == "auto" and box_count < _WORTH_LOADING_NUMBA and not compiled.is_loaded()
    kernels = None if is_small else compiled.kernels_for(engine)
    builder: Builder = (kernels or morton).build_topology
    return builder


class _NumpyLoops:
    """The NumPy engine with one world's formulas, to be called as the compiled one is."""

    RAYS_AT_ONCE = numpy_engine.RAYS_AT_ONCE

    def __init__(self, bvh: SceneBVH) -> None:
        self.search = partial(numpy_engine.search, formulas=bvh.formulas)
        self.describe = partial(numpy_engine.describe, formulas=bvh.formulas)


class Engine:
    """Finds crossings with single faces and analytic shapes, and knows nothing of insides."""

    def __init__(self, bvh: SceneBVH, method: str, wanted: str) -> None:
        self.bvh = bvh
        self.method = method
        only_numpy = [f"the {name} shape" for name in bvh.foreign_kinds]
        if method != "auto":
            only_numpy.insert(0, f"the {method} method")
        kernels = None if only_numpy else compiled.kernels_for(wanted)
        self.name = "compiled" if kernels else "numpy"
        self._loops: ModuleType | _NumpyLoops = kernels or _NumpyLoops(bvh)
        # The compiled engine decides plain hits itself, but knows nothing of solids.
        self.kernels = None if bvh.instance_map.has_leaves else kernels
        if only_numpy:
            self.note = f"only NumPy runs {' and '.join(only_numpy)}"
        else:
            self.note = "" if kernels or wanted == "numpy" else compiled.status()

    def within_targets(self) -> "Engine":
        """One for comparing the surfaces of a target with one another."""
        if not self.bvh.has_far_targets:
            return self
        engine = copy.copy(self)
        engine.bvh = self.bvh.without_common_drift
        return engine

    def in_batches(
        self, query: Query, work: Callable[[Query], _Answer]
    ) -> Iterator[tuple[slice, _Answer]]:
        """Where rays meet many faces each, fewer go at once."""
        first = 0
        size = self._loops.RAYS_AT_ONCE
        while first < query.ray_count:
            batch = slice(first, min(first + size, query.ray_count))
            try:
                answer = work(query.rows(batch))
            except CrowdedError:
                size = (batch.stop - first + 3) // 4
                continue
            yield batch, answer
            first = batch.stop

    def in_parallel(self, work: Callable[[_Task], None], tasks: Sequence[_Task]) -> Iterator[int]:
        """Whole tasks on each core, so that their NumPy is shared out too.

        Now and then it yields how many are done, with no thread left running.
        """
        threads = min(self.kernels.most_threads(), len(tasks)) if self.kernels else 1
        waiting = iter(tasks)
        done = []

        def take_tasks(deadline: float) -> None:
            for task in waiting:
                work(task)
                done.append(task)
                if time.monotonic() >= deadline:
                    return

        while len(done) < len(tasks):
            if threads == 1 or not self.kernels:
                take_tasks(0)
            else:
                deadlines = [time.monotonic() + _SECONDS_A_TURN] * threads
                self.kernels.share_out(take_tasks, deadlines, threads)
            yield len(done)

    def search(self, query: Query, mode: int) -> Crossings:
        """One batch, at the meshes and quadrics that are targets themselves."""
        if self.method != "auto" and len(self.bvh.pool.tiles):
            classic = self.bvh.pool.classic, self.method
            return numpy_engine.search(self.bvh.arrays, query, mode, self.bvh.formulas, classic)
        found: Crossings = self._loops.search(self.bvh.arrays, query, mode)
        return found

    def search_all(self, query: Query, mode: int) -> Crossings:
        """As `search`, for any number of rays, and always by the watertight test."""
        arrays = self.bvh.arrays
        batches = self.in_batches(query, lambda rays: self._loops.search(arrays, rays, mode))
        return Crossings.joined(
            [found._replace(ray=found.ray + rows.start) for rows, found in batches]
        )

    def every_crossing(self, query: Query, of_leaves: bool = False) -> Crossings:
        """One batch, by the watertight test, to the rays' ends and from both sides.

        Their slack is that of `within_targets`.
        """
        bvh = self.within_targets().bvh
        arrays = bvh.leaf_arrays if of_leaves else bvh.arrays
        found: Crossings = self._loops.search(arrays, query.unlimited(), ALL)
        return found

    def describe(self, query: Query, found: Crossings, first_ray: int, rows: Hits) -> None:
        """Fill in `rows`, with each crossing's place as its target."""
        if len(found.ray):
            self._loops.describe(self.bvh.arrays, query, found, first_ray, rows.columns())

    def normals(self, query: Query, found: Crossings) -> Array:
        rows = Hits.blank(len(found.ray))
        self.describe(query, found, 0, rows)
        return rows.normal

    def faces(self, found: Crossings) -> Array:
        """The face of each crossing, or -1 on an analytic shape."""
        arrays = self.bvh.arrays
        on_mesh = self.bvh.is_mesh[found.instance]
        faces = on_mesh - 1
        piece = found.code[on_mesh] >> PIECE_SHIFT
        faces[on_mesh] = arrays.tiles[piece >> 1, np.where(piece & 1, SECOND_FACE, FACE)]
        return faces
