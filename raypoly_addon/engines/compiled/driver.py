"""All that the rest of RayPoly calls in the compiled engine."""

import numpy as np

from ...bvh import morton
from ...bvh.scene import SceneBVH
from ...support.progress import UNWATCHED
from ...targets.mesh.mesh import Mesh
from ...targets.table import TargetTable
from ..paths import Optics, Paths
from ..query import FIRST, make_query
from .bvhs import build_topology
from .kernels import accumulate_power_and_path
from .queries import describe, describe_runs, search, settle
from .segments import follow, scatter_segments
from .single_rays import SingleRayCaster
from .threads import most_threads, share_out

RAYS_AT_ONCE = 1 << 17

__all__ = [
    "RAYS_AT_ONCE",
    "SingleRayCaster",
    "build_topology",
    "describe",
    "describe_runs",
    "scatter_segments",
    "follow",
    "most_threads",
    "search",
    "settle",
    "share_out",
    "accumulate_power_and_path",
    "warm_up",
]


def warm_up() -> None:
    """Call every kernel once, so that all are compiled or read from the cache."""
    arrays = SceneBVH(
        TargetTable([Mesh(np.eye(3), [[0, 1, 2]])]), lambda _: morton.build_topology
    ).arrays
    build_topology(np.zeros((6, 1), np.float32), np.ones(1, np.int64), UNWATCHED)
    no = np.zeros(1, bool)
    first = np.zeros(1, np.int64)
    query = make_query((0, 0, 0), (1, 1, 1), 0.0, np.inf, no, False)
    search(arrays, query, FIRST)
    paths = Paths(np.zeros(1, np.int32), np.zeros(1), np.zeros(1, np.int8), 0)
    segments = follow(arrays, query, first, paths, Optics(~no, no, np.ones(1), no), 1).segments
    accumulate_power_and_path(segments[0], *(np.ones(1) for _ in range(5)))
    scatter_segments(segments, first, segments[0])
