"""The upper level of the hierarchy: targets placed in the world, as the arrays engines read."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import ROUNDING, Array
from ..geometry.mesh import Mesh, MeshGeometry
from ..geometry.quadric import Quadric
from ..geometry.quadric_hits import QUADRIC_WIDTH
from . import places as column
from .nodes import NODE_WIDTH, aligned_rows, children_of
from .trees import MeshTree, build_tree, pool_of, tree_of

_FEW_TARGETS = 2  # trying each of so few is quicker than walking a tree
_WORST_STRETCH = 1e4  # beyond this an inverse matrix costs too many digits
_SIZE_IN_REACH = 8  # lets a ray start from a point that its caller worked out from nearby


class Arrays(NamedTuple):
    nodes: Array
    tiles: Array
    outlines: Array
    quadrics: Array
    places: Array
    top_nodes: Array  # its leaves are targets; empty if all of them are loose
    top_frame: Array
    top_reach: float
    loose: Array  # the targets beside the tree, which every ray tries


class Layout:
    def __init__(self, targets: Sequence[Mesh | Quadric], engine: str) -> None:
        count = len(targets)
        matrices = np.array([target.matrix for target in targets]).reshape(count, 4, 4)
        linear, shift = matrices[:, :3, :3], matrices[:, :3, 3]
        places = aligned_rows(count, column.PLACE_WIDTH, np.float64)
        places[:] = 0
        boxes, used = np.zeros((count, 2, 3)), np.ones(count, bool)
        self.warp = np.zeros(count)

        meshes = {i: target for i, target in enumerate(targets) if isinstance(target, Mesh)}
        self.mesh_targets = rows = np.array(list(meshes), int)
        trees = _trees_of(meshes, linear, engine)
        distinct = {tree: i for i, tree in enumerate(dict.fromkeys(trees))}
        self.tree_numbers = numbers = np.array([distinct[tree] for tree in trees], int)
        self.pool = pool = pool_of(tuple(distinct))
        if meshes:
            places[rows, column.ROOT] = pool.roots[numbers]
            frames = np.array([tree.frame for tree in distinct])
            places[rows, column.FRAME : column.FRAME + 4] = frames[numbers]
            boxes[rows] = np.array([tree.box for tree in distinct])[numbers]
            self.warp[rows] = np.array([tree.warp for tree in distinct])[numbers]
            used[rows] = np.diff(pool.first_tiles)[numbers] > 0
        extent = abs(boxes.mean(axis=1)).max(axis=1)
        extent += _SIZE_IN_REACH / 2 * (boxes[:, 1] - boxes[:, 0]).max(axis=1)

        quadrics = {i: t.prepared for i, t in enumerate(targets) if isinstance(t, Quadric)}
        equations, radii = np.empty((0, QUADRIC_WIDTH)), np.zeros((count, 3))
        if quadrics:
            rows = np.array(list(quadrics))
            parts = map(np.array, zip(*quadrics.values(), strict=True))
            anchors, equations, boxes[rows], radii[rows] = parts
            shift[rows] += np.einsum("nij,nj->ni", linear[rows], anchors)
            extent[rows] = abs(anchors).max(axis=1)
            places[rows, column.ROOT] = ~np.arange(len(rows))

        inverse = np.linalg.inv(linear)
        stretch = abs(linear).sum(axis=2).max(axis=1)
        self.warp *= stretch
        self.reach = abs(shift).max(axis=1) + stretch * extent
        places[:, column.INVERSE : column.INVERSE + 9] = inverse.reshape(count, 9)
        places[:, column.LINEAR : column.LINEAR + 9] = linear.reshape(count, 9)
        places[:, column.SHIFT : column.SHIFT + 3] = shift
        places[:, column.NOISE : column.NOISE + 3] = ROUNDING * abs(inverse).sum(axis=2)
        places[:, column.REACH] = self.reach
        top = _top_tree(boxes, radii, linear, shift, used, engine)
        self.arrays = Arrays(pool.nodes, pool.tiles, pool.outlines, equations, places, *top)

    def concave_faces(self, method: str, ignored: Array) -> int:
        """How many of the targets' faces a classic method hands to `crossings`."""
        if not len(self.pool.tiles):
            return 0
        per_tree = self.pool.classic.handed_over(method, self.pool.first_tiles)
        return int(per_tree[self.tree_numbers[~ignored[self.mesh_targets]]].sum())


_baked: weakref.WeakKeyDictionary[Mesh, MeshGeometry] = weakref.WeakKeyDictionary()


def _trees_of(meshes: dict[int, Mesh], linear: Array, engine: str) -> list[MeshTree]:
    """Meshes squashed too flat to invert get the matrix applied, and `linear` is changed."""
    sizes = np.linalg.svd(linear[list(meshes)], compute_uv=False)
    squashed = (sizes[:, 2] * _WORST_STRETCH <= sizes[:, 0]) | (sizes[:, 0] < 1e-60)
    trees = []
    for (row, mesh), bake in zip(meshes.items(), squashed.tolist(), strict=True):
        geometry = mesh.geometry
        if bake:
            # A mirroring stays in the matrix, where it keeps normals pointing outward.
            mirror = np.diag([-1.0 if np.linalg.det(linear[row]) < 0 else 1.0, 1.0, 1.0])
            if mesh not in _baked:
                _baked[mesh] = geometry.transformed(mirror @ linear[row])
            geometry, linear[row] = _baked[mesh], mirror
        trees.append(tree_of(geometry, engine))
    return trees


def _top_tree(
    boxes: Array, radii: Array, linear: Array, shift: Array, used: Array, engine: str
) -> tuple[Array, Array, float, Array]:
    in_tree = used & (abs(boxes) < 1e100).all(axis=(1, 2))
    members = np.flatnonzero(in_tree)
    if len(members) <= _FEW_TARGETS:
        return np.empty((0, NODE_WIDTH), np.float32), np.ones(4), 0.0, np.flatnonzero(used)
    low, high = boxes[members].swapaxes(0, 1)
    centre = np.einsum("nij,nj->ni", linear[members], (low + high) / 2) + shift[members]
    straight = np.where(radii[members] > 0, 0.0, abs(high - low) / 2)
    half = np.einsum("nij,nj->ni", abs(linear[members]), straight)
    half += np.linalg.norm(linear[members] * radii[members, None], axis=2)
    tree = build_tree(np.hstack([centre - half, centre + half]), engine)
    children = children_of(tree.nodes)
    leaves = children < 0
    children[leaves] = ~members[tree.order.take(~children[leaves], mode="clip")]
    return tree.nodes, tree.frame, float(abs(tree.box).max()), np.flatnonzero(used & ~in_tree)
