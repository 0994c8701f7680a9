"""A polygon as a 20x20 picture of `@` and `:`, the classic check of a containment test."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Flags, Floats
from ..support.checks import as_floats, require_choice, require_finite_rows
from .arithmetic import ROUNDING
from .containment import METHODS, AnyPolygonTest
from .outlines import OutlineWalk
from .polygons import Polygons
from .watertight import outline_verdict, packed, shear_ray

SIZE = 20


def scan_convert(vertices: ArrayLike, method: str = "auto") -> str:
    """Test the centre of each unit cell of [0, 20] x [0, 20] against (n, 2) vertices."""
    require_choice("method", method, METHODS)
    corners = as_floats("vertices", vertices)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise ValueError(f"a polygon needs three or more (x, y) vertices, not {corners.shape}")
    require_finite_rows("vertex", corners)
    polygon = Polygons.single(np.pad(corners, ((0, 0), (0, 1))))

    # The top row comes first.
    y, x = np.mgrid[SIZE - 1 : -1 : -1, :SIZE].reshape(2, -1) + 0.5
    inside = _contains(polygon, np.array([x, y, 0 * x]), method) & polygon.with_area
    picture = np.where(inside, "@", ":").reshape(SIZE, SIZE)
    return "\n".join("".join(row) for row in picture)


def grid_round(corners: Floats) -> tuple[Floats, float]:
    """The low corner (2,) and the cell size of the grid that has a cell to spare round (n, 2)."""
    cell = float(np.ptp(corners, axis=0).max() or 1.0) / (SIZE - 2)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return middle - cell * SIZE / 2, cell


def _contains(polygon: Polygons, points: Floats, method: str) -> Flags:
    first = np.zeros(points.shape[1], np.int64)
    if method != "auto":
        return AnyPolygonTest(polygon, method).contains(first, points)

    # The watertight test takes rays, so send one along z from each point.
    tolerance = ROUNDING * (SIZE + abs(polygon.points).max())
    sheared = shear_ray(points, np.array([0.0, 0.0, 1.0]), tolerance, band=tolerance, growth=0.0)
    walk = OutlineWalk(packed(sheared), polygon.points.T, first, polygon.counts[first])
    hit, _ = outline_verdict(sheared, walk.along_every_edge())
    return np.asarray(hit)
