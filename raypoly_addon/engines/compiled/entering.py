"""Steps that move single rays into meshes, and out of them again."""

from typing import NamedTuple

import numpy as np

from ...bvh.instances import ROOT, SHAPE_KIND, local_ray, tree_frame
from ...bvh.nodes import INSTANCE, KIND_BITS, NODE, NODE_WIDTH, WIDTH, BoxRay, tree_distance
from ...geometry.arithmetic import Real, Vec, add, select, subtract
from ..contact import enter_mesh, sheared_for_mesh
from .block import Block, Rays
from .codegen.lanes import INT32, INT64, SINGLE
from .codegen.memory import Row, Table
from .workspace import (
    CHILD,
    DIRECTION,
    IN_INSTANCE,
    INSTANCE_LISTS,
    LAST,
    LEAVE,
    LIMIT,
    LOWER,
    MESHES,
    ORIGIN,
    READY,
    SHEARED_RAY,
    TOP,
    UPPER,
    Level,
)


class Entry(NamedTuple):
    """Of a group of rays into a tree."""

    level: Level
    frame: Table | list[Real]
    root: Real  # as a child
    ray: BoxRay
    direction: Vec


def sort_instances(block: Block, ignored: Table) -> None:
    with block.each_ray(INSTANCE) as (number, ray):
        index = ray[IN_INSTANCE] = ray[CHILD] >> KIND_BITS
        block.marks[number] = select(
            ignored[index], -1, block.instance(index)[SHAPE_KIND].converted(INT64)
        )
    block.sort_list(INSTANCE, {-1: READY, **INSTANCE_LISTS})
    block.sizes[INSTANCE] = 0


def enter_meshes(block: Block) -> None:
    with block.each_group(MESHES) as (rays, _, _):
        top = rays[TOP]
        entry = enter_instance(rays, block.instances_of(rays))
        block.children[top] = LEAVE
        block.entries[top] = -np.inf
        rays.put((CHILD, TOP), (entry.root, top + 1))
        for root in block.arrays.nodes.row(entry.root >> KIND_BITS, NODE_WIDTH).starts:
            for line in range(0, NODE_WIDTH, NODE_WIDTH // 4):
                root.shifted(line).prefetch()
    block.move_all(MESHES, NODE)


def leave_meshes(block: Block) -> None:
    with block.each_ray(LEAVE) as (_, ray):
        leave_instance(ray)
    block.move_all(LEAVE, READY)


def enter_instance(rays: Rays, instance: Row) -> Entry:
    local = local_ray(instance, rays[ORIGIN], rays[DIRECTION])
    ray = enter_mesh(instance, local)
    sheared = sheared_for_mesh(instance, local)
    root = instance[ROOT].converted(INT32) << KIND_BITS
    entry = Entry(LOWER, tree_frame(instance), root, ray, local.direction)
    store_entry(rays, entry)
    rays.put(SHEARED_RAY, sheared)
    return entry


def leave_instance(rays: Rays) -> None:
    rays[LAST] = tree_distance(rays[UPPER.speed], rays[UPPER.start], rays[LIMIT])


def store_entry(rays: Rays, entry: Entry) -> None:
    level = entry.level
    ray = entry.ray
    rays[LAST] = tree_distance(ray.speed, ray.start, rays[LIMIT])
    rays[level.first] = tree_distance(ray.speed, ray.start, 0.0)
    rays[level.speed] = ray.speed
    rays[level.start] = ray.start
    store_slabs(rays, level, ray.origin, ray.inverse, [ray.pad] * 3)


def store_slabs(rays: Rays, level: Level, origin: Vec, inverse: Vec, pads: Vec) -> None:
    offsets = [-start * slowness for start, slowness in zip(origin, inverse, strict=True)]
    margins = [pad * abs(slowness) for pad, slowness in zip(pads, inverse, strict=True)]
    backward = [(slowness.converted(SINGLE) < 0).converted(INT32) for slowness in inverse]
    rays[level.inverse] = inverse
    rays[level.near_offset] = subtract(offsets, margins)
    rays[level.far_offset] = add(offsets, margins)
    rays[level.near_side] = [WIDTH * (axis + 3 * flag) for axis, flag in enumerate(backward)]
    rays[level.octant] = backward[0] + 2 * backward[1] + 4 * backward[2]
