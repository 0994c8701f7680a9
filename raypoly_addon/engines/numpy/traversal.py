"""Walking a tree with a whole front of (ray, node) pairs at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...bvh.nodes import (
    ACROSS_TREE,
    BULK,
    EIGHT,
    KIND_BITS,
    LEAF,
    LEAF_SIZE,
    NODE_WIDTH,
    WIDTH,
    BoxRay,
    tree_distance,
)
from ...geometry.arithmetic import Real
from ...support.arrays import Array

Front = tuple[Array, Array, Array]  # rays, children, and the s at which those are entered

_PAIRS_AT_ONCE = 3000  # keeps each step's arrays in the processor's cache
_LARGEST_FRONT = 1 << 17
# How far behind a ray's nearest a box must be to wait: by depth in the bulk's radius, or in leaves.

_WINDOWS = {2: 0.3, 3: 0.15}
_LEAF_WINDOW = 2.0
_WORTH_WAITING = 6000
_AT_LEAVES = -1
_SLOT_BITS = WIDTH.bit_length() - 1
_PLANES_AND_CHILDREN = np.arange(7, dtype=np.int64)[:, None]


def leaves_met(
    nodes: Array,
    roots: Array,
    rays: BoxRay,
    frame: Sequence[Real] | Array,
    far: Callable[[], Array],
    nearest_first: bool,
) -> Iterator[Front]:
    """Yield the leaves whose boxes the rays meet. `far` is asked again after each yield."""

    def limits() -> Array:
        return np.asarray(tree_distance(rays.speed, rays.start, far()), np.float32)

    def put_off(front: Front, depth: int, window: Real) -> Front:
        """Boxes well behind a ray's nearest wait, since a hit may spare them."""
        if not nearest_first or len(front[0]) < _WORTH_WAITING:
            return front
        nearest = np.full(len(roots), np.inf, np.float32)
        np.minimum.at(nearest, front[0], front[2])
        waits = front[2] > (nearest + np.asarray(window, np.float32)).take(front[0], mode="wrap")
        if np.count_nonzero(waits) < _WORTH_WAITING // 2:
            return front
        fronts.append((depth, _chosen(front, waits)))
        return _chosen(front, ~waits)

    walker = _Walker(nodes, rays)
    ray = np.flatnonzero(rays.reaches)
    fronts = [(0, (ray, roots.take(ray) << KIND_BITS, walker.first.take(ray)))]
    while fronts:
        depth, front = fronts.pop()
        limit = limits()
        met = []
        front = _chosen(front, front[2] <= limit.take(front[0], mode="wrap"))
        if depth == _AT_LEAVES:
            if len(front[0]):
                yield front[0], front[1] >> KIND_BITS, front[2]
            continue
        binding = limit if limit.take(front[0]).min(initial=np.inf) < walker.across else None
        while len(front[0]):
            if depth in _WINDOWS:
                front = put_off(front, depth, _WINDOWS[depth] * frame[BULK])
            while len(front[0]) > _LARGEST_FRONT:
                later = np.arange(len(front[0]), dtype=np.int64) >= len(front[0]) // 2
                fronts.append((depth, _chosen(front, later)))
                front = _chosen(front, ~later)
            front = walker.children(front, binding)
            depth = depth + 1
            if (is_leaf := (front[1] & LEAF).astype(bool)).any():
                met.append(_chosen(front, is_leaf))
                front = _chosen(front, ~is_leaf)
            if sum(len(leaves[0]) for leaves in met) > _LARGEST_FRONT:
                fronts.append((depth, front))
                break
        if met:
            nearest = put_off(_joined(met), _AT_LEAVES, _LEAF_WINDOW * frame[LEAF_SIZE])
            fronts.append((_AT_LEAVES, nearest))


def _chosen(front: Front, mask: Array) -> Front:
    rows = np.flatnonzero(mask)
    ray, node, entry = (part.take(rows, mode="wrap") for part in front)
    return ray, node, entry


def _joined(fronts: list[Front]) -> Front:
    ray, node, entry = (
        fronts[0] if len(fronts) == 1 else map(np.concatenate, zip(*fronts, strict=True))
    )
    return ray, node, entry


class _Walker:
    """`take` is fastest in "wrap" mode; no index here is out of range."""

    def __init__(self, nodes: Array, rays: BoxRay) -> None:
        self.eights = nodes.view(EIGHT).ravel()
        values = np.array([*rays.origin, *rays.inverse], np.float32)
        self.rays = values.repeat(WIDTH, axis=1).view(EIGHT)
        self.first = tree_distance(rays.speed, rays.start, 0.0).astype(np.float32)
        widest = rays.pad.max(initial=0, where=rays.reaches)
        self.pads = rays.pad.astype(np.float32) if widest else None
        self.across = ACROSS_TREE * (1 + widest)
        self.starts_within = self.first.max(initial=-np.inf, where=rays.reaches) > -self.across

    def children(self, front: Front, limit: Array | None) -> Front:
        batches = (slice(i, i + _PAIRS_AT_ONCE) for i in range(0, len(front[0]), _PAIRS_AT_ONCE))
        met = _joined([self._slab_test(front[0][rows], front[1][rows]) for rows in batches])
        return met if limit is None else _chosen(met, met[2] <= limit.take(met[0], mode="wrap"))

    def _slab_test(self, ray: Array, node: Array) -> Front:
        row = (node >> KIND_BITS).astype(np.intp) * (NODE_WIDTH // WIDTH)
        fetched = self.eights.take(row + _PLANES_AND_CHILDREN, mode="wrap")
        planes = fetched[:6].view(np.float32).reshape(2, 3, -1)
        origin, inverse = self.rays.take(ray, 1, mode="wrap").view(np.float32).reshape(2, 3, -1)
        planes -= origin
        if self.pads is not None:
            planes += self.pads.take(ray).repeat(WIDTH) * np.array([[[-1]], [[1]]], np.float32)
        planes *= inverse
        near = np.minimum(planes[0], planes[1], out=origin)
        beyond = np.maximum(planes[0], planes[1], out=inverse)
        entry = np.maximum(np.maximum(near[0], near[1], out=near[0]), near[2], out=near[0])
        leave = np.minimum(np.minimum(beyond[0], beyond[1], out=near[1]), beyond[2], out=near[1])
        hit = np.flatnonzero(entry <= leave)
        ray = ray.take(hit >> _SLOT_BITS, mode="wrap")
        if self.starts_within:
            ahead = np.flatnonzero(
                leave.take(hit, mode="wrap") >= self.first.take(ray, mode="wrap")
            )
            ray = ray.take(ahead, mode="wrap")
            hit = hit.take(ahead, mode="wrap")
        return ray, fetched[6].view(np.int32).take(hit, mode="wrap"), entry.take(hit, mode="wrap")
