"""Thin walls of targets that are far from the origin.

A float32 position 10 km out is uncertain by a millimetre, so other targets that near are in
contact. But that common drift moves both sides of the target's own wall together, and they stay
apart. So a target's crossings are compared with each other without it, and it is added back after.
"""

import numpy as np

from ..engines.crossings import NEAR_MISS, Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..geometry.arithmetic import GRAZING
from ..geometry.vectors import dots
from ..support.arrays import Floats, Indices, run_starts

_SHARE_OF_GAP = 1 / 3  # so that the errors of two neighbouring hits do not meet


def rays_through_thin_walls(engine: Engine, crossings: Crossings) -> Indices:
    """The rays on which two crossings of one far target would pass for a single point."""
    bvh = engine.bvh
    if not bvh.has_far_targets or not (crossings.ray[1:] == crossings.ray[:-1]).any():
        return np.empty(0, np.int32)

    # Sort the crossings of far targets by ray, instance and then t.
    is_far = bvh.common_drift[crossings.instance] > 0
    far = crossings.rows(~crossings.has(NEAR_MISS) & is_far)
    far = far.rows(np.lexsort((far.t, far.instance, far.ray)))

    # Faces that share an edge give exactly the same t, and make no wall.
    joins_previous = ~far.point_starts(far.instance)
    has_other_t = run_starts(far.t)
    return np.unique(far.ray[joins_previous & has_other_t])


def with_common_drift(engine: Engine, query: Query, hits: Crossings) -> Crossings:
    """Hits from `Engine.within_targets`, with `t_error` widened for contact with other targets.

    It stops short of the same target's next hit. The rows keep their order.
    """
    if not engine.bvh.has_far_targets:
        return hits
    drift = engine.bvh.common_drift[hits.instance]
    if not drift.any():
        return hits

    # Drift across a surface is longer along a slanting ray.
    _, directions = query.rows(hits.ray).unit_rays()
    cosines = abs(dots(engine.normals(query, hits), directions))
    widened = hits.t_error + drift / np.maximum(cosines, GRAZING)

    targets = engine.bvh.instance_map.owner[hits.instance]
    limited = np.minimum(widened, _SHARE_OF_GAP * _gaps_to_neighbours(hits, targets))
    return hits._replace(t_error=np.maximum(hits.t_error, limited))


def _gaps_to_neighbours(hits: Crossings, targets: Indices) -> Floats:
    """How far each hit is from the nearest other one of its ray and target, or inf."""
    order = np.lexsort((hits.t, targets, hits.ray))
    gap_behind = np.diff(hits.t[order], prepend=0.0)
    gap_behind[run_starts(hits.ray[order], targets[order])] = np.inf
    gap_ahead = np.roll(gap_behind, -1)

    gaps = np.empty(len(order))
    gaps[order] = np.minimum(gap_behind, gap_ahead)
    return gaps
