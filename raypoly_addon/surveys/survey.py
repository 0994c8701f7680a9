"""The result of a survey."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..casting.world import World
from ..geometry.vectors import lengths
from ..support.arrays import Array
from .faults import Fault
from .site import Quantity


@dataclass(eq=False, repr=False)
class Survey:
    """Parallel arrays with a row for each sample."""

    position: Array  # (N, 3)
    normal: Array  # (N, 3)
    area: Array  # of the surface that it stands for
    target: Array
    part: Array  # which of a Solid's leaves, or -1
    face: Array  # -1 on a quadric
    corners: Array  # (N, 4, 3), round its area
    value: Array  # NaN for none
    quantity: Quantity
    world: World
    spacing: float
    blur: float  # what the rounding of the model's own numbers could do to a value
    faults: list[Fault]
    notes: list[str]  # warnings that have no place
    ray_count: int
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"<Survey: {self.quantity.title} at {len(self):,} samples>"

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*(fault.message for fault in self.faults), *self.notes]))

    @property
    def is_guesswork(self) -> bool:
        """Whether any of what was measured has no inside."""
        return not self.world.bvh.instance_map.are_solid(np.unique(self.target)).all()

    @cached_property
    def has_value(self) -> Array:
        return ~np.isnan(self.value)

    @cached_property
    def measured_area(self) -> float:
        return float(self.area[self.has_value].sum())

    @cached_property
    def mean(self) -> float:
        """By area."""
        total = np.nansum(self.value * self.area)
        return float(total / self.measured_area) if self.measured_area else np.nan

    def under(self, threshold: float) -> Array:
        """(N,) bool. A wall that was modelled at the threshold is not under it by its rounding."""
        return self.value < threshold - self.blur

    def quantiles(self, *shares: float) -> Array:
        """The values that these shares of the measured area are at or under."""
        values, areas = self._ranked
        rows = np.searchsorted(areas, np.array(shares, float) * self.measured_area)
        return (
            values[np.minimum(rows, len(values) - 1)]
            if len(values)
            else np.array(shares, float) * np.nan
        )

    def area_under(self, threshold: float) -> float:
        values, areas = self._ranked
        count = np.searchsorted(values, threshold - self.blur)
        return float(areas[count - 1]) if count else 0.0

    @cached_property
    def worst(self) -> int | None:
        """The row with the least value. Of many, one amid them that can be seen from outside."""
        if not self.has_value.any():
            return None
        rows = np.flatnonzero(self.value <= np.nanmin(self.value) + self.blur)
        points = self.position[rows]
        rows = rows[np.argsort(lengths(points - points.mean(axis=0)))]
        rows = rows[:: len(rows) // 256 + 1]
        starts = self.position[rows] + 1e-3 * self.spacing * self.normal[rows]
        return int(rows[self.world.occluded(starts, self.normal[rows], engine="numpy").argmin()])

    def row_at(self, point: Array, target: int, face: int) -> int | None:
        """The sample nearest to a point of one face."""
        rows = np.flatnonzero((self.face == face) & (self.target == target))
        return int(rows[lengths(self.position[rows] - point).argmin()]) if len(rows) else None

    @cached_property
    def _ranked(self) -> tuple[Array, Array]:
        order = np.argsort(self.value)[: np.count_nonzero(self.has_value)]
        return self.value[order], np.cumsum(self.area[order])
