"""Reading and writing arrays from a kernel. No index is checked, and none wraps round."""

from typing import NamedTuple

from llvmlite import ir
from numba.core import cgutils

from ....geometry.arithmetic import Real, Vec
from ....support.arrays import Array
from .lanes import DOUBLE, FLAG, INT32, INT64, Element, Lanes, as_value, code, joined

BYTE = ir.IntType(8)


class Run(NamedTuple):
    """Neighbours in memory, which one instruction moves."""

    first: Real
    size: int


Index = Real | Run  # an index with several lanes picks an item for each


class Table:
    """The items of a C-ordered array, counted straight through. Single integers read as 64 bits."""

    def __init__(
        self, pointer: ir.Value, length: Real = 0, width: Real = 1, *, holds_flags: bool = False
    ) -> None:
        self.pointer = pointer
        self.length = length
        self.width = width
        self.element: Element = pointer.type.pointee
        self._holds_flags = holds_flags

    @classmethod
    def local(cls, element: Element, count: int, width: int = 1) -> "Table":
        return cls(cgutils.alloca_once(code(), element, count * width), count, width)

    @classmethod
    def constant(cls, integers: Array) -> "Table":
        content = cgutils.make_bytearray(integers.tobytes())
        name = code().module.get_unique_name("table")
        stored = cgutils.global_constant(code(), name, content)
        stored.align = 64
        return cls(stored).viewed(ir.IntType(8 * integers.itemsize))

    def viewed(self, element: Element) -> "Table":
        return Table(code().bitcast(self.pointer, element.as_pointer()), width=self.width)

    def shifted(self, offset: Real) -> "Table":
        pointer = code().gep(self.pointer, [as_value(offset, INT64, 1)], inbounds=True)
        return Table(pointer, holds_flags=self._holds_flags)

    def row(self, index: Real, width: int | None = None) -> "Row":
        """Giving the width lets the compiler shift where it would multiply."""
        starts = [self.shifted(each * (width or self.width)) for each in _each_lane(index)]
        in_pairs = width and width % 2 == 0 and self.element == DOUBLE and len(starts) == 4
        return (_PairedRow if in_pairs else Row)(starts)

    def __getitem__(self, index: Index) -> Real:
        if isinstance(index, Run):
            return Lanes(code().load(self._vector_at(index), align=1))
        return Row([self.shifted(each) for each in _each_lane(index)])[0]

    def __setitem__(self, index: Index, value: Real) -> None:
        if isinstance(index, Run):
            code().store(as_value(value, self.element, index.size), self._vector_at(index), align=1)
        else:
            Row([self.shifted(each) for each in _each_lane(index)])[0] = value

    def read(self) -> Real:
        item = Lanes(code().load(self.pointer))
        if isinstance(self.element, ir.IntType):
            item = item.converted(INT64)
        return item != 0 if self._holds_flags else item

    def write(self, value: Real) -> None:
        if self._holds_flags and isinstance(value, Lanes) and value.element != FLAG:
            value = value != 0
        code().store(as_value(value, self.element, 1), self.pointer)

    def prefetch(self) -> None:
        """Start loading a cache line that will be needed soon. Any address will do."""
        shape = ir.FunctionType(ir.VoidType(), [BYTE.as_pointer(), INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(code().module, shape, "llvm.prefetch.p0")
        code().call(function, [self.viewed(BYTE).pointer, INT32(0), INT32(3), INT32(1)])

    def address(self) -> Real:
        return Lanes(code().ptrtoint(self.pointer, INT64))

    @classmethod
    def at_address(cls, address: Lanes) -> "Table":
        return cls(code().inttoptr(address.value, BYTE.as_pointer()))

    def _vector_at(self, run: Run) -> ir.Value:
        vector = ir.VectorType(self.element, run.size)
        return code().bitcast(self.shifted(run.first).pointer, vector.as_pointer())


class Row:
    """A row for each lane, which formulas read as they would one."""

    def __init__(self, starts: list[Table]) -> None:
        self.starts = starts

    def __getitem__(self, column: Real) -> Real:
        items = [start.shifted(column).read() for start in self.starts]
        return items[0] if len(items) == 1 else joined(items)

    def __setitem__(self, column: Real, value: Real) -> None:
        for number, start in enumerate(self.starts):
            start.shifted(column).write(value.lane(number) if isinstance(value, Lanes) else value)

    def put(self, vector: Vec) -> None:
        for column, value in enumerate(vector):
            self[column] = value


class _PairedRow(Row):
    """Reads two columns at a time, which takes a third of the shuffles where both are wanted."""

    def __getitem__(self, column: Real) -> Real:
        a, b, c, d = (start[Run(column & ~1, 2)] for start in self.starts)
        odd = column & 1
        return a.shuffled(range(4), c).shuffled(
            (odd, 4 + odd, 2 + odd, 6 + odd), b.shuffled(range(4), d)
        )


def _each_lane(index: Real) -> list[Real]:
    return [index.lane(k) for k in range(index.count)] if isinstance(index, Lanes) else [index]
