"""Choosing an engine, and feeding it rays a batch at a time so that memory stays bounded."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import TypeVar

import numpy as np

from ..bvh import morton
from ..bvh.nodes import Builder
from ..bvh.scene import SceneBVH
from ..support.arrays import Floats, Indices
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
    """The builder of BVHs to use with this engine, for so many boxes in all."""
    if engine == "auto" and box_count < _WORTH_LOADING_NUMBA and not compiled.is_loaded():
        return morton.build_topology
    builder: Builder = (compiled.kernels_for(engine) or morton).build_topology
    return builder


class _NumpyLoops:
    """The NumPy engine with one world's formulas, to be called as the compiled one is."""

    RAYS_AT_ONCE = numpy_engine.RAYS_AT_ONCE

    def __init__(self, bvh: SceneBVH) -> None:
        self.search = partial(numpy_engine.search, formulas=bvh.formulas)
        self.describe = partial(numpy_engine.describe, formulas=bvh.formulas)


class CarefulPath:
    """The rays that the engines' own rules leave to `csg/` and `transport/` to judge.

    Tests and the benchmark read how many there were, and can send every ray that way.
    """

    def __init__(self) -> None:
        self.takes_all = False
        self.rays = 0  # each segment of a path counts

    @contextmanager
    def judging(self, count: int) -> Iterator[None]:
        """Count rays that the compiled engine has left, and not again while they are judged."""
        total = self.rays + count
        yield
        self.rays = total


class Engine:
    """Finds crossings with single faces and analytic shapes, and decides the plain hits."""

    def __init__(
        self, bvh: SceneBVH, method: str, wanted: str, careful: CarefulPath | None = None
    ) -> None:
        self.bvh = bvh
        self.careful = careful or CarefulPath()
        self.method = method

        # Take the compiled engine if it is wanted, is there, and can do all that is asked.
        only_numpy = [f"the {name} shape" for name in bvh.foreign_kinds]
        if method != "auto":
            only_numpy.insert(0, f"the {method} method")
        kernels = None if only_numpy else compiled.kernels_for(wanted)
        self.name = "compiled" if kernels else "numpy"
        self._loops: ModuleType | _NumpyLoops = kernels or _NumpyLoops(bvh)

        # The compiled engine's `driver` also has shortcuts: it decides clean hits, bounces rays and
        # runs tasks in threads.
        self.shortcuts = None if self.careful.takes_all else kernels

        # Say why the compiled engine does not run.
        if only_numpy:
            self.note = f"only NumPy runs {' and '.join(only_numpy)}"
        elif kernels or wanted == "numpy":
            self.note = ""
        else:
            self.note = compiled.status()

    def within_targets(self) -> "Engine":
        """An engine for comparing the surfaces of a target with one another.

        It leaves out of `t_error` the rounding that moves a whole target together.
        """
        if not self.bvh.has_far_targets:
            return self
        engine = copy.copy(self)
        engine.bvh = self.bvh.without_common_drift
        return engine

    def in_batches(
        self, query: Query, work: Callable[[Query], _Answer]
    ) -> Iterator[tuple[slice, _Answer]]:
        """Yield each batch's rays, and what `work` makes of them.

        A batch with too many crossings is tried again at a quarter of the size, which then stays.
        """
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
        """Run whole tasks on each core, so that their NumPy is shared out too.

        Now and then it yields how many are done, with no thread left running.
        """
        threads = min(self.shortcuts.most_threads(), len(tasks)) if self.shortcuts else 1
        waiting = iter(tasks)
        done = []

        def take_tasks(deadline: float) -> None:
            for task in waiting:
                work(task)
                done.append(task)
                if time.monotonic() >= deadline:
                    return

        while len(done) < len(tasks):
            if threads == 1 or not self.shortcuts:
                take_tasks(deadline=0)  # which has passed, so it takes one task
            else:
                deadlines = [time.monotonic() + _SECONDS_A_TURN] * threads
                self.shortcuts.share_out(take_tasks, deadlines, threads)
            yield len(done)

    def search(self, query: Query, mode: int) -> Crossings:
        """The crossings of one batch of rays with the shapes that are targets themselves."""
        query = self._without_leaves(query)
        if self.method != "auto" and len(self.bvh.pool.tiles):
            classic = numpy_engine.Classic(self.bvh.pool.classic, self.method)
            return numpy_engine.search(self.bvh.arrays, query, mode, self.bvh.formulas, classic)
        crossings: Crossings = self._loops.search(self.bvh.arrays, query, mode)
        return crossings

    def search_all(self, query: Query, mode: int) -> Crossings:
        """As `search`, for any number of rays, and always by the watertight test."""
        arrays = self.bvh.arrays
        query = self._without_leaves(query)
        batches = self.in_batches(query, lambda rays: self._loops.search(arrays, rays, mode))
        parts = [crossings._replace(ray=crossings.ray + rows.start) for rows, crossings in batches]
        return Crossings.joined(parts)

    def every_crossing(self, query: Query) -> Crossings:
        """All crossings of one batch, by the watertight test, at any distance and from both sides.

        The leaves of solids are included. Their `t_error` is that of `within_targets`.
        """
        return self.counted_crossings(query.unlimited(), ALL)

    def counted_crossings(self, query: Query, mode: int) -> Crossings:
        """As `every_crossing`, but as the query's limits and roles have it."""
        crossings: Crossings = self._loops.search(self.within_targets().bvh.arrays, query, mode)
        return crossings

    def _without_leaves(self, query: Query) -> Query:
        if not self.bvh.instance_map.has_csg:
            return query
        return query._replace(ignored=query.ignored | self.bvh.is_leaf)

    def describe(self, query: Query, crossings: Crossings, first_ray: int, rows: Hits) -> None:
        """Fill in a row of `rows` for each crossing.

        `first_ray` is the number, in the whole cast, of the query's first ray.
        """
        if len(crossings.ray):
            self._loops.describe(self.bvh.arrays, query, crossings, first_ray, rows.columns())

    def normals(self, query: Query, crossings: Crossings) -> Floats:
        """(C, 3): the unit normal at each crossing, in the world."""
        rows = Hits.blank(len(crossings.ray))
        self.describe(query, crossings, first_ray=0, rows=rows)
        return rows.normal

    def faces(self, crossings: Crossings) -> Indices:
        """(C,): the face of each crossing, or -1 on an analytic shape."""
        on_mesh = self.bvh.is_mesh[crossings.instance]
        piece = crossings.code[on_mesh] >> PIECE_SHIFT
        column = np.where(piece & 1, SECOND_FACE, FACE)
        faces = np.full(len(on_mesh), -1, np.int64)
        faces[on_mesh] = self.bvh.arrays.tiles[piece >> 1, column]
        return faces
