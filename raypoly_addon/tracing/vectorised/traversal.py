"""Walking a tree with a whole front of (ray, node) pairs at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from ...geometry.arithmetic import Array
from ..nodes import NODE_WIDTH, STORED_PAD, WIDTH, BoxRay, tree_limit

Front = tuple[Array, Array, Array]  # rays, nodes or leaves, and the s at which they are entered

_PAIRS_AT_ONCE = 6000  # keeps each step's arrays in the processor's cache
_LARGEST_FRONT = 1 << 17
# At this depth, boxes further than this behind a ray's nearest wait: a hit may spare them.
_WAITING_DEPTH, _WINDOW = 3, np.float32(0.15)
# Four float32 move as one such item, so that NumPy gathers them at once and transposes nothing.
_FOUR = np.complex128
_ACROSS_TREE = 8  # an s beyond every box
_PLANES_AND_CHILDREN = np.arange(7)[:, None]


def leaves_met(
    nodes: Array, roots: Array, rays: BoxRay, far: Callable[[], Array], nearest_first: bool
) -> Iterator[Front]:
    """Yield the leaves whose boxes the rays meet. `far` is asked again after each yield."""
    walker, ray = _Walker(nodes, rays), np.flatnonzero(rays.reaches)
    fronts = [(0, (ray, roots.take(ray), np.zeros(len(ray), np.float32)))]
    while fronts:
        depth, front = fronts.pop()
        limit = tree_limit(rays, far()).astype(np.float32)
        front, met = _chosen(front, front[2] <= limit.take(front[0])), []
        binding = limit if limit.take(front[0]).min(initial=np.inf) < _ACROSS_TREE else None
        while len(front[0]):
            if depth == _WAITING_DEPTH and nearest_first and len(front[0]) > _PAIRS_AT_ONCE:
                nearest = np.full(len(limit), np.inf, np.float32)
                np.minimum.at(nearest, front[0], front[2])
                waits = front[2] > nearest.take(front[0]) + _WINDOW
                fronts.append((depth, _chosen(front, waits)))
                front = _chosen(front, ~waits)
            while len(front[0]) > _LARGEST_FRONT:
                later = np.arange(len(front[0])) >= len(front[0]) // 2
                fronts.append((depth, _chosen(front, later)))
                front = _chosen(front, ~later)
            front, depth = walker.children(front, binding), depth + 1
            if (is_leaf := front[1] < 0).any():
                met.append(_chosen(front, is_leaf))
                front = _chosen(front, ~is_leaf)
            if sum(len(leaves[0]) for leaves in met) > _LARGEST_FRONT:
                fronts.append((depth, front))
                break
        if met:
            leaves = _joined(met)
            ray, leaf, entry = _chosen(leaves, leaves[2] <= limit.take(leaves[0], mode="wrap"))
            yield ray, ~leaf, entry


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
        self.fours = nodes.view(_FOUR).ravel()
        table = np.empty((6, len(rays.pad), WIDTH), np.float32)
        values = np.array([*rays.origin, *rays.inverse], np.float32)
        for slot in range(WIDTH):
            table[..., slot] = values
        self.rays = table.view(_FOUR)[..., 0]
        needs_more = rays.pad.max(initial=0, where=rays.reaches) > STORED_PAD
        self.pads = rays.pad.astype(np.float32) if needs_more else None

    def children(self, front: Front, limit: Array | None) -> Front:
        batches = (slice(i, i + _PAIRS_AT_ONCE) for i in range(0, len(front[0]), _PAIRS_AT_ONCE))
        met = _joined([self._slab_test(front[0][rows], front[1][rows]) for rows in batches])
        return met if limit is None else _chosen(met, met[2] <= limit.take(met[0], mode="wrap"))

    def _slab_test(self, ray: Array, node: Array) -> Front:
        row = node.astype(np.intp) * (NODE_WIDTH // WIDTH)
        fetched = self.fours.take(row + _PLANES_AND_CHILDREN, mode="wrap")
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
        hit = np.flatnonzero((entry <= leave) & (leave >= 0))
        child = fetched[6].view(np.int32).take(hit, mode="wrap")
        return ray.take(hit >> 2, mode="wrap"), child, entry.take(hit, mode="wrap")
