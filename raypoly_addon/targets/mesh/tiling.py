"""Making tiles of a mesh's faces."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Real, Vec, cross, dot, largest
from ...geometry.outlines import outline_table
from ...geometry.planes import quad_plane
from ...geometry.polygons import CANCELLING, MOST_WARP, has_area, is_flat
from ...support.arrays import Array
from ...support.progress import UNWATCHED, Progress
from .mesh import MeshGeometry
from .pairing import edge_lengths, pair_up
from .tiles import FLAT, FOLDED, KIND, NGON
from .triangulation import quad_folds_from_first, triangulate

_FACES_AT_ONCE = 8192  # keeps the temporaries in the processor's cache
_WARPS_OF_ROOM = 4  # a box holds whatever is in contact with its face
_FOUR = np.dtype((np.void, 32))  # four float64, which NumPy moves as one item
_CORNERS = np.arange(4, dtype=np.int64)[:, None]


class Tiles(NamedTuple):
    """With the tiles along each array's last axis. `write_rows` makes rows of them."""

    vertices: Array  # (4, T) indices; an n-gon's are 0
    trailing: Array  # (4, T): the columns from KIND on
    boxes: Array  # (6, T): low, high
    warps: Array  # 0 where folded
    ngons: Array  # (KIND, G): how the rows of n-gons start. They are the last tiles
    outlines: Array  # (L, 3), in the order of their faces


def most_tiles(geometry: MeshGeometry) -> int:
    quads = int(np.count_nonzero(geometry.counts == 4))
    return len(geometry.corners) - 2 * len(geometry.counts) - quads


def make_tiles(geometry: MeshGeometry, progress: Progress = UNWATCHED) -> Tiles:
    builder = _TileBuilder(geometry, progress)
    counts = geometry.counts
    with np.errstate(all="ignore"):
        odd_quads = builder.add_quads(np.flatnonzero(counts == 4))
        ngons = np.union1d(odd_quads, np.flatnonzero(counts > 4))
        flat, warped = _flat_and_warped(geometry, ngons)
        corners, faces = triangulate(geometry, warped)
        plain = np.flatnonzero(counts == 3)
        corners = np.hstack([geometry.starts[plain] + _CORNERS[:3], corners.T])
        builder.add_triangles(corners, np.append(plain, faces))
        builder.add_ngons(flat)
    tiles = builder.tiles
    return Tiles._make([*(part[..., : builder.count] for part in tiles[:4]), *tiles[4:]])


def write_rows(geometry: MeshGeometry, tiles: Tiles, order: Array, rows: Array) -> None:
    """Row i is tile `order[i]`."""
    fours = rows.view(_FOUR)
    axes = geometry.vertices.T.astype(np.float64, order="C")
    vertices, trailing = (np.ascontiguousarray(part.T) for part in tiles[:2])
    for batch in _batches(len(order)):
        corners = vertices.take(order[batch], 0, mode="wrap").astype(np.intp)
        for column, axis in enumerate(axes):
            fours[batch, column] = axis.take(corners, mode="wrap").view(_FOUR)[:, 0]
        fours[batch, 3] = trailing.view(_FOUR).take(order[batch], mode="wrap")
    first_ngon = len(order) - tiles.ngons.shape[1]
    ngons = np.flatnonzero(order >= first_ngon)
    rows[ngons, :KIND] = tiles.ngons.T[order[ngons] - first_ngon]


def _flat_and_warped(geometry: MeshGeometry, faces: Array) -> tuple[Array, Array]:
    """Of those that have an area."""
    if not len(faces):
        return faces, faces
    polygons = geometry.polygons(faces)
    flat = is_flat(polygons.plane) | (polygons.counts == 4)
    return faces[flat & polygons.with_area], faces[~flat & polygons.with_area]


class _TileBuilder:
    def __init__(self, geometry: MeshGeometry, progress: Progress) -> None:
        self.geometry = geometry
        self.progress = progress
        self.count = 0
        self.axes = np.ascontiguousarray(geometry.vertices.T)
        most = most_tiles(geometry)
        each = np.zeros((4, most), np.int32), np.empty((4, most)), np.empty((6, most))
        self.tiles = Tiles(*each, np.empty(most), np.empty((KIND, 0)), np.empty((0, 3)))

    def add_quads(self, quads: Array) -> Array:
        """Returns the flat quads that are not convex at their second and fourth corners."""
        geometry = self.geometry
        in_doubt = [quads[:0]]
        for batch in _batches(len(quads)):
            faces = quads[batch]
            vertices, points = self._corners_at(geometry.starts.take(faces) + _CORNERS)
            plain = _are_plainly_warped(points)
            if not plain.all():
                in_doubt.append(faces[~plain])
                faces = faces[plain]
                vertices = vertices.compress(plain, axis=1)
                points = points.compress(plain, axis=2)
            _turn(vertices, ~quad_folds_from_first(geometry, faces, np.ones(len(faces), bool)))
            self._add(vertices, _box_of(points), FOLDED, (faces, faces), 0.0)
        quads = np.concatenate(in_doubt)
        return np.concatenate([quads[:0], *(self._judge(quads[b]) for b in _batches(len(quads)))])

    def _judge(self, faces: Array) -> Array:
        vertices, stored = self._corners_at(self.geometry.starts[faces] + _CORNERS)
        a, b, c, d = stored.astype(np.float64, copy=False).swapaxes(0, 1)
        plane = quad_plane(a, b, c, d)
        diagonal = c - a
        halves = cross(b - a, diagonal), cross(diagonal, d - a)
        first, second = (dot(half, plane.normal) for half in halves)
        real = has_area(first + second, plane)
        inside = (first > 0) & (second > 0)
        flat = is_flat(plane)
        if len(lobed := _with_lobes(*halves)):
            outlines = self.geometry.polygons(faces[lobed])
            flat[lobed] = is_flat(outlines.plane) | ~outlines.with_area
            real[lobed] = outlines.with_area
            inside[lobed] = False
        _turn(vertices, ~flat & ~quad_folds_from_first(self.geometry, faces, inside))
        kind = np.where(flat, FLAT, FOLDED)
        warps = np.where(flat, plane.warp, 0.0)
        keep = np.flatnonzero(real & (inside | ~flat))
        boxes = _box_of(stored).take(keep, axis=1)
        own = faces[keep]
        self._add(vertices.take(keep, axis=1), boxes, kind[keep], (own, own), warps[keep])
        return faces[real & flat & ~inside]

    def add_ngons(self, faces: Array) -> None:
        if len(faces):
            polygons = self.geometry.polygons(faces)
            table, starts = outline_table(polygons)
            rows = np.vstack([*polygons.plane, starts, polygons.counts, np.zeros((2, len(faces)))])
            self.tiles = self.tiles._replace(ngons=rows, outlines=table)
            self._add(0, np.vstack(polygons.boxes()), NGON, (faces, faces), polygons.plane.warp)

    def add_triangles(self, corners: Array, faces: Array) -> None:
        """`corners` is (3, T)."""
        if not len(faces):
            return
        real = np.empty(len(faces), bool)
        lengths = np.empty(corners.shape)
        for batch in _batches(len(faces)):
            points = self._corners_at(corners[:, batch])[1].astype(np.float64, copy=False)
            a, b, c = points.swapaxes(0, 1)
            plane = quad_plane(a, b, c, a)
            lengths[:, batch] = edge_lengths(points)
            real[batch] = has_area(dot(cross(c - a, a - b), plane.normal), plane)
            self._report()
        if not real.all():
            corners = corners[:, real]
            faces = faces[real]
            lengths = lengths[:, real]
        quads, pairs, single = pair_up(self.geometry, corners, lengths)
        lone = corners.take(single, axis=1)[[0, 1, 2, 0]], np.array([single, single])
        for kind, (outlines, (first, second)) in ((FOLDED, (quads, pairs)), (FLAT, lone)):
            for batch in _batches(outlines.shape[1]):
                vertices, points = self._corners_at(outlines[:, batch])
                own = faces[first[batch]], faces[second[batch]]
                self._add(vertices, _box_of(points), kind, own, 0.0)

    def _corners_at(self, corners: Array) -> tuple[Array, Array]:
        """Their vertices, and their positions as stored, with x, y and z as the first axis."""
        vertices = self.geometry.corners.take(corners, mode="wrap")
        return vertices, self.axes.take(vertices, axis=1, mode="wrap")

    def _add(
        self, vertices: Real, boxes: Array, kind: Real, faces: tuple[Array, Array], warps: Real
    ) -> None:
        added = slice(self.count, self.count + len(faces[0]))
        tiles = self.tiles
        tiles.vertices[:, added] = vertices
        tiles.warps[added] = warps
        tiles.boxes[:, added] = boxes
        for column, values in zip(tiles.trailing, (kind, *faces, abs(boxes).max(0)), strict=True):
            column[added] = values
        if np.any(warps):
            tiles.boxes[:3, added] -= _WARPS_OF_ROOM * warps
            tiles.boxes[3:, added] += _WARPS_OF_ROOM * warps
        self.count = added.stop
        self._report()

    def _report(self) -> None:
        self.progress.reach(self.count / len(self.tiles.warps))


def _batches(count: int) -> list[slice]:
    return [slice(first, first + _FACES_AT_ONCE) for first in range(0, count, _FACES_AT_ONCE)]


def _box_of(points: Array) -> Array:
    return np.concatenate([points.min(axis=1), points.max(axis=1)])


def _turn(vertices: Array, chosen: Array) -> None:
    """Start these quads from their second corners."""
    turned = np.flatnonzero(chosen)
    vertices[:, turned] = vertices.take(turned, axis=1)[[1, 2, 3, 0]]


def _are_plainly_warped(points: Array) -> Array:
    """Well-shaped quads that are far from flat. The margins leave float32 room to tell."""
    a, b, c, d = points.swapaxes(0, 1)
    ab = b - a
    ac = c - a
    bd = d - b
    size = np.maximum(abs(ac), abs(bd)).max(axis=0)
    for edge in (ab, ac, bd):
        edge /= size
    normal = cross(ac, bd)
    half = cross(ab, ac)
    whole = dot(normal, normal)
    share = dot(half, normal)
    height = dot(normal, ab)
    is_sound = (whole > 1e-2) & (dot(half, half) < 4 * whole) & (size > 1e-12 * largest(a))
    is_sound &= (share > 0.01 * whole) & (share < 0.99 * whole) & (largest(ab) < 2)
    return np.asarray(is_sound & (height * height > (5 * MOST_WARP) ** 2 * whole))


def _with_lobes(first: Vec, second: Vec) -> Array:
    """The quads whose halves' areas nearly cancel, so that their diagonals give no plane."""
    among = np.flatnonzero(dot(first, second) < 0)
    first, second = (np.array([axis[among] for axis in half]) for half in (first, second))
    whole, one, other = (np.sqrt(dot(area, area)) for area in (first + second, first, second))
    return among[whole < CANCELLING * (one + other)]
