"""Making tiles of a mesh's faces."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Vec, cross, dot, largest
from ...geometry.outlines import outline_table
from ...geometry.planes import quad_plane
from ...geometry.polygons import CANCELLING, MOST_WARP, has_area, is_flat
from ...support.arrays import Flags, Floats, Indices, Integers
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
    """A mesh's tiles, along the last axis of each array. `write_rows` makes rows of them."""

    vertices: Indices  # (4, T); an n-gon's are 0
    trailing: Floats  # (4, T): the columns from KIND on
    boxes: Floats  # (6, T): low, high
    warps: Floats  # (T,): how far a flat face's corners are off its plane; 0 where folded
    ngons: Floats  # (KIND, G): how the rows of n-gons start. They are the last tiles
    outlines: Floats  # (L, 3), in the order of their faces


def most_tiles(geometry: MeshGeometry) -> int:
    """An upper bound: a tile for each quad, and for each triangle of the other faces."""
    quads = int(np.count_nonzero(geometry.counts == 4))
    return len(geometry.corners) - 2 * len(geometry.counts) - quads


def make_tiles(geometry: MeshGeometry, progress: Progress = UNWATCHED) -> Tiles:
    """Tiles that cover every face that has an area."""
    builder = _TileBuilder(geometry, progress)
    counts = geometry.counts
    with np.errstate(all="ignore"):
        # A quad is one tile, unless it is flat and needs the outline test of an n-gon.
        odd_quads = builder.add_quads(np.flatnonzero(counts == 4))
        ngons = np.union1d(odd_quads, np.flatnonzero(counts > 4))
        flat, warped = _flat_and_warped(geometry, ngons)

        # Warped n-gons are cut up, and join the mesh's own triangles.
        cut_corners, cut_faces = triangulate(geometry, warped)
        triangles = np.flatnonzero(counts == 3)
        corners = np.hstack([geometry.starts[triangles] + _CORNERS[:3], cut_corners.T])
        builder.add_triangles(corners, np.append(triangles, cut_faces))

        builder.add_ngons(flat)
    return builder.finished()


def write_rows(geometry: MeshGeometry, tiles: Tiles, order: Indices, rows: Floats) -> None:
    """Fill `rows` (T, TILE_WIDTH), so that row i is tile `order[i]`."""
    # A row is four groups of four: the corners' x, their y, their z, and the trailing columns.
    fours = rows.view(_FOUR)
    axes = geometry.vertices.T.astype(np.float64, order="C")
    vertices = np.ascontiguousarray(tiles.vertices.T)
    trailing = np.ascontiguousarray(tiles.trailing.T)
    for batch in _batches(len(order)):
        corners = vertices.take(order[batch], axis=0, mode="wrap").astype(np.intp)
        for column, axis in enumerate(axes):
            fours[batch, column] = axis.take(corners, mode="wrap").view(_FOUR)[:, 0]
        fours[batch, 3] = trailing.view(_FOUR).take(order[batch], mode="wrap")

    # An n-gon has its plane and outline in place of corners.
    first_ngon = len(order) - tiles.ngons.shape[1]
    ngons = np.flatnonzero(order >= first_ngon)
    rows[ngons, :KIND] = tiles.ngons.T[order[ngons] - first_ngon]


def _flat_and_warped(geometry: MeshGeometry, faces: Indices) -> tuple[Indices, Indices]:
    """The faces that have an area, parted into the flat and the warped. Quads count as flat."""
    if not len(faces):
        return faces, faces
    polygons = geometry.polygons(faces)
    flat = is_flat(polygons.plane) | (polygons.counts == 4)
    return faces[flat & polygons.with_area], faces[~flat & polygons.with_area]


class _TileBuilder:
    """Fills arrays that have room for the most tiles that the mesh could need."""

    def __init__(self, geometry: MeshGeometry, progress: Progress) -> None:
        self.geometry = geometry
        self.progress = progress
        self.count = 0
        self.axes = np.ascontiguousarray(geometry.vertices.T)
        most = most_tiles(geometry)
        self.tiles = Tiles(
            vertices=np.zeros((4, most), np.int32),
            trailing=np.empty((4, most)),
            boxes=np.empty((6, most)),
            warps=np.empty(most),
            ngons=np.empty((KIND, 0)),
            outlines=np.empty((0, 3)),
        )

    def finished(self) -> Tiles:
        tiles = self.tiles
        return tiles._replace(
            vertices=tiles.vertices[:, : self.count],
            trailing=tiles.trailing[:, : self.count],
            boxes=tiles.boxes[:, : self.count],
            warps=tiles.warps[: self.count],
        )

    def add_quads(self, quads: Indices) -> Indices:
        """Returns those left out: flat quads that are not convex at their corners b and d."""
        # A quick test in the stored precision settles most quads of a curved surface.
        geometry = self.geometry
        in_doubt = [quads[:0]]
        for batch in _batches(len(quads)):
            faces = quads[batch]
            vertices, points = self._corners_at(geometry.starts.take(faces) + _CORNERS)
            is_plain = _are_plainly_warped(points)
            if not is_plain.all():
                in_doubt.append(faces[~is_plain])
                faces = faces[is_plain]
                vertices = vertices.compress(is_plain, axis=1)
                points = points.compress(is_plain, axis=2)
            _turn(vertices, ~quad_folds_from_first(geometry, faces, np.ones(len(faces), bool)))
            self._add(FOLDED, faces, vertices, _box_of(points))

        doubtful = np.concatenate(in_doubt)
        left_out = [self._add_doubtful_quads(doubtful[batch]) for batch in _batches(len(doubtful))]
        return np.concatenate([quads[:0], *left_out])

    def _add_doubtful_quads(self, faces: Indices) -> Indices:
        """As `add_quads`, with every test made in float64."""
        # The diagonal ac is inside a quad if the halves on both sides of it face the same way.
        vertices, stored = self._corners_at(self.geometry.starts[faces] + _CORNERS)
        a, b, c, d = stored.astype(np.float64, copy=False).swapaxes(0, 1)
        plane = quad_plane(a, b, c, d)
        diagonal = c - a
        first_half = cross(b - a, diagonal)
        second_half = cross(diagonal, d - a)
        first_area = dot(first_half, plane.normal)
        second_area = dot(second_half, plane.normal)
        with_area = has_area(first_area + second_area, plane)
        inside = (first_area > 0) & (second_area > 0)
        flat = is_flat(plane)

        # A bow tie is judged by its outline.
        lobed = _with_lobes(first_half, second_half)
        if len(lobed):
            outlines = self.geometry.polygons(faces[lobed])
            flat[lobed] = is_flat(outlines.plane) | ~outlines.with_area
            with_area[lobed] = outlines.with_area
            inside[lobed] = False

        # A tile folds along ac, so a warped quad that folds along bd starts from b.
        _turn(vertices, ~flat & ~quad_folds_from_first(self.geometry, faces, inside))
        keep = np.flatnonzero(with_area & (inside | ~flat))
        self._add(
            kind=np.where(flat, FLAT, FOLDED)[keep],
            faces=faces[keep],
            vertices=vertices.take(keep, axis=1),
            boxes=_box_of(stored).take(keep, axis=1),
            warps=np.where(flat, plane.warp, 0.0)[keep],
        )
        return faces[with_area & flat & ~inside]

    def add_ngons(self, faces: Indices) -> None:
        """Add flat faces of any outline. They come last, and all at once."""
        if not len(faces):
            return
        polygons = self.geometry.polygons(faces)
        outlines, starts = outline_table(polygons)
        unused = np.zeros((2, len(faces)))
        rows = np.vstack([*polygons.plane, starts, polygons.counts, unused]).astype(
            float, copy=False
        )
        self.tiles = self.tiles._replace(ngons=rows, outlines=outlines)
        boxes = np.vstack(polygons.boxes())
        self._add(NGON, faces, vertices=0, boxes=boxes, warps=polygons.plane.warp)

    def add_triangles(self, corners: Indices, faces: Indices) -> None:
        """Add triangles with (3, T) corners, two to a tile where they share an edge."""
        if not len(faces):
            return

        # Measure their edges, and drop those with no area.
        with_area = np.empty(len(faces), bool)
        lengths = np.empty(corners.shape)
        for batch in _batches(len(faces)):
            _, stored = self._corners_at(corners[:, batch])
            points = stored.astype(np.float64, copy=False)
            a, b, c = points.swapaxes(0, 1)
            plane = quad_plane(a, b, c, a)
            lengths[:, batch] = edge_lengths(points)
            with_area[batch] = has_area(dot(cross(c - a, a - b), plane.normal), plane)
            self._report()
        if not with_area.all():
            corners = corners[:, with_area]
            faces = faces[with_area]
            lengths = lengths[:, with_area]

        pairing = pair_up(self.geometry, corners, lengths)
        first, second = pairing.pairs
        for batch in _batches(len(first)):
            vertices, stored = self._corners_at(pairing.quads[:, batch])
            second_faces = faces[second[batch]]
            boxes = _box_of(stored)
            self._add(FOLDED, faces[first[batch]], vertices, boxes, second_faces=second_faces)

        # A triangle by itself is a flat quad whose fourth corner is its first.
        quads = corners.take(pairing.single, axis=1)[[0, 1, 2, 0]]
        for batch in _batches(len(pairing.single)):
            vertices, stored = self._corners_at(quads[:, batch])
            self._add(FLAT, faces[pairing.single[batch]], vertices, _box_of(stored))

    def _corners_at(self, corners: Indices) -> tuple[Indices, Floats]:
        """Their vertices, and their positions as stored, with x, y and z as the first axis."""
        vertices = self.geometry.corners.take(corners, mode="wrap")
        return vertices, self.axes.take(vertices, axis=1, mode="wrap")

    def _add(
        self,
        kind: Integers | int,
        faces: Indices,
        vertices: Indices | int,
        boxes: Floats,
        warps: Floats | float = 0.0,
        second_faces: Indices | None = None,
    ) -> None:
        added = slice(self.count, self.count + len(faces))
        tiles = self.tiles
        tiles.vertices[:, added] = vertices
        tiles.warps[added] = warps
        tiles.boxes[:, added] = boxes
        if np.any(warps):
            tiles.boxes[:3, added] -= _WARPS_OF_ROOM * warps
            tiles.boxes[3:, added] += _WARPS_OF_ROOM * warps

        kinds, own_faces, other_faces, reaches = tiles.trailing
        kinds[added] = kind
        own_faces[added] = faces
        other_faces[added] = faces if second_faces is None else second_faces
        reaches[added] = abs(boxes).max(axis=0)
        self.count = added.stop
        self._report()

    def _report(self) -> None:
        self.progress.reach(self.count / len(self.tiles.warps))


def _batches(count: int) -> list[slice]:
    return [slice(first, first + _FACES_AT_ONCE) for first in range(0, count, _FACES_AT_ONCE)]


def _box_of(points: Floats) -> Floats:
    """(6, N) low and high, round (3 axes, corners, N) points."""
    return np.concatenate([points.min(axis=1), points.max(axis=1)])


def _turn(vertices: Indices, chosen: Flags) -> None:
    """Start these quads from their second corners."""
    turned = np.flatnonzero(chosen)
    vertices[:, turned] = vertices.take(turned, axis=1)[[1, 2, 3, 0]]


def _are_plainly_warped(points: Floats) -> Flags:
    """Which quads are well shaped and far from flat. The margins leave float32 room to tell."""
    # Scale each quad to about unit size.
    a, b, c, d = points.swapaxes(0, 1)
    ab = b - a
    ac = c - a
    bd = d - b
    size = np.maximum(abs(ac), abs(bd)).max(axis=0)
    for edge in (ab, ac, bd):
        edge /= size

    # These are twice the areas of the quad and of abc. Each product is times the normal's length.
    normal = cross(ac, bd)
    half = cross(ab, ac)
    whole = dot(normal, normal)
    share = dot(half, normal)
    height = dot(normal, ab)  # of one diagonal above the other

    is_broad = (whole > 1e-2) & (size > 1e-12 * largest(a))
    is_compact = (dot(half, half) < 4 * whole) & (largest(ab) < 2)
    has_two_halves = (share > 0.01 * whole) & (share < 0.99 * whole)
    is_warped = height * height > (5 * MOST_WARP) ** 2 * whole
    return np.asarray(is_broad & is_compact & has_two_halves & is_warped)


def _with_lobes(first: Vec, second: Vec) -> Indices:
    """The quads whose halves' areas nearly cancel, so that their diagonals give no plane."""
    opposed = np.flatnonzero(dot(first, second) < 0)
    one = np.array([axis[opposed] for axis in first])
    other = np.array([axis[opposed] for axis in second])
    both = one + other
    separately = np.sqrt(dot(one, one)) + np.sqrt(dot(other, other))
    return opposed[np.sqrt(dot(both, both)) < CANCELLING * separately]
