"""The first hit of a single ray, with as little Python round it as can be."""

from collections.abc import Callable

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.typing import ArrayLike

from ...bvh.scene import SceneArrays
from ...geometry.arithmetic import Real
from ...support.arrays import Integers
from ..crossings import Crossings
from ..hits import HitColumns
from ..paths import NO_MEDIA
from ..query import FIRST, make_query
from . import kernels
from .rounds import FINISHED
from .workspace import borrow, give_back

_VECTOR_SHAPES = (3,), (1, 3)
# A kernel's entry point takes no keywords, so its plain numbers are named here.
_NO_DOUBTS = 0
_START = 0
_STOP = 1
_FIRST_RAY = 0
_FIRST_ROW = 0


class SingleRayCaster:
    """Casts one ray at a time, for one thread at a time.

    It fills in the same query for every ray, and calls the kernels past Numba's check of the types
    of their arguments.
    """

    def __init__(self, arrays: SceneArrays, roles: Integers) -> None:
        ignored = np.zeros(len(arrays.instances), bool)
        query = make_query(np.zeros(3), np.ones(3), 0.0, 0.0, ignored, skip_back_faces=False)
        query = query._replace(roles=roles)
        crossing = Crossings.blank(1)
        self.arrays = arrays
        self.query = query
        self.crossing = crossing

        # Find the entry points for arguments like those that `cast` passes.
        workspace = borrow(arrays)
        hit = HitColumns.blank(1)
        self._search = _entry_point(
            kernels.search,
            (
                arrays,
                query,
                FIRST,
                _NO_DOUBTS,
                _START,
                _STOP,
                workspace,
                crossing,
                _FIRST_ROW,
                NO_MEDIA,
            ),
        )
        self._describe = _entry_point(
            kernels.describe,
            (arrays, query, crossing, _START, _STOP, _FIRST_RAY, workspace, hit, _FIRST_ROW),
        )
        give_back(workspace)

    def cast(
        self, origin: ArrayLike, direction: ArrayLike, near: float, far: float
    ) -> HitColumns | None:
        """The ray's first hit as one row, or no rows if it misses.

        Returns None if this is not one sound ray, or its hit is not plain.
        """
        arrays = self.arrays
        query = self.query
        crossing = self.crossing

        # Copy the ray into the query.
        try:
            for given, stored in ((origin, query.origins), (direction, query.directions)):
                vector = np.asarray(given)
                if vector.shape not in _VECTOR_SHAPES or vector.dtype.kind not in "fi":
                    return None
                stored[:] = vector
            query.near[0] = near
            query.far[0] = far
        except (TypeError, ValueError, OverflowError):
            return None

        # Search, and describe the hit if there is one.
        workspace = borrow(arrays)
        status, _, count, undecided = self._search(
            arrays,
            query,
            FIRST,
            _NO_DOUBTS,
            _START,
            _STOP,
            workspace,
            crossing,
            _FIRST_ROW,
            NO_MEDIA,
        )
        hit = None
        if status == FINISHED and not undecided:
            hit = HitColumns.blank(count)
            if count:
                self._describe(
                    arrays, query, crossing, _START, _STOP, _FIRST_RAY, workspace, hit, _FIRST_ROW
                )
        give_back(workspace)
        return hit


_entry_points: dict[object, Callable[..., Real]] = {}


def _entry_point(kernel: Dispatcher, arguments: tuple[object, ...]) -> Callable[..., Real]:
    """The kernel's code for such arguments. It is found once, as every world's have one type."""
    if kernel not in _entry_points:
        _entry_points[kernel] = kernel.compile(tuple(map(numba.typeof, arguments)))
    return _entry_points[kernel]
