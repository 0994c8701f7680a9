"""Choosing one sample to point the user to, of many that are as bad."""

from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..geometry.vectors import lengths
from ..support.arrays import Floats

_MOST_TRIED = 256  # for whether they can be seen


class Place(NamedTuple):
    position: Floats  # (3,)
    normal: Floats  # (3,): the way to look at it from
    row: int  # of the sample that is there, or beside it
    value: float


def most_central(points: Floats) -> int:
    """The row of the point (N, 3) that is nearest to their mean."""
    return int(lengths(points - points.mean(axis=0)).argmin())


def central_in_view(world: World, points: Floats, normals: Floats, spacing: float) -> int:
    """As `most_central`, among the samples whose normals lead into the open, if any do."""
    order = np.argsort(lengths(points - points.mean(axis=0)))
    order = order[:: len(order) // _MOST_TRIED + 1]
    origins = points[order] + 1e-3 * spacing * normals[order]
    return int(order[world.occluded(origins, normals[order], engine="numpy").argmin()])
