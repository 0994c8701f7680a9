"""Four rays that run close together walk a BVH as one, as most from a camera or a beam can.

1. As rays 4n to 4n + 3 start on the top BVH or on a loose mesh, `Envelope` finds a line down their
   middle, and how far they get from it. If that is little beside the BVH's leaves, they become a
   `Bundle` (`starting._start_group`). Rays that start singly stay single.
2. To the steps for nodes and pops, the bundle is one more ray: that line, with every box padded by
   that distance, and with the furthest of the four limits. So it meets every box that they do.
3. At a tile or an analytic shape each ray gets its own test, so the crossings are those that it
   would find alone. The rays go on the lists for the dearer steps, while the bundle waits on BUSY.
4. The bundle then resumes, with whatever nearer limit those crossings have given it.
5. At an instance of a mesh it gets a new envelope. If that is too wide, or its walk takes too many
   rounds, it breaks up: each ray gets a copy of the stack, and later goes on singly from there.
"""

import numpy as np

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import ACROSS_BVH, INSTANCE, KIND_BITS, LEAF_SIZE, TILE, WIDTH, slowness
from ...geometry.arithmetic import Real, Vec, greater, largest, lesser, scaled, subtract
from ...geometry.watertight import ShearedRay, band_at, piece_verdicts
from ...targets.mesh.tiles import FLAT, KIND, NGON, REACH, tile_corners
from ...targets.shape_kinds import MESH
from .block import Block
from .codegen.flow import Variable, each, when
from .codegen.lanes import INT32, INT64, Lanes, constants
from .codegen.memory import Row, Run, Table
from .entering import Entry, enter_instance, leave_instance, store_slabs
from .walking import Sides, edge_sides, quickly_projected
from .workspace import (
    BLOCK,
    BUSY,
    BY_KIND,
    CHILD,
    GROUP,
    IN_INSTANCE,
    LEAVE,
    MEMBERS,
    OUTLINES,
    PIECES,
    READY,
    S_LIMIT,
    SECOND_HALF,
    STACK_TOP,
    UNBUNDLED,
)

_WIDEST_IN_LEAVES = 1.5  # a wider bundle meets more leaves than its rays do between them
_WIDEST_IN_FRAME = 0.1  # where the whole BVH is within [-1, 1]
_ROOM_FOR_ROUNDING = 1.001
_GROUP_BITS = GROUP.bit_length() - 1


class Envelope:
    """A line, and how far from it along each axis a group's rays get, anywhere in a BVH.

    Each ray has a distance s of its own, which is 0 where it is nearest to the BVH's centre
    (`nodes.enter_bvh`). The line is compared with each ray at equal s. So a box that a ray meets at
    some s, the line meets at that same s once the box is padded, and one limit serves all four.
    """

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        ray = entry.ray

        # A heading is how far a ray moves for each unit of s.
        headings = scaled(entry.direction, 1.0 / largest(entry.direction))
        self.origin = _midway(ray.origin)
        self.heading = _midway(headings)

        # A ray starts some way off the line, drifts from it across the BVH, and has its own pad.
        self._gaps = []
        for axis in range(3):
            at_start = abs(ray.origin[axis] - self.origin[axis])
            drift = abs(headings[axis] - self.heading[axis]) * (ACROSS_BVH * (1.0 + ray.pad))
            self._gaps.append(at_start + drift + ray.pad)

        widest = lesser(_WIDEST_IN_LEAVES * entry.frame[LEAF_SIZE], _WIDEST_IN_FRAME)
        self.is_narrow = (sum(self._gaps) < widest).all()

    def pads(self) -> Vec:
        """How much a box must grow along each axis, for the line to meet it if any ray does."""
        return [gap.reduced(greater).lane(0) * _ROOM_FOR_ROUNDING for gap in self._gaps]


def _midway(vectors: Vec) -> Vec:
    """The mean of the first lane's vector and the last one's."""
    return [(component.lane(0) + component.lane(GROUP - 1)) * 0.5 for component in vectors]


class Bundle:
    """GROUP consecutive rays that walk as one, on the stack of the first.

    The nth such group of a block keeps the bundle's own fields in slot BLOCK + n.
    """

    def __init__(self, block: Block, slot: Real) -> None:
        self.block = block
        self.slot = slot
        self.own = block.rays(slot)  # the bundle, as the one ray that nodes and pops see
        self.first = GROUP * (slot - BLOCK)  # the slot of its first ray
        self.rays = block.rays(Run(self.first, GROUP))
        self.ray_slots = self.first + constants(range(GROUP), INT32)

    @classmethod
    def starting(cls, block: Block, first: Lanes) -> "Bundle":
        """The bundle of the rays from slot `first` on, with an empty stack."""
        bundle = cls(block, BLOCK + (first >> _GROUP_BITS))
        bundle.own[STACK_TOP] = block.stack_bottom(first)
        return bundle

    def push(self, child: Real) -> None:
        """Put a child on the stack that no limit will skip."""
        top = self.own[STACK_TOP]
        self.block.children[top] = child
        self.block.s_enters[top] = -np.inf
        self.own[STACK_TOP] = top + 1

    def enter(self, envelope: Envelope) -> None:
        """Follow its rays into the BVH that they have entered, and push that BVH's root."""
        level = envelope.entry.level
        inverse = [slowness(component, 1.0) for component in envelope.heading]
        store_slabs(self.own, level, origin=envelope.origin, inverse=inverse, pads=envelope.pads())
        self.own[level.s_origin] = self.rays[level.s_origin].reduced(lesser).lane(0)
        self.update_limit()
        self.push(envelope.entry.root)

    def update_limit(self) -> None:
        """The bundle must go as far as any of its rays."""
        self.own[S_LIMIT] = self.rays[S_LIMIT].reduced(greater).lane(0)

    def break_up(self) -> None:
        """Give each ray a copy of the stack, and put it on UNBUNDLED to go on singly."""
        block = self.block
        top = self.own[STACK_TOP]
        depth = block.children.width  # from one ray's stack to the next
        with each(block.stack_bottom(self.first), top, WIDTH) as item:
            for stacks in (block.children, block.s_enters):
                for k in range(1, GROUP):
                    stacks[Run(item + k * depth, WIDTH)] = stacks[Run(item, WIDTH)]
        self.rays[STACK_TOP] = top + depth * constants(range(GROUP))
        block.add(UNBUNDLED, self.ray_slots)


def meet_instances(block: Block, ignored: Table) -> None:
    """Take each bundle on INSTANCE into its mesh, or hand its rays to its analytic shape."""
    with block.each_ray(INSTANCE) as (_, own):
        bundle = Bundle(block, own.index)
        index = own[CHILD] >> KIND_BITS
        is_ready = Variable(1)
        instance = block.instance(index)
        is_wanted = ~ignored[index]
        kind = instance[SHAPE_KIND].converted(INT64)
        bundle.rays[IN_INSTANCE] = index

        # Each ray crosses an analytic shape by itself, while the bundle waits.
        with when(is_wanted & (kind != MESH)):
            block.add(BY_KIND + kind, bundle.ray_slots)
            block.add(BUSY, bundle.slot)
            is_ready.value = 0

        # A mesh has leaves of its own size, for which the bundle may be too wide.
        with when(is_wanted & (kind == MESH)):
            envelope = Envelope(enter_instance(block, bundle.rays, index))
            bundle.push(LEAVE)
            with when(envelope.entry.ray.reaches.any()):
                bundle.enter(envelope)
                with when(~envelope.is_narrow):
                    bundle.break_up()
                    is_ready.value = 0

        with when(is_ready.value != 0):
            block.add(READY, bundle.slot)
    block.clear(INSTANCE)


def leave_meshes(block: Block) -> None:
    """Take the bundles on LEAVE back to the top BVH."""
    with block.each_ray(LEAVE) as (_, own):
        bundle = Bundle(block, own.index)
        leave_instance(bundle.rays)
        bundle.update_limit()
    block.move_all(LEAVE, READY)


def cull_tiles(block: Block) -> None:
    """Test each bundle's tile, with a ray in each lane.

    Sure hits go on PIECES and doubtful ones on OUTLINES. The bundle is BUSY until they are done.
    """
    with block.each_ray(TILE) as (position, own):
        bundle = Bundle(block, own.index)
        tile = block.tiles_of(own)
        members = Run(GROUP * position, GROUP)

        # A hit is sure if the ray is well within one piece, and clear of the other.
        maybe_first, maybe_second, sure_first, sure_second = _test_pieces(
            bundle.rays.sheared_ray(), tile
        )
        is_ngon = tile[KIND] == NGON
        only_first = sure_first & ~maybe_second
        only_second = sure_second & maybe_second & ~maybe_first
        is_sure = ~is_ngon & (only_first | only_second)
        is_doubtful = ~is_sure & (maybe_first | maybe_second | is_ngon)

        # Leave each ray at the tile, marked 1 if sure, -1 if doubtful and 0 if it misses.
        bundle.rays[CHILD] = own[CHILD]
        bundle.rays[SECOND_HALF] = maybe_second.converted(INT32)
        block.list(MEMBERS)[members] = bundle.ray_slots
        block.marks[members] = is_sure.converted(INT32) - is_doubtful.converted(INT32)
    block.deal(GROUP * block.sizes[TILE], {1: PIECES, -1: OUTLINES}, slots=block.list(MEMBERS))
    block.move_all(TILE, BUSY)


def _test_pieces(sheared: ShearedRay, tile: Row) -> tuple[Lanes, ...]:
    """Whether each ray may hit the tile's first and second pieces, then whether it surely does."""
    a, b, c, d = (
        quickly_projected(sheared, subtract(corner, sheared.origin))
        for corner in tile_corners(tile)
    )
    band = band_at(sheared, tile[REACH])
    ab = edge_sides(a, b, band)
    bc = edge_sides(b, c, band)
    cd = edge_sides(c, d, band)
    da = edge_sides(d, a, band)
    ac = edge_sides(a, c, band)
    ca = Sides(left=ac.right, right=ac.left)
    maybe_abc, sure_abc = _test_triangle(ab, bc, ca)
    maybe_acd, sure_acd = _test_triangle(ac, cd, da)
    return piece_verdicts(tile[KIND] == FLAT, maybe_abc, maybe_acd, sure_abc, sure_acd)


def _test_triangle(first: Sides, second: Sides, third: Sides) -> tuple[Lanes, Lanes]:
    """Whether a ray may be inside, and whether it surely is: on the same side of every edge."""
    any_left = first.left | second.left | third.left
    any_right = first.right | second.right | third.right
    may_be_inside = ~(any_left & any_right)
    all_left = first.left & second.left & third.left
    all_right = first.right & second.right & third.right
    return may_be_inside, all_left | all_right


def resume(block: Block) -> None:
    """Make the BUSY bundles READY again, once their rays have taken their steps."""
    with block.each_ray(BUSY) as (_, own):
        Bundle(block, own.index).update_limit()
    block.move_all(BUSY, READY)


def break_up_all(block: Block) -> None:
    """Break up every bundle that is READY."""
    with block.each_ray(READY) as (_, own):
        Bundle(block, own.index).break_up()
    block.clear(READY)
