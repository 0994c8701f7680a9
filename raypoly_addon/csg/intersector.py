"""Hits on every kind of target, from an engine's crossings."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np

from ..bvh.instances import NEAR_CONTACTS, NEAR_ROUNDINGS
from ..engines.counting import roles_for_casting
from ..engines.crossings import NEAR_EDGE, UNCOUNTABLE, UNDECIDED, Crossings
from ..engines.engine import Engine
from ..engines.hits import HitColumns, Hits
from ..engines.query import ALL, ALL_INSTANCES, ANY, FIRST, Query
from ..support.arrays import Flags, Runs, run_starts
from ..support.limits import HitBudgetError
from ..targets.surfaces import Surfaces
from .booleans import solid_hits
from .intervals import intervals_between
from .listing import are_wanted, listing_of
from .points import RayPoints
from .sides import heights_over
from .thin_walls import rays_through_thin_walls, with_common_drift
from .ties import one_hit_per_point

Holes = Callable[[Query, Hits], Flags]


class Intersector:
    """Casts rays with an engine, and decides which of its crossings are hits.

    Hits stay in the short form of `Crossings` until the end, when those that are left are given
    positions and normals. A `mode` is FIRST, ALL or ANY. `holes` flags the hits that are none after
    all, as an any-hit shader does.
    """

    def __init__(self, engine: Engine, surfaces: Surfaces, holes: Holes | None = None) -> None:
        self.engine = engine
        self.surfaces = surfaces
        self.holes = holes
        self.shortcuts = None if holes else engine.shortcuts  # which know of no holes
        self.instance_map = engine.bvh.instance_map

    def cast(self, query: Query, mode: int, most_hits: int) -> Hits:
        """The first hit or all hits of any number of rays. More than `most_hits` is an error."""
        shortcuts = self.shortcuts
        if shortcuts and mode == FIRST:
            return self._cast_compiled(shortcuts, query, most_hits)

        # Searching first tells how many rows there are, so the result is never copied.
        searched = []
        count = 0
        for batch, winners in self.engine.in_batches(query, partial(self._winners, mode=mode)):
            searched.append((batch, winners))
            count += len(winners.ray)
            if count > most_hits:
                raise HitBudgetError

        # Fill in the rows from the back, and let go of each batch once it is described.
        hits = Hits.blank(count)
        stop = count
        while searched:
            batch, winners = searched.pop()
            start = stop - len(winners.ray)
            self.engine.describe(query.rows(batch), winners, batch.start, rows=hits[start:stop])
            stop = start
        return hits

    def occluded(self, query: Query) -> Flags:
        """(N,): whether each ray hits anything."""
        is_blocked = np.zeros(query.ray_count, bool)
        shortcuts = self.shortcuts
        if shortcuts:
            hits, runs = self._search_compiled(shortcuts, query, ANY)
            for run in runs:
                is_blocked[hits.ray[run.start : run.stop]] = True
        else:
            search = partial(self.surface_hits, mode=ANY)
            for batch, hits in self.engine.in_batches(query, search):
                is_blocked[batch][hits.ray] = True
        return is_blocked

    def surface_hits(
        self, query: Query, mode: int, for_bouncing: bool = False, searched: Crossings | None = None
    ) -> Crossings:
        """The hits of one batch: a row for each target at each point, by ray and then along it.

        Unless the mode is ALL, only each ray's first point is kept. `for_bouncing` also flags the
        touches and edges that change how a ray goes on.

        `searched` is what the engine's `search` gives, if the caller has that already. It must
        flag the crossings near rims, as `roles` can ask.
        """
        if not self.holes:
            return self._hits_on_targets(query, mode, for_bouncing, searched)
        if mode != ALL:
            return self._first_past_holes(query, self.holes, for_bouncing)
        hits = self._hits_on_targets(query, ALL, for_bouncing, searched)
        return hits.rows(~self.holes(query, self.hits_at(query, hits)))

    def hits_at(self, query: Query, crossings: Crossings) -> Hits:
        """Rows from `surface_hits` as full hits, with positions and normals."""
        hits = Hits.blank(len(crossings.ray))
        self.engine.describe(query, crossings, first_ray=0, rows=hits)
        return hits

    # Deciding the hits of one batch.

    def _winners(self, query: Query, mode: int) -> Crossings:
        """As `surface_hits`, with ties between targets broken by the ranks of their surfaces.

        An absorber comes before a mirror, and a mirror before glass. Unless the mode is ALL, only
        each ray's winner is kept.
        """
        hits = self.surface_hits(query, mode)
        has_same_ray = hits.ray[1:] == hits.ray[:-1]
        if not has_same_ray.any():
            return hits
        if mode == ALL and not (has_same_ray & (hits.t[1:] == hits.t[:-1])).any():
            return hits

        target = self.instance_map.owner[hits.instance]
        rank = self.surfaces.rank[target]
        if mode == ALL:
            return hits.rows(np.lexsort((target, rank, hits.t, hits.ray)))
        rays = Runs(run_starts(hits.ray))
        return hits.rows(rays.best(rank, hits.t, target))

    def _first_past_holes(self, query: Query, holes: Holes, for_bouncing: bool) -> Crossings:
        """The rows at each ray's first point that has any which is no hole."""
        found = []
        ray = np.arange(query.ray_count, dtype=np.int32)
        while len(ray):
            hits = self._hits_on_targets(query, FIRST, for_bouncing, searched=None)
            stops = hits.rows(~holes(query, self.hits_at(query, hits)))
            found.append(stops._replace(ray=ray[stops.ray]))

            # A ray that met only holes keeps its origin, and goes on from beyond them.
            near = np.zeros(len(ray))
            near[hits.ray] = hits.t + hits.t_error
            near[stops.ray] = 0
            going = np.flatnonzero(near)
            query = query.rows(going)._replace(near=near[going])
            ray = ray[going]
        hits = Crossings.joined(found)
        return hits.rows(np.argsort(hits.ray, kind="stable"))

    def _hits_on_targets(
        self, query: Query, mode: int, for_bouncing: bool, searched: Crossings | None
    ) -> Crossings:
        """As `surface_hits`, with no regard to holes."""
        hits = self._hits_on_shapes(query, mode, for_bouncing, searched)
        if self.instance_map.has_csg and query.only[0] == ALL_INSTANCES:
            at_leaves = query._replace(ignored=query.ignored | ~self.engine.bvh.is_leaf)
            on_solids = self._hits_on_solids(at_leaves, ALL if mode == ALL else FIRST, for_bouncing)
            hits = Crossings.joined([hits, on_solids]).in_order()
        return hits if mode == ALL else _at_first_points(hits)

    def _hits_on_shapes(
        self, query: Query, mode: int, for_bouncing: bool, searched: Crossings | None
    ) -> Crossings:
        """The hits on meshes and analytic shapes that are targets themselves."""
        crossings = self.engine.search(query, mode) if searched is None else searched
        if for_bouncing:
            self._flag_rims(query, crossings, are_sifted=searched is not None)
        wall_rays = rays_through_thin_walls(self.engine, crossings)
        if not len(wall_rays):
            return one_hit_per_point(self.engine, query, crossings, for_bouncing)

        # Merging would make one hit of a thin wall's two sides, so those rays are cast again.
        others = crossings.rows(~np.isin(crossings.ray, wall_rays))
        hits = one_hit_per_point(self.engine, query, others, for_bouncing)
        on_walls = self._hits_on_thin_walls(query.rows(wall_rays), for_bouncing)
        on_walls = on_walls._replace(ray=wall_rays[on_walls.ray])
        return Crossings.joined([hits, on_walls]).in_order()

    def _hits_on_thin_walls(self, query: Query, for_bouncing: bool) -> Crossings:
        """All hits, merged without the error that moves each target as a whole."""
        without_drift = Intersector(self.engine.within_targets(), self.surfaces)
        crossings = without_drift.engine.search(query, ALL)
        if for_bouncing:
            without_drift._flag_rims(query, crossings)
        hits = one_hit_per_point(without_drift.engine, query, crossings, for_bouncing)
        return with_common_drift(self.engine, query, hits)

    def _hits_on_solids(self, query: Query, mode: int, for_bouncing: bool) -> Crossings:
        """The hits on `Solid`s, in no order: all of them, or at least each ray's first."""
        listing = listing_of(self.engine, query, mode)
        if not len(listing.crossings.ray):
            return listing.crossings
        if for_bouncing:
            self._flag_rims(query, listing.crossings)

        # Group the crossings into points, find the sides between, and keep the points on the solid.
        intervals = intervals_between(RayPoints(self.engine, query, listing))
        hits = with_common_drift(self.engine, query, solid_hits(intervals))
        is_in_sight = hits.t - hits.t_error <= listing.horizon[hits.ray]
        hits = hits.rows(is_in_sight & are_wanted(query, hits))

        # A ray that has no hit before its horizon may have one beyond.
        goes_on = listing.horizon < query.far
        goes_on[hits.ray] = False
        rays = np.flatnonzero(goes_on)
        if not len(rays):
            return hits
        beyond = self._hits_on_solids(query.rows(rays), ALL, for_bouncing)
        return Crossings.joined([hits, beyond._replace(ray=rays[beyond.ray].astype(np.int32))])

    def _flag_rims(self, query: Query, crossings: Crossings, are_sifted: bool = False) -> None:
        """Set NEAR_EDGE on crossings near a rim, where two sheets of an analytic shape meet.

        If they `are_sifted`, only those that are UNCOUNTABLE can be.
        """
        bvh = self.engine.bvh
        if not bvh.has_rims.any():
            return

        # A ray ends on an absorber, so its rims do not matter.
        absorbs = self.surfaces.absorbs[self.instance_map.owner[crossings.instance]]
        is_asked = bvh.has_rims[crossings.instance] & ~absorbs
        asked = np.flatnonzero(is_asked & crossings.has(UNCOUNTABLE) if are_sifted else is_asked)
        if not len(asked):
            return
        t = crossings.t[asked]
        origins, directions = query.rows(crossings.ray[asked]).unit_rays()
        positions = origins + t[:, None] * directions
        rounding = NEAR_ROUNDINGS * np.spacing(abs(origins).max(axis=1) + t)

        # A crossing is on one sheet, and is well beneath all the others unless a rim is near.
        instances = crossings.instance[asked]
        for rows, heights, error in heights_over(bvh, positions, instances, 8 * rounding):
            sheets_near = np.count_nonzero(heights > -NEAR_CONTACTS * error, axis=0)
            crossings.code[asked[rows[sheets_near > 1]]] |= NEAR_EDGE

    # The short cut of the compiled engine, which decides plain hits itself.

    def _cast_compiled(self, shortcuts: ModuleType, query: Query, most_hits: int) -> Hits:
        """Each ray's first hit."""
        hits, runs = self._search_compiled(shortcuts, query, FIRST)
        count = sum(map(len, runs))
        if count > most_hits:
            raise HitBudgetError
        columns = HitColumns.blank(count)
        shortcuts.describe_runs(self.engine.bvh.arrays, query, hits, runs, columns)
        return Hits.around(columns)

    def _search_compiled(
        self, shortcuts: ModuleType, query: Query, mode: int
    ) -> tuple[Crossings, list[range]]:
        """A table with a row for each ray that hits, and the runs of its rows that are filled."""
        bvh = self.engine.bvh
        counting = query._replace(roles=roles_for_casting(bvh))
        hits, runs, undecided_counts = shortcuts.settle(bvh.arrays, counting, mode)
        if not any(undecided_counts):
            return hits, runs

        # The kernels leave an UNDECIDED row for each ray with a tie. Gather those few.
        runs_with_ties = {
            number: slice(runs[number].start, runs[number].stop)
            for number, count in enumerate(undecided_counts)
            if count
        }
        undecided = np.concatenate(
            [
                run.start + np.flatnonzero(hits.instance[run] == UNDECIDED)
                for run in runs_with_ties.values()
            ]
        )

        # Cast their rays again, all together, and write the winners into their rows.
        tied_rays = query.rows(hits.ray[undecided])
        judge = partial(self._winners, mode=mode)
        with self.engine.careful.judging(len(undecided)):
            for batch, winners in self.engine.in_batches(tied_rays, judge):
                rows = undecided[batch][winners.ray]
                hits.t[rows] = winners.t
                hits.instance[rows] = winners.instance
                hits.code[rows] = winners.code

        # A row that is still undecided was a miss. Close up its run.
        for number, run in runs_with_ties.items():
            is_hit = hits.instance[run] != UNDECIDED
            if not is_hit.all():
                stop = run.start + np.count_nonzero(is_hit)
                runs[number] = range(run.start, stop)
                for column in hits:
                    column[run.start : stop] = column[run][is_hit]
        return hits, runs


def _at_first_points(hits: Crossings) -> Crossings:
    """The rows at each ray's first point. There are several where targets are in contact."""
    if not (hits.ray[1:] == hits.ray[:-1]).any():
        return hits

    # Number the points, and carry the number of each ray's first along all its rows.
    point = np.cumsum(hits.point_starts(), dtype=np.int64)
    first_point = np.maximum.accumulate(np.where(run_starts(hits.ray), point, 0))
    return hits.rows(point == first_point)
