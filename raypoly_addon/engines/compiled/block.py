"""A block of rays as a kernel sees it: their fields, and the lists that they wait on.

A step leaves a mark for each ray on its list, and `sort` then deals them out eight at a time.
Storing each at once would hold up the next ray's loads until the address was known.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...bvh.instances import INSTANCE_WIDTH
from ...bvh.nodes import KIND_BITS, WIDTH
from ...geometry.arithmetic import Real, lesser
from ...geometry.watertight import ShearedRay
from ...targets.mesh.tiles import TILE_WIDTH
from .codegen.flow import Variable, each, when
from .codegen.lanes import INT32, INT64, constants, count_bits, joined
from .codegen.memory import Index, Row, Run, Table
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

# An `Arrays`, `Query`, `Found` or the like whose arrays are tables, and whose numbers are lanes.
Traced = Any


class Rays:
    """One or more of the block's rays. Setting a field stores it."""

    def __init__(self, state: Table, index: Index) -> None:
        self._state = state
        self.index = index

    def __getitem__(self, field: Field) -> Real:
        values = tuple(column[self.index] for column in self._columns(field))
        return values if field.width > 1 else values[0]

    def __setitem__(self, field: Field, value: Real) -> None:
        for column, part in zip(
            self._columns(field), value if field.width > 1 else [value], strict=True
        ):
            column[self.index] = part

    def put(self, fields: Sequence[Field], values: Sequence[Real]) -> None:
        for field, value in zip(fields, values, strict=True):
            self[field] = value

    def sheared_ray(self) -> ShearedRay:
        return ShearedRay._make(self[field] for field in SHEARED_RAY)

    def _columns(self, field: Field) -> list[Table]:
        first = self._state.shifted(field.offset).viewed(field.element)
        return [first.shifted(k * STRIDE) for k in range(field.width)]


class Group(NamedTuple):
    """Past the end of a list its last ray is repeated, so a step may store without asking."""

    rays: Rays
    is_real: Real
    numbers: Run  # on the list


class Block:
    def __init__(self, arrays: Traced, workspace: Traced) -> None:
        self.arrays = arrays
        self.state = workspace.state
        self.children = workspace.children
        self.entries = workspace.entries
        self._lists, self.marks = (
            self.state.shifted(f.offset).viewed(f.element) for f in (LISTS, MARKS)
        )
        members = (
            np.arange(1 << WIDTH, dtype=np.int64)[:, None] >> np.arange(WIDTH, dtype=np.int64) & 1
        )
        self._packings = Table.constant(np.argsort(-members, kind="stable").astype(np.int32))
        self.sizes = Table.local(INT64, LIST_COUNT)
        for which in range(LIST_COUNT):
            self.sizes[which] = 0

    def rays(self, index: Index) -> Rays:
        return Rays(self.state, index)

    def bottom(self, ray: Real) -> Real:
        """Of its stack. Below it every entry says DONE, as far as a pop can look."""
        return ray * self.children.width + WIDTH

    def tiles_of(self, rays: Rays) -> Row:
        return self.arrays.tiles.row(rays[CHILD] >> KIND_BITS, TILE_WIDTH)

    def instances_of(self, rays: Rays) -> Row:
        return self.instance(rays[IN_INSTANCE])

    def instance(self, index: Real) -> Row:
        return self.arrays.instances.row(index, INSTANCE_WIDTH)

    def sort(self, rays: Table | None, count: Real, lists: dict[int, int]) -> None:
        """Add each of so many rays to the list that its mark stands for. None counts from 0."""
        ends = {which: Variable(self.sizes[which]) for which in lists.values()}
        with each(0, count, WIDTH) as first:
            numbers = first + constants(range(WIDTH), INT32)
            some = rays[Run(first, WIDTH)] if rays else numbers
            marks = self.marks[Run(first, WIDTH)]
            for mark, which in lists.items():
                chosen = ((marks == mark) & (numbers < count)).bits()
                end = ends[which]
                self.list(which)[Run(end.value, WIDTH)] = some.permuted(self.packing(chosen))
                end.value += count_bits(chosen)
        for which, end in ends.items():
            self.sizes[which] = end.value

    def sort_list(self, which: int, lists: dict[int, int]) -> None:
        self.sort(self.list(which), self.sizes[which], lists)

    def packing(self, members: Real) -> Real:
        """The numbers of the bits that are set, in the first of eight lanes."""
        return self._packings[Run(members * WIDTH, WIDTH)]

    def list(self, which: Real) -> Table:
        return self._lists.shifted(which * STRIDE)

    def add(self, which: Real, rays: Real) -> None:
        """One, or several in lanes."""
        size = self.sizes[which]
        self.list(which)[Run(size, rays.count) if rays.count > 1 else size] = rays
        self.sizes[which] = size + rays.count

    @contextmanager
    def each_ray(self, which: int) -> Iterator[tuple[Real, Rays]]:
        """Its number on the list, and the ray."""
        with each(0, self.sizes[which]) as number:
            yield number, self.rays(self.list(which)[number])

    @contextmanager
    def each_group(self, which: int) -> Iterator[Group]:
        size = self.sizes[which]
        listed = self.list(which)
        with when(size > 0):
            listed[Run(size, GROUP)] = listed[size - 1]
        with each(0, size, GROUP) as first:
            rays = self.rays(joined([listed[first + k] for k in range(GROUP)]))
            yield Group(rays, first + constants(range(GROUP)) < size, Run(first, GROUP))

    def move_all(self, source: Real, destination: int) -> None:
        size = self.sizes[source]
        end = self.sizes[destination]
        with each(0, size, WIDTH) as first:
            self.list(destination)[Run(end + first, WIDTH)] = self.list(source)[Run(first, WIDTH)]
        self.sizes[source] = 0
        self.sizes[destination] = end + size


def group_from(first: Real, stop: Real) -> tuple[Real, Real]:
    """A group's numbers, none past the last, and which of them were not repeated for that."""
    numbers = joined([first, *(lesser(first + k, stop - 1) for k in range(1, GROUP))])
    return numbers, first + constants(range(GROUP)) < stop
