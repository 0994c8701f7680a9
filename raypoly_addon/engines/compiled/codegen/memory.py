"""Reading and writing arrays from a kernel. No index is checked, and none wraps round."""

from typing import NamedTuple

from llvmlite import ir
from numba.core import cgutils

from ....geometry.arithmetic import Real, Vec
from ....support.arrays import Integers
from .lanes import DOUBLE, FLAG, INT32, INT64, Element, Lanes, as_value, code, joined

BYTE = ir.IntType(8)
CACHE_LINE = 64  # bytes


class Run(NamedTuple):
    """An index for `size` neighbours in memory, which one instruction moves to or from lanes."""

    first: Real
    size: int


Index = Real | Run  # an index with several lanes picks an item for each


class Table:
    """The items of a C-ordered array of `length` rows and `width` columns.

    `table[index]` counts the items straight through, and `table.row(index)` counts rows. A store
    converts to the array's type. Integers are read as 64 bits, except by a `Run`.
    """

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
        """Room for `count` rows on the kernel's own stack. They start with no values."""
        return cls(cgutils.alloca_once(code(), element, count * width), count, width)

    @classmethod
    def constant(cls, integers: Integers) -> "Table":
        """A copy of these numbers, kept with the kernel's code."""
        content = cgutils.make_bytearray(integers.tobytes())
        name = code().module.get_unique_name("table")
        stored = cgutils.global_constant(code(), name, content)
        stored.align = CACHE_LINE
        return cls(stored).viewed(ir.IntType(8 * integers.itemsize))

    def viewed(self, element: Element) -> "Table":
        """The same memory, read as another type."""
        return Table(code().bitcast(self.pointer, element.as_pointer()), width=self.width)

    def shifted(self, offset: Real) -> "Table":
        """The memory from item `offset` on. It has no length or width."""
        pointer = code().gep(self.pointer, [as_value(offset, INT64, 1)], inbounds=True)
        return Table(pointer, holds_flags=self._holds_flags)

    def row(self, index: Real, width: int | None = None) -> "Row":
        """A row for each lane of `index`. Giving the width spares the kernel a multiply."""
        starts = [self.shifted(each * (width or self.width)) for each in _each_lane(index)]
        in_pairs = width and width % 2 == 0 and self.element == DOUBLE and len(starts) == 4
        return _PairedRow(starts) if in_pairs else Row(starts)

    def even_row(self, index: Real) -> "Row":
        """`row`, for float64 whose width is even but is known only at run time."""
        starts = self.row(index).starts
        return _PairedRow(starts) if len(starts) == 4 else Row(starts)

    def __getitem__(self, index: Index) -> Real:
        if isinstance(index, Run):
            return Lanes(code().load(self._vector_at(index), align=1))
        return self._rows_from(index)[0]

    def __setitem__(self, index: Index, value: Real) -> None:
        if isinstance(index, Run):
            code().store(as_value(value, self.element, index.size), self._vector_at(index), align=1)
        else:
            self._rows_from(index)[0] = value

    def read(self) -> Real:
        """Load the first item."""
        item = Lanes(code().load(self.pointer))
        if isinstance(self.element, ir.IntType):
            item = item.converted(INT64)
        return item != 0 if self._holds_flags else item

    def write(self, value: Real) -> None:
        """Store the first item."""
        if self._holds_flags and isinstance(value, Lanes) and value.element != FLAG:
            value = value != 0
        code().store(as_value(value, self.element, 1), self.pointer)

    def prefetch(self) -> None:
        """Start loading a cache line that will be needed soon. Any address will do."""
        signature = ir.FunctionType(ir.VoidType(), [BYTE.as_pointer(), INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(code().module, signature, "llvm.prefetch.p0")
        for_reading = INT32(0)
        into_every_cache = INT32(3)
        as_data = INT32(1)
        code().call(function, [self.viewed(BYTE).pointer, for_reading, into_every_cache, as_data])

    def address(self) -> Lanes:
        return Lanes(code().ptrtoint(self.pointer, INT64))

    @classmethod
    def at_address(cls, address: Lanes) -> "Table":
        """The bytes from this address on."""
        return cls(code().inttoptr(address.value, BYTE.as_pointer()))

    def _rows_from(self, index: Real) -> "Row":
        return Row([self.shifted(each) for each in _each_lane(index)])

    def _vector_at(self, run: Run) -> ir.Value:
        vector = ir.VectorType(self.element, run.size)
        return code().bitcast(self.shifted(run.first).pointer, vector.as_pointer())


class Row:
    """A row of a table for each lane. Reading a column gathers that item of each into lanes."""

    def __init__(self, starts: list[Table]) -> None:
        self.starts = starts

    def __getitem__(self, column: Real) -> Real:
        items = [start.shifted(column).read() for start in self.starts]
        return items[0] if len(items) == 1 else joined(items)

    def __setitem__(self, column: Real, value: Real) -> None:
        for number, start in enumerate(self.starts):
            start.shifted(column).write(value.lane(number) if isinstance(value, Lanes) else value)

    def put(self, vector: Vec) -> None:
        """Store these values in the first columns."""
        for column, value in enumerate(vector):
            self[column] = value


class _PairedRow(Row):
    """Four rows of float64, read two columns at a time.

    The compiler shares the loads between both columns, which then take a third of the shuffles.
    """

    def __getitem__(self, column: Real) -> Real:
        a, b, c, d = (start[Run(column & ~1, 2)] for start in self.starts)
        odd = column & 1
        a_and_c = a.shuffled(range(4), c)
        b_and_d = b.shuffled(range(4), d)
        return a_and_c.shuffled((odd, 4 + odd, 2 + odd, 6 + odd), b_and_d)


def _each_lane(index: Real) -> list[Real]:
    if isinstance(index, Lanes):
        return [index.lane(k) for k in range(index.count)]
    return [index]
