"""Steps that move single rays from the top BVH into instances, and out of them again.

A ray has one stack for both levels. Going into a mesh pushes LEAVE, so that the ray pops it when
it is through with the mesh's nodes, and before it is back at those of the top BVH.
"""

from typing import NamedTuple

import numpy as np

from ...bvh.instances import ROOT, SHAPE_KIND, bvh_frame, local_ray
from ...bvh.nodes import INSTANCE, KIND_BITS, NODE, NODE_WIDTH, WIDTH, BoxRay, bvh_distance
from ...geometry.arithmetic import Columns, Real, Vec, add, select, subtract
from ..contact import enter_mesh, sheared_for_mesh
from .block import Block, Rays
from .codegen.lanes import INT32, INT64, SINGLE, Lanes
from .codegen.memory import CACHE_LINE, Table
from .workspace import (
    CHILD,
    DIRECTION,
    IN_INSTANCE,
    INSTANCE_LISTS,
    LEAVE,
    LIMIT,
    LOWER,
    MESHES,
    ORIGIN,
    READY,
    S_LIMIT,
    STACK_TOP,
    UPPER,
    LevelFields,
)

_IGNORED = -1  # a mark that is no kind of shape
_FLOATS_IN_A_LINE = CACHE_LINE // 4


class Entry(NamedTuple):
    """A group of rays as they enter a BVH."""

    level: LevelFields  # UPPER or LOWER
    frame: Columns  # the BVH's
    root: Real  # its root node, as a child
    ray: BoxRay  # the rays in that frame
    direction: Vec  # their directions, in the space that the frame is in
    is_counted: Real = False  # whether they go through all of it, whatever their limits


def meet_instances(block: Block, ignored: Table) -> None:
    """Deal the rays at instances by kind of shape. Those at an ignored one go on to READY."""
    with block.each_ray(INSTANCE) as (position, ray):
        index = ray[CHILD] >> KIND_BITS
        ray[IN_INSTANCE] = index
        is_ignored = ignored[index]
        kind = block.instance(index)[SHAPE_KIND].converted(INT64)
        block.marks[position] = select(is_ignored, _IGNORED, kind)
    block.deal_list(INSTANCE, {_IGNORED: READY, **INSTANCE_LISTS})
    block.clear(INSTANCE)


def enter_meshes(block: Block) -> None:
    """Take the rays on MESHES to the roots of their meshes' BVHs."""
    with block.each_group(MESHES) as group:
        rays = group.rays
        top = rays[STACK_TOP]
        entry = enter_instance(block, rays, rays[IN_INSTANCE])

        # Push the way out, which no limit may skip.
        block.children[top] = LEAVE
        block.s_enters[top] = -np.inf
        rays[CHILD] = entry.root
        rays[STACK_TOP] = top + 1

        # No pop comes before the roots are tested, so start loading them here.
        roots = block.scene.nodes.row(entry.root >> KIND_BITS, NODE_WIDTH)
        for root in roots.starts:
            for column in range(0, NODE_WIDTH, _FLOATS_IN_A_LINE):
                root.shifted(column).prefetch()
    block.move_all(MESHES, NODE)


def leave_meshes(block: Block) -> None:
    """Take the rays on LEAVE back to the top BVH."""
    with block.each_ray(LEAVE) as (_, ray):
        leave_instance(ray)
    block.move_all(LEAVE, READY)


def enter_instance(block: Block, rays: Rays, index: Lanes) -> Entry:
    """Store the rays as the boxes and tiles of this instance's mesh need them."""
    instance = block.instance(index)
    local = local_ray(instance, rays[ORIGIN], rays[DIRECTION])
    box_ray = enter_mesh(instance, local)
    sheared = sheared_for_mesh(instance, local)
    root = instance[ROOT].converted(INT32) << KIND_BITS  # its kind is NODE, which is 0
    entry = Entry(
        level=LOWER,
        frame=bvh_frame(instance),
        root=root,
        ray=box_ray,
        direction=local.direction,
        is_counted=block.is_counted(index),
    )
    store_entry(rays, entry)
    rays.store_sheared_ray(sheared)
    return entry


def leave_instance(rays: Rays) -> None:
    """Measure the rays' limits in the top BVH again. Their UPPER fields are as they were left."""
    rays[S_LIMIT] = bvh_distance(rays[UPPER.speed], rays[UPPER.start], rays[LIMIT])


def store_entry(rays: Rays, entry: Entry) -> None:
    """Fill in the fields of the level that the rays enter, and their limits in it."""
    level = entry.level
    ray = entry.ray

    # Only limits are measured from the stored start. One far behind puts them all past the BVH.
    start = select(entry.is_counted, -1e300, ray.start)
    rays[S_LIMIT] = bvh_distance(ray.speed, start, rays[LIMIT])
    rays[level.s_origin] = bvh_distance(ray.speed, ray.start, 0.0)
    rays[level.speed] = ray.speed
    rays[level.start] = start
    store_slabs(rays, level, origin=ray.origin, inverse=ray.inverse, pads=[ray.pad] * 3)


def store_slabs(rays: Rays, level: LevelFields, origin: Vec, inverse: Vec, pads: Vec) -> None:
    """Fill in what the slab test needs, for boxes that are larger by `pads` along each axis."""
    axes = range(3)
    offsets = [-origin[axis] * inverse[axis] for axis in axes]
    margins = [pads[axis] * abs(inverse[axis]) for axis in axes]
    backward = [(inverse[axis].converted(SINGLE) < 0).converted(INT32) for axis in axes]
    rays[level.inverse] = inverse
    rays[level.near_offset] = subtract(offsets, margins)
    rays[level.far_offset] = add(offsets, margins)

    # A ray that runs backward along an axis enters by the high planes, which follow the low ones.
    rays[level.near_side] = [WIDTH * (axis + 3 * backward[axis]) for axis in axes]
    rays[level.octant] = backward[0] + 2 * backward[1] + 4 * backward[2]
