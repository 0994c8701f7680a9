"""The lower level of the hierarchy: a tree for each distinct mesh, pooled into shared arrays."""

import weakref
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import Array
from ..geometry.mesh import MeshGeometry
from ..geometry.tiles import KIND, NGON, OUTLINE_START, TILE_WIDTH, make_tiles
from . import compiled, morton
from .classic import ClassicTests
from .nodes import NODE_WIDTH, STORED_PAD, aligned_rows, children_of

_WORTH_LOADING_NUMBA = 2000  # boxes; a smaller tree is built sooner than Numba is imported


class Tree(NamedTuple):
    nodes: Array
    order: Array  # the box of each leaf
    frame: Array  # centre, then scale
    box: Array  # (2, 3)


def build_tree(boxes: Array, engine: str = "auto") -> Tree:
    """A tree over (N, 6) boxes, N > 0."""
    box = np.array([[boxes[:, k].min() for k in range(3)], [boxes[:, k].max() for k in (3, 4, 5)]])
    centre = box.mean(axis=0)
    scale = 1.0 / max(abs(box - centre).max(), 1e-100)
    fitted = np.empty(boxes.shape, np.float32)
    np.multiply(boxes - np.tile(centre, 2), scale, out=fitted, casting="same_kind")
    fitted += np.array([-STORED_PAD, STORED_PAD], np.float32).repeat(3)
    small = engine == "auto" and len(boxes) < _WORTH_LOADING_NUMBA and not compiled.is_loaded()
    kernels = None if small else compiled.kernels_for(engine)
    nodes, order = (kernels or morton).build_nodes(fitted)
    packed = aligned_rows(len(nodes), NODE_WIDTH, np.float32)
    packed[:] = nodes
    return Tree(packed, order, np.append(centre, scale), box)


class MeshTree:
    """A mesh's tiles, stored in the order of the leaves over them."""

    def __init__(self, geometry: MeshGeometry, engine: str) -> None:
        tiles = make_tiles(geometry)
        self.outlines, self.warp = tiles.outlines, tiles.warp
        self.tiles = aligned_rows(len(tiles.rows), TILE_WIDTH, np.float64)
        self.nodes, self.frame, self.box = np.empty((0, NODE_WIDTH)), np.ones(4), np.zeros((2, 3))
        if len(self.tiles):
            self.nodes, order, self.frame, self.box = build_tree(tiles.boxes, engine)
            tiles.rows.take(order, axis=0, out=self.tiles, mode="clip")


_trees: weakref.WeakKeyDictionary[MeshGeometry, MeshTree] = weakref.WeakKeyDictionary()


def tree_of(geometry: MeshGeometry, engine: str) -> MeshTree:
    if geometry not in _trees:
        _trees[geometry] = MeshTree(geometry, engine)
    return _trees[geometry]


class Pool:
    """Several trees end to end, so that one pass of an engine serves every mesh."""

    def __init__(self, trees: tuple[MeshTree, ...]) -> None:
        self.trees = trees
        self.roots, self.first_tiles, first_points = (
            np.cumsum([0] + [len(getattr(tree, table)) for tree in trees])
            for table in ("nodes", "tiles", "outlines")
        )
        self.outlines = np.concatenate([np.empty((0, 3))] + [tree.outlines for tree in trees])
        if len(trees) == 1 and len(trees[0].tiles):
            self.nodes, self.tiles = trees[0].nodes, trees[0].tiles
            return
        self.nodes = aligned_rows(self.roots[-1], NODE_WIDTH, np.float32)
        self.tiles = aligned_rows(self.first_tiles[-1], TILE_WIDTH, np.float64)
        for i, tree in enumerate(trees):
            nodes = self.nodes[self.roots[i] : self.roots[i + 1]]
            tiles = self.tiles[self.first_tiles[i] : self.first_tiles[i + 1]]
            nodes[:], tiles[:] = tree.nodes, tree.tiles
            children = children_of(nodes)
            children += np.where(children < 0, -self.first_tiles[i], self.roots[i])
            tiles[tiles[:, KIND] == NGON, OUTLINE_START] += first_points[i]

    @cached_property
    def classic(self) -> ClassicTests:
        return ClassicTests(self.tiles, self.outlines)


_pools: weakref.WeakValueDictionary[tuple[int, ...], Pool] = weakref.WeakValueDictionary()


def pool_of(trees: tuple[MeshTree, ...]) -> Pool:
    # A pool keeps its trees alive, so their ids cannot be reused while it is listed.
    key = tuple(map(id, trees))
    pool = _pools.get(key)
    if pool is None:
        pool = _pools[key] = Pool(trees)
    return pool
