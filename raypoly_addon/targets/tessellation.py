"""A curved surface as polygons, for drawing, converting and laying out samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Indices, Integers, ranges, run_offsets

Field = Callable[[Floats], Floats]  # of points (3, N)


class Tessellation(NamedTuple):
    """V vertices, and F faces with L corners between them."""

    vertices: Floats  # (V, 3), local
    corners: Indices  # (L,) vertex indices, face after face
    counts: Integers  # (F,)
    normals: Floats  # (L, 3)
    wires: Indices  # (E, 2) vertex indices: borders, and a few of the grid's lines
    sheets: Indices  # (F,) which smooth sheet each face is on
    own_triangles: Indices | None = None  # where the faces may be concave

    @classmethod
    def empty(cls) -> "Tessellation":
        points = np.empty((0, 3))
        none = np.empty(0, np.int64)
        return cls(
            vertices=points,
            corners=none,
            counts=none,
            normals=points,
            wires=none.reshape(0, 2),
            sheets=none,
        )

    def triangles(self) -> Indices:
        """(T, 3) indices into `corners`: its own triangles, or else a fan for each face."""
        if self.own_triangles is not None:
            return self.own_triangles
        starts = run_offsets(self.counts)
        second, face, _ = ranges(starts + 1, self.counts - 2)
        return np.column_stack([starts[face], second, second + 1])
