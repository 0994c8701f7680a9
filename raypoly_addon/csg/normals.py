"""Comparing the normals of crossings that are at one point."""

import numpy as np

from ..engines.crossings import Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry.vectors import dots
from ..support.arrays import Flags, Floats, Runs

PARALLEL = 1e-3  # a sine; float32 corners turn a small face's normal by nearly this much
_GRAZED = 1e-2  # a cosine between a ray and a normal


def are_parallel(normals: Floats, runs: Runs) -> Flags:
    """For each run of unit normals (N, 3): whether all lie along its first, either way round."""
    first_of_group = normals[runs.starts][runs.of_row]
    crossed = np.cross(normals, first_of_group)
    squared_sines = dots(crossed, crossed)
    return runs.most(squared_sines) <= PARALLEL**2


class Facing:
    """How the surfaces at some points face each other and the ray.

    `runs` divides the N crossings among the points.
    """

    def __init__(self, engine: Engine, query: Query, crossings: Crossings, runs: Runs) -> None:
        self.crossings = crossings
        self.runs = runs

        # These have a row for each crossing.
        _, directions = query.rows(crossings.ray).unit_rays()
        self.normals: Floats = engine.normals(query, crossings)  # (N, 3)
        self.cosines: Floats = dots(self.normals, directions)  # below 0 from the front

        # These have a row for each point. One is grazed if any of its surfaces is.
        self.is_parallel: Flags = are_parallel(self.normals, runs)
        self.is_grazed: Flags = runs.least(abs(self.cosines)) < _GRAZED
