"""The entry points from Python. Each does one thread's share of the work, and allocates nothing.

Each only calls the code that a `traced` body writes. That body has the same name, and says what the
arguments are.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from ...bvh.scene import SceneArrays
from ...support.arrays import Floats, Indices, Integers
from ...targets.shading import SmoothMesh
from ..crossings import Crossings
from ..hits import HitColumns
from ..paths import Media, Optics, PathHits, Paths
from ..query import Query
from . import bouncing, building, describing, rounds, smoothing, sorting, widening
from .codegen.flow import traced
from .workspace import Workspace

_Function = TypeVar("_Function", bound=Callable[..., object])
_search = traced(rounds.search, results=4)
_describe = traced(describing.describe)
_sort_along_rays = traced(sorting.sort_along_rays)
_turn = traced(bouncing.turn, results=1)
_scatter_segment = traced(bouncing.scatter_segment)
_accumulate_power_and_path = traced(bouncing.accumulate_power_and_path)
_smooth_normals = traced(smoothing.smooth_normals)
_split_ranges = traced(building.split_ranges, results=1)
_widen = traced(widening.widen, results=1)


def _kernel(function: _Function) -> _Function:
    """Has Numba compile a function, keep it on disk, and run it without the interpreter's lock."""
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
    media: Media,
) -> tuple[int, int, int, int]:
    return _search(arrays, query, mode, doubts, start, stop, workspace, out, first_row, media)


@_kernel
def sort_along_rays(crossings: Crossings) -> None:
    _sort_along_rays(crossings)


@_kernel
def describe(
    arrays: SceneArrays,
    query: Query,
    crossings: Crossings,
    start: int,
    stop: int,
    first_ray: int,
    workspace: Workspace,
    out: HitColumns,
    first_row: int,
) -> None:
    _describe(arrays, query, crossings, start, stop, first_ray, workspace, out, first_row)


@_kernel
def turn(
    segment: PathHits,
    arrivals: bouncing.Arrivals,
    paths: Paths,
    optics: Optics,
    onward: bouncing.Onward,
) -> int:
    (onward_count,) = _turn(segment, arrivals, paths, optics, onward)
    return onward_count


@_kernel
def scatter_segment(segment: PathHits, first_rows: Indices, whole: PathHits) -> None:
    _scatter_segment(segment, first_rows, whole)


@_kernel
def accumulate_power_and_path(
    whole: PathHits,
    smooth_normals: Floats,
    reflectance: Floats,
    coating: Floats,
    first_iors: Floats,
    power: Floats,
    path: Floats,
) -> None:
    """Fill in `power` and the optical `path`, both (H,), for hits in order along their paths."""
    _accumulate_power_and_path(whole, smooth_normals, reflectance, coating, first_iors, power, path)


@_kernel
def smooth_normals(
    mesh: SmoothMesh, matrices: Floats, hits: HitColumns, rows: Indices, out: Floats
) -> None:
    """Fill in these rows of `out`, for hits on targets that have this mesh."""
    _smooth_normals(mesh, matrices, hits, rows, out)


@_kernel
def split_ranges(
    items: Floats, links: Integers, bins: Integers, jobs: Integers, small: int, put_off: Integers
) -> int:
    (put_off_count,) = _split_ranges(items, links, bins, jobs, small, put_off)
    return put_off_count


@_kernel
def widen(
    items: Floats,
    links: Integers,
    scratch: Floats,
    summaries: Integers,
    nodes: Floats,
    splits: Integers,
) -> int:
    (node_count,) = _widen(items, links, scratch, summaries, nodes, splits)
    return node_count
