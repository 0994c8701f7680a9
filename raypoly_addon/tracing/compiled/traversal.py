"""Walking a tree with one ray, nearest child first."""

from typing import Any

import numpy as np

from ...geometry.arithmetic import Array, Real, greater, lesser
from ..nodes import CHILDREN, NODE_WIDTH, WIDTH, BoxRay
from .jit import inlined
from .vectors import as_integers, at, children_met, lowest_bit, prefetch

# Three entries for each level of the deepest tree that either builder makes.
STACK_DEPTH = 384
DONE = -1


@inlined
def _slab(ray: BoxRay, axis: int) -> tuple[Real, Real, int, int]:
    backward = ray.inverse[axis] < 0
    pad = np.copysign(ray.pad, ray.inverse[axis])
    low, high = WIDTH * axis, WIDTH * (3 + axis)
    near, far = np.float32(ray.origin[axis] + pad), np.float32(ray.origin[axis] - pad)
    return near, far, high if backward else low, low if backward else high


@inlined
def start_walk(ray: BoxRay, root: int, stack: Any) -> tuple[Any, Any]:
    """Put the root on a stack of (entry, child) pairs, and give what `next_leaf` needs."""
    stack[0], as_integers(stack)[1] = np.float32(0), root
    x, y, z = _slab(ray, 0), _slab(ray, 1), _slab(ray, 2)
    inverse = np.float32(ray.inverse[0]), np.float32(ray.inverse[1]), np.float32(ray.inverse[2])
    return (x[0], y[0], z[0], x[1], y[1], z[1], *inverse), (x[2], y[2], z[2], x[3], y[3], z[3])


@inlined
def next_leaf(nodes: Array, walk: Any, far: Real, stack: Any, size: int) -> tuple[int, int]:
    """The next leaf whose box the ray enters by `far`, or DONE, and the stack's new size."""
    waiting, children, limit = as_integers(stack), as_integers(at(nodes, 0)), np.float32(far)
    while size:
        size -= 2
        if stack[size] > limit:
            continue
        child = np.int64(waiting[size + 1])
        while child >= 0:
            bits, entries = children_met(nodes, child, walk[0], walk[1], limit)
            if bits == 0:
                break
            row, slot = child * NODE_WIDTH + CHILDREN, lowest_bit(bits)
            child, bits = np.int64(children[row + slot]), bits & (bits - 1)
            if bits == 0:
                continue
            # Keep the nearest in hand, and stack the others with the furthest at the bottom.
            spare = STACK_DEPTH * 2 - WIDTH
            for i in range(WIDTH):
                stack[spare + i] = entries[i]
            entry, bottom = stack[spare + slot], size
            while bits:
                slot, bits = lowest_bit(bits), bits & (bits - 1)
                other, other_entry = np.int64(children[row + slot]), stack[spare + slot]
                swap = other_entry < entry
                child, other = (other if swap else child), (child if swap else other)
                entry, other_entry = lesser(entry, other_entry), greater(entry, other_entry)
                prefetch(nodes, other if other >= 0 else 0)
                place = size
                while place > bottom and stack[place - 2] < other_entry:
                    stack[place], waiting[place + 1] = stack[place - 2], waiting[place - 1]
                    place -= 2
                stack[place], waiting[place + 1] = other_entry, other
                size += 2
        if child < 0:
            return int(~child), size
    return DONE, 0
