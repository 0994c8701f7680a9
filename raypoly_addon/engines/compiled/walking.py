"""The steps that most of the time goes into: nodes, tiles and pops. None branches on its result.

Each takes one ray at a time, and its lanes hold a node's children, a tile's corners or the top of
a stack. To nodes and pops, a bundle is a ray like any other.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...bvh.instances import INSTANCE_WIDTH
from ...bvh.nodes import (
    CHILDREN,
    INSTANCE,
    KIND_BITS,
    NODE,
    NODE_WIDTH,
    ORDERS,
    TILE,
    TOP_NODE,
    WIDTH,
)
from ...geometry.arithmetic import Real, Vec, greater, lesser
from ...geometry.watertight import ShearedRay, band_at, depth_inside, half_verdicts
from ...support.arrays import Integers
from ...targets.mesh.tiles import FLAT, FOLDED, KIND, NGON, REACH, TILE_WIDTH
from .block import Block, Rays
from .codegen.flow import Variable, repeating, when
from .codegen.lanes import INT32, INT64, Lanes, constants, count_bits, highest_bit, multiply_add
from .codegen.memory import CACHE_LINE, Run, Table
from .workspace import (
    CHILD,
    DONE,
    LEAVE,
    OUTLINES,
    PIECES,
    READY,
    S_LIMIT,
    SECOND_HALF,
    STACK_TOP,
    LevelFields,
)

_KIND_MASK = (1 << KIND_BITS) - 1

# With a tile's corners a, b, c and d in the lanes: where each one's edge ends, and its diagonal.
_NEXT_CORNER = (1, 2, 3, 0)
_OPPOSITE_CORNER = (2, 3, 0, 1)
# How a ray passes a tile is ten bits. The lowest four say that it is clearly left of ab, bc, cd
# and da. The rest start at these values.
_RIGHT_OF_EDGES = 1 << 4
_LEFT_OF_DIAGONAL = 1 << 8
_RIGHT_OF_DIAGONAL = 1 << 9
_PATTERNS = 1 << 10


def cull_nodes(block: Block, kind: int, level: LevelFields) -> None:
    """For each ray at a node of this kind, push the children that it meets, the furthest first."""
    nodes = block.scene.nodes if kind == NODE else block.scene.top_nodes
    with block.each_ray(kind) as (_, ray):
        node = _row_of_child(nodes, ray[CHILD], kind, NODE_WIDTH)
        top = ray[STACK_TOP]
        s_enter, s_leave = _clip_to_children(node, ray, level)

        # The node has its children's order for each octant of directions, in 4 bits each.
        integers = node.viewed(INT32)
        packed_order = integers[ORDERS + ray[level.octant]]
        far_to_near = packed_order >> constants(range(0, 32, 4), INT32)

        # Store all eight with those that are met first, and raise the stack by only those.
        met = ((s_enter - s_leave).permuted(far_to_near) <= 0).bits()
        order = far_to_near.permuted(block.packing(met))
        block.children[Run(top, WIDTH)] = integers[Run(CHILDREN, WIDTH)].permuted(order)
        block.s_enters[Run(top, WIDTH)] = s_enter.permuted(order)
        ray[STACK_TOP] = top + count_bits(met)
    block.move_all(kind, READY)


def _row_of_child(table: Table, child: Lanes, kind: int, width: int) -> Table:
    """Row `child >> KIND_BITS`. Knowing the kind spares that shift."""
    return table.shifted((child - kind) * (width >> KIND_BITS))


def _clip_to_children(node: Table, ray: Rays, level: LevelFields) -> tuple[Lanes, Lanes]:
    """The slab test: the s at which the ray enters each child's box, and at which it leaves."""
    s_enter = ray[level.s_origin]
    s_leave = ray[S_LIMIT]
    near_side = ray[level.near_side]
    inverse = ray[level.inverse]
    near_offset = ray[level.near_offset]
    far_offset = ray[level.far_offset]
    for axis in range(3):
        # The low planes are at WIDTH * axis, and the high ones at WIDTH * (3 + axis).
        far_side = WIDTH * (3 + 2 * axis) - near_side[axis]

        # The planes are the second arguments, so that an unused child's NaN is what remains.
        near_planes = node[Run(near_side[axis], WIDTH)]
        s_enter = greater(s_enter, multiply_add(near_planes, inverse[axis], near_offset[axis]))
        far_planes = node[Run(far_side, WIDTH)]
        s_leave = lesser(s_leave, multiply_add(far_planes, inverse[axis], far_offset[axis]))
    return s_enter, s_leave


def cull_tiles(block: Block) -> None:
    """Deal the rays at tiles: misses to READY, sure hits to PIECES, and the rest to OUTLINES.

    This is the test of `quad_halves`, with a corner in each lane.
    """
    verdicts = Table.constant(_tile_verdicts())
    with block.each_ray(TILE) as (position, ray):
        # Project the corners along the ray.
        tile = _row_of_child(block.scene.tiles, ray[CHILD], TILE, TILE_WIDTH)
        sheared = ray.sheared_ray()
        offsets = [tile[Run(4 * axis, 4)] - sheared.origin[axis] for axis in range(3)]
        corners = quickly_projected(sheared, offsets)

        # Find on which side the ray passes each edge, and the diagonal ac.
        band = band_at(sheared, tile[REACH])
        edges = _side_bits(corners, _NEXT_CORNER, band)
        diagonals = _side_bits(corners, _OPPOSITE_CORNER, band)
        pattern = (
            edges.left
            + _RIGHT_OF_EDGES * edges.right
            + _LEFT_OF_DIAGONAL * (diagonals.left & 1)
            + _RIGHT_OF_DIAGONAL * (diagonals.right & 1)
        )

        # Look up what that means for this kind of tile.
        verdict = verdicts[_PATTERNS * tile[KIND].converted(INT64) + pattern]
        ray[SECOND_HALF] = verdict & 1
        block.marks[position] = verdict >> 1
    block.deal_list(TILE, {which: which for which in (READY, PIECES, OUTLINES)})
    block.clear(TILE)


def _tile_verdicts() -> Integers:
    """For each kind of tile and each pattern: twice the next list, plus the half that is hit."""
    # A ray passes each of five edges on the right (-1), too near to call (0) or on the left (1).
    sides = np.array(list(product((-1.0, 0.0, 1.0), repeat=5)))
    left_bits = (1, 2, 4, 8, _LEFT_OF_DIAGONAL)
    right_bits = (*(_RIGHT_OF_EDGES << edge for edge in range(4)), _RIGHT_OF_DIAGONAL)
    patterns = (sides > 0) @ left_bits + (sides < 0) @ right_bits

    # Taken as edge values with a margin of a half, those give the verdicts of the shared formulas.
    ab, bc, cd, da, ac = sides.T
    first_depth = depth_inside(ab, bc, -ac)
    second_depth = depth_inside(ac, cd, da)
    verdicts = np.full((NGON + 1, _PATTERNS), 2 * OUTLINES, np.int8)
    for kind in (FLAT, FOLDED):
        maybe_first, maybe_second, sure_first, sure_second = half_verdicts(
            np.bool_(kind == FLAT), first_depth, second_depth, 0.5
        )
        verdicts[kind, patterns[~maybe_first & ~maybe_second]] = 2 * READY
        verdicts[kind, patterns[sure_first & ~maybe_second]] = 2 * PIECES
        verdicts[kind, patterns[sure_second & maybe_second & ~maybe_first]] = 2 * PIECES + 1
    return verdicts


class Sides(NamedTuple):
    """Whether a ray clearly passes an edge on each side. If on neither, it is too near to call."""

    left: Lanes
    right: Lanes


def quickly_projected(sheared: ShearedRay, offset: Vec) -> Vec:
    """The (u, v) of a point at this offset from the ray's origin: `project`, but maybe fused."""
    x, y, z = offset
    return [multiply_add(x, a, multiply_add(y, b, z * c)) for a, b, c in (sheared.u, sheared.v)]


def edge_sides(start: Vec, end: Vec, band: Real) -> Sides:
    """On which side the ray passes a projected edge, by more than `band`."""
    du = end[0] - start[0]
    dv = end[1] - start[1]
    edge_value = multiply_add(start[0], dv, -start[1] * du)
    margin = band * (abs(du) + abs(dv))
    return Sides(left=edge_value > margin, right=edge_value < -margin)


def _side_bits(corners: Vec, end_lanes: tuple[int, ...], band: Real) -> Sides:
    """`edge_sides` as bits, for the edge from each lane's corner to the one in `end_lanes`."""
    ends = [coordinate.shuffled(end_lanes) for coordinate in corners]
    sides = edge_sides(corners, ends, band)
    return Sides(sides.left.bits(), sides.right.bits())


class _Layout(NamedTuple):
    """Where the rows of one kind of child are, so that a pop can load them without branching."""

    address: Real
    row_bytes: Real
    second_part: Real  # the offset of two more cache lines to load, or 0 if the first two do


class Popper:
    """Takes each ready ray's next child, and starts loading it a round before it is needed."""

    def __init__(self, block: Block) -> None:
        scene = block.scene
        self.block = block
        self.has_top_bvh = scene.top_nodes.length > 0
        self.layouts = Table.local(INT64, DONE + 1, 4)  # a `_Layout` for each kind of child
        layouts = {
            NODE: _Layout(scene.nodes.address(), 4 * NODE_WIDTH, 2 * CACHE_LINE),
            TOP_NODE: _Layout(scene.top_nodes.address(), 4 * NODE_WIDTH, 2 * CACHE_LINE),
            TILE: _Layout(scene.tiles.address(), 8 * TILE_WIDTH, second_part=0),
            INSTANCE: _Layout(scene.instances.address(), 8 * INSTANCE_WIDTH, 2 * CACHE_LINE),
        }
        nothing_to_load = _Layout(block.state.address(), row_bytes=0, second_part=0)
        for kind in range(DONE + 1):
            self.layouts.row(kind).put(layouts.get(kind, nothing_to_load))

    def pop(self) -> None:
        """Move each ray on READY to its next child, and onto the list of that child's kind."""
        block = self.block
        with block.each_ray(READY) as (position, ray):
            top = self._highest_within_limit(ray)
            ray[STACK_TOP] = top
            child = block.children[top]
            ray[CHILD] = child
            kind = child & _KIND_MASK
            block.marks[position] = kind
            self._prefetch(child, kind)

        # A ray that popped DONE joins no list. Without a top BVH, nor does one that left its mesh.
        block.deal_list(READY, {kind: kind for kind in (NODE, TILE)})
        with when(self.has_top_bvh):
            block.deal_list(READY, {kind: kind for kind in (TOP_NODE, INSTANCE, LEAVE)})
        block.clear(READY)

    def _highest_within_limit(self, ray: Rays) -> Lanes:
        """The highest item of the ray's stack that it enters within its limit.

        Those above it lie behind a crossing that was found after they were pushed.
        """
        window = Variable(ray[STACK_TOP])
        s_limit = ray[S_LIMIT]
        with repeating() as stop_if:
            window.value -= WIDTH
            within = (self.block.s_enters[Run(window.value, WIDTH)] <= s_limit).bits()
            stop_if(within != 0)
        return window.value + highest_bit(within)

    def _prefetch(self, child: Lanes, kind: Lanes) -> None:
        stored = self.layouts.row(kind)
        layout = _Layout(stored[0], stored[1], stored[2])
        row = Table.at_address(layout.address + (child >> KIND_BITS) * layout.row_bytes)
        for part in (row, row.shifted(layout.second_part)):
            part.prefetch()
            part.shifted(CACHE_LINE).prefetch()
