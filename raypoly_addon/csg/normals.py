"""Comparing the normals of crossings that are at one point."""

import numpy as np

from ..engines.crossings import Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry.vectors import dots
from ..support.arrays import Array, Runs

PARALLEL = 1e-3  # a sine; float32 corners turn a small face's normal by nearly this much
_GRAZED = 1e-2  # a cosine


def are_parallel(normals: Array, groups: Runs) -> Array:
    turns = np.cross(normals, normals[groups.starts][groups.of_row])
    return groups.most(dots(turns, turns)) <= PARALLEL**2


class Facing:
    def __init__(self, engine: Engine, query: Query, rows: Crossings, groups: Runs) -> None:
        self.rows = rows
        self.groups = groups
        self.normals = engine.normals(query, rows)
        self.cosines = dots(self.normals, query.rows(rows.ray).unit_rays()[1])
        self.is_parallel = are_parallel(self.normals, groups)
        self.is_grazed = groups.least(abs(self.cosines)) < _GRAZED
