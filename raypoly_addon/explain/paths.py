"""Angles and light at one hit of a path."""

import math
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..engines.hits import Hits
from ..support.arrays import Array


class RayFacts(NamedTuple):
    """Angles are in degrees."""

    incidence: float  # from the normal
    exit_angle: float | None  # from the normal; None if it is absorbed
    deviation: float  # of the way it goes on, or last went, from the way it set out
    wavelength: float
    power: float
    optical_path: float


def facts_at(world: World, path: Hits, row: int) -> RayFacts:
    """`path` has all the hits of one ray."""
    hit = path[row]
    arriving = hit.direction[0]
    leaving = world.outgoing(hit)[0]
    normal = hit.normal[0]
    incidence, exit_angle = (
        _angle(way, normal * np.sign(way @ normal)) for way in (arriving, leaving)
    )
    deviation = _angle(leaving if leaving.any() else arriving, path.direction[0])
    light = float(hit.wavelength[0]), float(hit.power[0]), float(hit.optical_path[0])
    return RayFacts(incidence, exit_angle if leaving.any() else None, deviation, *light)


def _angle(one: Array, other: Array) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(one, other)), one @ other))
