"""Loading a block's rays, and starting them on a tree or at a place."""

from collections.abc import Callable

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import NODE, TOP_NODE, enter_tree
from ...geometry.arithmetic import Real, Vec, safe_unit, select, vector_at
from ..query import is_usable, top_tolerance
from .block import Block, Traced, group_from
from .bundles import Bundle, Sleeve
from .codegen.flow import Variable, each, when
from .codegen.lanes import constants
from .codegen.memory import Row, Run, Table
from .entering import Entry, enter_instance, store_entry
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
    TALLY,
    TOP,
    UPPER,
)


def rows_for(table: Table, rays: Real) -> Row:
    """A query's array has a row for each ray, or one for all."""
    step = select(table.length > 1, table.width, 0)
    return Row([table.shifted(rays.lane(k) * step) for k in range(rays.count)])


def query_rays(query: Traced, rays: Real) -> tuple[Vec, Vec]:
    return vector_at(rows_for(query.origins, rays), 0), vector_at(
        rows_for(query.directions, rays), 0
    )


def load_rays(block: Block, query: Traced, first: Real, count: Real) -> Real:
    """Returns whether all of them can be cast."""
    faults = Variable(0)
    with each(0, count, GROUP) as number:
        index = group_from(first + number, first + count)[0]
        rays = block.rays(Run(number, GROUP))
        origin, direction = query_rays(query, index)
        faults.value |= (~is_usable(origin, direction)).bits()
        rays.put((ORIGIN, DIRECTION, TALLY), (origin, safe_unit(direction), 0))
        rays[NEAR] = rows_for(query.near, index)[0]
        rays[FAR] = rays[LIMIT] = rows_for(query.far, index)[0]
        rays[END_ERROR] = rows_for(query.end_error, index)[0]
        rays[PASSES_ENDS] = rows_for(query.passes_ends, index)[0]
    return faults.value == 0


def start_in_top_tree(block: Block, count: Real) -> None:
    frame = block.arrays.top_frame
    reach = block.arrays.top_reach
    with each(0, count, GROUP) as first:
        rays = block.rays(Run(first, GROUP))
        origin = rays[ORIGIN]
        direction = rays[DIRECTION]
        ray = enter_tree(frame, origin, direction, top_tolerance(origin, reach))
        entry = Entry(UPPER, frame, TOP_NODE, ray, direction)
        store_entry(rays, entry)
        _start_group(block, first, count, entry)
    block.sort(None, count, {True: TOP_NODE})


def start_in_mesh(block: Block, count: Real, index: Real) -> None:
    """All in one mesh, so neither the rays nor the place need gathering."""
    instance = block.instance(index)
    with each(0, count, GROUP) as first:
        rays = block.rays(Run(first, GROUP))
        rays[IN_INSTANCE] = index
        _start_group(block, first, count, enter_instance(rays, instance))
    block.sort(None, count, {True: NODE})


def start_at_instances(block: Block, count: Real, instance_of: Callable[[Real], Real]) -> None:
    with each(0, count) as number:
        index = instance_of(number)
        block.rays(number).put((IN_INSTANCE, TOP), (index, block.bottom(number)))
        block.marks[number] = block.instance(index)[SHAPE_KIND]
    block.sort(None, count, INSTANCE_LISTS)


def _start_group(block: Block, first: Real, count: Real, entry: Entry) -> None:
    """As a bundle, or else mark those rays that are to go singly."""
    rays = block.rays(Run(first, GROUP))
    sleeve = Sleeve(entry)
    rays[CHILD] = entry.root
    rays[TOP] = block.bottom(first + constants(range(GROUP)))
    together = sleeve.is_narrow & (first + GROUP <= count) & entry.ray.reaches.any()
    block.marks[rays.index] = entry.ray.reaches & ~together
    with when(together):
        bundle = Bundle.starting(block, first)
        bundle.enter(sleeve)
        block.add(BUNDLES, bundle.own.index)
