"""Walking a tree with a whole front of (ray, node) pairs at a time."""

from collections.abc import Iterator

import numpy as np

from ...geometry.arithmetic import Array
from ..nodes import CHILDREN, WIDTH, BoxRay, tree_limit

_PAIRS_AT_ONCE = 4096  # keeps each step's temporaries in the processor's cache
_LEAVES_AT_ONCE = 1 << 19


def leaves_met(
    nodes: Array, roots: Array, rays: BoxRay, far: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield rays, the leaves whose boxes they meet, and the s at which they enter them."""
    table = np.empty((10, len(far)), np.float32)
    table[0:3], table[3:6] = np.add(rays.origin, rays.pad), np.subtract(rays.origin, rays.pad)
    table[6:9], table[9] = rays.inverse, tree_limit(rays, far)
    ray = np.flatnonzero(rays.reaches)
    fronts = [(ray, np.broadcast_to(roots, far.shape)[ray].astype(np.int32))]
    met: list[tuple[Array, Array, Array]] = []
    while fronts:
        ray, node = fronts.pop()
        if len(ray) > _LEAVES_AT_ONCE:
            fronts += [(ray[1::2], node[1::2]), (ray[::2], node[::2])]
        elif len(ray):
            steps = [
                _step(nodes, table, ray[i : i + _PAIRS_AT_ONCE], node[i : i + _PAIRS_AT_ONCE])
                for i in range(0, len(ray), _PAIRS_AT_ONCE)
            ]
            ray, child, entry = map(np.concatenate, zip(*steps, strict=True))
            leaf, inner = np.flatnonzero(child < 0), np.flatnonzero(child >= 0)
            met.append((ray[leaf], ~child[leaf], entry[leaf]))
            fronts.append((ray[inner], child[inner]))
        if met and (not fronts or sum(len(part[0]) for part in met) > _LEAVES_AT_ONCE):
            ray, leaf, entry = map(np.concatenate, zip(*met, strict=True))
            met = []
            yield ray, leaf, entry


def _step(nodes: Array, table: Array, ray: Array, node: Array) -> tuple[Array, Array, Array]:
    """The slab test of each pair's four children."""
    rows = np.ascontiguousarray(nodes.take(node, axis=0)[:, : CHILDREN + WIDTH].T)
    chosen = table.take(ray, axis=1)
    planes = rows[:CHILDREN].reshape(2, 3, WIDTH, -1)
    planes -= chosen[:6].reshape(2, 3, 1, -1)
    planes *= chosen[6:9, None]
    entry = np.minimum(planes[0], planes[1]).max(axis=0, initial=0)
    leave = np.maximum(planes[0], planes[1], out=planes[0]).min(axis=0)
    hit = np.flatnonzero(entry <= np.minimum(leave, chosen[9], out=leave))
    children = rows[CHILDREN:].view(np.int32)
    return np.tile(ray, WIDTH).take(hit), children.take(hit), entry.take(hit)
