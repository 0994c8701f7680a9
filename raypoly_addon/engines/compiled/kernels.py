"""The entry points from Python. Each does one thread's share of the work, and allocates nothing."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from ...bvh.scene import Arrays
from ...support.arrays import Array
from ..crossings import Found
from ..hits import Described
from ..paths import Leg, Optics, Paths
from ..query import Query
from . import bouncing, building, describing, rounds, sorting, widening
from .codegen.flow import traced
from .workspace import Workspace

_Function = TypeVar("_Function", bound=Callable[..., object])
_search, _describe = traced(rounds.search, 4), traced(describing.describe)
_sort_along_rays = traced(sorting.sort_along_rays)
_turn, _file_leg = traced(bouncing.turn, 1), traced(bouncing.file_leg)
_shine = traced(bouncing.shine)
_split_ranges, _widen = traced(building.split_ranges, 1), traced(widening.widen, 1)


def _kernel(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(function))


@_kernel
def search(
    arrays: Arrays,
    query: Query,
    mode: int,
    doubts: int,
    start: int,
    stop: int,
    workspace: Workspace,
    out: Found,
    first_row: int,
) -> tuple[int, int, int, int]:
    return _search(arrays, query, mode, doubts, start, stop, workspace, out, first_row)


@_kernel
def sort_along_rays(found: Found) -> None:
    _sort_along_rays(found)


@_kernel
def describe(
    arrays: Arrays,
    query: Query,
    found: Found,
    start: int,
    stop: int,
    first_ray: int,
    workspace: Workspace,
    out: Described,
    first_row: int,
) -> None:
    _describe(arrays, query, found, start, stop, first_ray, workspace, out, first_row)


@_kernel
def turn(
    leg: Leg, far: Array, path: Array, paths: Paths, optics: Optics, onward: bouncing.Onward
) -> int:
    return _turn(leg, far, path, paths, optics, onward)[0]


@_kernel
def file_leg(leg: Leg, first_rows: Array, whole: Leg) -> None:
    _file_leg(leg, first_rows, whole)


@_kernel
def shine(
    whole: Leg, reflectance: Array, coating: Array, first_iors: Array, power: Array, path: Array
) -> None:
    _shine(whole, reflectance, coating, first_iors, power, path)


@_kernel
def split_ranges(
    items: Array, links: Array, bins: Array, jobs: Array, small: int, put_off: Array
) -> int:
    return _split_ranges(items, links, bins, jobs, small, put_off)[0]


@_kernel
def widen(
    items: Array, links: Array, scratch: Array, trees: Array, nodes: Array, splits: Array
) -> int:
    return _widen(items, links, scratch, trees, nodes, splits)[0]
