"""Where rays end: at the next surface, or at the far side of their own solids."""

from typing import NamedTuple

import numpy as np

from ..csg.windings import exits
from ..engines.hits import Hits
from ..engines.query import plain_query
from ..geometry.vectors import put_vectors
from ..support.arrays import Array, Runs
from .insides import depths
from .site import Site, in_parts


class Ends(NamedTuple):
    length: Array  # NaN with no end, and 0 for a ray that starts outside the solid it should be in
    normal: Array  # (N, 3), and zero with no surface
    target: Array

    @classmethod
    def blank(cls, count: int) -> "Ends":
        return cls(np.full(count, np.nan), np.zeros((count, 3)), np.full(count, -1, np.int32))

    @classmethod
    def of(cls, count: int, rows: Array, hits: Hits) -> "Ends":
        if len(rows) == count and (rows[1:] > rows[:-1]).all():
            return cls(hits.distance, hits.normal, hits.target)
        ends = cls.blank(count)
        ends.put(rows, hits)
        return ends

    def rows(self, chosen: Array) -> "Ends":
        return Ends._make(column.take(chosen, axis=0) for column in self)

    def put(self, rows: Array, hits: Hits) -> None:
        self.length[rows] = hits.distance
        self.target[rows] = hits.target
        put_vectors(self.normal, rows, hits.normal)


def next_surfaces(site: Site, origins: Array, directions: Array, _: Array) -> Ends:
    hits = site.cast(origins, directions)
    return Ends.of(len(origins), hits.ray, hits)


def own_surfaces(site: Site, origins: Array, directions: Array, targets: Array) -> Ends:
    """The next surface of each ray's own target."""
    ends = Ends.blank(len(origins))
    for rows, others in site.by_target(targets):
        hits = site.cast(origins.take(rows, 0), directions.take(rows, 0), ignore=others)
        ends.put(rows.take(hits.ray), hits)
    return ends


def far_sides(
    site: Site, origins: Array, directions: Array, targets: Array, windings: Array | None = None
) -> Ends:
    """Of each ray's own target, or on an open one its next surface.

    `windings` are those of the meshes at the origins, and 0 where they are not known.
    """
    if windings is not None and windings.any():
        ends = _counted_ends(site, origins, directions, targets, windings)
    else:
        ends = Ends.blank(len(origins))
    rest = np.flatnonzero(ends.target < 0)
    is_solid = site.is_solid[targets[rest]]
    for chosen, find, size in (
        (rest[is_solid], _span_ends, site.spans_at_once),
        (rest[~is_solid], own_surfaces, site.rays_at_once),
    ):
        for rows in in_parts(chosen, size):
            some = find(site, origins[rows], directions[rows], targets[rows])
            for column, values in zip(ends, some, strict=True):
                column[rows] = values
    return ends


def _counted_ends(
    site: Site, origins: Array, directions: Array, targets: Array, windings: Array
) -> Ends:
    query = plain_query(origins, directions, site.world.bvh)._replace(only=site.only_for(targets))
    if len(rows := np.flatnonzero(windings)) < len(origins):
        query = query.rows(rows)
        windings = windings.take(rows)
    site.count_rays(len(rows))
    with np.errstate(all="ignore"):
        found = exits(site.finder, query, windings)
        hits = Hits.blank(len(found.ray))
        site.finder.describe(query, found, 0, hits)
    return Ends.of(len(origins), rows.take(hits.ray), hits)


def _span_ends(site: Site, origins: Array, directions: Array, targets: Array) -> Ends:
    ends = Ends.blank(len(origins))
    lengths = depths(site, origins, directions, targets)
    ending = np.flatnonzero((lengths > 0) & (lengths < np.inf))
    for own, others in site.by_target(targets[ending]):
        rows = ending[own]
        hits = site.cast(origins[rows], directions[rows], ignore=others, all_hits=True)
        # Where a ray grazes a wall, the end of its span can be well off its hit there.
        gaps = abs(hits.distance - lengths[rows[hits.ray]])
        hits = hits[Runs(hits.first).best(gaps)]
        ends.put(rows[hits.ray], hits)
    return ends._replace(length=lengths)
