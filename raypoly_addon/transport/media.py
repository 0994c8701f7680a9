"""Which medium a ray is in. In an overlap the higher priority wins, then the smaller volume."""

import sys

import numpy as np

from ..csg.spans import Spans, spans_along
from ..engines.engine import Engine
from ..engines.query import Query, plain_query
from ..geometry import boxes, patterns
from ..support.arrays import Array, Runs, run_starts
from ..targets.surfaces import Surfaces

AIR = -1
_VOLUME_RAYS = 8192


def media_around(
    engine: Engine, surfaces: Surfaces, query: Query, start: Array, end: Array
) -> tuple[Array, Array]:
    """The target that fills the space just before `start` on each ray, and just after `end`."""
    owner = engine.bvh.instance_map.owner
    lines = query.unlimited()._replace(ignored=query.ignored | ~surfaces.are_media[owner])
    spans = spans_along(engine, lines, sys.maxsize)
    start = np.maximum(start, 1e-300)[spans.ray]
    end = end[spans.ray]
    before = spans[(spans.enter < start) & (start <= spans.leave)]
    after = spans[(spans.enter <= end) & (end < spans.leave)]
    return _winners(engine, surfaces, before, query), _winners(engine, surfaces, after, query)


def _winners(engine: Engine, surfaces: Surfaces, spans: Spans, query: Query) -> Array:
    rays = Runs(run_starts(spans.ray))
    target = spans.target
    priority = surfaces.priority[target]
    leads = priority == rays.most(priority)[rays.of_row]
    volumes = np.zeros(len(surfaces.targets))
    for rival in np.unique(target[leads & (rays.total(leads) > 1)[rays.of_row]]).tolist():
        if rival not in surfaces.volumes:
            surfaces.volumes[rival] = volume_of(engine, rival)
        volumes[rival] = surfaces.volumes[rival]
    best = rays.best(~leads, volumes[target], -surfaces.index[target])
    winners = np.full(query.ray_count, AIR, np.int64)
    winners[spans.ray[best]] = target[best]
    return winners


def volume_of(engine: Engine, index: int) -> float:
    """Summed from spans, unless a closed form agrees with that. Equal shapes give equal values."""
    instance_map = engine.bvh.instance_map
    target = instance_map.targets[index]
    box = instance_map.targets[index].local_box()
    if boxes.is_empty(box) or instance_map.is_endless[index]:
        return 0.0 if boxes.is_empty(box) else np.inf
    size = box[1] - box[0]
    linear = target.matrix[:3, :3]
    shares = np.column_stack([*patterns.lattice(_VOLUME_RAYS), np.full(_VOLUME_RAYS, -0.1)])
    origins = (box[0] + shares * size) @ linear.T + target.matrix[:3, 3]
    query = plain_query(origins, linear.T[2:], engine.bvh)._replace(
        ignored=instance_map.owner != index
    )
    depth = spans_along(engine, query, sys.maxsize).length.sum() / np.linalg.norm(linear[:, 2])
    summed = depth / _VOLUME_RAYS * size[0] * size[1]
    exact = target.closed_form_volume()
    local = exact if abs(exact - summed) <= 0.02 * summed else summed
    return float(f"{local * abs(np.linalg.det(linear)):.5e}")
