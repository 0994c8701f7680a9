"""The upper level of the hierarchy: targets placed in the world, as the arrays engines read."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING, Array
from ..geometry.mesh import Mesh, MeshGeometry
from ..geometry.quadric import Quadric
from ..geometry.quadric_hits import QUADRIC_WIDTH
from . import places as column
from .bodies import AnyTarget, Bodies
from .contact import NEAR_CONTACTS, NEAR_ROUNDINGS
from .nodes import NODE_WIDTH, aligned_rows, children_of
from .trees import MeshTree, build_tree, pool_of, tree_of

_FEW_TARGETS = 2  # trying each of so few is quicker than walking a tree
_WORST_STRETCH = 1e4  # beyond this an inverse matrix costs too many digits
_TWIST = 1.5  # a float32 rotation is the product of several roundings
_SIZE_IN_REACH = 8  # lets a ray start from a point that its caller worked out from nearby


class Arrays(NamedTuple):
    nodes: Array
    tiles: Array
    outlines: Array
    quadrics: Array
    places: Array
    top_nodes: Array  # its leaves are places; empty if all of them are loose
    top_frame: Array
    top_reach: float
    loose: Array  # the places beside the tree, which every ray tries


class Layout:
    """`arrays` has the meshes and quadrics that are targets, and `leaf_arrays` those of solids."""

    def __init__(self, targets: Sequence[AnyTarget], engine: str) -> None:
        self.bodies = bodies = Bodies(targets)
        shapes, count = bodies.shapes, len(bodies.shapes)
        matrices = np.array([s.matrix if s else np.eye(4) for s in shapes]).reshape(count, 4, 4)
        linear, shift = matrices[:, :3, :3], matrices[:, :3, 3]
        places = aligned_rows(count, column.PLACE_WIDTH, np.float64)
        places[:] = 0
        boxes, self.used = np.zeros((count, 2, 3)), np.array([bool(s) for s in shapes], bool)

        meshes = {i: shape for i, shape in enumerate(shapes) if isinstance(shape, Mesh)}
        self.mesh_places = rows = np.array(list(meshes), int)
        trees = _trees_of(meshes, linear, engine)
        distinct = {tree: i for i, tree in enumerate(dict.fromkeys(trees))}
        self.tree_numbers = numbers = np.array([distinct[tree] for tree in trees], int)
        self.pool = pool = pool_of(tuple(distinct))
        if meshes:
            places[rows, column.ROOT] = pool.roots[numbers]
            frames = np.array([tree.frame for tree in distinct])
            places[rows, column.FRAME : column.FRAME + 4] = frames[numbers]
            boxes[rows] = np.array([tree.box for tree in distinct])[numbers]
            places[rows, column.WARP] = np.array([tree.warp for tree in distinct])[numbers]
            places[rows, column.GRAIN] = [mesh.geometry.grain for mesh in meshes.values()]
            self.used[rows] = np.diff(pool.first_tiles)[numbers] > 0
        extent = abs(boxes.mean(axis=1)).max(axis=1)
        extent += _SIZE_IN_REACH / 2 * (boxes[:, 1] - boxes[:, 0]).max(axis=1)

        quadrics = {i: s.prepared for i, s in enumerate(shapes) if isinstance(s, Quadric)}
        equations, radii, anchors = np.empty((0, QUADRIC_WIDTH)), *np.zeros((2, count, 3))
        if quadrics:
            rows = np.array(list(quadrics))
            parts = map(np.array, zip(*quadrics.values(), strict=True))
            anchors[rows], equations, boxes[rows], radii[rows] = parts
            shift[rows] += np.einsum("nij,nj->ni", linear[rows], anchors[rows])
            extent[rows] = abs(anchors[rows]).max(axis=1)
            places[rows, column.ROOT] = ~np.arange(len(rows))

        inverse = np.linalg.inv(linear)
        stretch = abs(linear).sum(axis=2).max(axis=1)
        self.reach = abs(shift).max(axis=1) + stretch * extent
        places[:, column.INVERSE : column.INVERSE + 9] = inverse.reshape(count, 9)
        places[:, column.LINEAR : column.LINEAR + 9] = linear.reshape(count, 9)
        places[:, column.SHIFT : column.SHIFT + 3] = shift
        places[:, column.NOISE : column.NOISE + 3] = ROUNDING * abs(inverse).sum(axis=2)
        places[:, column.REACH] = self.reach
        room = _add_contact(places, shapes, linear, anchors, boxes)
        self.target_reach, self.target_warp = np.zeros((2, len(targets)))
        np.maximum.at(self.target_reach, bodies.owner, self.reach)
        np.maximum.at(self.target_warp, bodies.owner, stretch * places[:, column.WARP])

        placed = _world_boxes(boxes, radii, linear, shift, room)
        is_leaf = np.arange(count) >= len(targets)
        tables = pool.nodes, pool.tiles, pool.outlines, equations, places
        self.arrays = Arrays(*tables, *_top_tree(placed, self.used & ~is_leaf, engine))
        within = bodies.region
        placed = np.hstack(
            [np.maximum(placed[:, :3], within[:, 0]), np.minimum(placed[:, 3:], within[:, 1])]
        )
        matters = self.used & is_leaf & (placed[:, :3] <= placed[:, 3:]).all(axis=1)
        self.leaf_arrays = Arrays(*tables, *_top_tree(placed, matters, engine))

    def concave_faces(self, method: str, ignored: Array) -> int:
        """How many of the targets' faces a classic method hands to `crossings`."""
        if not len(self.pool.tiles):
            return 0
        is_target = self.mesh_places < len(self.bodies.targets)
        per_tree = self.pool.classic.handed_over(method, self.pool.first_tiles)
        return int(per_tree[self.tree_numbers[~ignored[self.mesh_places] & is_target]].sum())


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


def _add_contact(
    places: Array,
    shapes: Sequence[Mesh | Quadric | None],
    linear: Array,
    anchors: Array,
    boxes: Array,
) -> Array:
    """Fill in the columns for contact. Returns how far each place's could reach, in the world."""
    is_single = [
        s is not None
        and (s.is_placed_in_single or (isinstance(s, Quadric) and s.is_shaped_in_single))
        for s in shapes
    ]
    lengths = np.linalg.norm(linear, axis=1)
    twist = _TWIST * SINGLE_ROUNDING * np.array(is_single, bool)[:, None] * lengths
    drift = SINGLE_ROUNDING * np.array([s.rounded_length if s else 0.0 for s in shapes])
    drift += (twist * abs(anchors)).sum(axis=1)
    places[:, column.TWIST : column.TWIST + 3], places[:, column.DRIFT] = twist, drift
    corner = np.where(np.isfinite(boxes), abs(boxes), 0.0).max(axis=1)
    blur, warp = drift + (twist * corner).sum(axis=1), places[:, column.WARP]
    own = warp + 3 * places[:, column.GRAIN] * corner.max(axis=1)
    contact = own + blur * places[:, column.NOISE : column.NOISE + 3].max(axis=1) / ROUNDING
    # A gap that is seen along a ray, in a sheared plane, is up to 3 times its largest component.
    places[:, column.BAND] = 3 * (NEAR_CONTACTS * contact + NEAR_ROUNDINGS * warp)
    return 2 * (blur + own * lengths.max(axis=1))


def _world_boxes(boxes: Array, radii: Array, linear: Array, shift: Array, room: Array) -> Array:
    """(N, 6), and endless in every direction if the local box is in any."""
    is_finite = (abs(boxes) < 1e100).all(axis=(1, 2))
    low, high = np.where(is_finite[:, None, None], boxes, 0.0).swapaxes(0, 1)
    radii = np.where(is_finite[:, None], radii, 0.0)
    centre = np.einsum("nij,nj->ni", linear, (low + high) / 2) + shift
    half = np.einsum("nij,nj->ni", abs(linear), np.where(radii > 0, 0.0, abs(high - low) / 2))
    half += np.linalg.norm(linear * radii[:, None], axis=2) + room[:, None]
    half[~is_finite] = np.inf
    return np.hstack([centre - half, centre + half])


def _top_tree(boxes: Array, used: Array, engine: str) -> tuple[Array, Array, float, Array]:
    in_tree = used & np.isfinite(boxes).all(axis=1)
    members = np.flatnonzero(in_tree)
    if len(members) <= _FEW_TARGETS:
        return np.empty((0, NODE_WIDTH), np.float32), np.ones(4), 0.0, np.flatnonzero(used)
    tree = build_tree(boxes[members], engine)
    children = children_of(tree.nodes)
    leaves = children < 0
    children[leaves] = ~members[tree.order.take(~children[leaves], mode="clip")]
    return tree.nodes, tree.frame, float(abs(tree.box).max()), np.flatnonzero(used & ~in_tree)
