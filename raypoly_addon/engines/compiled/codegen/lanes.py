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

# The types that a lane can have.
Element: TypeAlias = ir.Type
FLAG = ir.IntType(1)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
SINGLE = ir.FloatType()
DOUBLE = ir.DoubleType()
_RANKS = [FLAG, INT32, INT64, SINGLE, DOUBLE]  # from narrowest to widest

# Python's operators reach `Lanes` as NumPy's functions. These are LLVM's names for them.
_COMPARISONS = {
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
    np.not_equal: "!=",
}
_ARITHMETIC = (np.add, np.subtract, np.multiply)
_ON_INTEGERS: dict[np.ufunc, str] = {
    np.add: "add",
    np.subtract: "sub",
    np.multiply: "mul",
    np.negative: "neg",
}
_ON_REALS: dict[np.ufunc, str] = {
    np.add: "fadd",
    np.subtract: "fsub",
    np.multiply: "fmul",
    np.negative: "fneg",
    np.true_divide: "fdiv",
}
_LOGIC: dict[np.ufunc, str] = {
    np.invert: "not_",
    np.logical_not: "not_",
    np.bitwise_and: "and_",
    np.bitwise_or: "or_",
    np.bitwise_xor: "xor",
    np.left_shift: "shl",
    np.right_shift: "ashr",
}
_FUNCTIONS = {np.absolute: "fabs", np.sqrt: "sqrt", np.copysign: "copysign"}

builders: list[ir.IRBuilder] = []  # the last is that of the kernel that is being compiled


def code() -> ir.IRBuilder:
    """Where the next instruction is written."""
    return builders[-1]


class Lanes(NDArrayOperatorsMixin):
    """A value in the kernel: `count` numbers of the type `element`. Operators act on each."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value
        is_vector = isinstance(value.type, ir.VectorType)
        self.count: int = value.type.count if is_vector else 1
        self.element: Element = value.type.element if is_vector else value.type

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value until the kernel runs: use select() or when()")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Real, **_: object) -> Real:
        # ZERO stands for a term that is left out. Its own operators see to that.
        if any(value is ZERO for value in inputs):
            return NotImplemented
        return Lanes(_instruction(ufunc, inputs))

    def __array_function__(
        self, function: Callable[..., object], _: object, inputs: Sequence[Real], __: object
    ) -> Real:
        if function is not np.where:
            return NotImplemented
        count = max(map(_count, inputs))
        condition = as_value(inputs[0], FLAG, count)
        chosen, otherwise = _alike(inputs[1:], count)
        return Lanes(code().select(condition, chosen, otherwise))

    def lane(self, number: int) -> "Lanes":
        """One lane by itself. A single value stands for any lane."""
        if self.count == 1:
            return self
        return Lanes(code().extract_element(self.value, INT32(number)))

    def converted(self, element: Element) -> "Lanes":
        return Lanes(as_value(self, element, self.count))

    def shuffled(self, order: Sequence[int], beyond: Real = 0) -> "Lanes":
        """The lanes that a fixed `order` picks. A number past the last lane picks from `beyond`."""
        other = as_value(beyond, self.element, self.count)
        picks = _typed(INT32, len(order))(list(order))
        return Lanes(code().shuffle_vector(self.value, other, picks))

    def permuted(self, order: "Lanes") -> "Lanes":
        """The lanes that an `order` known only at run time picks. Only its low bits count."""
        order = order & (self.count - 1)
        picked = [
            Lanes(code().extract_element(self.value, order.lane(k).value))
            for k in range(self.count)
        ]
        return joined(picked)

    def bits(self) -> "Lanes":
        """The lanes' flags as one integer, in which bit k is lane k."""
        return Lanes(code().zext(code().bitcast(self.value, ir.IntType(self.count)), INT64))

    def any(self) -> Real:
        return self.bits() != 0

    def all(self) -> Real:
        return ~(~self).any()

    def reduced(self, combine: Callable[[Real, Real], Real]) -> Real:
        """All lanes combined, in each lane."""
        result = self
        step = self.count // 2
        while step:
            partners = result.shuffled([k ^ step for k in range(self.count)])
            result = combine(result, partners)
            step //= 2
        return result


def constants(values: Sequence[float], element: Element = INT64) -> Lanes:
    """A vector with one of these numbers in each lane."""
    return Lanes(_typed(element, len(values))(list(values)))


def joined(parts: Sequence[Lanes]) -> Lanes:
    """A vector with one of these single values in each lane."""
    whole = _typed(parts[0].element, len(parts))(ir.Undefined)
    for number, part in enumerate(parts):
        whole = code().insert_element(whole, part.value, INT32(number))
    return Lanes(whole)


def multiply_add(a: Real, b: Real, c: Real) -> Real:
    """a * b + c. It may be fused, so it is only for tests that have room for either rounding."""
    return Lanes(_call("fmuladd", _alike((a, b, c))))


def count_bits(bits: Lanes) -> Lanes:
    """How many bits are set."""
    return Lanes(code().ctpop(bits.value))


def highest_bit(bits: Lanes) -> Lanes:
    """The number of the highest bit that is set. There must be one."""
    return 63 - Lanes(code().ctlz(bits.value, FLAG(1)))


def as_value(number: Real, element: Element, count: int) -> ir.Value:
    """A Python number or `Lanes`, as LLVM's value of this type with `count` lanes."""
    if not isinstance(number, Lanes):
        item = np.asarray(number).item()
        plain = float(item) if _is_real(element) else int(item)
        return _typed(element, count)(plain if count == 1 else [plain] * count)
    value = _cast(number, element)
    if number.count == count:
        return value

    # Copy the single value into every lane.
    first = code().insert_element(_typed(element, count)(ir.Undefined), value, INT32(0))
    return code().shuffle_vector(first, first, _typed(INT32, count)([0] * count))


def _cast(number: Lanes, element: Element) -> ir.Value:
    given = number.element
    wanted = _typed(element, number.count)
    if given == element:
        return number.value
    if given == FLAG:
        one = as_value(1, element, number.count)
        zero = as_value(0, element, number.count)
        return code().select(number.value, one, zero)
    if _is_real(given) != _is_real(element):
        convert = code().fptosi if _is_real(given) else code().sitofp
    elif _is_real(given):
        convert = code().fpext if element == DOUBLE else code().fptrunc
    else:
        convert = code().sext if element.width > given.width else code().trunc
    return convert(number.value, wanted)


def _instruction(ufunc: np.ufunc, inputs: Sequence[Real]) -> ir.Value:
    """Write the instruction that does what this NumPy function does."""
    # Division is of reals, and arithmetic on flags is of integers.
    if ufunc is np.true_divide:
        least = SINGLE
    elif ufunc in _ARITHMETIC:
        least = INT32
    else:
        least = FLAG
    values = _alike(inputs, least=least)
    is_real = _is_real(Lanes(values[0]).element)

    if ufunc in _COMPARISONS:
        return _compare(_COMPARISONS[ufunc], values, is_real)
    if ufunc in (np.minimum, np.maximum):
        # If either is NaN this gives the second, as the processor's own instruction does.
        sign = "<" if ufunc is np.minimum else ">"
        return code().select(_compare(sign, values, is_real), *values)
    if ufunc in _FUNCTIONS:
        return _call(_FUNCTIONS[ufunc], values)
    if ufunc in _LOGIC:
        name = _LOGIC[ufunc]
    else:
        name = _ON_REALS[ufunc] if is_real else _ON_INTEGERS[ufunc]
    return getattr(code(), name)(*values)


def _compare(sign: str, values: Sequence[ir.Value], is_real: bool) -> ir.Value:
    if not is_real:
        return code().icmp_signed(sign, *values)
    # As in NumPy, != is the only comparison that a NaN passes.
    if sign == "!=":
        return code().fcmp_unordered(sign, *values)
    return code().fcmp_ordered(sign, *values)


def _alike(numbers: Sequence[Real], count: int = 1, least: Element = FLAG) -> list[ir.Value]:
    """The numbers in one type, and all with the same lanes: at least `count`."""
    element = _common_element(numbers, least)
    count = max(count, *map(_count, numbers))
    return [as_value(number, element, count) for number in numbers]


def _common_element(numbers: Sequence[Real], least: Element) -> Element:
    """The type that an operation works in. `least` says if that must be an integer, or a real."""
    # The widest of the lanes decides. But a single index leaves a vector of int32 as narrow.
    typed = [number for number in numbers if isinstance(number, Lanes)]
    if any(number.count > 1 and number.element in (INT32, INT64) for number in typed):
        typed = [number for number in typed if number.count > 1 or number.element != INT64]
    element = max([FLAG, *(number.element for number in typed)], key=_RANKS.index)

    # Python's own numbers take that type, unless they are of a higher kind.
    kinds = {np.asarray(number).dtype.kind for number in numbers if not isinstance(number, Lanes)}
    if not _is_real(element) and ("f" in kinds or _is_real(least)):
        return DOUBLE
    if element == FLAG and ("i" in kinds or least != FLAG):
        return INT64
    return element


def _call(name: str, values: Sequence[ir.Value]) -> ir.Value:
    """Call one of LLVM's own functions, whose full name has its type: llvm.sqrt.v4f64."""
    first = Lanes(values[0])
    suffix = first.element.intrinsic_name
    if first.count > 1:
        suffix = f"v{first.count}{suffix}"
    signature = ir.FunctionType(first.value.type, [first.value.type] * len(values))
    function = cgutils.get_or_insert_function(code().module, signature, f"llvm.{name}.{suffix}")
    return code().call(function, values)


def _typed(element: Element, count: int) -> ir.Type:
    return element if count == 1 else ir.VectorType(element, count)


def _count(number: Real) -> int:
    return number.count if isinstance(number, Lanes) else 1


def _is_real(element: Element) -> bool:
    return element in (SINGLE, DOUBLE)
