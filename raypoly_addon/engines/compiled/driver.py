"""All that the rest of RayPoly calls in the compiled engine."""

import numpy as np

from ...bvh import morton
from ...bvh.scene import SceneBVH
from ...support.progress import UNWATCHED
from ...targets.mesh.mesh import Mesh
from ...targets.shading import SmoothMesh
from ...targets.table import TargetTable
from ..paths import NO_MEDIA, NO_NORMALS, Lookups, Optics, Paths
from ..query import FIRST, make_query
from .bvhs import build_topology
from .kernels import accumulate_power_and_path, smooth_normals
from .queries import describe, describe_runs, search, settle
from .segments import follow, scatter_segments
from .single_rays import SingleRayCaster
from .threads import most_threads, share_out

RAYS_AT_ONCE = 1 << 17  # in one batch

__all__ = [
    "RAYS_AT_ONCE",
    "SingleRayCaster",
    "accumulate_power_and_path",
    "build_topology",
    "describe",
    "describe_runs",
    "follow",
    "most_threads",
    "scatter_segments",
    "search",
    "settle",
    "share_out",
    "smooth_normals",
    "warm_up",
]


def warm_up() -> None:
    """Call every kernel once, so that all are compiled or read from the cache."""
    # Build a BVH.
    one_box = np.zeros((6, 1), np.float32)
    build_topology(one_box, counts=np.ones(1, np.int64), progress=UNWATCHED)

    # Cast one ray at one triangle.
    triangle = Mesh(np.eye(3), [[0, 1, 2]])
    arrays = SceneBVH(TargetTable([triangle]), lambda _: morton.build_topology).arrays
    no = np.zeros(1, bool)
    query = make_query((0, 0, 0), (1, 1, 1), 0.0, np.inf, ignored=no, skip_back_faces=False)
    search(arrays, query, FIRST)

    # Follow its path, which the triangle absorbs.
    zero = np.zeros(1, np.int64)
    paths = Paths(
        hit_count=np.zeros(1, np.int32),
        t_last_hit=np.zeros(1),
        ending=np.zeros(1, np.int8),
        first_medium=np.zeros(1, np.int32),
        colour=np.zeros(1, np.int32),
        bounces=0,
    )
    optics = Optics(
        absorbs=~no,
        refracts=no,
        is_medium=no,
        ior=np.ones(1),
        glass=np.full(1, -1, np.int64),
        media=NO_MEDIA.table,
    )
    lookups = Lookups(indices=None, smooth_normals=None)
    segments = follow(arrays, query, zero, paths, optics, lookups, most_hits=1).segments
    accumulate_power_and_path(
        segments[0],
        smooth_normals=NO_NORMALS,
        reflectance=np.ones(1),
        coating=np.ones(1),
        first_iors=np.ones(1),
        power=np.empty(1),
        path=np.empty(1),
    )
    scatter_segments([segments[0]], first_rows=zero, whole=segments[0])

    # Find the smooth normal at its hit.
    corners = np.arange(3, dtype=np.int32)
    mesh = SmoothMesh(
        first_triangles=corners,
        triangles=corners[None],
        vertex_of_corner=corners,
        vertices=np.eye(3),
        normals=np.eye(3),
    )
    smooth_normals(mesh, np.eye(4).reshape(1, 16), segments[0].hits, zero, np.empty((1, 3)))
