"""Building a tree in NumPy: sort along a Morton curve, then split all nodes of a level at once."""

import numpy as np

from ..geometry.arithmetic import Array
from .nodes import CHILDREN, NODE_WIDTH, NOWHERE, WIDTH, children_of

_BITS = 17  # for each axis; three times this is exact in a float64, which frexp needs
_SPREADS = (
    (32, 0x1F00000000FFFF),
    (16, 0x1F0000FF0000FF),
    (8, 0x100F00F00F00F00F),
    (4, 0x10C30C30C30C30C3),
    (2, 0x1249249249249249),
)


def build_nodes(boxes: Array) -> tuple[Array, Array]:
    """From (N, 6) float32 boxes: the nodes, and the box that each leaf stands for."""
    codes = _codes(boxes[:, :3].astype(np.float64) + boxes[:, 3:])
    order = np.argsort(codes)
    codes = codes[order]
    levels = []
    low, high = np.array([0]), np.array([len(boxes)])
    while len(low):
        cuts = _four_way_cuts(codes, low, high)
        levels.append(cuts)
        inner = np.diff(cuts) > 1
        low, high = cuts[:, :-1][inner], cuts[:, 1:][inner]
    return _nodes_from(levels, boxes.take(order, axis=0)), order


def _codes(centres: Array) -> Array:
    centres = np.ascontiguousarray(centres.T)
    centres -= centres.min(axis=1, keepdims=True)
    cells = (centres * ((2**_BITS - 1) / max(centres.max(), 1e-30))).astype(np.int64)
    for shift, mask in _SPREADS:
        cells = (cells | cells << shift) & mask
    return cells[0] << 2 | cells[1] << 1 | cells[2]


def _four_way_cuts(codes: Array, low: Array, high: Array) -> Array:
    """(N, 5) bounds of each node's children. Small nodes take their leaves directly."""
    cuts = np.minimum(low[:, None] + np.arange(WIDTH + 1), high[:, None])
    large = np.flatnonzero(high - low > WIDTH)
    parts = np.column_stack([low[large], high[large]])
    row = np.arange(len(large))
    for _ in range(WIDTH - 1):
        fullest = np.diff(parts).argmax(axis=1)
        middle = _split(codes, parts[row, fullest], parts[row, fullest + 1])
        parts = np.sort(np.column_stack([parts, middle]))
    cuts[large] = parts
    return cuts


def _split(codes: Array, low: Array, high: Array) -> Array:
    """Where the highest differing bit of each range changes, or the middle of equal codes."""
    first, last = codes[low], codes[high - 1]
    bit = np.maximum(np.frexp(first ^ last)[1] - 1, 0)
    return np.where(first == last, (low + high) // 2, np.searchsorted(codes, last >> bit << bit))


def _nodes_from(levels: list[Array], leaf_boxes: Array) -> Array:
    nodes = np.zeros((sum(map(len, levels)), NODE_WIDTH), np.float32)
    end, below = len(nodes), np.empty((0, 6), np.float32)
    for cuts in reversed(levels):
        counts, first = np.diff(cuts), cuts[:, :-1]
        inner = counts > 1
        boxes = leaf_boxes.take(first, axis=0, mode="clip")
        boxes[inner] = below
        low, high = boxes[:, 0, :3], boxes[:, 0, 3:]
        for slot in range(1, WIDTH):
            box = np.where(counts[:, slot, None] > 0, boxes[:, slot], boxes[:, 0])
            low, high = np.minimum(low, box[:, :3]), np.maximum(high, box[:, 3:])
        below = np.hstack([low, high])
        boxes[counts == 0] = NOWHERE
        children = ~first
        children[inner] = end + np.arange(inner.sum())
        level = nodes[end - len(cuts) : end]
        level[:, :CHILDREN] = boxes.swapaxes(1, 2).reshape(-1, CHILDREN)
        children_of(level)[:] = children
        end -= len(cuts)
    return nodes
