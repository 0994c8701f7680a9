"""The four classic containment tests, set up for a pool's tiles when first asked for."""

import numpy as np

from ..geometry.containment import AnyPolygonTest
from ..geometry.polygons import Polygons
from ..support.arrays import Floats, Indices, Integers, ranges
from ..targets.mesh.tiles import FOLDED, KIND, NGON, OUTLINE_COUNT, OUTLINE_START


class ClassicTests:
    """Each method's test, by its name, over the pieces of tiles as polygons.

    Tile i is polygon `first_polygon[i]`, and the next one too if it is folded.
    """

    def __init__(self, tiles: Floats, outlines: Floats) -> None:
        # Make a polygon of each piece.
        is_folded = tiles[:, KIND] == FOLDED
        piece_counts = 1 + is_folded
        half, self.tile, self.first_polygon = ranges(np.zeros(len(tiles), np.int64), piece_counts)

        # Count their corners. A flat tile whose fourth corner is its first is a triangle.
        corners = tiles[:, :KIND].reshape(-1, 3, 4).swapaxes(1, 2)
        is_ngon = (tiles[:, KIND] == NGON)[self.tile]
        is_triangle = (is_folded | (corners[:, 0] == corners[:, 3]).all(axis=1))[self.tile]
        plain_counts = np.where(is_triangle, 3, 4)
        counts = np.where(is_ngon, tiles[self.tile, OUTLINE_COUNT], plain_counts).astype(np.int64)

        # Find those corners among the tiles' and the outlines'. A second half, acd, skips b.
        points = np.concatenate([corners.reshape(-1, 3), outlines])
        first = np.where(is_ngon, 4 * len(tiles) + tiles[self.tile, OUTLINE_START], 4 * self.tile)
        corner, polygon, _ = ranges(np.zeros_like(counts), counts)
        skipped = np.where(corner > 0, half[polygon], 0)
        index = first.astype(np.int64)[polygon] + corner + skipped
        self.polygons = Polygons(np.ascontiguousarray(points[index].T), counts)
        self._tests: dict[str, AnyPolygonTest] = {}

    def __getitem__(self, method: str) -> AnyPolygonTest:
        if method not in self._tests:
            self._tests[method] = AnyPolygonTest(self.polygons, method)
        return self._tests[method]

    def handed_over(self, method: str, first_tiles: Indices, counts: Integers) -> Integers:
        """How many faces of each run of tiles the method hands to `crossings`."""
        concave_tiles = self.tile[self[method].handed_over]
        before, after = np.searchsorted(concave_tiles, [first_tiles, first_tiles + counts])
        return after - before
