"""All that the rest of RayPoly calls in the compiled engine."""

import numpy as np

from ...bvh import morton
from ...bvh.scene import Layout
from ...support.progress import UNWATCHED
from ...targets.mesh.mesh import Mesh
from ...targets.table import TargetTable
from ..paths import Optics, Paths
from ..query import FIRST, make_query
from .bvhs import build_forest
from .kernels import shine
from .queries import describe, describe_runs, search, settle
from .segments import file_legs, follow
from .single_rays import LoneRayCaster
from .threads import most_threads, share_out

RAYS_AT_ONCE = 1 << 17

__all__ = [
    "RAYS_AT_ONCE",
    "LoneRayCaster",
    "build_forest",
    "describe",
    "describe_runs",
    "file_legs",
    "follow",
    "most_threads",
    "search",
    "settle",
    "share_out",
    "shine",
    "warm_up",
]


def warm_up() -> None:
    """Call every kernel once, so that all are compiled or read from the cache."""
    arrays = Layout(
        TargetTable([Mesh(np.eye(3), [[0, 1, 2]])]), lambda _: morton.build_forest
    ).arrays
    build_forest(np.zeros((6, 1), np.float32), np.ones(1, np.int64), UNWATCHED)
    no = np.zeros(1, bool)
    first = np.zeros(1, np.int64)
    query = make_query((0, 0, 0), (1, 1, 1), 0.0, np.inf, no, False)
    search(arrays, query, FIRST)
    paths = Paths(np.zeros(1, np.int32), np.zeros(1), np.zeros(1, np.int8), 0)
    legs = follow(arrays, query, first, paths, Optics(~no, no, np.ones(1), no), 1).legs
    shine(legs[0], *(np.ones(1) for _ in range(5)))
    file_legs(legs, first, legs[0])
