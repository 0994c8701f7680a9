"""The steps that most of the time goes into: nodes, tiles and pops. None branches on its result."""

from itertools import product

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
from ...support.arrays import Array
from ...targets.mesh.tiles import FLAT, FOLDED, KIND, NGON, REACH, TILE_WIDTH
from .block import Block
from .codegen.flow import Variable, repeating, when
from .codegen.lanes import INT32, INT64, constants, count_bits, highest_bit, multiply_add
from .codegen.memory import Run, Table
from .workspace import CHILD, DONE, LAST, LEAVE, OUTLINES, PIECES, READY, SECOND_HALF, TOP, Level

_CACHE_LINE = 64
_NEXT = (1, 2, 3, 0)
_OPPOSITE = (2, 3, 0, 1)


def _verdicts() -> Array:
    """For a tile's kind and its edges' signs: twice the list that is next, plus the half."""
    signs = np.array(list(product((-1.0, 0.0, 1.0), repeat=5))).T
    ab, bc, cd, da, ac = signs
    depths = depth_inside(ab, bc, -ac), depth_inside(ac, cd, da)
    # As `cull_tiles` packs them.
    index = (signs > 0).T @ (1, 2, 4, 8, 256) + (signs < 0).T @ (16, 32, 64, 128, 512)
    verdicts = np.full((NGON + 1, 1024), 2 * OUTLINES, np.int8)
    for kind in (FLAT, FOLDED):
        first, second, sure_first, sure_second = half_verdicts(np.bool_(kind == FLAT), *depths, 0.5)
        verdicts[kind, index[~first & ~second]] = 2 * READY
        verdicts[kind, index[sure_first & ~second]] = 2 * PIECES
        verdicts[kind, index[sure_second & second & ~first]] = 2 * PIECES + 1
    return verdicts


def cull_nodes(block: Block, kind: int, level: Level) -> None:
    """Push the children that each ray meets, the furthest first."""
    nodes = block.arrays.nodes if kind == NODE else block.arrays.top_nodes
    with block.each_ray(kind) as (_, ray):
        node = nodes.shifted((ray[CHILD] - kind) * (NODE_WIDTH >> KIND_BITS))
        top = ray[TOP]
        enter = ray[level.first]
        leave = ray[LAST]
        slabs = (
            ray[field]
            for field in (level.near_side, level.inverse, level.near_offset, level.far_offset)
        )
        for axis, (side, inverse, near, far) in enumerate(zip(*slabs, strict=True)):
            other_side = WIDTH * (3 + 2 * axis) - side
            # The planes come second, so that an unused child's NaN is what remains.
            enter = greater(enter, multiply_add(node[Run(side, WIDTH)], inverse, near))
            leave = lesser(leave, multiply_add(node[Run(other_side, WIDTH)], inverse, far))
        integers = node.viewed(INT32)
        order = integers[ORDERS + ray[level.octant]] >> constants(range(0, 32, 4), INT32)
        met = ((enter - leave).permuted(order) <= 0).bits()
        order = order.permuted(block.packing(met))
        block.children[Run(top, WIDTH)] = integers[Run(CHILDREN, WIDTH)].permuted(order)
        block.entries[Run(top, WIDTH)] = enter.permuted(order)
        ray[TOP] = top + count_bits(met)
    block.move_all(kind, READY)


def cull_tiles(block: Block) -> None:
    """`quad_halves` with a corner in each lane. It tells misses, sure hits and near edges."""
    verdicts = Table.constant(_verdicts())
    with block.each_ray(TILE) as (number, ray):
        tile = block.arrays.tiles.shifted((ray[CHILD] - TILE) * (TILE_WIDTH >> KIND_BITS))
        sheared = ray.sheared_ray()
        x, y, z = (tile[Run(4 * axis, 4)] - sheared.origin[axis] for axis in range(3))
        u, v = quickly_projected(sheared, (x, y, z))
        band = band_at(sheared, tile[REACH])
        left, right = _sides(u, v, _NEXT, band)
        across_left, across_right = _sides(u, v, _OPPOSITE, band)
        signs = left + 16 * right + 256 * (across_left & 1) + 512 * (across_right & 1)
        verdict = verdicts[1024 * tile[KIND].converted(INT64) + signs]
        ray[SECOND_HALF] = verdict & 1
        block.marks[number] = verdict >> 1
    block.sort_list(TILE, {which: which for which in (READY, PIECES, OUTLINES)})
    block.sizes[TILE] = 0


def _sides(u: Real, v: Real, ends: tuple[int, ...], band: Real) -> tuple[Real, Real]:
    """`edge_sides` as bits, for the edge from each lane to that of `ends`."""
    left, right = edge_sides((u, v), (u.shuffled(ends), v.shuffled(ends)), band)
    return left.bits(), right.bits()


def quickly_projected(sheared: ShearedRay, offset: Vec) -> Vec:
    """`project`, with other rounding."""
    x, y, z = offset
    return [multiply_add(x, a, multiply_add(y, b, z * c)) for a, b, c in (sheared.u, sheared.v)]


def edge_sides(start: Vec, end: Vec, band: Real) -> tuple[Real, Real]:
    """Whether the ray passes an edge by more than the band on its left, and on its right."""
    du = end[0] - start[0]
    dv = end[1] - start[1]
    values = multiply_add(start[0], dv, -start[1] * du)
    margins = band * (abs(du) + abs(dv))
    return values > margins, values < -margins


class Popper:
    """Takes each ready ray's next child, and starts loading it a round before it is needed."""

    def __init__(self, block: Block) -> None:
        arrays = block.arrays
        self.block = block
        # Without a top tree, a ray that leaves its mesh is done.
        self.has_upper_level = arrays.top_nodes.length > 0
        # For each kind: its table's address, a row's bytes, and how far its second half is.
        self.tables = Table.local(INT64, DONE + 1, 4)
        nodes = 4 * NODE_WIDTH, 2 * _CACHE_LINE
        known = {
            NODE: (arrays.nodes.address(), *nodes),
            TOP_NODE: (arrays.top_nodes.address(), *nodes),
            TILE: (arrays.tiles.address(), 8 * TILE_WIDTH, 0),
            INSTANCE: (arrays.instances.address(), 8 * INSTANCE_WIDTH, 2 * _CACHE_LINE),
        }
        for kind in range(DONE + 1):
            self.tables.row(kind).put(known.get(kind, (block.state.address(), 0, 0)))

    def pop(self) -> None:
        block = self.block
        with block.each_ray(READY) as (number, ray):
            top = Variable(ray[TOP])
            last = ray[LAST]
            with repeating() as stop_if:
                top.value -= WIDTH
                within = (block.entries[Run(top.value, WIDTH)] <= last).bits()
                stop_if(within != 0)
            ray[TOP] = found = top.value + highest_bit(within)
            ray[CHILD] = child = block.children[found]
            kind = block.marks[number] = child & (1 << KIND_BITS) - 1
            table = self.tables.row(kind)
            row = Table.at_address(table[0] + (child >> KIND_BITS) * table[1])
            for half in (row, row.shifted(table[2])):
                half.prefetch()
                half.shifted(_CACHE_LINE).prefetch()
        block.sort_list(READY, {kind: kind for kind in (NODE, TILE)})
        with when(self.has_upper_level):
            block.sort_list(READY, {kind: kind for kind in (TOP_NODE, INSTANCE, LEAVE)})
        block.sizes[READY] = 0
