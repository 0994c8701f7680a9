"""What each target does to a ray, as arrays."""

from functools import cached_property

from ..geometry.arithmetic import Array, columns
from ..geometry.optics import bent, usual_bend
from ..geometry.quadric import Quadric
from ..geometry.target import SURFACES
from .crossings.paths import Optics
from .hierarchy.targets import TargetTable
from .hits import Hits


class Surfaces:
    def __init__(self, targets: TargetTable) -> None:
        self.targets = targets
        self.rank = targets.each(lambda target: SURFACES.index(target.surface), int)
        self.absorbs, self.mirrors, self.refracts = (self.rank == i for i in range(len(SURFACES)))
        self.index = targets.each(lambda target: target.medium or target.ior, float)
        self.priority = targets.each(lambda target: target.priority, int)
        self.has_medium = targets.each(lambda target: target.medium is not None, bool)
        self.volumes: dict[int, float] = {}  # of the media that have been compared

    @cached_property
    def are_media(self) -> Array:
        """A medium with no inside to fill acts as the ratio at its surface."""
        return self.targets.each(lambda t: t.medium is not None and t.is_solid, bool)

    @cached_property
    def optics(self) -> Optics:
        """Where a quadric meets its caps there is a rim, which no engine flags."""
        has_caps = self.targets.each(lambda t: isinstance(t, Quadric) and t.caps, bool)
        return Optics(
            self.absorbs, self.refracts, self.index, self.are_media | has_caps & ~self.absorbs
        )

    def usual_bends(self, hits: Hits) -> Array:
        """For hits that are alone at their point, in the middle of a face, and not on a medium."""
        return usual_bend(self.refracts[hits.target], self.index[hits.target], hits.front)


def turned(directions: Array, normals: Array, bends: Array) -> Array:
    """(N, 3) unit directions, after reflection or refraction."""
    return columns(bent(directions.T, normals.T, bends))
