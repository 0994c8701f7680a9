"""The BVHs of many meshes in shared tables, so that one pass of an engine serves them all.

Rows are only ever added. So a world that gains or edits a mesh builds that mesh alone, and goes
on sharing the tables with the worlds before it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Floats, Indices, Integers, ranges, run_offsets
from ..support.progress import Progress
from ..targets.mesh.mesh import JoinedGeometry, MeshGeometry
from ..targets.mesh.tiles import FACE, KIND, NGON, OUTLINE_START, SECOND_FACE, TILE_WIDTH
from ..targets.mesh.tiling import Tiles, make_tiles, write_rows
from .building import build_bvhs
from .classic_tests import ClassicTests
from .nodes import FRAME_WIDTH, KIND_BITS, LEAF, NODE_WIDTH, Builder, aligned_rows, children_of

# What a store knows of one mesh.
RECORD = np.dtype(
    [
        ("first_node", np.int64),  # its root
        ("nodes", np.int64),
        ("first_tile", np.int64),
        ("tiles", np.int64),
        ("height", np.int64),
        ("first_point", np.int64),  # in the table of outlines
        ("points", np.int64),
        ("warp", np.float64),  # the most of any tile
        ("frame", np.float64, FRAME_WIDTH),
        ("box", np.float64, 6),
    ]
)
_ROOM_TO_GROW = 1.25


class _NewRows(NamedTuple):
    """The rows that some meshes are given at the end of a store's tables."""

    nodes: Floats
    tiles: Floats
    outlines: Floats


class _Table:
    """Rows that grow at the end. A view of the earlier ones stays valid when they move."""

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
        """Append so many rows, and return them to be filled in."""
        self.reserve(count)
        self.size += count
        return self._whole[self.size - count : self.size]


class Store:
    """The nodes, tiles and outlines of many meshes, with a `RECORD` for each mesh."""

    def __init__(self) -> None:
        self.nodes = _Table(NODE_WIDTH, np.float32)
        self.tiles = _Table(TILE_WIDTH, np.float64)
        self.outlines = _Table(3, np.float64)
        self._records = _Table(RECORD.itemsize, np.uint8)
        self._classic: ClassicTests | None = None

    @property
    def records(self) -> Array:
        return self._records.rows.view(RECORD)[:, 0]

    def classic(self, tiles: Floats, outlines: Floats) -> ClassicTests:
        """Tests that cover at least these tiles, which are all that the store held at some time."""
        tests = self._classic
        if tests is None or len(tests.first_polygon) < len(tiles):
            tests = ClassicTests(tiles, outlines)
            self._classic = tests
        return tests

    def reserve(self, tile_count: int) -> None:
        """Make room for so many more tiles, and for about as many nodes as they need."""
        self.tiles.reserve(tile_count)
        self.nodes.reserve(tile_count // 4)

    def build(self, meshes: Sequence[MeshGeometry], builder: Builder, progress: Progress) -> range:
        """Add meshes, and return the numbers of their records.

        All or none of them must have `triangles`.
        """
        joined = meshes[0] if len(meshes) == 1 else JoinedGeometry(meshes)
        tiles = make_tiles(joined, progress.part(0, 0.4))
        records = np.zeros(len(meshes), RECORD)
        records["frame"] = 1  # a mesh with no tiles keeps this
        if len(tiles.warps):
            face_counts = np.array([len(mesh.counts) for mesh in meshes], np.int64)
            building = progress.part(0.4, 0.9)
            nodes, order = _build_over_tiles(tiles, face_counts, records, builder, building)
            with self._adding(records) as new:
                new.nodes[:] = nodes
                new.outlines[:] = tiles.outlines
                write_rows(joined, tiles, order, new.tiles)
        return self._add_records(records)

    def copy_from(self, other: "Store", numbers: Sequence[int]) -> range:
        """Add some of another store's meshes, and return the numbers of their records here."""
        records = other.records[list(numbers)]
        with self._adding(records) as new:
            _copy_runs(other.nodes, records["first_node"], records["nodes"], new.nodes)
            _copy_runs(other.tiles, records["first_tile"], records["tiles"], new.tiles)
            _copy_runs(other.outlines, records["first_point"], records["points"], new.outlines)
        return self._add_records(records)

    @contextmanager
    def _adding(self, records: Array) -> Iterator[_NewRows]:
        """Rows to fill in for these meshes. If that is interrupted, they are taken back."""
        old_sizes = self.nodes.size, self.tiles.size, self.outlines.size
        try:
            new = _NewRows(
                nodes=self.nodes.add(int(records["nodes"].sum())),
                tiles=self.tiles.add(int(records["tiles"].sum())),
                outlines=self.outlines.add(int(records["points"].sum())),
            )
            yield new
            self._relocate(records, new)
        except BaseException:
            self.nodes.size, self.tiles.size, self.outlines.size = old_sizes
            raise

    def _relocate(self, records: Array, new: _NewRows) -> None:
        """Make all that points at these meshes' rows point at the last rows of each table."""

        def move_to_end(table: _Table, first: str, count: str) -> Integers:
            """Set one field of the records, and return how far each mesh's rows have moved."""
            starts = table.size - records[count].sum() + run_offsets(records[count])
            moves = (starts - records[first]).astype(np.int32)
            records[first] = starts
            return moves

        node_moves = move_to_end(self.nodes, "first_node", "nodes")
        tile_moves = move_to_end(self.tiles, "first_tile", "tiles")
        point_moves = move_to_end(self.outlines, "first_point", "points")

        # Nodes point at nodes and tiles.
        if node_moves.any() or tile_moves.any():
            to_node = node_moves.repeat(records["nodes"])[:, None]
            to_tile = tile_moves.repeat(records["nodes"])[:, None]
            children = np.ascontiguousarray(children_of(new.nodes))
            moves = np.where(children & LEAF, to_tile, to_node)
            children_of(new.nodes)[:] = children + (moves << KIND_BITS)

        # The tiles of n-gons point at outlines.
        if records["points"].any():
            ngons = np.flatnonzero(new.tiles[:, KIND] == NGON)
            new.tiles[ngons, OUTLINE_START] += point_moves.repeat(records["tiles"])[ngons]

    def _add_records(self, records: Array) -> range:
        self._records.add(len(records)).view(RECORD)[:, 0] = records
        return range(self._records.size - len(records), self._records.size)


def _copy_runs(table: _Table, firsts: Indices, counts: Integers, out: Floats) -> None:
    rows, _, _ = ranges(firsts, counts)
    table.rows.take(rows, axis=0, out=out, mode="clip")


def _build_over_tiles(
    tiles: Tiles, face_counts: Integers, records: Array, builder: Builder, progress: Progress
) -> tuple[Floats, Indices]:
    """Build a BVH for each of some joined meshes. Returns the nodes, and the order of the tiles.

    It also fills in `records`, and changes `tiles` to number each mesh's faces from 0.
    """
    # Find the mesh that owns each tile.
    faces = tiles.trailing[FACE - KIND : SECOND_FACE - KIND + 1]
    mesh_of_face = np.arange(len(records), dtype=np.uint16).repeat(face_counts)
    owners = mesh_of_face[faces[0].astype(np.int64)]
    counts = np.bincount(owners, minlength=len(records))
    filled = np.flatnonzero(counts)  # the meshes that have tiles

    # Build over the boxes, mesh after mesh.
    by_mesh = np.argsort(owners, kind="stable")
    boxes = tiles.boxes
    if len(records) > 1:
        boxes = np.array([side.take(by_mesh, mode="wrap") for side in boxes])
        faces -= run_offsets(face_counts)[owners]
    built = build_bvhs(boxes, counts[filled], builder, progress)

    # Fill in the records, as if these meshes had a store to themselves.
    records["tiles"] = counts
    records["first_tile"] = run_offsets(counts)
    records["nodes"][filled] = built.topology.sizes
    records["first_node"] = run_offsets(records["nodes"])
    records["frame"][filled] = built.frames
    records["box"][filled] = built.boxes
    records["height"][filled] = built.topology.heights
    records["warp"][filled] = np.maximum.reduceat(tiles.warps[by_mesh], run_offsets(counts[filled]))

    # N-gons are the last tiles, and their outlines are in the same order.
    ngon_count = tiles.ngons.shape[1]
    if ngon_count:
        sizes = np.diff(tiles.ngons[OUTLINE_START], append=len(tiles.outlines))
        records["points"] = np.bincount(owners[-ngon_count:], weights=sizes, minlength=len(records))
        records["first_point"] = run_offsets(records["points"])
    return built.topology.nodes, by_mesh[built.topology.order]
