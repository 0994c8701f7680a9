"""The result of a survey."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.vectors import lengths
from ..support.arrays import Flags, Floats, Indices
from ..support.checks import as_number
from .faults import Fault
from .places import Place, central_in_view
from .site import Quantity, Region, RegionFinder


class Marks(NamedTuple):
    is_marked: Flags  # (N,)
    is_edge: Flags  # (N,)


class Figures(NamedTuple):
    """A summary of the samples that have values. The three values are NaN if there are none."""

    least: float  # of a thickness, that of the thinnest wall
    mean: float
    most: float
    area: float
    marked_area: float


@dataclass(eq=False, repr=False)
class Survey:
    """The samples of a surface and their values, as parallel arrays with a row for each."""

    position: Floats  # (N, 3)
    normal: Floats  # (N, 3)
    area: Floats  # of the cell of surface that it stands for
    target: Indices
    part: Indices  # which of a Solid's leaves, or -1
    face: Indices  # -1 on a quadric
    corners: Floats  # (N, 4, 3) of its cell
    value: Floats  # NaN for none
    quantity: Quantity
    world: World
    spacing: float
    rounding_error: float  # what the rounding of the model's own numbers could do to a value
    faults: list[Fault]
    notes: list[str]  # warnings that are about no point in particular
    ray_count: int
    is_covered: Flags  # shut off from the sky and from view, and so without a value
    seconds: float = 0.0  # of work, without the pauses between steps
    walls: RegionFinder | None = None  # of thickness. Its rows are the samples that have normals

    _regions: dict[float, list[Region]] = field(default_factory=dict, init=False)
    _figures: dict[tuple[float, float], list[Figures]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<Survey: {self.quantity.title} at {len(self):,} samples>"

    @property
    def warnings(self) -> list[str]:
        """The faults' messages and the notes, each once."""
        messages = [fault.message for fault in self.faults]
        return list(dict.fromkeys(messages + self.notes))

    @property
    def has_open_target(self) -> bool:
        """Whether any of what was measured has no inside."""
        return not self.world.bvh.instance_map.have_insides(np.unique(self.target)).all()

    @cached_property
    def has_value(self) -> Flags:
        return ~np.isnan(self.value)

    @cached_property
    def measured_area(self) -> float:
        """The area of the samples that have values."""
        return float(self.area[self.has_value].sum())

    @cached_property
    def diagonal(self) -> float:
        """Of the box round the samples."""
        return float(np.linalg.norm(np.ptp(self.position, axis=0)))

    @cached_property
    def mean(self) -> float:
        """The mean of the values, weighted by area. NaN if there are none."""
        if not self.measured_area:
            return np.nan
        return float(np.nansum(self.value * self.area) / self.measured_area)

    def under(self, threshold: float) -> Flags:
        """(N,): whether each value is under a threshold.

        A wall that was modelled at the threshold is not under it by its rounding.
        """
        return self.value < threshold - self.rounding_error

    def area_under(self, threshold: float) -> float:
        """The area of the samples that are `under` a threshold."""
        values, areas_so_far = self._ranked
        count = np.searchsorted(values, threshold - self.rounding_error)
        return float(areas_so_far[count - 1]) if count else 0.0

    def regions(self, threshold: float, min_area: float = 0) -> list[Region]:
        """What is thinner than a threshold: walls and necks, the thinnest first, and then edges.

        Those with less than `min_area` are left out.
        """
        if self.walls is None:
            raise ValueError(f"regions are of thickness, and this is {self.quantity.title.lower()}")
        for name, number in (("threshold", threshold), ("min_area", min_area)):
            if not 0 <= as_number(name, number) < np.inf:
                raise ValueError(f"{name} must be 0 or more, not {number!r}")

        # Those of the last threshold are kept, since the panel asks on every redraw.
        if threshold not in self._regions:
            limit = threshold - self.rounding_error
            with np.errstate(all="ignore"):
                found = self.walls.regions(limit) if limit > 0 else []
            rows = self._rows_with_normals
            self._regions = {threshold: [each._replace(rows=rows[each.rows]) for each in found]}
        return [region for region in self._regions[threshold] if region.area >= min_area]

    def thin_regions(self, threshold: float, min_area: float = 0) -> list[Region]:
        """The walls and necks among `regions`."""
        return [region for region in self.regions(threshold, min_area) if region.is_thin]

    def marks(self, threshold: float, min_area: float = 0) -> Marks:
        """The samples to show as failing a threshold, and those that are only under it by edges."""
        is_edge = np.zeros(len(self), bool)
        if self.walls is None:
            return Marks(self.under(threshold), is_edge)
        is_marked = np.zeros(len(self), bool)
        for region in self.regions(threshold, min_area):
            (is_marked if region.is_thin else is_edge)[region.rows] = True
        return Marks(is_marked, is_edge)

    def figures(self, threshold: float = 0, min_area: float = 0) -> Figures:
        """Of all that was measured."""
        least, _, most, _, marked = np.array(self._named_figures(threshold, min_area)).T
        return Figures(
            least=float(np.fmin.reduce(least)),
            mean=self.mean,
            most=float(np.fmax.reduce(most)),
            area=self.measured_area,
            marked_area=float(marked.sum()),
        )

    def by_object(self, threshold: float = 0, min_area: float = 0) -> dict[str, Figures]:
        """The figures for each name, the least mean first. Instances count together."""
        names, _ = self._names
        figures = self._named_figures(threshold, min_area)
        order = np.argsort([each.mean for each in figures], kind="stable")
        return {names[number]: figures[number] for number in order}

    @cached_property
    def _names(self) -> tuple[list[str], Indices]:
        """The names of what was measured, and which of them each sample is on."""
        targets = np.flatnonzero(np.bincount(self.target))
        names, numbers = np.unique([self.world.names[i] for i in targets], return_inverse=True)
        number_of_target = np.zeros(len(self.world.names), np.int64)
        number_of_target[targets] = numbers
        return names.tolist(), number_of_target[self.target]

    def _named_figures(self, threshold: float, min_area: float) -> list[Figures]:
        """For each of `_names`. Those of the last limits are kept."""
        limits = threshold, min_area
        if limits not in self._figures:
            names, group = self._names
            self._figures = {limits: self._figures_of_groups(group, len(names), *limits)}
        return self._figures[limits]

    def _figures_of_groups(
        self, group: Indices, count: int, threshold: float, min_area: float
    ) -> list[Figures]:
        values = np.where(self.has_value, self.value, 0.0)
        weights = np.where(self.has_value, self.area, 0.0)
        areas = np.bincount(group, weights=weights, minlength=count)
        sums = np.bincount(group, weights=values * weights, minlength=count)
        means = np.divide(sums, areas, out=np.full(count, np.nan), where=areas > 0)
        least = np.full(count, np.nan)
        most = np.full(count, np.nan)
        np.fmax.at(most, group, self.value)
        if self.walls is None:
            np.fmin.at(least, group, self.value)
            marked = np.bincount(group, weights=self.area * self.under(threshold), minlength=count)
        else:
            # Edges are thinner than any wall, and count for nothing.
            walled = self._walled_rows(threshold, min_area)
            np.fmin.at(least, group[walled], self.value[walled])
            marked = np.zeros(count)
            for region in self.thin_regions(threshold, min_area):
                number = group[region.rows[0]]
                marked[number] += region.area
                least[number] = np.fmin(least[number], region.least)
        return [
            Figures(*map(float, row)) for row in zip(least, means, most, areas, marked, strict=True)
        ]

    def worst_place(self, threshold: float = 0, min_area: float = 0) -> Place | None:
        """As `worst`, but of a thickness the thinnest wall or neck, since any edge is less."""
        if self.walls is None:
            row = self.worst
        elif thin := self.thin_regions(threshold, min_area):
            return self.place_of(thin[0])
        else:
            row = self._least_of(self._walled_rows(threshold, min_area))
        return (
            None
            if row is None
            else Place(self.position[row], self.normal[row], row, float(self.value[row]))
        )

    def place_of(self, region: Region) -> Place:
        return Place(region.position, region.normal, int(region.rows[0]), region.least)

    def _walled_rows(self, threshold: float, min_area: float) -> Indices:
        """The samples whose far sides are opposite, less those of edges and of dropped regions."""
        assert self.walls
        is_walled = np.zeros(len(self), bool)
        is_walled[self._rows_with_normals[self.walls.is_opposed]] = True
        is_walled &= ~self.under(threshold) | self.marks(threshold, min_area).is_marked
        return np.flatnonzero(is_walled)

    def quantiles(self, *shares: float) -> Floats:
        """The values that these shares of the measured area are at or under. NaN with no values."""
        values, areas_so_far = self._ranked
        if not len(values):
            return np.full(len(shares), np.nan)
        ranks = np.searchsorted(areas_so_far, np.array(shares, float) * self.measured_area)
        return values[np.minimum(ranks, len(values) - 1)]

    @cached_property
    def worst(self) -> int | None:
        """The row with the least value. Of many, one amid them that can be seen from outside."""
        return self._least_of(np.arange(len(self), dtype=np.int64))

    def _least_of(self, rows: Indices) -> int | None:
        rows = rows[self.has_value[rows]]
        if not len(rows):
            return None

        ties = rows[self.value[rows] <= self.value[rows].min() + self.rounding_error]
        chosen = central_in_view(self.world, self.position[ties], self.normal[ties], self.spacing)
        return int(ties[chosen])

    def row_at(self, point: Floats, target: int, face: int) -> int | None:
        """The row of the sample on a face that is nearest to a point. None if the face has none."""
        rows = np.flatnonzero((self.face == face) & (self.target == target))
        if not len(rows):
            return None
        return int(rows[lengths(self.position[rows] - point).argmin()])

    @cached_property
    def _ranked(self) -> tuple[Floats, Floats]:
        """The values in rising order, and the running sum of their areas."""
        order = np.argsort(self.value)[: np.count_nonzero(self.has_value)]  # NaN is sorted last
        return self.value[order], np.cumsum(self.area[order])

    @cached_property
    def _rows_with_normals(self) -> Indices:
        return np.flatnonzero(self.normal.any(axis=1))
