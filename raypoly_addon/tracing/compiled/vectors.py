"""The few steps written as LLVM vector instructions, which Numba would not find by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..nodes import NODE_WIDTH, WIDTH

_FLOAT, _INT, _BYTES = ir.FloatType(), ir.IntType(32), ir.IntType(8).as_pointer()
_FLOATS, _INTS = ir.VectorType(_FLOAT, WIDTH), ir.VectorType(_INT, WIDTH)


def _row(context: Any, builder: Any, table_type: Any, table: Any, row: Any, width: int) -> Any:
    data = context.make_array(table_type)(context, builder, table).data
    return builder.gep(data, [builder.mul(row, row.type(width))])


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _FLOATS.as_pointer()), align=4)


def _spread(builder: Any, value: Any) -> Any:
    single = builder.insert_element(_FLOATS(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(single, single, _INTS([0] * WIDTH))


def _keep(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


@intrinsic
def children_met(typing: Any, nodes: Any, node: Any, slabs: Any, sides: Any, limit: Any) -> Any:
    """The slab test of a node's four children: a bit for each one met, and where each is entered.

    `slabs` holds the origin for near planes, the origin for far planes, and the inverse direction.
    `sides` holds the columns of the near planes, then of the far ones.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = _row(context, builder, nodes, arguments[0], arguments[1], NODE_WIDTH)
        numbers = [_spread(builder, n) for n in cgutils.unpack_tuple(builder, arguments[2])]
        s = [
            builder.fmul(
                builder.fsub(_load(builder, builder.gep(row, [column])), numbers[i]),
                numbers[6 + i % 3],
            )
            for i, column in enumerate(cgutils.unpack_tuple(builder, arguments[3]))
        ]
        first, last = _FLOATS([0.0] * WIDTH), _spread(builder, arguments[4])
        enter = _keep(
            builder, ">", _keep(builder, ">", s[0], s[1]), _keep(builder, ">", s[2], first)
        )
        leave = _keep(
            builder, "<", _keep(builder, "<", s[3], s[4]), _keep(builder, "<", s[5], last)
        )
        bits = builder.bitcast(builder.fcmp_ordered("<=", enter, leave), ir.IntType(WIDTH))
        entries = [builder.extract_element(enter, _INT(i)) for i in range(WIDTH)]
        return context.make_tuple(
            builder,
            signature.return_type,
            [builder.zext(bits, ir.IntType(64)), cgutils.pack_array(builder, entries)],
        )

    result = types.Tuple([types.int64, types.UniTuple(types.float32, WIDTH)])
    return result(nodes, types.int64, slabs, sides, types.float32), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def prefetch(typing: Any, table: Any, row: Any) -> Any:
    """Start loading a 128-byte row that will be needed soon."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = 128 * 8 // table.dtype.bitwidth
        start = builder.bitcast(
            _row(context, builder, table, arguments[0], arguments[1], width), _BYTES
        )
        shape = ir.FunctionType(ir.VoidType(), [_BYTES, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        for offset in (0, 64):
            builder.call(function, [builder.gep(start, [_INT(offset)]), _INT(0), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.void(table, types.int64), generate


@intrinsic
def at(typing: Any, table: Any, row: Any) -> Any:
    """A pointer to a row: indexing it skips the wrap-around test that an array makes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(table)(context, builder, arguments[0])
        width = builder.extract_value(array.shape, 1) if table.ndim == 2 else arguments[1].type(1)
        return builder.gep(array.data, [builder.mul(arguments[1], width)])

    return types.CPointer(table.dtype)(table, types.int64), generate


@intrinsic
def as_integers(typing: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _INT.as_pointer())

    return types.CPointer(types.int32)(pointer), generate
