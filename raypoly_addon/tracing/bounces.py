"""Following rays off mirrors and through glass.

A ray restarts from the hit itself: the engines never report the surface that a ray starts on.
"""

from collections.abc import Sequence

import numpy as np

from ..geometry.arithmetic import ROUNDING, Array, choose, columns, unit
from ..geometry.optics import reflect, refract
from ..geometry.target import Target
from .engines import Engine
from .hits import Hits
from .query import FIRST, Query

_RAYS_AT_ONCE = 1 << 17


class Surfaces:
    def __init__(self, targets: Sequence[Target]) -> None:
        self.absorbs = np.array([target.surface == "absorb" for target in targets], bool)
        self.mirrors = np.array([target.surface == "mirror" for target in targets], bool)
        self.ior = np.array([target.ior for target in targets], float)

    def outgoing(self, hits: Hits) -> Array:
        direction, normal, ior = hits.direction.T, hits.normal.T, self.ior[hits.target]
        refracted = refract(direction, normal, np.where(hits.front, 1.0 / ior, ior))
        leaving = choose(self.mirrors[hits.target], unit(reflect(direction, normal)), refracted)
        return np.where(self.absorbs[hits.target, None], 0.0, columns(leaving))


def follow(engine: Engine, surfaces: Surfaces, query: Query, bounces: int) -> Hits:
    parts = [Hits.blank(0)]
    for first in range(0, query.ray_count, _RAYS_AT_ONCE):
        batch = query.rows(slice(first, first + _RAYS_AT_ONCE))
        legs = Hits.joined(_legs(engine, surfaces, batch, bounces))
        legs.ray += first
        parts.append(legs[np.argsort(legs.ray, kind="stable")])
    return Hits.joined(parts)


def _legs(engine: Engine, surfaces: Surfaces, query: Query, bounces: int) -> list[Hits]:
    legs: list[Hits] = []
    ray = np.arange(query.ray_count)
    while True:
        hits = engine.cast(query, FIRST)
        remaining = query.rows(hits.ray).far - hits.distance
        hits.ray, hits.bounce[:] = ray[hits.ray], len(legs)
        legs.append(hits)
        onward = ~surfaces.absorbs[hits.target]
        if len(legs) > bounces or not onward.any():
            return legs
        hits = hits[onward]
        starts = query.rows(np.searchsorted(ray, hits.ray)).origins
        ray, leaving = hits.ray, surfaces.outgoing(hits)
        query = query._replace(
            origins=_restart(engine, hits, starts, leaving),
            directions=leaving,
            near=np.zeros(1),
            far=remaining[onward],
            ray_count=len(ray),
        )


def _restart(engine: Engine, hits: Hits, starts: Array, leaving: Array) -> Array:
    """Where the next leg starts.

    A ray reflected exactly in a corner is on both walls, and would pass through the second.
    It backs up by a few rounding errors, and so meets that wall like the rays beside it.
    """
    reflected = (np.einsum("ij,ij->i", leaving, hits.normal) > 0) == hits.front
    row = np.flatnonzero(hits.on_edge & reflected)
    edge, starts = hits[row], np.broadcast_to(starts, leaving.shape)[row]
    size = abs(starts).max(axis=1) + engine.layout.reach[edge.target]
    step = np.minimum(
        64 * ROUNDING * size + 16 * engine.layout.warp[edge.target], edge.distance / 2
    )
    origins = hits.position.copy()
    # Measured along the leg, since the hit itself was moved onto the edge.
    origins[row] = starts + (edge.distance - step)[:, None] * edge.direction
    return origins
