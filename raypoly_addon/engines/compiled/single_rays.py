"""The first hit of a single ray, with as little Python round it as can be."""

from collections.abc import Callable

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import ArrayLike

from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import Real
from ..crossings import Crossings
from ..hits import HitColumns
from ..query import FIRST, make_query
from . import kernels
from .workspace import borrow, give_back

_SHAPES = (3,), (1, 3)


class SingleRayCaster:
    """For one thread at a time. It calls the kernels past Numba's check of their arguments."""

    def __init__(self, arrays: SceneArrays) -> None:
        self.arrays = arrays
        self.found = Crossings.blank(1)
        ignored = np.zeros(len(arrays.instances), bool)
        self.query = query = make_query(np.zeros(3), np.ones(3), 0.0, 0.0, ignored, False)
        workspace = borrow(arrays.height)
        search = arrays, query, FIRST, 0, 0, 1, workspace, self.found, 0
        describe = arrays, query, self.found, 0, 1, 0, workspace, HitColumns.blank(1), 0
        self._search, self._describe = (
            _entry_point(*call) for call in ((kernels.search, search), (kernels.describe, describe))
        )
        give_back(workspace)

    def cast(
        self, origin: ArrayLike, direction: ArrayLike, near: float, far: float
    ) -> HitColumns | None:
        """None if it is not one sound ray, or its hit is not plain."""
        arrays = self.arrays
        query = self.query
        found = self.found
        try:
            for given, own in ((origin, query.origins), (direction, query.directions)):
                vector = np.asarray(given)
                if vector.shape not in _SHAPES or vector.dtype.kind not in "fi":
                    return None
                own[:] = vector
            query.near[0] = near
            query.far[0] = far
        except (TypeError, ValueError, OverflowError):
            return None
        workspace = borrow(arrays.height)
        status, _, count, undecided = self._search(
            arrays, query, FIRST, 0, 0, 1, workspace, found, 0
        )
        rows = None if status or undecided else HitColumns.blank(count)
        if count and rows is not None:
            self._describe(arrays, query, found, 0, 1, 0, workspace, rows, 0)
        give_back(workspace)
        return rows


_entry_points: dict[object, Callable[..., Real]] = {}


def _entry_point(kernel: Dispatcher, arguments: tuple[object, ...]) -> Callable[..., Real]:
    """Every world's arrays have the same types."""
    if kernel not in _entry_points:
        _entry_points[kernel] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[kernel]
