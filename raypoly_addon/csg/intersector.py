"""Hits on every kind of target, from an engine's crossings."""

from types import ModuleType

import numpy as np

from ..bvh.instances import NEAR_CONTACTS, NEAR_ROUNDINGS
from ..engines.crossings import FLIPPED, FRONT, NEAR_EDGE, UNDECIDED, Crossings
from ..engines.engine import Engine
from ..engines.hits import HitColumns, Hits
from ..engines.query import ALL, ANY, FIRST, Query, wanted
from ..support.arrays import Array, Runs, run_starts
from ..support.limits import HitBudgetError
from ..targets.surfaces import Surfaces
from .booleans import solid_hits
from .intervals import Intervals
from .sides import heights_over
from .thin_walls import rays_through_thin_walls, with_common_drift
from .ties import one_hit_a_point


class Intersector:
    def __init__(self, engine: Engine, surfaces: Surfaces) -> None:
        self.engine = engine
        self.surfaces = surfaces
        self.instance_map = engine.bvh.instance_map

    def cast(self, query: Query, mode: int, most_hits: int) -> Hits:
        # Searching first tells how many rows there are, so the result is never copied.
        if (kernels := self.engine.kernels) and mode == FIRST:
            found, runs = self._settled(kernels, query, mode)
            if (count := sum(map(len, runs))) > most_hits:
                raise HitBudgetError
            rows = HitColumns.blank(count)
            kernels.describe_runs(self.engine.bvh.arrays, query, found, runs, rows)
            return Hits.around(rows)
        searched = []
        count = 0
        for batch, found in self.engine.in_batches(query, lambda rays: self._winners(rays, mode)):
            searched.append((batch, found))
            if (count := count + len(found.ray)) > most_hits:
                raise HitBudgetError
        hits = Hits.blank(count)
        while searched:
            batch, found = searched.pop()
            self._describe(
                query.rows(batch), found, batch.start, hits[count - len(found.ray) : count]
            )
            count -= len(found.ray)
        return hits

    def occluded(self, query: Query) -> Array:
        blocked = np.zeros(query.ray_count, bool)
        if kernels := self.engine.kernels:
            found, runs = self._settled(kernels, query, ANY)
            for run in runs:
                blocked[found.ray[run.start : run.stop]] = True
            return blocked
        for batch, found in self.engine.in_batches(
            query, lambda rays: self.surface_crossings(rays, ANY)
        ):
            blocked[batch][found.ray] = True
        return blocked

    def _settled(
        self, kernels: ModuleType, query: Query, mode: int
    ) -> tuple[Crossings, list[range]]:
        """Runs of rows, with one for each ray that hits. The few ties are all decided together."""
        found, runs, undecided = kernels.settle(self.engine.bvh.arrays, query, mode)
        if not any(undecided):
            return found, runs
        mixed = [number for number, count in enumerate(undecided) if count]
        slices = [slice(runs[number].start, runs[number].stop) for number in mixed]
        rows = np.concatenate(
            [s.start + np.flatnonzero(found.instance[s] == UNDECIDED) for s in slices]
        )
        tied = query.rows(found.ray[rows])
        for batch, winners in self.engine.in_batches(tied, lambda rays: self._winners(rays, mode)):
            own = rows[batch][winners.ray]
            found.t[own] = winners.t
            found.instance[own] = winners.instance
            found.code[own] = winners.code
        for number, run in zip(mixed, slices, strict=True):
            if not (has_hit := found.instance[run] != UNDECIDED).all():
                runs[number] = kept = range(run.start, run.start + np.count_nonzero(has_hit))
                for column in found:
                    column[kept.start : kept.stop] = column[run][has_hit]
        return found, runs

    def surface_crossings(self, query: Query, mode: int, for_bouncing: bool = False) -> Crossings:
        """One batch: a row for each target at each point. For a first hit, at the first point."""
        crossings = self.engine.search(query, mode)
        rays = rays_through_thin_walls(self.engine, crossings)
        if len(rays):
            crossings = crossings.rows(~np.isin(crossings.ray, rays))
        found = self._hits_among(query, crossings, for_bouncing)
        if len(rays):
            walls = self._on_thin_walls(query.rows(rays), for_bouncing)
            found = Crossings.joined([found, walls._replace(ray=rays[walls.ray])]).in_order()
        if self.instance_map.has_leaves:
            found = Crossings.joined([found, self._on_solids(query, for_bouncing)]).in_order()
        if mode != ALL and (found.ray[1:] == found.ray[:-1]).any():
            point = np.cumsum(found.point_starts(), dtype=np.int64)
            found = found.rows(point == np.maximum.accumulate(point * run_starts(found.ray)))
        return found

    def hits_at(self, query: Query, found: Crossings) -> Hits:
        hits = Hits.blank(len(found.ray))
        self._describe(query, found, 0, hits)
        return hits

    def _winners(self, query: Query, mode: int) -> Crossings:
        found = self.surface_crossings(query, mode)
        if not (same_ray := found.ray[1:] == found.ray[:-1]).any():
            return found
        if mode == ALL and not (same_ray & (found.t[1:] == found.t[:-1])).any():
            return found
        target = self.instance_map.owner[found.instance]
        rank = self.surfaces.rank[target]
        if mode == ALL:
            return found.rows(np.lexsort((target, rank, found.t, found.ray)))
        return found.rows(Runs(run_starts(found.ray)).best(rank, found.t, target))

    def _hits_among(self, query: Query, crossings: Crossings, for_bouncing: bool) -> Crossings:
        if for_bouncing:
            crossings = self._with_rims(query, crossings)
        return one_hit_a_point(self.engine, query, crossings, for_bouncing)

    def _on_thin_walls(self, query: Query, for_bouncing: bool) -> Crossings:
        within = Intersector(self.engine.within_targets(), self.surfaces)
        hits = within._hits_among(query, within.engine.search(query, ALL), for_bouncing)
        return with_common_drift(self.engine, query, hits)

    def _on_solids(self, query: Query, for_bouncing: bool) -> Crossings:
        found = self.engine.every_crossing(query, of_leaves=True)
        none = np.empty(0, np.int64)
        if not len(found.ray):
            return found
        found = self._with_rims(query, found) if for_bouncing else found
        hits = solid_hits(Intervals(self.engine, query, found, none, none))
        hits = with_common_drift(self.engine, query, hits)
        rays = query.rows(hits.ray)
        limits = rays.near, rays.far, rays.passes_ends, query.skip_back_faces
        return hits.rows(wanted(hits.t, hits.t_error, hits.has(FRONT), *limits))

    def _with_rims(self, query: Query, found: Crossings) -> Crossings:
        """Flag the crossings that are near where two surfaces of an analytic shape meet."""
        bvh = self.engine.bvh
        if not bvh.has_rims.any():
            return found
        absorbs = self.surfaces.absorbs[self.instance_map.owner[found.instance]]
        asked = np.flatnonzero(bvh.has_rims[found.instance] & ~absorbs)
        origins, directions = query.rows(found.ray[asked]).unit_rays()
        points = origins + found.t[asked, None] * directions
        rounding = NEAR_ROUNDINGS * np.spacing(abs(origins).max(axis=1) + found.t[asked])
        for rows, heights, error in heights_over(bvh, points, found.instance[asked], 8 * rounding):
            surfaces_near = np.count_nonzero(heights > -NEAR_CONTACTS * error, axis=0)
            found.code[asked[rows[surfaces_near > 1]]] |= NEAR_EDGE
        return found

    def _describe(self, query: Query, found: Crossings, first_ray: int, hits: Hits) -> None:
        self.engine.describe(query, found, first_ray, hits)
        if self.instance_map.has_leaves:
            hits.target[:] = target = self.instance_map.owner[found.instance]
            is_leaf = found.instance != target
            hits.part[is_leaf] = (found.instance - self.instance_map.first_leaf[target])[is_leaf]
            hits.normal[found.has(FLIPPED)] *= -1
