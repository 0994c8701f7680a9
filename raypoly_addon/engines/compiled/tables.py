"""The records that a kernel is given, as its body sees them.

Each is the named tuple that Python passed, with a `Table` for each array and `Lanes` for each
number. The fields are explained at those tuples. These protocols only state their types.
"""

from collections.abc import Iterable, Iterator
from typing import Protocol, Self, TypeVar

from ...geometry.arithmetic import Real, Vec, select, vector_at
from .codegen.lanes import Lanes
from .codegen.memory import Row, Table


class SceneTables(Protocol):
    """A `SceneArrays`."""

    nodes: Table
    tiles: Table
    outlines: Table
    shapes: Table
    instances: Table
    csg_trees: Table
    top_nodes: Table
    top_frame: Table
    top_reach: Real
    loose: Table
    has_parts: Lanes


class QueryTables(Protocol):
    """A `Query`. Read the tables that are for each ray with `rows_for` or `value_for`."""

    origins: Table
    directions: Table
    near: Table
    far: Table
    end_error: Table
    passes_ends: Table
    only: Table
    ignored: Table
    skip_back_faces: Lanes
    roles: Table


class ParallelTables(Protocol):
    """A named tuple of tables that all have the same rows."""

    def __iter__(self) -> Iterator[Table]: ...

    @classmethod
    def _make(cls, tables: Iterable[Table]) -> Self: ...


class CrossingTables(ParallelTables, Protocol):
    """A `Crossings`."""

    ray: Table
    t: Table
    t_error: Table
    instance: Table
    code: Table


class HitTables(ParallelTables, Protocol):
    """A `HitColumns`."""

    ray: Table
    distance: Table
    position: Table
    normal: Table
    direction: Table
    target: Table
    face: Table
    front: Table
    on_edge: Table
    part: Table


class PathHitTables(Protocol):
    """A `PathHits`."""

    hits: HitTables
    bounce: Table
    bend: Table


class PathTables(Protocol):
    """A `Paths`."""

    hit_count: Table
    t_last_hit: Table
    ending: Table
    first_medium: Table
    colour: Table
    bounces: Lanes


class OpticsTables(Protocol):
    """An `Optics`."""

    absorbs: Table
    refracts: Table
    is_medium: Table
    ior: Table
    glass: Table
    media: Table


class MediaTables(Protocol):
    """A `Media`."""

    table: Table
    sides: Table


class ArrivalTables(Protocol):
    """An `Arrivals`."""

    far: Table
    path: Table
    indices: Table
    code: Table
    t_error: Table
    media: Table
    smooth_normals: Table


class SmoothMeshTables(Protocol):
    """A `SmoothMesh`."""

    first_triangles: Table
    vertices: Table
    vertex_of_corner: Table
    triangles: Table
    normals: Table


class OnwardTables(Protocol):
    """An `Onward`."""

    origins: Table
    directions: Table
    near: Table
    far: Table
    path: Table


class WorkspaceTables(Protocol):
    """A `Workspace`."""

    state: Table
    children: Table
    s_enters: Table
    crossings: CrossingTables
    notes: Table
    counts: Table


_Tables = TypeVar("_Tables", bound=ParallelTables)


def from_row(tables: _Tables, row: Lanes) -> _Tables:
    """The same tables, without the rows before this one."""
    return tables._make(table.shifted(row * table.width) for table in tables)


def columns_but_ray(crossings: CrossingTables) -> list[Table]:
    """What is left to move when a crossing changes its row, but not its ray."""
    return [crossings.t, crossings.t_error, crossings.instance, crossings.code]


def vectors_at(table: Table, rows: Lanes) -> Vec:
    """The vector in each lane's row of an (N, 3) table."""
    return vector_at(table.row(rows, 3), 0)


def rows_for(table: Table, rays: Lanes) -> Row:
    """These rays' rows in a query's table, which has a row for each ray or one for all."""
    step = select(table.length > 1, table.width, 0)
    return Row([table.shifted(rays.lane(k) * step) for k in range(rays.count)])


def value_for(table: Table, rays: Lanes) -> Lanes:
    """As `rows_for`, in a table of single numbers."""
    return rows_for(table, rays)[0]


def query_rays(query: QueryTables, rays: Lanes) -> tuple[Vec, Vec]:
    """The origins and directions of these rays, as they were given."""
    origin = vector_at(rows_for(query.origins, rays), 0)
    direction = vector_at(rows_for(query.directions, rays), 0)
    return origin, direction
