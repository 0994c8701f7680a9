"""The trees of many meshes in shared tables, so that one pass of an engine serves them all.

Rows are only ever added. So a world that gains or edits a mesh builds that mesh alone, and goes
on sharing the tables with the worlds before it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..support.arrays import Array, ranges
from ..support.progress import Progress
from ..targets.mesh.mesh import JoinedGeometry, MeshGeometry
from ..targets.mesh.tiles import FACE, KIND, NGON, OUTLINE_START, SECOND_FACE, TILE_WIDTH
from ..targets.mesh.tiling import Tiles, make_tiles, write_rows
from .building import build_trees
from .classic_tests import ClassicTests
from .nodes import FRAME_WIDTH, KIND_BITS, LEAF, NODE_WIDTH, Builder, aligned_rows, children_of

# What a store knows of one mesh. Its root is its first node.
RECORD = np.dtype(
    [(name, np.int64) for name in ("first_node", "nodes", "first_tile", "tiles", "height")]
    + [("first_point", np.int64), ("points", np.int64), ("warp", np.float64)]
    + [("frame", np.float64, FRAME_WIDTH), ("box", np.float64, 6)]
)
_ROOM_TO_GROW = 1.25


class _Table:
    def __init__(self, width: int, dtype: type) -> None:
        self._whole = aligned_rows(0, width, dtype)
        self.size = 0

    @property
    def rows(self) -> Array:
        return self._whole[: self.size]

    def reserve(self, count: int) -> None:
        if self.size + count > len(self._whole):
            capacity = int(_ROOM_TO_GROW * (self.size + count))
            larger = aligned_rows(capacity, self._whole.shape[1], self._whole.dtype.type)
            larger[: self.size] = self.rows
            self._whole = larger

    def add(self, count: int) -> Array:
        """Rows to fill in."""
        self.reserve(count)
        self.size += count
        return self._whole[self.size - count : self.size]


class Store:
    def __init__(self) -> None:
        self.nodes = _Table(NODE_WIDTH, np.float32)
        self.tiles = _Table(TILE_WIDTH, np.float64)
        self.outlines = _Table(3, np.float64)
        self._records = _Table(RECORD.itemsize, np.uint8)
        self._classic: ClassicTests | None = None

    @property
    def records(self) -> Array:
        return self._records.rows.view(RECORD)[:, 0]

    def classic(self, tiles: Array, outlines: Array) -> ClassicTests:
        """For at least these, which the store held at some time."""
        tests = self._classic
        if tests is None or len(tests.first_polygon) < len(tiles):
            tests = self._classic = ClassicTests(tiles, outlines)
        return tests

    def reserve(self, tile_count: int) -> None:
        self.tiles.reserve(tile_count)
        self.nodes.reserve(tile_count // 4)

    def build(self, meshes: Sequence[MeshGeometry], builder: Builder, progress: Progress) -> range:
        """Returns the numbers of their records. All or none of them must have `triangles`."""
        joined = meshes[0] if len(meshes) == 1 else JoinedGeometry(meshes)
        tiles = make_tiles(joined, progress.part(0, 0.4))
        records = np.zeros(len(meshes), RECORD)
        records["frame"] = 1
        if len(tiles.warps):
            face_counts = np.array([len(mesh.counts) for mesh in meshes], np.int64)
            nodes, order = _grow_trees(
                tiles, face_counts, records, builder, progress.part(0.4, 0.9)
            )
            with self._adding(records) as (own_nodes, rows, outlines):
                own_nodes[:] = nodes
                outlines[:] = tiles.outlines
                write_rows(joined, tiles, order, rows)
        return self._add_records(records)

    def copy_from(self, other: "Store", numbers: Sequence[int]) -> range:
        """Returns the numbers of their records here."""
        records = other.records[list(numbers)]
        with self._adding(records) as (nodes, rows, outlines):
            for table, copy, first, count in (
                (other.nodes, nodes, "first_node", "nodes"),
                (other.tiles, rows, "first_tile", "tiles"),
                (other.outlines, outlines, "first_point", "points"),
            ):
                table.rows.take(ranges(records[first], records[count])[0], 0, copy, "clip")
        return self._add_records(records)

    @contextmanager
    def _adding(self, records: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Nodes, tiles and outlines to fill in. If that is interrupted, they are taken back."""
        sizes = self.nodes.size, self.tiles.size, self.outlines.size
        counts = [int(records[name].sum()) for name in ("nodes", "tiles", "points")]
        try:
            nodes = self.nodes.add(counts[0])
            tiles = self.tiles.add(counts[1])
            yield nodes, tiles, self.outlines.add(counts[2])
            self._settle(records, nodes, tiles)
        except BaseException:
            self.nodes.size, self.tiles.size, self.outlines.size = sizes
            raise

    def _settle(self, records: Array, nodes: Array, tiles: Array) -> None:
        """The meshes are now the last rows of each table: make all that points at them say so."""
        moves = []
        for table, first, count in (
            (self.nodes, "first_node", "nodes"),
            (self.tiles, "first_tile", "tiles"),
            (self.outlines, "first_point", "points"),
        ):
            starts = table.size - records[count].sum() + _starts(records[count])
            moves.append((starts - records[first]).astype(np.int32))
            records[first] = starts
        if moves[0].any() or moves[1].any():
            to_node, to_tile = (move.repeat(records["nodes"])[:, None] for move in moves[:2])
            children = np.ascontiguousarray(children_of(nodes))
            children_of(nodes)[:] = children + (
                np.where(children & LEAF, to_tile, to_node) << KIND_BITS
            )
        if records["points"].any():
            ngons = np.flatnonzero(tiles[:, KIND] == NGON)
            tiles[ngons, OUTLINE_START] += moves[2].repeat(records["tiles"])[ngons]

    def _add_records(self, records: Array) -> range:
        self._records.add(len(records)).view(RECORD)[:, 0] = records
        return range(self._records.size - len(records), self._records.size)


def _grow_trees(
    tiles: Tiles, face_counts: Array, records: Array, builder: Builder, progress: Progress
) -> tuple[Array, Array]:
    """Fill in the records, and number each mesh's faces from 0. Returns nodes and tiles' order."""
    faces = tiles.trailing[FACE - KIND : SECOND_FACE - KIND + 1]
    owners = np.arange(len(records), dtype=np.uint16).repeat(face_counts)[faces[0].astype(np.int64)]
    counts = np.bincount(owners, minlength=len(records))
    by_mesh = np.argsort(owners, kind="stable")
    boxes = tiles.boxes
    filled = np.flatnonzero(counts)
    if len(records) > 1:
        boxes = np.array([side.take(by_mesh, mode="wrap") for side in boxes])
        faces -= _starts(face_counts)[owners]
    topology, frames, whole = build_trees(boxes, counts[filled], builder, progress)
    records["tiles"] = counts
    records["nodes"][filled] = topology.sizes
    records["first_tile"], records["first_node"] = _starts(counts), _starts(records["nodes"])
    records["frame"][filled] = frames
    records["box"][filled] = whole
    records["height"][filled] = topology.heights
    records["warp"][filled] = np.maximum.reduceat(tiles.warps[by_mesh], _starts(counts[filled]))
    if ngon_count := tiles.ngons.shape[1]:
        sizes = np.diff(tiles.ngons[OUTLINE_START], append=len(tiles.outlines))
        records["points"] = np.bincount(owners[-ngon_count:], sizes, len(records))
        records["first_point"] = _starts(records["points"])
    return topology.nodes, by_mesh[topology.order]


def _starts(counts: Array) -> Array:
    return np.cumsum(counts, dtype=np.int64) - counts
