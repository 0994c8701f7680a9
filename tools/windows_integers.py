"""Runs RayPoly as NumPy 1 does on Windows, where an integer of no stated width has 32 bits.

RayPoly's calls and operators are rewritten as its modules are imported. Whatever has 64 bits only
because that is this system's default is cut to 32. `pytest --windows-integers` uses it.
"""

import ast
import builtins
import operator
import sys
from collections.abc import Callable, Iterable
from importlib.machinery import SourceFileLoader
from types import CodeType

import numpy as np

# Calls that made an integer array without stating its width, as "file:line".
unstated: set[str] = set()

# These must be told the width. Other results are still cut, such as a choice between two small
# numbers, a sum of flags, or a caller's own list under `asarray`.
_MAKERS = {"arange", "array", "astype", "cumsum", "empty", "full", "indices", "ones", "zeros"}
# These give positions or counts, which have 64 bits on every 64-bit system.
_ALWAYS_WIDE = {
    "argmax", "argmin", "argpartition", "argsort", "argwhere", "bincount", "count_nonzero",
    "digitize", "flatnonzero", "integers", "lexsort", "nanargmax", "nanargmin", "nonzero",
    "ravel_multi_index", "searchsorted",
}  # fmt: skip
# These pass on the width of data that no argument shows.
_READING = {"frombuffer", "load", "read_array"}
# The positional arguments that decide the result's type, where others are only sizes or positions.
_DECIDING = {
    "empty": slice(1, None),
    "full": slice(1, None),
    "indices": slice(1, None),
    "ones": slice(1, None),
    "repeat": slice(1),
    "take": slice(1),
    "tile": slice(1),
    "where": slice(1, None),
    "zeros": slice(1, None),
}
_OPERATORS = {
    ast.Add: "add",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
    ast.FloorDiv: "floordiv",
    ast.LShift: "lshift",
    ast.MatMult: "matmul",
    ast.Mod: "mod",
    ast.Mult: "mul",
    ast.Pow: "pow",
    ast.RShift: "rshift",
    ast.Sub: "sub",
}
_NUMPY_VALUES = (np.ndarray, np.generic)


def _asks_for_64_bits(value: object) -> bool:
    if isinstance(value, _NUMPY_VALUES):
        return _asks_for_64_bits(value.dtype)
    if isinstance(value, np.dtype):
        return value in (np.int64, np.uint32) or value.kind == "V"
    if isinstance(value, dict):
        return any(map(_asks_for_64_bits, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_asks_for_64_bits, value[:64]))
    if isinstance(value, int):
        return not -(2**31) <= value < 2**31
    return value is np.int64 or (isinstance(value, str) and "i8" in value)


def _is_wide_by_default(result: object, given: Iterable[object]) -> bool:
    is_wide = isinstance(result, _NUMPY_VALUES) and result.dtype == np.int64
    return is_wide and not any(map(_asks_for_64_bits, given))


def _call(function: Callable[..., object], /, *arguments: object, **keywords: object) -> object:
    result = function(*arguments, **keywords)
    if not (isinstance(result, _NUMPY_VALUES) and result.dtype == np.int64):
        return result
    owner = getattr(function, "__self__", None)
    name = getattr(function, "__name__", "")
    is_method = isinstance(owner, _NUMPY_VALUES)
    is_numpys = is_method or isinstance(function, np.ufunc) or isinstance(owner, np.ufunc)
    is_numpys |= getattr(np, name, None) is function
    if not is_numpys or name in _ALWAYS_WIDE | _READING or function is np.int64:
        return result

    # Cut the result unless something that was given accounts for its width.
    given = (owner, *arguments) if is_method else arguments
    given = (*given[_DECIDING.get(name, slice(None))], *keywords.values())
    names_python_int = any(each is int for each in given)
    if not (names_python_int or _is_wide_by_default(result, given)):
        return result
    if name in _MAKERS:
        caller = sys._getframe(1)
        unstated.add(f"{caller.f_code.co_filename}:{caller.f_lineno}")
    return result.astype(np.int32)


def _operate(name: str, left: object, right: object) -> object:
    result = getattr(operator, name)(left, right)
    return result.astype(np.int32) if _is_wide_by_default(result, (left, right)) else result


class _Rewriter(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.func, ast.Attribute):
            return node
        wrapper = ast.Name("_windows_call", ast.Load())
        return ast.copy_location(ast.Call(wrapper, [node.func, *node.args], node.keywords), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in _OPERATORS:
            return node
        wrapper = ast.Name("_windows_operate", ast.Load())
        arguments = [ast.Constant(_OPERATORS[type(node.op)]), node.left, node.right]
        return ast.copy_location(ast.Call(wrapper, arguments, []), node)


def rewritten(source: str | bytes, path: str) -> CodeType:
    builtins._windows_call = _call
    builtins._windows_operate = _operate
    return compile(ast.fix_missing_locations(_Rewriter().visit(ast.parse(source))), path, "exec")


def install() -> None:
    """Call it before RayPoly is imported."""
    if not np.__version__.startswith("1."):
        raise RuntimeError("only NumPy 1 has such integers: choose the wheel of Blender 4")
    if "raypoly_addon" in sys.modules:
        raise RuntimeError("RayPoly has been imported already")
    usual_code = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        # Numba reads the kernels' own bytecode, and they make no arrays.
        if not name.startswith("raypoly_addon") or name.endswith(".kernels"):
            return usual_code(loader, name)
        return rewritten(loader.get_data(loader.path), loader.path)

    SourceFileLoader.get_code = get_code
