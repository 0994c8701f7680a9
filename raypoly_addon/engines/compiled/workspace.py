"""The memory in which one thread keeps a block of rays: a column for each field, and lists."""

from typing import NamedTuple

import numpy as np

from ...bvh.nodes import INSTANCE, WIDTH, aligned_rows
from ...support.arrays import Array
from ...targets.shape_kinds import BUILT_IN, MESH
from ..crossings import Crossings
from .codegen.lanes import DOUBLE, INT32, INT64, SINGLE, Element

BLOCK = 256  # rays that advance together
GROUP = 4  # rays in the lanes of one float64 vector
# Of columns and lists, with room for bundles. Groups may overrun, and columns fall in other sets.
STRIDE = BLOCK + BLOCK // GROUP + 16
USUAL_CROSSINGS = 32 * BLOCK
# Kinds of child that only stacks hold: under a mesh's nodes, and under everything.
LEAVE = INSTANCE + 1
DONE = INSTANCE + 2
# A pop puts a ray on the list of its child's kind. The rest wait for a pop, or for a dearer step.
READY, PIECES, OUTLINES = range(DONE + 1, DONE + 4)
# Bundles that have yet to start, or wait for their rays; those rays; and rays of parted bundles.
BUNDLES, BUSY, MEMBERS, PARTED, BY_KIND = range(OUTLINES + 1, OUTLINES + 6)
INSTANCE_LISTS = {kind: BY_KIND + kind for kind in (MESH, *BUILT_IN)}
MESHES = INSTANCE_LISTS[MESH]
LIST_COUNT = BY_KIND + len(INSTANCE_LISTS)


class Field(NamedTuple):
    element: Element
    offset: int  # in bytes
    width: int


_fields: list[Field] = []


def _size_of_fields() -> int:
    return sum(STRIDE * f.width * (8 if f.element in (DOUBLE, INT64) else 4) for f in _fields)


def _field(element: Element, width: int = 1) -> Field:
    _fields.append(Field(element, _size_of_fields(), width))
    return _fields[-1]


class Level(NamedTuple):
    """A ray in a tree's frame. A plane is at s = plane * inverse + offset."""

    inverse: Field
    near_offset: Field
    far_offset: Field
    near_side: Field  # the column of each axis's near planes
    octant: Field
    first: Field  # s at the ray's origin
    speed: Field
    start: Field


def _level() -> Level:
    vectors = [_field(element, 3) for element in (SINGLE, SINGLE, SINGLE, INT32)]
    return Level._make([*vectors, *map(_field, (INT32, SINGLE, DOUBLE, DOUBLE))])


LISTS = _field(INT32, LIST_COUNT)
MARKS = _field(INT32)
# In the world. Nothing beyond LIMIT can matter any more.
ORIGIN = _field(DOUBLE, 3)
DIRECTION = _field(DOUBLE, 3)
NEAR, FAR, END_ERROR, LIMIT = (_field(DOUBLE) for _ in range(4))
PASSES_ENDS = _field(INT64)
# LAST is the limit as an s of the level that the ray is in, and TOP the end of its stack.
UPPER = _level()
LOWER = _level()
LAST = _field(SINGLE)
CHILD, TOP, IN_INSTANCE, SECOND_HALF = (_field(INT32) for _ in range(4))
SHEARED_RAY = (*(_field(DOUBLE, 3) for _ in range(4)), *(_field(DOUBLE) for _ in range(3)))
OUTLINE = _field(INT64), _field(DOUBLE), _field(DOUBLE, 3)
TALLY = _field(INT64)
BEST = _field(INT32)


class Workspace(NamedTuple):
    state: Array
    children: Array  # a stack for each ray
    entries: Array  # the s at which each of those is entered
    crossings: Crossings  # of the block, as they come


def _new(depth: int, capacity: int) -> Workspace:
    state = aligned_rows(1, _size_of_fields(), np.uint8)[0]
    children, entries = (aligned_rows(BLOCK, depth, kind) for kind in (np.int32, np.float32))
    state[:] = 0
    children[:] = DONE
    entries[:] = -np.inf
    return Workspace(state, children, entries, Crossings.blank(capacity))


_spare: list[Workspace] = []


def borrow(height: int, capacity: int = USUAL_CROSSINGS) -> Workspace:
    """For trees of this height. Making one takes longer than a few rays do, so they are reused."""
    depth = (WIDTH - 1) * height + 3 * WIDTH
    if capacity == USUAL_CROSSINGS:
        try:
            if (workspace := _spare.pop()).children.shape[1] >= depth:
                return workspace
        except IndexError:
            pass
    # An odd number of cache lines spreads the stacks over the cache's sets.
    return _new(16 * (depth // 16 + 1 | 1), capacity)


def give_back(workspace: Workspace) -> None:
    if len(workspace.crossings.ray) == USUAL_CROSSINGS:
        _spare.append(workspace)
