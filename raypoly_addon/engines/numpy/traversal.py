"""Walking a BVH with a whole front of (ray, child) entries at a time.

Distances along rays are s, in the BVH's frame (see `BoxRay`). `take` is fastest in "wrap" mode;
no index here is out of range.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...bvh.nodes import (
    ACROSS_BVH,
    BULK,
    EIGHT,
    KIND_BITS,
    LEAF,
    LEAF_SIZE,
    NODE_WIDTH,
    WIDTH,
    BoxRay,
    bvh_distance,
)
from ...geometry.arithmetic import Columns, Real
from ...support.arrays import Flags, Floats, Indices, Integers

_PAIRS_AT_ONCE = 3000  # keeps each step's arrays in the processor's cache
_LARGEST_FRONT = 1 << 17

# A box that is further than a window behind its ray's nearest waits, since a hit may spare it.
_WINDOWS = {2: 0.3, 3: 0.15}  # by depth, in radii of the bulk
_LEAF_WINDOW = 2.0  # in sizes of a usual leaf
_WORTH_WAITING = 6000  # the smallest front that is split for this

_AT_LEAVES = -1  # the depth of a front that has only leaves
_SLOT_BITS = WIDTH.bit_length() - 1
_PLANES_AND_CHILDREN = np.arange(7, dtype=np.int64)[:, None]  # a node's first seven EIGHTs
_OUTWARD = np.array([[[-1]], [[1]]], np.float32)  # for low planes, and for high ones


class Front(NamedTuple):
    """Boxes that rays have met and not yet looked into."""

    ray: Indices
    child: Integers  # as a node holds it, with its kind in the low bits
    entry: Floats  # the s at which the ray enters the box

    @classmethod
    def joined(cls, fronts: list["Front"]) -> "Front":
        if len(fronts) == 1:
            return fronts[0]
        return cls._make(map(np.concatenate, zip(*fronts, strict=True)))

    def where(self, mask: Flags) -> "Front":
        rows = np.flatnonzero(mask)
        return Front._make([column.take(rows, mode="wrap") for column in self])

    def within(self, limit: Floats) -> "Front":
        """The boxes that are entered no later than their rays' limits."""
        return self.where(self.entry <= limit.take(self.ray, mode="wrap"))


def leaves_met(
    nodes: Floats,
    roots: Indices,
    rays: BoxRay,
    frame: Columns,
    far: Callable[[], Floats],
    nearest_first: bool,
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Yield the leaves whose boxes the rays meet: rays, leaves, and the s at which they enter.

    Ray i starts at node `roots[i]`. `far` gives the t beyond which each ray needs nothing, and is
    asked again after each yield.
    """
    slabs = _SlabTest(nodes, rays)
    ray = np.flatnonzero(rays.reaches)
    at_roots = Front(ray, roots.take(ray) << KIND_BITS, slabs.at_origin.take(ray))
    stack = [(0, at_roots)]  # fronts, with their depths

    def put_off_distant(front: Front, depth: int, window: Real) -> Front:
        """Push the boxes that are well behind their ray's nearest, and return the others."""
        if not nearest_first or len(front.ray) < _WORTH_WAITING:
            return front
        nearest = np.full(len(roots), np.inf, np.float32)
        np.minimum.at(nearest, front.ray, front.entry)
        window_end = nearest + np.asarray(window, np.float32)
        waits = front.entry > window_end.take(front.ray, mode="wrap")
        if np.count_nonzero(waits) < _WORTH_WAITING // 2:
            return front
        stack.append((depth, front.where(waits)))
        return front.where(~waits)

    def descend(front: Front, depth: int, limit: Floats | None) -> list[Front]:
        """Go down a level at a time, and return the leaves met. What must wait is pushed."""
        leaves = []
        while len(front.ray):
            # Keep the front near, and small.
            if depth in _WINDOWS:
                front = put_off_distant(front, depth, _WINDOWS[depth] * frame[BULK])
            while len(front.ray) > _LARGEST_FRONT:
                later = np.arange(len(front.ray), dtype=np.int64) >= len(front.ray) // 2
                stack.append((depth, front.where(later)))
                front = front.where(~later)

            # Step to the children that are met, and set the leaves aside.
            front = slabs.children_met(front)
            if limit is not None:
                front = front.within(limit)
            depth += 1
            is_leaf = (front.child & LEAF).astype(bool)
            if is_leaf.any():
                leaves.append(front.where(is_leaf))
                front = front.where(~is_leaf)

            if sum(len(some.ray) for some in leaves) > _LARGEST_FRONT:
                stack.append((depth, front))
                break
        return leaves

    while stack:
        # Take a front, less what is behind the hits that were found while it waited.
        depth, front = stack.pop()
        limit = np.asarray(bvh_distance(rays.speed, rays.start, far()), np.float32)
        front = front.within(limit)
        if depth == _AT_LEAVES:
            if len(front.ray):
                yield front.ray, front.child >> KIND_BITS, front.entry
            continue

        # Limits that are all beyond the BVH need no testing on the way down.
        any_ends_within = limit.take(front.ray).min(initial=np.inf) < slabs.across
        leaves = descend(front, depth, limit if any_ends_within else None)
        if leaves:
            window = _LEAF_WINDOW * frame[LEAF_SIZE]
            stack.append((_AT_LEAVES, put_off_distant(Front.joined(leaves), _AT_LEAVES, window)))
            leaves.clear()  # or these parts would be held while the caller works on the whole


class _SlabTest:
    """Rays against the eight boxes of nodes, in float32."""

    def __init__(self, nodes: Floats, rays: BoxRay) -> None:
        self.eights = nodes.view(EIGHT).ravel()

        # Each of a ray's six numbers is held eight times, once for each child.
        values = np.array([*rays.origin, *rays.inverse], np.float32)
        self.rays = values.repeat(WIDTH, axis=1).view(EIGHT)

        widest_pad = rays.pad.max(initial=0, where=rays.reaches)
        self.pads = rays.pad.astype(np.float32) if widest_pad else None
        self.across = ACROSS_BVH * (1 + widest_pad)  # no padded box is at a larger |s|
        self.at_origin = bvh_distance(rays.speed, rays.start, 0.0).astype(np.float32)
        last_origin = self.at_origin.max(initial=-np.inf, where=rays.reaches)
        self.any_starts_within = last_origin > -self.across

    def children_met(self, front: Front) -> Front:
        """The children of a front of nodes whose boxes are met, ahead of the rays' origins."""
        parts = []
        for first in range(0, len(front.ray), _PAIRS_AT_ONCE):
            rows = slice(first, first + _PAIRS_AT_ONCE)
            parts.append(self._test(front.ray[rows], front.child[rows]))
        return Front.joined(parts)

    def _test(self, ray: Indices, node: Integers) -> Front:
        # Fetch the nodes and rays. The planes are (low or high, axis, 8 * N).
        first_eight = (node >> KIND_BITS).astype(np.intp) * (NODE_WIDTH // WIDTH)
        fetched = self.eights.take(first_eight + _PLANES_AND_CHILDREN, mode="wrap")
        planes = fetched[:6].view(np.float32).reshape(2, 3, -1)
        children = fetched[6].view(np.int32)
        origin, inverse = self.rays.take(ray, 1, mode="wrap").view(np.float32).reshape(2, 3, -1)

        # Turn each plane into the s at which the ray crosses it.
        planes -= origin
        if self.pads is not None:
            planes += self.pads.take(ray).repeat(WIDTH) * _OUTWARD
        planes *= inverse

        # Intersect the three slabs, reusing arrays that are done with.
        near = np.minimum(planes[0], planes[1], out=origin)
        far = np.maximum(planes[0], planes[1], out=inverse)
        entry = np.maximum(near[0], near[1], out=near[0])
        np.maximum(entry, near[2], out=entry)
        leave = np.minimum(far[0], far[1], out=near[1])
        np.minimum(leave, far[2], out=leave)
        met = np.flatnonzero(entry <= leave)
        ray = ray.take(met >> _SLOT_BITS, mode="wrap")

        # Drop the boxes that are wholly behind their ray's origin.
        if self.any_starts_within:
            is_ahead = leave.take(met, mode="wrap") >= self.at_origin.take(ray, mode="wrap")
            ahead = np.flatnonzero(is_ahead)
            ray = ray.take(ahead, mode="wrap")
            met = met.take(ahead, mode="wrap")
        return Front(ray, children.take(met, mode="wrap"), entry.take(met, mode="wrap"))
