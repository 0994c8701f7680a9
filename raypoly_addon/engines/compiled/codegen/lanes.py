"""Numbers that write machine code as they are used.

Running a formula on `Lanes` works nothing out: each operation adds its instruction, in portable
LLVM IR, to the kernel that is being compiled. A value has one lane, or several that the processor
handles at once. There is no fast-math, so each lane gets the bits that NumPy would.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.lib.mixins import NDArrayOperatorsMixin

from ....geometry.arithmetic import Real
from ....geometry.quadric_forms import ZERO

FLAG = ir.IntType(1)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
SINGLE = ir.FloatType()
DOUBLE = ir.DoubleType()
_RANKS = [FLAG, INT32, INT64, SINGLE, DOUBLE]
_COMPARISONS = {
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
    np.not_equal: "!=",
}
_ARITHMETIC = {np.add: "add", np.subtract: "sub", np.multiply: "mul"}
_LOGIC = {
    np.bitwise_and: "and_",
    np.bitwise_or: "or_",
    np.bitwise_xor: "xor",
    np.left_shift: "shl",
    np.right_shift: "ashr",
}
_FUNCTIONS = {np.absolute: "fabs", np.sqrt: "sqrt", np.copysign: "copysign"}
Element: TypeAlias = ir.Type

builders: list[ir.IRBuilder] = []  # of the kernel that is being compiled


def code() -> ir.IRBuilder:
    return builders[-1]


class Lanes(NDArrayOperatorsMixin):
    def __init__(self, value: ir.Value) -> None:
        self.value = value
        is_vector = isinstance(value.type, ir.VectorType)
        self.count: int = value.type.count if is_vector else 1
        self.element: Element = value.type.element if is_vector else value.type

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value until the kernel runs: use select() or when()")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Real, **_: object) -> Real:
        if any(value is ZERO for value in inputs):
            return NotImplemented
        return Lanes(_instruction(ufunc, inputs))

    def __array_function__(
        self, function: Callable[..., object], _: object, inputs: Sequence[Real], __: object
    ) -> Real:
        if function is not np.where:
            return NotImplemented
        count = max(map(_count, inputs))
        return Lanes(code().select(as_value(inputs[0], FLAG, count), *_alike(inputs[1:], count)))

    def lane(self, number: int) -> "Lanes":
        if self.count == 1:
            return self
        return Lanes(code().extract_element(self.value, INT32(number)))

    def converted(self, element: Element) -> "Lanes":
        return Lanes(as_value(self, element, self.count))

    def shuffled(self, order: Sequence[int], beyond: Real = 0) -> "Lanes":
        """A number past the last lane picks from `beyond`."""
        other = as_value(beyond, self.element, self.count)
        return Lanes(
            code().shuffle_vector(self.value, other, _typed(INT32, len(order))(list(order)))
        )

    def permuted(self, order: "Lanes") -> "Lanes":
        """By the low bits of `order`."""
        order = order & (self.count - 1)
        picks = range(self.count)
        return joined(
            [Lanes(code().extract_element(self.value, order.lane(k).value)) for k in picks]
        )

    def bits(self) -> "Lanes":
        """Flags as an integer, with the first lane's lowest."""
        return Lanes(code().zext(code().bitcast(self.value, ir.IntType(self.count)), INT64))

    def any(self) -> Real:
        return self.bits() != 0

    def folded(self, combine: Callable[[Real, Real], Real]) -> Real:
        """All lanes combined, in each lane."""
        result = self
        step = self.count
        while step := step // 2:
            result = combine(result, result.shuffled([k ^ step for k in range(self.count)]))
        return result


def constants(values: Sequence[float], element: Element = INT64) -> Real:
    return Lanes(_typed(element, len(values))(list(values)))


def joined(parts: Sequence[Lanes]) -> Lanes:
    whole = _typed(parts[0].element, len(parts))(ir.Undefined)
    for number, part in enumerate(parts):
        whole = code().insert_element(whole, part.value, INT32(number))
    return Lanes(whole)


def multiply_add(a: Real, b: Real, c: Real) -> Real:
    """Fused where the processor can, so only for tests that have room for either rounding."""
    return Lanes(_call("fmuladd", _alike((a, b, c))))


def count_bits(bits: Lanes) -> Real:
    return Lanes(code().ctpop(bits.value))


def highest_bit(bits: Lanes) -> Real:
    return 63 - Lanes(code().ctlz(bits.value, FLAG(1)))


def as_value(number: Real, element: Element, count: int) -> ir.Value:
    if not isinstance(number, Lanes):
        plain = (float if _is_real(element) else int)(np.asarray(number).item())
        return _typed(element, count)(plain if count == 1 else [plain] * count)
    value = _cast(number, element)
    if number.count == count:
        return value
    first = code().insert_element(_typed(element, count)(ir.Undefined), value, INT32(0))
    return code().shuffle_vector(first, first, _typed(INT32, count)([0] * count))


def _cast(number: Lanes, element: Element) -> ir.Value:
    given = number.element
    wanted = _typed(element, number.count)
    if given == element:
        return number.value
    if given == FLAG:
        one, zero = (as_value(n, element, number.count) for n in (1, 0))
        return code().select(number.value, one, zero)
    if _is_real(given) != _is_real(element):
        return (code().fptosi if _is_real(given) else code().sitofp)(number.value, wanted)
    if _is_real(given):
        return (code().fpext if element == DOUBLE else code().fptrunc)(number.value, wanted)
    return (code().sext if element.width > given.width else code().trunc)(number.value, wanted)


def _instruction(ufunc: np.ufunc, inputs: Sequence[Real]) -> ir.Value:
    least = FLAG if ufunc not in _ARITHMETIC else INT32
    values = _alike(inputs, least=SINGLE if ufunc is np.true_divide else least)
    is_real = _is_real(Lanes(values[0]).element)

    def compare(sign: str) -> ir.Value:
        if not is_real:
            return code().icmp_signed(sign, *values)
        return (code().fcmp_unordered if sign == "!=" else code().fcmp_ordered)(sign, *values)

    if ufunc in _COMPARISONS:
        return compare(_COMPARISONS[ufunc])
    if ufunc in (np.minimum, np.maximum):
        # If either is NaN this gives the second, as the processor's own instruction does.
        return code().select(compare("<" if ufunc is np.minimum else ">"), *values)
    if ufunc in _FUNCTIONS:
        return _call(_FUNCTIONS[ufunc], values)
    names: dict[object, str] = {
        np.true_divide: "fdiv",
        np.negative: "fneg" if is_real else "neg",
        np.invert: "not_",
        np.logical_not: "not_",
    }
    names.update((key, "f" * is_real + name) for key, name in _ARITHMETIC.items())
    names.update(_LOGIC.items())
    return getattr(code(), names[ufunc])(*values)


def _alike(numbers: Sequence[Real], count: int = 1, least: Element = FLAG) -> list[ir.Value]:
    """In one type. Plain numbers, and single integers beside vectors, take that of the rest."""
    typed = [n for n in numbers if isinstance(n, Lanes)]
    integers = [n for n in typed if n.count > 1 and n.element in (INT32, INT64)]
    elements = [n.element for n in typed if not (integers and n.count == 1 and n.element == INT64)]
    element = max([FLAG, *elements], key=_RANKS.index)
    kinds = {np.asarray(n).dtype.kind for n in numbers if not isinstance(n, Lanes)}
    if not _is_real(element) and ("f" in kinds or _is_real(least)):
        element = DOUBLE
    elif element == FLAG and ("i" in kinds or least != FLAG):
        element = INT64
    count = max(count, *map(_count, numbers))
    return [as_value(number, element, count) for number in numbers]


def _call(name: str, values: Sequence[ir.Value]) -> ir.Value:
    first = Lanes(values[0])
    suffix = f"v{first.count}" * (first.count > 1) + first.element.intrinsic_name
    shape = ir.FunctionType(first.value.type, [first.value.type] * len(values))
    function = cgutils.get_or_insert_function(code().module, shape, f"llvm.{name}.{suffix}")
    return code().call(function, values)


def _typed(element: Element, count: int) -> ir.Type:
    return element if count == 1 else ir.VectorType(element, count)


def _count(number: Real) -> int:
    return number.count if isinstance(number, Lanes) else 1


def _is_real(element: Element) -> bool:
    return element in (SINGLE, DOUBLE)
