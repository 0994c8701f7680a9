"""The four classic containment tests, set up for a pool's tiles when first asked for."""

import numpy as np

from ..geometry.containment import AnyPolygonTest
from ..geometry.polygons import Polygons
from ..support.arrays import Array, ranges
from ..targets.mesh.tiles import FOLDED, KIND, NGON, OUTLINE_COUNT, OUTLINE_START


class ClassicTests:
    """Tile i is polygon `first_polygon[i]`, and the next one too if it is folded."""

    def __init__(self, tiles: Array, outlines: Array) -> None:
        folded = tiles[:, KIND] == FOLDED
        half, self.tile, self.first_polygon = ranges(np.zeros(len(tiles), np.int64), 1 + folded)
        ngon = (tiles[:, KIND] == NGON)[self.tile]
        corners = tiles[:, :KIND].reshape(-1, 3, 4).swapaxes(1, 2)
        triangle = (folded | (corners[:, 0] == corners[:, 3]).all(axis=1))[self.tile]
        counts = np.where(ngon, tiles[self.tile, OUTLINE_COUNT], 4 - triangle).astype(np.int64)
        corner, polygon, _ = ranges(np.zeros_like(counts), counts)
        first = np.where(ngon, 4 * len(tiles) + tiles[self.tile, OUTLINE_START], 4 * self.tile)
        index = first.astype(np.int64)[polygon] + corner + half[polygon] * (corner > 0)
        points = np.concatenate([corners.reshape(-1, 3), outlines])
        self.polygons = Polygons(np.ascontiguousarray(points[index].T), counts)
        self._tests: dict[str, AnyPolygonTest] = {}

    def __getitem__(self, method: str) -> AnyPolygonTest:
        if method not in self._tests:
            self._tests[method] = AnyPolygonTest(self.polygons, method)
        return self._tests[method]

    def handed_over(self, method: str, first_tiles: Array, counts: Array) -> Array:
        """How many faces of each run of tiles the method hands to `crossings`."""
        before, after = np.searchsorted(
            self.tile[self[method].handed_over], [first_tiles, first_tiles + counts]
        )
        return after - before
