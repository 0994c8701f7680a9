"""A block of rays as a kernel sees it: their fields, and the lists that they wait on.

A step goes through one list. Where its rays need different steps next, it leaves a mark for each,
and `deal` then puts them on their new lists eight at a time. Putting each there at once would hold
up the next ray's loads until the address of that store was known.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...bvh.instances import INSTANCE_WIDTH
from ...bvh.nodes import KIND_BITS, WIDTH
from ...geometry.arithmetic import Real, lesser
from ...geometry.watertight import ShearedRay
from ...support.arrays import Integers
from ...targets.mesh.tiles import TILE_WIDTH
from ..counting import COUNTED, has_role
from .codegen.flow import Variable, each, when
from .codegen.lanes import INT32, INT64, Lanes, constants, count_bits, joined
from .codegen.memory import Index, Row, Run, Table
from .tables import SceneTables, WorkspaceTables, value_for
from .workspace import (
    CHILD,
    GROUP,
    IN_INSTANCE,
    LIST_COUNT,
    LISTS,
    MARKS,
    SHEARED_RAY,
    STRIDE,
    Field,
)


class Rays:
    """One of the block's rays, or one in each lane. `rays[FIELD]` loads or stores a field."""

    def __init__(self, state: Table, index: Index) -> None:
        self._state = state
        self.index = index  # their slots in the block

    def __getitem__(self, field: Field) -> Real:
        values = tuple(column[self.index] for column in self._columns(field))
        return values if field.width > 1 else values[0]

    def __setitem__(self, field: Field, value: Real) -> None:
        components = value if field.width > 1 else [value]
        for column, component in zip(self._columns(field), components, strict=True):
            column[self.index] = component

    def sheared_ray(self) -> ShearedRay:
        return ShearedRay._make(self[field] for field in SHEARED_RAY)

    def store_sheared_ray(self, sheared: ShearedRay) -> None:
        for field, value in zip(SHEARED_RAY, sheared, strict=True):
            self[field] = value

    def _columns(self, field: Field) -> list[Table]:
        first = _first_column(self._state, field)
        return [first.shifted(k * STRIDE) for k in range(field.width)]


def _first_column(state: Table, field: Field) -> Table:
    return state.shifted(field.offset).viewed(field.element)


class Group(NamedTuple):
    """GROUP rays from a list, one in each lane.

    Past the end of the list its last ray is repeated, so a step may store without asking.
    """

    rays: Rays
    is_real: Lanes  # false for those repeats
    positions: Run  # where they are on the list


class Block:
    """Up to BLOCK rays on their way through a scene. All its lists start empty."""

    def __init__(self, scene: SceneTables, roles: Table, workspace: WorkspaceTables) -> None:
        self.scene = scene
        self.roles = roles
        self.has_roles = (roles.length > 1) | (roles[0] != 0)
        self.state = workspace.state
        self.children = workspace.children
        self.s_enters = workspace.s_enters
        self._lists = _first_column(self.state, LISTS)
        self.marks = _first_column(self.state, MARKS)
        self._packings = Table.constant(_packings())
        self.sizes = Table.local(INT64, LIST_COUNT)  # how many are on each list
        for which in range(LIST_COUNT):
            self.sizes[which] = 0

    def rays(self, index: Index) -> Rays:
        return Rays(self.state, index)

    def stack_bottom(self, ray: Lanes) -> Lanes:
        """The ray's STACK_TOP when its stack is empty. The WIDTH items under that are DONE."""
        return ray * self.children.width + WIDTH

    def tiles_of(self, rays: Rays) -> Row:
        """The tile that each ray is at."""
        return self.scene.tiles.row(rays[CHILD] >> KIND_BITS, TILE_WIDTH)

    def instances_of(self, rays: Rays) -> Row:
        """The instance that each ray is in."""
        return self.instance(rays[IN_INSTANCE])

    def instance(self, index: Lanes) -> Row:
        return self.scene.instances.row(index, INSTANCE_WIDTH)

    def is_counted(self, index: Lanes) -> Lanes:
        """Whether all crossings with these instances are wanted, whatever the rays' limits."""
        is_counted: Lanes = has_role(value_for(self.roles, index), COUNTED)
        return is_counted

    def list(self, which: Real) -> Table:
        return self._lists.shifted(which * STRIDE)

    @contextmanager
    def each_ray(self, which: int) -> Iterator[tuple[Lanes, Rays]]:
        """A loop over a list, which gives each position on it and the ray that is there."""
        with each(0, self.sizes[which]) as position:
            yield position, self.rays(self.list(which)[position])

    @contextmanager
    def each_group(self, which: int) -> Iterator[Group]:
        """A loop over a list, GROUP rays at a time."""
        size = self.sizes[which]
        listed = self.list(which)
        with when(size > 0):
            listed[Run(size, GROUP)] = listed[size - 1]
        with each(0, size, GROUP) as first:
            rays = self.rays(joined([listed[first + k] for k in range(GROUP)]))
            is_real = first + constants(range(GROUP)) < size
            yield Group(rays, is_real, positions=Run(first, GROUP))

    def add(self, which: Real, slots: Lanes) -> None:
        """Put the ray in each lane of `slots` on the end of a list."""
        size = self.sizes[which]
        end = Run(size, slots.count) if slots.count > 1 else size
        self.list(which)[end] = slots
        self.sizes[which] = size + slots.count

    def clear(self, which: int) -> None:
        self.sizes[which] = 0

    def move_all(self, source: Real, destination: int) -> None:
        """Empty one list onto the end of another."""
        size = self.sizes[source]
        end = self.sizes[destination]
        with each(0, size, WIDTH) as first:
            self.list(destination)[Run(end + first, WIDTH)] = self.list(source)[Run(first, WIDTH)]
        self.sizes[source] = 0
        self.sizes[destination] = end + size

    def deal_list(self, which: int, list_for_mark: dict[int, int]) -> None:
        """`deal` the rays of a list, which itself stays as it is."""
        self.deal(self.sizes[which], list_for_mark, slots=self.list(which))

    def deal(self, count: Lanes, list_for_mark: dict[int, int], slots: Table | None = None) -> None:
        """Add each of `count` rays to the list for its mark. One with any other mark joins none.

        The rays are those in `slots`, or else the block's first.
        """
        ends = {which: Variable(self.sizes[which]) for which in list_for_mark.values()}
        with each(0, count, WIDTH) as first:
            positions = first + constants(range(WIDTH), INT32)
            rays = positions if slots is None else slots[Run(first, WIDTH)]
            marks = self.marks[Run(first, WIDTH)]

            # Store all eight with the chosen ones first, and lengthen the list by only those.
            for mark, which in list_for_mark.items():
                chosen = ((marks == mark) & (positions < count)).bits()
                end = ends[which]
                self.list(which)[Run(end.value, WIDTH)] = rays.permuted(self.packing(chosen))
                end.value += count_bits(chosen)
        for which, end in ends.items():
            self.sizes[which] = end.value

    def packing(self, chosen: Lanes) -> Lanes:
        """The order of eight lanes that puts first those whose bits are set in `chosen`."""
        return self._packings[Run(chosen * WIDTH, WIDTH)]


def _packings() -> Integers:
    """(256, 8): for each byte, the numbers of its bits that are set, and then of the others."""
    every_byte = np.arange(1 << WIDTH, dtype=np.int64)[:, None]
    is_set = (every_byte >> np.arange(WIDTH, dtype=np.int64)) & 1
    return np.argsort(-is_set, kind="stable").astype(np.int32)


def group_from(first: Lanes, stop: Lanes) -> tuple[Lanes, Lanes]:
    """GROUP numbers from `first` on, and which are below `stop`. The others repeat the last."""
    numbers = joined([first, *(lesser(first + k, stop - 1) for k in range(1, GROUP))])
    is_real = first + constants(range(GROUP)) < stop
    return numbers, is_real
