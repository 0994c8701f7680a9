"""Thin walls of targets that are far from the origin.

A float32 position 10 km out is uncertain by a millimetre, so other targets that near are in
contact. But it moves both sides of the target's own wall together, and they stay apart.
"""

import numpy as np

from ..engines.crossings import NEAR_MISS, Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry.arithmetic import GRAZING
from ..geometry.vectors import dots
from ..support.arrays import Array, run_starts

_SHARE_OF_GAP = 1 / 3  # so that the slacks of two neighbours do not meet


def rays_through_thin_walls(engine: Engine, found: Crossings) -> Array:
    """The rays on which two crossings of one far target would pass for a single point."""
    if not engine.bvh.has_far_targets or not (found.ray[1:] == found.ray[:-1]).any():
        return np.empty(0, np.int32)
    rows = found.rows(~found.has(NEAR_MISS) & (engine.bvh.common_drift[found.instance] > 0))
    rows = rows.rows(np.lexsort((rows.t, rows.instance, rows.ray)))
    return np.unique(rows.ray[~rows.point_starts(rows.instance) & run_starts(rows.t)])


def with_common_drift(engine: Engine, query: Query, hits: Crossings) -> Crossings:
    """Hits from `Engine.within_targets`, with the slack for contact with other targets.

    That stops short of the same target's next hit. The rows keep their order.
    """
    bvh = engine.bvh
    if not bvh.has_far_targets or not (drift := bvh.common_drift[hits.instance]).any():
        return hits

    # Find how far each hit is from the nearest other one of its ray and target.
    target = bvh.instance_map.owner[hits.instance]
    order = np.lexsort((hits.t, target, hits.ray))
    behind = np.diff(hits.t[order], prepend=0.0)
    behind[run_starts(hits.ray[order], target[order])] = np.inf
    gaps = np.empty(len(order))
    gaps[order] = np.minimum(behind, np.roll(behind, -1))

    # Drift across a surface is longer along a slanting ray.
    directions = query.rows(hits.ray).unit_rays()[1]
    cosines = abs(dots(engine.normals(query, hits), directions))
    widened = hits.t_error + drift / np.maximum(cosines, GRAZING)
    return hits._replace(
        t_error=np.maximum(hits.t_error, np.minimum(widened, _SHARE_OF_GAP * gaps))
    )
