"""The interface between a kind of surface and all that casts at it, combines it or surveys it.

A shape is made either of faces (`Mesh`), which the engines find through a BVH of its own, or of
formulas (`AnalyticShape`). A new kind is one subclass of that and one of `ShapeFormulas`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from ..geometry.arithmetic import Columns, Real, Vec, along, columns, largest
from ..geometry.rays import Band, Crossing, InTurn, Level, LocalRay, Rarely
from ..support.arrays import Floats, Indices
from .target import Target
from .tessellation import Field, Tessellation

StartedRay = TypeVar("StartedRay")
# From local points (..., 3): values (...) that are 0 on one smooth sheet, and gradients (..., 3).
LevelSet = Callable[[Floats], tuple[Floats, Floats]]


class Shape(Target):
    """A surface that rays cross. It is a target itself, or a leaf of a `Solid`."""

    part_count = 1  # how many numbers it takes up in `hits.part`

    @property
    def shapes(self) -> "list[Shape]":
        return [self]

    @property
    def shape_key(self) -> Hashable:
        """Equal for shapes that are the same in their own spaces."""
        raise NotImplementedError

    def as_part(self) -> Self:
        """What it stands for in a `Solid`."""
        return self


class ShapeFormulas(Generic[StartedRay]):
    """One kind of analytic shape, as the engines run it.

    Everything is in the shape's own space, and `row` has its parameters. The methods are
    `@formula`s: they work on many rays at once, and never branch on a value.
    """

    name: str
    # Formulas that give the same bits and serve other kinds too. NumPy runs those on a mixed batch.
    broader: "AnyFormulas | None" = None
    may_be_endless = True  # false spares the compiled engine the code for shapes that are

    def start(self, row: Columns, ray: LocalRay) -> StartedRay:
        """What the methods below get as their ray: a tuple, with whatever work they share."""
        return ray  # type: ignore[return-value]

    def may_cross(self, row: Columns, ray: StartedRay) -> Real:
        """A cheap test that is false only for rays that surely miss."""
        return True

    def crossings(self, row: Columns, ray: StartedRay) -> Iterable[Crossing | Rarely | InTurn]:
        """Every crossing of the ray's whole line, in any order.

        A kind that gives some `Rarely` or `InTurn` must have an end, and a `nears_rim` of its own.
        It may then leave out those behind the ray.
        """
        raise NotImplementedError

    def hit(self, row: Columns, ray: StartedRay, part: Real, t: Real) -> tuple[Vec, Vec]:
        """The position of a crossing, exact enough to start a ray from, and the outward normal."""
        raise NotImplementedError

    def rough_hit(self, row: Columns, ray: StartedRay, crossing: Crossing) -> tuple[Vec, Vec]:
        """As `hit`, where that can be had more cheaply. The normal may point either way."""
        return self.hit(row, ray, crossing.part, crossing.t)

    def part_number(self, row: Columns, part: Real) -> Real:
        """Which of the shape's `part_count` numbers a crossing's part has."""
        return 0

    def levels(self, row: Columns, point: Vec) -> Iterable[Level]:
        """One for each smooth surface that bounds the shape. Inside it, none is above 0."""
        raise NotImplementedError

    def nears_rim(
        self,
        row: Columns,
        local: LocalRay,
        ray: StartedRay,
        crossings: Sequence[Crossing],
        band: Band,
    ) -> Real:
        """Whether the ray's line comes within the band round a rim. It may err toward true.

        A ray that just misses a rim has a crossing there that does not count, so all are tried.
        """
        nears: Real = False
        for crossing in crossings:
            point = along(local.origin, local.direction, crossing.t)
            sheets_near = 0
            is_on_surface = abs(crossing.t) < np.inf
            for value, room in self.rough_levels(row, point, band):
                sheets_near = sheets_near + 1 * (value >= -room)
                is_on_surface = is_on_surface & (value <= room)
            nears = nears | (is_on_surface & (sheets_near > 1))
        return nears

    def rough_levels(self, row: Columns, point: Vec, band: Band) -> Iterator[tuple[Real, Real]]:
        """The value of each of the `levels`, and the most that it changes across the band."""
        width = band.at(largest(point))
        for value, (x, y, z) in self.levels(row, point):
            yield value, width * (abs(x) + abs(y) + abs(z))


AnyFormulas: TypeAlias = ShapeFormulas[Any]


class PreparedShapes(NamedTuple):
    """Analytic shapes as the engines want them, with a row for each.

    Each is measured from an anchor, a local point near its middle, where the least cancels.
    """

    anchor: Floats  # (N, 3)
    row: Floats  # (N, K): the parameters
    box: Floats  # (N, 2, 3), infinite where the surface has no end
    round_radii: Floats  # (N, 3): along the axes where the box's section can be an ellipse, else 0
    formulas: Sequence[AnyFormulas]


class AnalyticShape(Shape):
    """A shape that rays cross by formulas.

    A subclass gives `formulas`, `parameters`, `is_solid`, `local_box` and `tessellate`. The rest
    suit a smooth surface that has an end.
    """

    formulas: ClassVar[AnyFormulas]
    is_shaped_in_single = False  # whether its parameters are as uncertain as float32

    def parameters(self) -> Sequence[float]:
        """The `row` that its formulas read."""
        raise NotImplementedError

    def tessellate(self, resolution: int = 48, closed: bool = False) -> Tessellation:
        """Polygons with their vertices on the surface, `resolution` each way across a sheet.

        With `closed`, the sheets of a solid share their vertices.
        """
        raise NotImplementedError

    @classmethod
    def prepare_all(cls, shapes: Sequence[Self]) -> PreparedShapes:
        """Shapes of this class, for the engines. Override it to choose among several formulas."""
        return PreparedShapes(
            anchor=np.zeros((len(shapes), 3)),
            row=np.array([shape.parameters() for shape in shapes], float),
            box=np.array([shape.surface_box() for shape in shapes]),
            round_radii=np.zeros((len(shapes), 3)),
            formulas=[cls.formulas] * len(shapes),
        )

    def cut_to(self, box: Floats) -> "AnalyticShape | None":
        """The same within a local (2, 3) box, and with an end outside it. None if none is left."""
        return self

    @property
    def shape_key(self) -> Hashable:
        return type(self).__qualname__, *self.parameters()

    @property
    def has_edges(self) -> bool:
        return self.has_rims

    def curved_sheets(self) -> list[LevelSet]:
        """The exact surfaces that a survey moves samples onto, from the tessellation's facets."""
        row = np.array(self.parameters(), float)

        def level_at(number: int, points: Floats) -> tuple[Floats, Floats]:
            level = list(self.formulas.levels(row, np.moveaxis(points, -1, 0)))[number]
            return level.value, np.broadcast_to(columns(level.gradient), points.shape)

        count = len(list(self.formulas.levels(row, np.ones((3, 1)))))
        return [partial(level_at, number) for number in range(count)]

    def part_numbers(self, sheets: Indices) -> Indices:
        """Which of its `part_count` numbers each of the tessellation's sheets has."""
        return np.zeros(len(sheets), np.int64)

    def sheet_normals(self) -> Sequence[Field | None]:
        """Each sheet's exact normals, for drawing a solid. None draws that sheet's facets flat."""
        return [None] * (int(self.tessellate().sheets.max(initial=-1)) + 1)
