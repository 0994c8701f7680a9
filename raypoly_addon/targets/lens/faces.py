"""The profile of one side of a lens, or of a mirror."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ...geometry import asphere_hits, lens_hits
from ...geometry.arithmetic import ROUNDING, Real
from ...support.arrays import Floats
from ..quadric.presets import sag

_SAMPLES = 1025  # along a radius, for bounds. Between them, 8 terms can add under 1%
_MARGIN = 1.05


class Face(NamedTuple):
    """A conic of revolution about z, with any aspheric terms added to its height."""

    vertex: float  # its z on the axis
    radius: float  # of curvature; 0 is flat
    conic: float
    reach: float  # from the axis; beyond it the face is flat
    terms: tuple[float, ...] = ()  # of r^2, r^4 and so on

    @property
    def curvature(self) -> float:
        """Of its conic."""
        return 1 / self.radius if self.radius else 0.0

    @property
    def paraxial_curvature(self) -> float:
        return self.curvature + 2 * sum(self.terms[:1])

    @property
    def edge(self) -> float:
        """Its z at its reach, and beyond."""
        return self.height_at(self.reach)

    @property
    def rise(self) -> float:
        """Above 0 if it curves toward +z, below if toward -z, and 0 if it is flat."""
        return (self.edge - self.vertex or 1.0) if self.terms else self.radius

    def height_at(self, distance: float) -> float:
        """Its z at a distance from the axis."""
        within = min(distance, self.reach)
        height = self.vertex + sag(self.radius, self.conic, within)
        return height + self._departure(within)[0] if self.terms else height

    def heights_at(self, distances: Floats) -> Floats:
        """`height_at` for many."""
        within = np.minimum(distances, self.reach)
        conic = self.curvature * within**2 / (1 + self._cosines(within))
        return np.asarray(self.vertex + conic + self._departure(within)[0])

    def normal_at(self, distance: Real) -> tuple[Real, Real]:
        """Its unit normal on the -z side, within its reach: outward from the axis, and along z."""
        along = self._cosines(distance)
        across = distance * (self.curvature + 2 * along * self._departure(distance)[1])
        length = np.hypot(across, along)
        return across / length, -along / length

    def height_range(self) -> tuple[float, float]:
        """Bounds on its z."""
        if not self.terms:
            return min(self.vertex, self.edge), max(self.vertex, self.edge)
        heights = self.heights_at(np.linspace(0, self.reach, _SAMPLES))
        between_samples = self._most_bend() * (self.reach / _SAMPLES) ** 2
        return float(heights.min() - between_samples), float(heights.max() + between_samples)

    def conic_columns(self, ball: float, part_number: int) -> Floats:
        """Its part of a lens's row. `ball` is a radius about the origin that holds the lens."""
        squeeze = 1 + self.conic
        row = np.zeros(lens_hits.FACE_WIDTH)
        row[lens_hits.VERTEX] = self.vertex
        row[lens_hits.CURVATURE] = self.curvature
        row[lens_hits.SQUEEZE] = squeeze
        row[lens_hits.REACH] = self.reach
        row[lens_hits.EDGE] = self.edge
        row[lens_hits.STEEPEST] = 1 + 2 * ball * abs(self.curvature) * (1 + abs(squeeze))
        row[lens_hits.PART_NUMBER] = part_number
        return row

    def asphere_columns(self) -> Floats:
        """Its part of the row of an aspheric lens or mirror. They are all 0 if it has no terms."""
        row = np.zeros(asphere_hits.ASPHERE_WIDTH)
        if not self.terms:
            return row
        across, along = self.normal_at(np.linspace(0, self.reach, _SAMPLES))
        lowest, highest = self.height_range()
        sizes, _ = asphere_hits.departure(tuple(map(abs, self.terms)), self.reach**2)
        row[asphere_hits.LOWEST] = lowest - self.vertex
        row[asphere_hits.HIGHEST] = highest - self.vertex
        row[asphere_hits.MOST_SLOPE] = _MARGIN * abs(across / along).max()
        row[asphere_hits.MOST_BEND] = self._most_bend()
        row[asphere_hits.HEIGHT_ERROR] = ROUNDING * (sizes + abs(self.curvature) * self.reach**2)
        row[asphere_hits.TERMS :][: len(self.terms)] = self.terms
        return row

    def _departure(self, distance: Real) -> tuple[Real, Real]:
        return asphere_hits.departure(self.terms or (0.0,), distance * distance)

    def _cosines(self, distance: Real) -> Real:
        """The square root in the conic's height, which is 0 where that is vertical."""
        return np.sqrt(np.maximum(1 - (1 + self.conic) * (distance * self.curvature) ** 2, 0))

    def _most_bend(self) -> float:
        """A bound on the second derivative of its height. It is above 0."""
        distances = np.linspace(0, self.reach, _SAMPLES)
        of_radius = np.zeros(2 * len(self.terms) + 1)
        of_radius[2::2] = self.terms
        bends = self.curvature / self._cosines(distances) ** 3
        bends = bends + Polynomial(of_radius).deriv(2)(distances)
        return _MARGIN * float(abs(bends).max()) + 1e-9 / self.reach
