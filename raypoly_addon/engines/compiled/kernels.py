"""The entry points from Python. Each does one thread's share of the work, and allocates nothing."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from ...bvh.scene import SceneArrays
from ...support.arrays import Array
from ..crossings import Crossings
from ..hits import HitColumns
from ..paths import Optics, PathHits, Paths
from ..query import Query
from . import bouncing, building, describing, rounds, sorting, widening
from .codegen.flow import traced
from .workspace import Workspace

_Function = TypeVar("_Function", bound=Callable[..., object])
_search = traced(rounds.search, 4)
_describe = traced(describing.describe)
_sort_along_rays = traced(sorting.sort_along_rays)
_turn = traced(bouncing.turn, 1)
_scatter_segment = traced(bouncing.scatter_segment)
_accumulate_power_and_path = traced(bouncing.accumulate_power_and_path)
_split_ranges = traced(building.split_ranges, 1)
_widen = traced(widening.widen, 1)


def _kernel(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(function))


@_kernel
def search(
    arrays: SceneArrays,
    query: Query,
    mode: int,
    doubts: int,
    start: int,
    stop: int,
    workspace: Workspace,
    out: Crossings,
    first_row: int,
) -> tuple[int, int, int, int]:
    return _search(arrays, query, mode, doubts, start, stop, workspace, out, first_row)


@_kernel
def sort_along_rays(found: Crossings) -> None:
    _sort_along_rays(found)


@_kernel
def describe(
    arrays: SceneArrays,
    query: Query,
    found: Crossings,
    start: int,
    stop: int,
    first_ray: int,
    workspace: Workspace,
    out: HitColumns,
    first_row: int,
) -> None:
    _describe(arrays, query, found, start, stop, first_ray, workspace, out, first_row)


@_kernel
def turn(
    segment: PathHits,
    far: Array,
    path: Array,
    paths: Paths,
    optics: Optics,
    onward: bouncing.Onward,
) -> int:
    return _turn(segment, far, path, paths, optics, onward)[0]


@_kernel
def scatter_segment(segment: PathHits, first_rows: Array, whole: PathHits) -> None:
    _scatter_segment(segment, first_rows, whole)


@_kernel
def accumulate_power_and_path(
    whole: PathHits,
    reflectance: Array,
    coating: Array,
    first_iors: Array,
    power: Array,
    path: Array,
) -> None:
    _accumulate_power_and_path(whole, reflectance, coating, first_iors, power, path)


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
