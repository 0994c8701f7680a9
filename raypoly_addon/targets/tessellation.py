"""A curved surface as polygons, for drawing, converting and laying out samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, ranges

Field = Callable[[Array], Array]  # of points (3, N)


class Tessellation(NamedTuple):
    vertices: Array  # (V, 3), local
    corners: Array  # (L,) vertex indices, face after face
    counts: Array  # (F,)
    normals: Array  # (L, 3)
    wires: Array  # (E, 2) vertex indices: borders, and a few of the grid's lines
    sheets: Array  # (F,) which smooth piece each face is on
    own_triangles: Array | None = None  # where the faces may be concave

    @classmethod
    def empty(cls) -> "Tessellation":
        points = np.empty((0, 3))
        none = np.empty(0, np.int64)
        return cls(points, none, none, points, none.reshape(0, 2), none)

    def triangles(self) -> Array:
        """(T, 3) indices into `corners`."""
        if self.own_triangles is not None:
            return self.own_triangles
        starts = np.cumsum(self.counts, dtype=np.int64) - self.counts
        second, face, _ = ranges(starts + 1, self.counts - 2)
        return np.column_stack([starts[face], second, second + 1])
