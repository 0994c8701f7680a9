"""Loading a block's rays, and starting them at the root of a BVH or at an instance."""

from collections.abc import Callable

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import NODE, TOP_NODE, enter_bvh
from ...geometry.arithmetic import safe_unit
from ..query import is_usable, top_tolerance
from .block import Block, group_from
from .bundles import Bundle, Envelope
from .codegen.flow import Variable, each, when
from .codegen.lanes import Lanes, constants
from .codegen.memory import Run
from .entering import Entry, enter_instance, store_entry
from .tables import QueryTables, query_rays, value_for
from .workspace import (
    BUNDLES,
    CHILD,
    DIRECTION,
    END_ERROR,
    FAR,
    GROUP,
    IN_INSTANCE,
    INSTANCE_LISTS,
    LIMIT,
    NEAR,
    ORIGIN,
    PASSES_ENDS,
    STACK_TOP,
    TALLY,
    UPPER,
)


def load_rays(block: Block, query: QueryTables, first_ray: Lanes, count: Lanes) -> Lanes:
    """Copy `count` of the query's rays into the block. Returns whether all of them can be cast."""
    faults = Variable(0)
    with each(0, count, GROUP) as slot:
        in_query, _ = group_from(first_ray + slot, first_ray + count)
        origin, direction = query_rays(query, in_query)
        faults.value |= (~is_usable(origin, direction)).bits()
        unit_direction = safe_unit(direction)

        rays = block.rays(Run(slot, GROUP))
        rays[ORIGIN] = origin
        rays[DIRECTION] = unit_direction
        rays[TALLY] = 0
        rays[NEAR] = value_for(query.near, in_query)
        far = value_for(query.far, in_query)
        rays[FAR] = far
        rays[LIMIT] = far
        rays[END_ERROR] = value_for(query.end_error, in_query)
        rays[PASSES_ENDS] = value_for(query.passes_ends, in_query)
    return faults.value == 0


def start_in_top_bvh(block: Block, count: Lanes) -> None:
    """Start the rays at the top BVH's root: on TOP_NODE, or as bundles on BUNDLES."""
    scene = block.scene
    with each(0, count, GROUP) as first:
        rays = block.rays(Run(first, GROUP))
        origin = rays[ORIGIN]
        direction = rays[DIRECTION]
        tolerance = top_tolerance(origin, scene.top_reach)
        entry = Entry(
            level=UPPER,
            frame=scene.top_frame,
            root=TOP_NODE,  # row 0, of that kind
            ray=enter_bvh(scene.top_frame, origin, direction, tolerance),
            direction=direction,
        )
        store_entry(rays, entry)
        _start_group(block, first, count, entry)
    block.deal(count, {True: TOP_NODE})


def start_in_mesh(block: Block, count: Lanes, index: Lanes) -> None:
    """Start the rays at the root of the mesh of instance `index`: on NODE, or on BUNDLES.

    This is quicker than `start_at_instances`, as neither the rays nor the instance are gathered.
    """
    with each(0, count, GROUP) as first:
        rays = block.rays(Run(first, GROUP))
        rays[IN_INSTANCE] = index
        entry = enter_instance(block, rays, index)
        _start_group(block, first, count, entry)
    block.deal(count, {True: NODE})


def start_at_instances(block: Block, count: Lanes, instance_of: Callable[[Lanes], Lanes]) -> None:
    """Start each ray singly, at the instance for its slot, on the list for that kind of shape."""
    with each(0, count) as slot:
        index = instance_of(slot)
        ray = block.rays(slot)
        ray[IN_INSTANCE] = index
        ray[STACK_TOP] = block.stack_bottom(slot)
        block.marks[slot] = block.instance(index)[SHAPE_KIND]
    block.deal(count, INSTANCE_LISTS)


def _start_group(block: Block, first: Lanes, count: Lanes, entry: Entry) -> None:
    """Make a bundle of the rays from slot `first` on, or else mark those that reach the BVH."""
    rays = block.rays(Run(first, GROUP))
    envelope = Envelope(entry)
    rays[CHILD] = entry.root
    rays[STACK_TOP] = block.stack_bottom(first + constants(range(GROUP)))

    is_full = first + GROUP <= count
    is_bundle = envelope.is_narrow & is_full & entry.ray.reaches.any()
    block.marks[rays.index] = entry.ray.reaches & ~is_bundle
    with when(is_bundle):
        bundle = Bundle.starting(block, first)
        bundle.enter(envelope)
        block.add(BUNDLES, bundle.slot)
