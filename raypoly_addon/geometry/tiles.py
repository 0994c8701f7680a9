"""Faces as tiles: fixed-size rows that a ray can be tested against with one memory read.

| kind   | is                                                | the row starts with        |
| FLAT   | a flat quad, or a triangle with its fourth = first | four corners               |
| FOLDED | a warped quad: triangles abc and acd              | four corners               |
| NGON   | any other flat face, its corners in `outlines`    | normal, anchor, warp, size |

Warped n-gons become one FLAT tile a triangle. Faces with no area get no tile.
"""

from typing import Any, NamedTuple

import numpy as np

from .arithmetic import Array, Real, Vec, choose, cross, dot, formula, vector_at
from .mesh import MeshGeometry
from .planes import Plane, quad_plane
from .polygons import CANCELLING, has_area, is_flat
from .triangulation import quad_folds_from_first, splits_from_first, triangulate

FLAT, FOLDED, NGON = 0, 1, 2
KIND, FACE, OUTLINE_START, OUTLINE_COUNT, TILE_WIDTH = 12, 13, 14, 15, 16
_FACES_AT_ONCE = 8192  # keeps the temporaries in the processor's cache


class Tiles(NamedTuple):
    rows: Array  # (T, TILE_WIDTH)
    boxes: Array  # (T, 6): low, high
    outlines: Array  # (L, 3)
    warp: float  # the greatest among the flat faces


@formula
def tile_corners(row: Any) -> tuple[Vec, Vec, Vec, Vec]:
    return vector_at(row, 0), vector_at(row, 3), vector_at(row, 6), vector_at(row, 9)


@formula
def piece_corners(row: Any, second_half: Real) -> tuple[Vec, Vec, Vec, Vec]:
    """The flat piece of a tile: all of a FLAT one, or one triangle of a FOLDED one."""
    a, b, c, d = tile_corners(row)
    return a, choose(second_half, c, b), choose(second_half, d, c), choose(row[KIND] == FLAT, d, a)


@formula
def ngon_plane(row: Any) -> Plane:
    return Plane(vector_at(row, 0), vector_at(row, 3), row[6], row[7])


def make_tiles(geometry: MeshGeometry) -> Tiles:
    builder = _TileBuilder(geometry)
    counts = geometry.counts
    with np.errstate(all="ignore"):
        triangles = np.flatnonzero(counts == 3)
        builder.add_triangles(geometry.starts[triangles, None] + np.arange(3), triangles)
        odd_quads = builder.add_quads(np.flatnonzero(counts == 4))
        warped = builder.add_ngons(np.concatenate([odd_quads, np.flatnonzero(counts > 4)]))
        builder.add_triangles(*triangulate(geometry, warped))
    used = slice(builder.count)
    return Tiles(builder.rows[used], builder.boxes[used], builder.outlines, builder.warp)


class _TileBuilder:
    def __init__(self, geometry: MeshGeometry) -> None:
        self.geometry = geometry
        most = int(np.where(geometry.counts > 4, geometry.counts - 2, 1).sum())
        self.rows, self.boxes = np.zeros((most, TILE_WIDTH)), np.empty((most, 6))
        self.outlines = np.empty((0, 3))
        self.count = 0
        self.warp = 0.0

    def add_triangles(self, corners: Array, faces: Array) -> None:
        for first in range(0, len(faces), _FACES_AT_ONCE):
            batch = slice(first, first + _FACES_AT_ONCE)
            points = self.geometry.points(corners[batch].T[[0, 1, 2, 0]])
            keep = _measure(points)[1]
            self._add_corners(points, keep, FLAT, faces[batch])

    def add_quads(self, quads: Array) -> Array:
        """Returns the flat quads that are not convex at their second and fourth corners."""
        left_over = [quads[:0]]
        for first in range(0, len(quads), _FACES_AT_ONCE):
            faces = quads[first : first + _FACES_AT_ONCE]
            points = self.geometry.points(self.geometry.starts[faces] + np.arange(4)[:, None])
            plane, real = _measure(points)
            flat, inside = is_flat(plane), splits_from_first(*points.swapaxes(0, 1))
            if len(lobed := _with_lobes(points, np.flatnonzero(~inside | ~flat))):
                outlines = self.geometry.polygons(faces[lobed])
                flat[lobed] = is_flat(outlines.plane) | ~outlines.with_area
                real[lobed], inside[lobed] = outlines.with_area, False
            turned = np.flatnonzero(~flat & ~quad_folds_from_first(self.geometry, faces, inside))
            points[:, :, turned] = np.roll(points[:, :, turned], -1, axis=1)
            self._add_corners(points, real & (inside | ~flat), np.where(flat, FLAT, FOLDED), faces)
            self.warp = plane.warp[flat & real & inside].max(initial=self.warp)
            left_over.append(faces[real & flat & ~inside])
        return np.concatenate(left_over)

    def add_ngons(self, faces: Array) -> Array:
        """Returns the warped ones."""
        if not len(faces):
            return faces
        polygons = self.geometry.polygons(faces)
        flat = is_flat(polygons.plane) | (polygons.counts == 4)
        keep = flat & polygons.with_area
        rows = self._add(np.vstack(polygons.plane), np.vstack(polygons.boxes()), keep, NGON, faces)
        rows[:, OUTLINE_START] = polygons.starts[keep]
        rows[:, OUTLINE_COUNT] = polygons.counts[keep]
        self.outlines = np.ascontiguousarray(polygons.points.T)
        self.warp = polygons.plane.warp[keep].max(initial=self.warp)
        return faces[~flat & polygons.with_area]

    def _add_corners(self, points: Array, keep: Array, kind: Real, faces: Array) -> None:
        boxes = np.vstack([points.min(axis=1), points.max(axis=1)])
        self._add(points.swapaxes(0, 1).reshape(12, -1), boxes, keep, kind, faces)

    def _add(self, leading: Array, boxes: Array, keep: Array, kind: Real, faces: Array) -> Array:
        added = slice(self.count, self.count + int(keep.sum()))
        kept = slice(None) if keep.all() else keep
        rows = self.rows[added]
        rows[:, : len(leading)] = leading.T[kept]
        rows[:, KIND], rows[:, FACE] = np.broadcast_to(kind, keep.shape)[kept], faces[kept]
        self.boxes[added] = boxes.T[kept]
        self.count = added.stop
        return rows


def _with_lobes(points: Array, among: Array) -> Array:
    """Those of the quads whose halves nearly cancel, so that their diagonals give no plane."""
    a, b, c, d = points[:, :, among].swapaxes(0, 1)
    first, second = np.array(cross(b - a, c - a)), np.array(cross(c - a, d - a))
    whole, halves = (np.sqrt(dot(area, area)) for area in (first + second, first))
    return among[whole < CANCELLING * (halves + np.sqrt(dot(second, second)))]


def _measure(points: Array) -> tuple[Plane, Array]:
    """The planes of quads (3, 4, N), and which have an area."""
    a, b, c, d = points.swapaxes(0, 1)
    plane = quad_plane(a, b, c, d)
    return plane, has_area(dot(cross(c - a, d - b), plane.normal), plane)
