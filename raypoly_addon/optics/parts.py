"""The things that a listed lens is built from."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..support.arrays import Floats
from ..targets.glasses import Glass
from ..targets.lens.lens import Lens
from ..targets.solid import Solid
from ..targets.target import Target
from .elements import MAKERS


class Part(NamedTuple):
    """An element in its place, as the arguments that make it."""

    name: str
    kind: str  # one of MAKERS, or "WEDGE"
    pose: Floats  # (4, 4)
    dimensions: dict[str, float]  # the maker's keyword arguments
    surface: str = "absorb"
    medium: Glass | float | None = None
    terms: Mapping[str, tuple[float, ...]] = MappingProxyType({})  # its further ones, for aspheres
    pieces: "tuple[Part, ...]" = ()  # a wedge is what these lenses have in common

    @property
    def z(self) -> float:
        return float(self.pose[2, 3])

    def wall(self) -> tuple[float, float]:
        """The heights, in its own axes, at which a lens's wall starts and stops."""
        lens = self.target()
        assert isinstance(lens, Lens)
        return lens.front.edge, lens.back.edge

    def target(self) -> Target:
        """The element in its position, with its name, surface and medium."""
        target: Target
        if self.pieces:
            target = Solid(
                "intersection", [piece.target() for piece in self.pieces], name=self.name
            )
        else:
            element = MAKERS[self.kind](**self.dimensions, **self.terms)
            target = element.target.placed(self.pose, self.name)
        target.surface = self.surface
        if isinstance(self.medium, Glass):
            target.glass = self.medium
            target.medium = self.medium.usual_index
        else:
            target.medium = self.medium
        return target
