"""What each target does to a ray, as arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..geometry.arithmetic import Array, choose, columns, unit
from ..geometry.optics import reflect, refract
from ..geometry.target import SURFACES, Target
from .hits import REFLECTED, Hits


class Surfaces:
    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = targets
        self.rank = np.array([SURFACES.index(target.surface) for target in targets], int)
        self.absorbs, self.mirrors, self.refracts = (self.rank == i for i in range(len(SURFACES)))
        self.index = np.array([target.medium or target.ior for target in targets], float)
        self.priority = np.array([target.priority for target in targets], int)
        self.volumes: dict[int, float] = {}  # of the media that have been compared

    @cached_property
    def are_media(self) -> Array:
        """A medium with no inside to fill acts as the ratio at its surface."""
        return np.array([t.medium is not None and t.is_solid for t in self.targets], bool)

    def usual_bends(self, hits: Hits) -> Array:
        """For hits that are alone at their point, in the middle of a face, and not on a medium."""
        index = self.index[hits.target]
        return np.where(
            self.mirrors[hits.target], REFLECTED, np.where(hits.front, 1 / index, index)
        )


def turned(directions: Array, normals: Array, bends: Array) -> Array:
    """(N, 3) unit directions, after reflection or refraction."""
    direction, normal = directions.T, normals.T
    refracted = choose(bends == 1, direction, refract(direction, normal, bends))
    return columns(choose(bends == REFLECTED, unit(reflect(direction, normal)), refracted))
