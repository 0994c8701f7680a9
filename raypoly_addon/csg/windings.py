"""The insides of closed meshes, by counting the crossings of rays that pass near no edge.

That is many times quicker than `passages`, which is left with the rays that cannot be counted.
"""

from typing import NamedTuple

import numpy as np

from ..engines.crossings import NEAR_EDGE, NEAR_MISS, ON_EDGE, Crossings
from ..engines.engine import Engine
from ..engines.query import ALL, FIRST, Query, plain_query
from ..support.arrays import Array
from .sides import RUN_UP

_MOST_SHELLS = 16  # that a ray is followed through


class Windings(NamedTuple):
    """Winding numbers on the two sides of points on a mesh. Both are 0 where counting is unsure."""

    behind: Array
    ahead: Array


def windings_beside(
    engine: Engine, points: Array, normals: Array, instances: Array, warp: Array, heading: Array
) -> Windings:
    """Counted along a unit heading. `warp` is how far the points could be off their faces.

    `places` and `warp` have a row a point, or one for all.
    """
    count = len(points)
    slopes = np.einsum("ij,j->i", normals, heading)
    run_up = RUN_UP * (abs(points).max() + engine.bvh.reach[instances].max())
    query = plain_query(points - run_up * heading, heading[None], engine.bvh)
    found = engine.search_all(query._replace(only=instances), ALL)
    beyond = found.t - run_up
    entries = found.entries()
    is_own = abs(beyond) <= found.t_error + (warp / abs(slopes)).take(found.ray)
    own = np.flatnonzero(is_own)
    later = np.flatnonzero(~is_own & (beyond > 0))
    after = -np.bincount(found.ray.take(later), entries.take(later), count).astype(np.int32)
    own_ray = found.ray.take(own)
    rise = np.zeros(count, np.int32)
    rise[own_ray] = entries.take(own)

    is_sure = np.bincount(own_ray, minlength=count) == 1
    is_sure[found.ray[found.has(NEAR_EDGE)]] = False
    tied = np.flatnonzero(~found.point_starts())
    is_sure[found.ray[tied[is_own[tied] | is_own[tied - 1]]]] = False
    behind = after - rise * (slopes > 0)
    ahead = after - rise * (slopes < 0)
    return Windings(behind * is_sure, ahead * is_sure)


def exits(engine: Engine, query: Query, windings: Array) -> Crossings:
    """Where rays leave their places, from the winding numbers at their origins.

    There is no row for a ray that cannot be counted.
    """
    parts = []
    rays = np.arange(query.ray_count, dtype=np.int32)
    for _ in range(_MOST_SHELLS):
        found = engine.search_all(query, FIRST)
        is_clear = _is_clear(found)
        windings = windings.take(found.ray) + found.entries()
        leaves = is_clear & (windings == 0)
        goes_on = np.flatnonzero(is_clear & (windings != 0))
        left = found._replace(ray=rays.take(found.ray))
        parts.append(left if leaves.all() else left.rows(leaves))
        if not len(goes_on):
            break
        rays = rays[found.ray[goes_on]]
        windings = windings[goes_on]
        query = query.rows(found.ray[goes_on])._replace(near=found.t[goes_on])
    return Crossings.joined(parts)


def _is_clear(found: Crossings) -> Array:
    """Whether each row is within its face, and its ray has no other but for one near miss."""
    is_clear = ~found.has(ON_EDGE)
    pairs = np.flatnonzero(found.ray[1:] == found.ray[:-1])
    is_crowded = (found.code[pairs] | found.code[pairs + 1]) & NEAR_MISS == 0
    in_threes = np.flatnonzero(np.diff(pairs) == 1)
    is_crowded[in_threes] = is_crowded[in_threes + 1] = True
    is_clear[pairs[is_crowded]] = is_clear[pairs[is_crowded] + 1] = False
    return is_clear
