"""Where rays end: at the next surface, or at the far side of their own solids."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..csg.windings import exits
from ..engines.hits import Hits
from ..engines.query import plain_query
from ..geometry.vectors import put_vectors
from ..support.arrays import Floats, Indices, Integers, Runs
from .site import Site, in_chunks, single_if_same


class Ends(NamedTuple):
    """Where each of N rays ends. Unlike `Hits`, it has a row for a ray that misses."""

    length: Floats  # not finite with no end; 0 for a ray that starts outside its own solid
    normal: Floats  # (N, 3) of the surface there, or zero if there is none
    target: Indices  # -1 if there is no surface

    @classmethod
    def blank(cls, count: int) -> "Ends":
        """Rays that have no ends."""
        return cls(
            length=np.full(count, np.nan),
            normal=np.zeros((count, 3)),
            target=np.full(count, -1, np.int32),
        )

    @classmethod
    def from_hits(cls, count: int, rows: Indices, hits: Hits) -> "Ends":
        """`count` rays, of which those in `rows` end at these hits."""
        has_every_row_in_order = len(rows) == count and (rows[1:] > rows[:-1]).all()
        if has_every_row_in_order:
            return cls(length=hits.distance, normal=hits.normal, target=hits.target)
        ends = cls.blank(count)
        ends.put_hits(rows, hits)
        return ends

    def rows(self, chosen: Indices) -> "Ends":
        return Ends._make(column.take(chosen, axis=0) for column in self)

    def put_hits(self, rows: Indices, hits: Hits) -> None:
        self.length[rows] = hits.distance
        self.target[rows] = hits.target
        put_vectors(self.normal, rows, hits.normal)

    def put_ends(self, rows: Indices, ends: "Ends") -> None:
        self.length[rows] = ends.length
        self.target[rows] = ends.target
        self.normal[rows] = ends.normal


# One of the three functions below. It takes origins and directions (N, 3), and the target (N,) that
# each ray starts on.
FindEnds = Callable[[Site, Floats, Floats, Indices], Ends]


def next_surfaces(site: Site, origins: Floats, directions: Floats, _targets: Indices) -> Ends:
    """Each ray's end at its first hit on anything."""
    hits = site.cast(origins, directions)
    return Ends.from_hits(len(origins), hits.ray, hits)


def own_surfaces(site: Site, origins: Floats, directions: Floats, targets: Indices) -> Ends:
    """Each ray's end at its first hit on its own target."""
    ends = Ends.blank(len(origins))
    for rows, others in site.by_target(targets):
        hits = site.cast(origins.take(rows, axis=0), directions.take(rows, axis=0), ignore=others)
        ends.put_hits(rows.take(hits.ray), hits)
    return ends


def far_sides(
    site: Site,
    origins: Floats,
    directions: Floats,
    targets: Indices,
    windings: Integers | None = None,
) -> Ends:
    """Each ray's end where it leaves its own target, or on an open one at its next surface.

    `windings` are the meshes' winding numbers at the origins, and 0 where they are not known.
    """
    # Counting crossings is quickest, where a winding number is known.
    if windings is not None and windings.any():
        ends = _ends_by_counting(site, origins, directions, targets, windings)
    else:
        ends = Ends.blank(len(origins))

    # The other rays need their spans, unless their targets have no inside.
    unsettled = np.flatnonzero(ends.target < 0)
    is_solid = site.is_solid[targets[unsettled]]
    for rows in in_chunks(unsettled[is_solid], site.spans_at_once):
        ends.put_ends(rows, _ends_by_spans(site, origins[rows], directions[rows], targets[rows]))
    for rows in in_chunks(unsettled[~is_solid], site.rays_at_once):
        ends.put_ends(rows, own_surfaces(site, origins[rows], directions[rows], targets[rows]))
    return ends


def _ends_by_counting(
    site: Site, origins: Floats, directions: Floats, targets: Indices, windings: Integers
) -> Ends:
    """Where each ray's winding number comes to 0. One that cannot be counted gets no end."""
    query = plain_query(origins, directions, site.world.bvh)
    query = query._replace(only=single_if_same(targets))
    known = np.flatnonzero(windings)
    if len(known) < len(origins):
        query = query.rows(known)
        windings = windings.take(known)

    site.count_rays(len(known))
    with np.errstate(all="ignore"):
        crossings = exits(site.engine, query, windings)
        hits = Hits.blank(len(crossings.ray))
        site.engine.describe(query, crossings, first_ray=0, rows=hits)
    return Ends.from_hits(len(origins), known.take(hits.ray), hits)


def _ends_by_spans(site: Site, origins: Floats, directions: Floats, targets: Indices) -> Ends:
    """Where each ray's first span in its own solid ends."""
    depths = site.depths_inside(origins, directions, targets)

    # A span has no normal, so take that of the hit which is nearest to its end. Where a ray grazes
    # a wall, the two can be well apart.
    ends = Ends.blank(len(origins))
    leaving = np.flatnonzero((depths > 0) & (depths < np.inf))
    for on_target, others in site.by_target(targets[leaving]):
        rows = leaving[on_target]
        hits = site.cast(origins[rows], directions[rows], ignore=others, all_hits=True)
        gaps = abs(hits.distance - depths[rows[hits.ray]])
        nearest = hits[Runs(hits.first).best(gaps)]
        ends.put_hits(rows[nearest.ray], nearest)
    return ends._replace(length=depths)
