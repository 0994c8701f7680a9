"""The memory in which one thread keeps a block of rays.

A ray has fields, a stack of the children that it has yet to visit, and a position on the list for
the step that it needs next. Each field is a column, with a slot for each ray and then one for each
bundle, so the values of neighbouring rays load as one vector.

Distances come in two measures: t is along the ray in the world, and s is along it in the frame of
a BVH, where boxes are tested in float32 (see `bvh.nodes`).
"""

from typing import NamedTuple

import numpy as np

from ...bvh.nodes import INSTANCE, WIDTH, aligned_rows
from ...bvh.scene import SceneArrays
from ...geometry.watertight import Outline, ShearedRay
from ...support.arrays import Floats, Integers
from ...targets.shape_kinds import BUILT_IN, MESH
from ..crossings import Crossings
from .codegen.lanes import DOUBLE, INT32, INT64, SINGLE, Element

BLOCK = 256  # rays that advance together
GROUP = 4  # rays in the lanes of one float64 vector, and so in a bundle
# The slots in a column or a list: the rays, the bundles, and some to spare. Those let a vector be
# stored past the end, and keep the columns from all falling in the same sets of the cache.
STRIDE = BLOCK + BLOCK // GROUP + 16
USUAL_CROSSINGS = 32 * BLOCK  # the room for one block's crossings, unless more proves needed
MOST_FOR_DECIDING = 1 << 19  # a block that needs more room than this is left undecided

# The rows of `Workspace.notes`.
NORMAL = 0  # 3: in the world, of any length
NEXT = 3  # as int64: the row of the same ray's next crossing along it, or -1
NOTE_ROWS = 4

# The lists, by number. A pop puts a ray on the list that has the number of its child's kind, so the
# first four are NODE, TILE, TOP_NODE and INSTANCE. Stacks hold two more kinds of child:
LEAVE = INSTANCE + 1  # lies under a mesh's nodes, and takes the ray back to the top BVH
DONE = LEAVE + 1  # lies under everything. A ray that pops it joins no list
READY = DONE + 1  # rays that have taken their step, and wait for a pop
PIECES = READY + 1  # rays that surely hit one piece of their tile
OUTLINES = PIECES + 1  # rays at an n-gon, or too near an edge of their tile to call
BUNDLES = OUTLINES + 1  # bundles that have yet to start
BUSY = BUNDLES + 1  # bundles that wait while their rays work out crossings
MEMBERS = BUSY + 1  # the rays of the bundles on TILE, while those are tested
UNBUNDLED = MEMBERS + 1  # the rays of bundles that broke up, which will go on singly
BY_KIND = UNBUNDLED + 1  # from here on, rays at an instance, with a list for each kind of shape
INSTANCE_LISTS = {kind: BY_KIND + kind for kind in (MESH, *BUILT_IN)}
MESHES = INSTANCE_LISTS[MESH]
LIST_COUNT = BY_KIND + len(INSTANCE_LISTS)


class Field(NamedTuple):
    """Where in `Workspace.state` something that every ray has is kept."""

    element: Element
    offset: int  # in bytes
    width: int  # how many columns it has: 3 for a vector


_fields: list[Field] = []


def _size_of_fields() -> int:
    size = 0
    for field in _fields:
        item_size = 8 if field.element in (DOUBLE, INT64) else 4
        size += STRIDE * field.width * item_size
    return size


def _field(element: Element, width: int = 1) -> Field:
    """Lay out a field after all those so far."""
    field = Field(element, _size_of_fields(), width)
    _fields.append(field)
    return field


class LevelFields(NamedTuple):
    """A ray in the frame of one BVH. It meets a box's plane at s = plane * inverse + offset."""

    inverse: Field  # the reciprocal of the direction, along each axis
    near_offset: Field  # for the planes that it enters by, with their pad
    far_offset: Field  # for those that it leaves by
    near_side: Field  # for each axis, the column of a node that has the planes that it enters by
    octant: Field  # of its direction, which picks the order of a node's children
    s_origin: Field  # s at the ray's origin
    speed: Field  # s = t * speed - start
    start: Field


def _level_fields() -> LevelFields:
    return LevelFields(
        inverse=_field(SINGLE, 3),
        near_offset=_field(SINGLE, 3),
        far_offset=_field(SINGLE, 3),
        near_side=_field(INT32, 3),
        octant=_field(INT32),
        s_origin=_field(SINGLE),
        speed=_field(DOUBLE),
        start=_field(DOUBLE),
    )


# These two go by position on a list, and not by ray.
LISTS = _field(INT32, LIST_COUNT)  # the slots of the rays or bundles that are on each list
MARKS = _field(INT32)  # what a step found for each, which decides its next list

# The ray in the world, and what its query asks of it.
ORIGIN = _field(DOUBLE, 3)
DIRECTION = _field(DOUBLE, 3)  # of unit length
NEAR = _field(DOUBLE)
FAR = _field(DOUBLE)
END_ERROR = _field(DOUBLE)
LIMIT = _field(DOUBLE)  # the t beyond which nothing matters: FAR, until a crossing brings it in
PASSES_ENDS = _field(INT64)

# Its walk through the BVHs.
UPPER = _level_fields()  # in the top BVH, whose leaves are instances
LOWER = _level_fields()  # in the BVH of a mesh, whose leaves are tiles
S_LIMIT = _field(SINGLE)  # LIMIT, as an s of the level that the ray is in
CHILD = _field(INT32)  # the node, tile or instance that it is at
STACK_TOP = _field(INT32)  # the first free item of its stack, in `Workspace.children`
IN_INSTANCE = _field(INT32)  # the instance that it is in
SECOND_HALF = _field(INT32)  # for a ray on PIECES: 1 if it hits its tile's second piece

# The ray in its mesh's own space, for the watertight test.
SHEARED_RAY = ShearedRay(
    origin=_field(DOUBLE, 3),
    direction=_field(DOUBLE, 3),
    u=_field(DOUBLE, 3),
    v=_field(DOUBLE, 3),
    tolerance=_field(DOUBLE),
    band=_field(DOUBLE),
    growth=_field(DOUBLE),
)
# What it made of the n-gon that it is at.
OUTLINE = Outline(winding=_field(INT64), squared_gap=_field(DOUBLE), point=_field(DOUBLE, 3))

# For handing over its crossings, once the block has been searched.
TALLY = _field(INT64)  # counts those that matter
BEST = _field(INT32)  # the row of its hit in `Workspace.crossings`, if it has only one

# For deciding its first hit, if the query has roles.
NEAREST = _field(INT32)  # the row of its nearest crossing, or -1
VERDICT = _field(INT32)
HIT_T = _field(DOUBLE)
HIT_ERROR = _field(DOUBLE)
HIT_INSTANCE = _field(INT32)
HIT_CODE = _field(INT64)
HIT_MEDIA = _field(INT32, 2)  # before the hit, and after it


class Workspace(NamedTuple):
    """All the memory that a kernel needs for one block after another."""

    state: Integers  # the bytes of all the fields
    children: Integers  # (BLOCK, depth): a stack for each ray
    s_enters: Floats  # (BLOCK, depth): the s at which the ray enters each of those children
    crossings: Crossings  # those of the block, in the order that they were found
    notes: Floats  # (NOTE_ROWS, capacity): more about each of them, if the query has roles
    counts: Integers  # a ray's count at each node of the CSG trees; all 0 between rays


def _new_workspace(depth: int, capacity: int, node_count: int) -> Workspace:
    state = aligned_rows(1, _size_of_fields(), np.uint8)[0]
    state[:] = 0

    # The lowest items of each stack keep these values. No limit is so near that it skips them.
    children = aligned_rows(BLOCK, depth, np.int32)
    s_enters = aligned_rows(BLOCK, depth, np.float32)
    children[:] = DONE
    s_enters[:] = -np.inf
    return Workspace(
        state=state,
        children=children,
        s_enters=s_enters,
        crossings=Crossings.blank(capacity),
        notes=np.empty((NOTE_ROWS, capacity)),
        counts=np.zeros(node_count, np.int32),
    )


_spare: list[Workspace] = []


def borrow(arrays: SceneArrays, capacity: int = USUAL_CROSSINGS) -> Workspace:
    """A workspace for this scene, with room for `capacity` crossings.

    Making one takes longer than casting a few rays, so those that are given back are used again.
    """
    # Each node on the way down leaves all but one of its children on the stack. The rest is for
    # the DONE items, a LEAVE, and pushes that store WIDTH items however few they keep.
    depth = (WIDTH - 1) * arrays.height + 3 * WIDTH
    node_count = len(arrays.csg_trees)
    if capacity == USUAL_CROSSINGS:
        try:
            workspace = _spare.pop()
        except IndexError:  # asking first would race with other threads
            pass
        else:
            if workspace.children.shape[1] >= depth and len(workspace.counts) >= node_count:
                return workspace

    # An odd number of cache lines, of 16 items each, spreads the stacks over the cache's sets.
    lines = (depth // 16 + 1) | 1
    return _new_workspace(16 * lines, capacity, node_count)


def give_back(workspace: Workspace) -> None:
    """Keep a workspace for the next `borrow`, unless it is an unusually large one."""
    if len(workspace.crossings.ray) == USUAL_CROSSINGS:
        _spare.append(workspace)
