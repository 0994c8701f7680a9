"""Four rays that run close together walk a tree as one, as most from a camera or a beam can.

To the steps for nodes and pops a bundle is one more ray: the middle one, with boxes padded to hold
all four. At a leaf each ray gets its own test, so the crossings are those that it would find alone.
"""

import numpy as np

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import ACROSS_TREE, INSTANCE, KIND_BITS, LEAF_SIZE, TILE, WIDTH, slowness
from ...geometry.arithmetic import Real, greater, largest, lesser, scaled, subtract
from ...geometry.watertight import ShearedRay, band_at, piece_verdicts
from ...targets.mesh.tiles import FLAT, KIND, NGON, REACH, tile_corners
from ...targets.shape_kinds import MESH
from .block import Block
from .codegen.flow import Variable, each, when
from .codegen.lanes import INT32, INT64, constants
from .codegen.memory import Row, Run, Table
from .entering import Entry, enter_instance, leave_instance, store_slabs
from .walking import edge_sides, quickly_projected
from .workspace import (
    BLOCK,
    BUSY,
    BY_KIND,
    CHILD,
    GROUP,
    IN_INSTANCE,
    LAST,
    LEAVE,
    MEMBERS,
    OUTLINES,
    PARTED,
    PIECES,
    READY,
    SECOND_HALF,
    TOP,
)

_WIDEST_IN_LEAVES = 1.5  # a wider bundle meets more leaves than its rays do between them
_WIDEST_IN_FRAME = 0.1
_ROOM_FOR_ROUNDING = 1.001


class Sleeve:
    """A line, and how far from it along each axis a group's rays get, anywhere in a tree."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        ray = entry.ray
        headings = scaled(entry.direction, 1.0 / largest(entry.direction))
        self.origin, self.heading = (
            [(axis.lane(0) + axis.lane(GROUP - 1)) * 0.5 for axis in vector]
            for vector in (ray.origin, headings)
        )
        self._gaps = [
            abs(ray.origin[k] - self.origin[k])
            + abs(headings[k] - self.heading[k]) * (ACROSS_TREE * (1.0 + ray.pad))
            + ray.pad
            for k in range(3)
        ]
        widest = lesser(_WIDEST_IN_LEAVES * entry.frame[LEAF_SIZE], _WIDEST_IN_FRAME)
        self.is_narrow = ~(~(sum(self._gaps) < widest)).any()

    def pads(self) -> list[Real]:
        return [gap.folded(greater).lane(0) * _ROOM_FOR_ROUNDING for gap in self._gaps]


class Bundle:
    """Its own fields come after those of the block's rays. It uses its first ray's stack."""

    def __init__(self, block: Block, index: Real) -> None:
        self.block = block
        self.own = block.rays(index)
        self.first = GROUP * (index - BLOCK)
        self.rays = block.rays(Run(self.first, GROUP))
        self.numbers = self.first + constants(range(GROUP), INT32)

    @classmethod
    def starting(cls, block: Block, first: Real) -> "Bundle":
        bundle = cls(block, BLOCK + (first >> GROUP.bit_length() - 1))
        bundle.own[TOP] = block.bottom(first)
        return bundle

    def push(self, child: Real) -> None:
        top = self.own[TOP]
        self.block.children[top] = child
        self.block.entries[top] = -np.inf
        self.own[TOP] = top + 1

    def enter(self, sleeve: Sleeve) -> None:
        level = sleeve.entry.level
        inverse = [slowness(part, 1.0) for part in sleeve.heading]
        store_slabs(self.own, level, sleeve.origin, inverse, sleeve.pads())
        self.own[level.first] = self.rays[level.first].folded(lesser).lane(0)
        self.follow_limits()
        self.push(sleeve.entry.root)

    def follow_limits(self) -> None:
        self.own[LAST] = self.rays[LAST].folded(greater).lane(0)

    def part(self) -> None:
        """Its rays go on singly, each with a copy of the stack."""
        block = self.block
        top = self.own[TOP]
        depth = self.block.children.width
        with each(block.bottom(self.first), top, WIDTH) as row:
            for stack in (block.children, block.entries):
                for k in range(1, GROUP):
                    stack[Run(row + k * depth, WIDTH)] = stack[Run(row, WIDTH)]
        self.rays[TOP] = top + depth * constants(range(GROUP))
        block.add(PARTED, self.numbers)


def meet_instances(block: Block, ignored: Table) -> None:
    with block.each_ray(INSTANCE) as (_, own):
        bundle = Bundle(block, own.index)
        index = own[CHILD] >> KIND_BITS
        is_ready = Variable(1)
        instance = block.instance(index)
        counts = ~ignored[index]
        kind = instance[SHAPE_KIND].converted(INT64)
        bundle.rays[IN_INSTANCE] = index
        with when(counts & (kind != MESH)):
            block.add(BY_KIND + kind, bundle.numbers)
            block.add(BUSY, own.index)
            is_ready.value = 0
        with when(counts & (kind == MESH)):
            sleeve = Sleeve(enter_instance(bundle.rays, instance))
            bundle.push(LEAVE)
            with when(sleeve.entry.ray.reaches.any()):
                bundle.enter(sleeve)
                with when(~sleeve.is_narrow):
                    bundle.part()
                    is_ready.value = 0
        with when(is_ready.value != 0):
            block.add(READY, own.index)
    block.sizes[INSTANCE] = 0


def leave_meshes(block: Block) -> None:
    with block.each_ray(LEAVE) as (_, own):
        bundle = Bundle(block, own.index)
        leave_instance(bundle.rays)
        bundle.follow_limits()
    block.move_all(LEAVE, READY)


def cull_tiles(block: Block) -> None:
    """With a ray in each lane. The bundle is busy until those that may hit have been seen to."""
    with block.each_ray(TILE) as (number, own):
        bundle = Bundle(block, own.index)
        tile = block.tiles_of(own)
        numbers = GROUP * number
        first, second, sure_first, sure_second = _verdicts(bundle.rays.sheared_ray(), tile)
        is_ngon = tile[KIND] == NGON
        is_sure = ~is_ngon & (sure_first & ~second | sure_second & second & ~first)
        is_doubtful = ~is_sure & (first | second | is_ngon)
        bundle.rays.put((CHILD, SECOND_HALF), (own[CHILD], second.converted(INT32)))
        block.list(MEMBERS)[Run(numbers, GROUP)] = bundle.numbers
        block.marks[Run(numbers, GROUP)] = is_sure.converted(INT32) - is_doubtful.converted(INT32)
    block.sort(block.list(MEMBERS), GROUP * block.sizes[TILE], {1: PIECES, -1: OUTLINES})
    block.move_all(TILE, BUSY)


def _verdicts(sheared: ShearedRay, tile: Row) -> tuple[Real, ...]:
    a, b, c, d = (
        quickly_projected(sheared, subtract(p, sheared.origin)) for p in tile_corners(tile)
    )
    band = band_at(sheared, tile[REACH])
    ab, bc, cd, da, ac = (
        edge_sides(*ends, band) for ends in ((a, b), (b, c), (c, d), (d, a), (a, c))
    )
    maybe = []
    sure = []
    for (l1, r1), (l2, r2), (l3, r3) in ((ab, bc, ac[::-1]), (ac, cd, da)):
        maybe.append(~((l1 | l2 | l3) & (r1 | r2 | r3)))
        sure.append(l1 & l2 & l3 | r1 & r2 & r3)
    return piece_verdicts(tile[KIND] == FLAT, *maybe, *sure)


def resume(block: Block) -> None:
    with block.each_ray(BUSY) as (_, own):
        Bundle(block, own.index).follow_limits()
    block.move_all(BUSY, READY)


def part_all(block: Block) -> None:
    with block.each_ray(READY) as (_, own):
        Bundle(block, own.index).part()
    block.sizes[READY] = 0
