"""What passes between an engine and a shape: a ray in the shape's space, and what it meets."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .arithmetic import Real, Vec


class LocalRay(NamedTuple):
    """A ray in a shape's own space. The direction is not rescaled, so t is as in the world."""

    origin: Vec
    direction: Vec
    noise: Vec  # the rounding of each local coordinate, for one unit of world length
    reach: Real  # the size of the world coordinates that went into `origin`


class Crossing(NamedTuple):
    """One point at which a ray may cross a surface."""

    counts: Real  # false where there is none, or where it is the ray's own start
    t: Real
    error: Real  # a bound on the rounding of t
    part: Real  # a small whole number of the shape's own, such as which root or which cap
    front: Real  # whether the ray arrives from outside
    is_tangent: Real = False  # whether it only touches


class Rarely(NamedTuple):
    """Crossings that few rays have. The engines work them out only where one may."""

    may_have: Real  # false only for rays that surely have none that counts
    crossings: Callable[[], Iterable[Crossing]]


class InTurn(NamedTuple):
    """Crossings that are found one after another, for as long as any ray's state `goes_on`."""

    first: Any  # the state: a named tuple, as `loops.State` describes
    following: Callable[[Any], tuple[Crossing, Any]]  # the next crossing, and the state after it


MOST_IN_TURN = 40  # a line meets a surface of degree 32 no more often


class Level(NamedTuple):
    """A function that is 0 on one smooth surface and positive outside it, at some points."""

    value: Real
    gradient: Vec


class Band(NamedTuple):
    """How near to a surface a local point must be, for rounding to leave its side in doubt."""

    width: Real  # at the origin
    growth: Real  # what that gains for each unit of the point's coordinates

    def at(self, size: Real) -> Real:
        return self.width + self.growth * size
