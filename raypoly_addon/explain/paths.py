"""Angles and light at one hit of a path."""

import math
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..engines.hits import Hits
from ..support.arrays import Floats


class RayFacts(NamedTuple):
    """What happens to a ray at one hit. Angles are in degrees."""

    incidence: float  # from the normal
    exit_angle: float | None  # from the normal; None if it is absorbed
    deviation: float  # from its first direction to the one it leaves in, or is absorbed in
    wavelength: float  # in nanometres
    power: float  # on arrival, from 1 down
    optical_path: float  # index times length, from the ray's origin


def facts_at(world: World, path: Hits, row: int) -> RayFacts:
    """The angles and light at one row of `path`, which has all the hits of one ray."""
    hit = path[row]
    normal = hit.normal[0]
    arriving = hit.direction[0]
    leaving = world.outgoing(hit)[0]
    is_absorbed = not leaving.any()
    last_direction = arriving if is_absorbed else leaving
    return RayFacts(
        incidence=_angle_from_normal(arriving, normal),
        exit_angle=None if is_absorbed else _angle_from_normal(leaving, normal),
        deviation=_angle_between(last_direction, path.direction[0]),
        wavelength=float(hit.wavelength[0]),
        power=float(hit.power[0]),
        optical_path=float(hit.optical_path[0]),
    )


def _angle_from_normal(direction: Floats, normal: Floats) -> float:
    """In degrees, from the normal on whichever side the direction points to."""
    return _angle_between(direction, normal * np.sign(direction @ normal))


def _angle_between(one: Floats, other: Floats) -> float:
    """In degrees. An arctangent keeps its digits near 0 and 180, where an arccosine would not."""
    sine = np.linalg.norm(np.cross(one, other))
    cosine = one @ other
    return math.degrees(math.atan2(sine, cosine))
