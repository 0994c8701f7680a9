"""Branches, loops and variables in a kernel, and making a kernel's body of a Python function.

Python's own `if` and `for` run while the kernel is written, so they choose and unroll its code.
A value that is made within `when` or a loop can leave it only through a `Variable` or a table.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from ....geometry.arithmetic import Real, select
from ....geometry.loops import loop
from .lanes import DOUBLE, FLAG, INT64, Lanes, as_value, builders, code
from .memory import Table


@contextmanager
def when(condition: Real) -> Iterator[None]:
    """The kernel's `if`. The condition has one lane."""
    with code().if_then(as_value(condition, FLAG, 1)):
        yield


@contextmanager
def each(start: Real, stop: Real, step: int = 1) -> Iterator[Lanes]:
    """The kernel's `for index in range(start, stop, step)`."""
    bounds = (as_value(bound, INT64, 1) for bound in (start, stop, step))
    with cgutils.for_range_slice(code(), *bounds, intp=INT64) as (index, _):
        yield Lanes(index)


@contextmanager
def repeating() -> Iterator[Callable[[Real], None]]:
    """The kernel's `while True`. Gives a function that leaves the loop if its argument is true."""
    body = code().append_basic_block("repeat")
    end = code().append_basic_block("repeated")
    code().branch(body)
    code().position_at_end(body)

    def stop_if(condition: Real) -> None:
        rest = code().append_basic_block("rest")
        code().cbranch(as_value(condition, FLAG, 1), end, rest)
        code().position_at_end(rest)

    yield stop_if
    code().branch(body)
    code().position_at_end(end)


class Variable:
    """A number that the kernel can assign to. It keeps the type and lanes of its initial value."""

    def __init__(self, initial: Real) -> None:
        if isinstance(initial, Lanes):
            self._element = initial.element
            self._count = initial.count
        else:
            self._element = DOUBLE if isinstance(initial, float) else INT64
            self._count = 1
        self._slot = cgutils.alloca_once(code(), as_value(initial, self._element, self._count).type)
        self.value = initial

    @property
    def value(self) -> Real:
        return Lanes(code().load(self._slot))

    @value.setter
    def value(self, new: Real) -> None:
        code().store(as_value(new, self._element, self._count), self._slot)


class Variables:
    """A named tuple of `Lanes` that the kernel can assign to."""

    def __init__(self, initial: Real) -> None:
        self._make = initial._make
        self._fields = [Variable(field) for field in initial]

    @property
    def value(self) -> Real:
        return self._make(field.value for field in self._fields)

    def assign(self, new: Real, where: Real) -> None:
        for field, value in zip(self._fields, new, strict=True):
            field.value = select(where, value, field.value)


@loop.register
def _loop(goes_on: Lanes, step: Callable[[Real, Real], Real], given: Real, state: Real) -> Real:
    """A formula's loop, in a kernel. All lanes take each step, and any that are done ignore it."""
    variables = Variables(state)
    with repeating() as stop_if:
        now = variables.value
        stop_if(~now.goes_on.any())
        variables.assign(step(given, now), where=now.goes_on)
    return variables.value


class Stack:
    """A stack of rows of integers, local to the kernel. Nothing checks its capacity."""

    def __init__(self, capacity: int, width: int) -> None:
        self._rows = Table.local(INT64, capacity, width)
        self._width = width
        self._size = Variable(0)

    def push(self, *values: Real, only_if: Real = True) -> None:
        """The row is always stored, and kept `only_if` that holds, so there is no branch."""
        self._rows.row(self._size.value).put(values)
        self._size.value += only_if

    @contextmanager
    def popping(self) -> Iterator[list[Real]]:
        """A loop that pops a row each time round, until none is left. Its body may push more."""
        with repeating() as stop_if:
            stop_if(self._size.value == 0)
            self._size.value -= 1
            row = self._rows.row(self._size.value)
            yield [row[k] for k in range(self._width)]


def traced(body: Callable[..., tuple[Real, ...] | None], results: int = 0) -> Callable[..., Real]:
    """A function that Numba can call, whose code is what running `body` writes.

    The body gets arrays as `Table`s and numbers as `Lanes`, also within named tuples. It returns a
    tuple of `results` integers, or None.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: list[ir.Value]
    ) -> ir.Value:
        builders.append(builder)
        try:
            with np.errstate(all="ignore"):
                # Numba packs all the arguments into one tuple.
                arguments = _stand_in(context, signature.args[0], values[0])
                returned = body(*arguments) or ()
            integers = [as_value(number, INT64, 1) for number in returned]
        finally:
            builders.pop()
        return context.make_tuple(builder, signature.return_type, integers)

    def signature_of(typing: object, *arguments: types.Type) -> tuple[Signature, object]:
        returned = types.Tuple([types.int64] * results)
        return returned(types.StarArgTuple.from_types(arguments)), generate

    function: Callable[..., Real] = intrinsic(signature_of)
    return function


def _stand_in(context: BaseContext, kind: types.Type, value: ir.Value) -> Real:
    """The `Table`, tuple or `Lanes` that a body gets for one of Numba's values."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, code(), value)
        shape = [Lanes(size) for size in cgutils.unpack_tuple(code(), array.shape)]
        return Table(array.data, *shape, holds_flags=kind.dtype == types.boolean)
    if isinstance(kind, types.BaseTuple):
        members = cgutils.unpack_tuple(code(), value, len(kind))
        parts = [
            _stand_in(context, member_kind, member)
            for member_kind, member in zip(kind, members, strict=True)
        ]
        if isinstance(kind, types.BaseNamedTuple):
            return kind.instance_class(*parts)
        return parts
    return Lanes(value)
