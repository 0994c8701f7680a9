"""The profile of one side of a lens."""

import math
from typing import NamedTuple

from ..quadric.presets import sag


class Face(NamedTuple):
    """One side of a lens: a conic of revolution about z."""

    vertex: float  # its z on the axis
    radius: float  # of curvature; 0 is flat
    conic: float
    reach: float  # from the axis; beyond it the face is flat

    @property
    def curvature(self) -> float:
        return 1 / self.radius if self.radius else 0.0

    @property
    def edge(self) -> float:
        """Its z at its reach, and beyond."""
        return self.height_at(self.reach)

    def height_at(self, distance: float) -> float:
        """Its z at a distance from the axis."""
        return self.vertex + sag(self.radius, self.conic, min(distance, self.reach))

    def normal_at(self, distance: float) -> tuple[float, float]:
        """Its unit normal on the -z side, within its reach: outward from the axis, and along z."""
        across = distance * self.curvature
        along = math.sqrt(max(1 - (1 + self.conic) * across**2, 0))
        length = math.hypot(across, along)
        return across / length, -along / length
