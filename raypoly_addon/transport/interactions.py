"""What becomes of a ray at the first point where it meets anything."""

from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..csg.normals import are_parallel
from ..engines.crossings import MERGED, NEAR_EDGE, SKIN, TOUCH, Crossings
from ..engines.hits import Hits
from ..engines.query import FIRST, Query
from ..geometry.arithmetic import GRAZING
from ..geometry.refraction import REFLECTED
from ..geometry.vectors import dots
from ..support.arrays import Array, Runs, run_starts
from ..targets.surfaces import Surfaces
from ..targets.target import SURFACES
from .media import media_around
from .scattering import scattered, usual_bends

_PASSED = len(SURFACES)  # ranks after every kind of surface


class Interaction(NamedTuple):
    """A row for each ray that met something."""

    hits: Hits  # with `bend` set
    beyond: Array  # the distance at which the ray is past all that is there
    spread: Array  # how uncertain the point is, along the ray
    is_tied: Array  # several surfaces are there
    passes: Array  # it goes straight on
    is_buried: Array  # nothing changes there, and no hit is recorded
    is_creased: Array  # on or by an edge, so that rays beside it may fare otherwise

    def rows(self, chosen: Array) -> "Interaction":
        return Interaction._make(part[chosen] for part in self)


def interact(intersector: Intersector, query: Query, wavelengths: Array) -> Interaction:
    """`wavelengths` has one for each ray."""
    batches = list(
        intersector.engine.in_batches(
            query, lambda rays: intersector.surface_crossings(rays, FIRST, True)
        )
    )
    found = Crossings.joined(
        [found._replace(ray=found.ray + rows.start) for rows, found in batches]
    )
    hits = intersector.hits_at(query, found)
    surfaces = intersector.surfaces
    on_medium = surfaces.are_media[hits.target]
    rays = Runs(run_starts(found.ray))
    if len(rays) == len(hits) and not (found.has(TOUCH).any() or on_medium.any()):
        hits.bend[:] = usual_bends(surfaces, hits, wavelengths[hits.ray])
        no = np.zeros(len(hits), bool)
        beyond = found.t + found.t_error
        is_creased = found.has(NEAR_EDGE)
        return Interaction(hits, beyond, found.t_error, found.has(MERGED), no, no, is_creased)

    is_glass = surfaces.refracts[hits.target]
    passed = found.has(TOUCH) & is_glass
    rank = np.where(passed, _PASSED, surfaces.rank[hits.target])
    is_bare = np.isnan(surfaces.transmittance[hits.target]) & is_glass
    best = rays.best(rank, surfaces.splits[hits.target], is_bare, ~hits.front, found.t, hits.target)
    first = rays.least(found.t - found.t_error)
    last = rays.most(found.t + found.t_error)
    winner = hits[best]
    by_ratio = is_glass & ~on_medium & ~passed
    bend = _ratio(surfaces.index_at(hits.target, wavelengths[hits.ray]), hits.front, by_ratio, rays)
    changes = rays.any(by_ratio)
    decided = rank[best] < SURFACES.index("glass")
    if len(asked := np.flatnonzero(rays.any(on_medium) & ~decided)):
        lines = query.rows(winner.ray[asked])
        before, after = media_around(intersector.engine, surfaces, lines, first[asked], last[asked])
        colours = wavelengths[winner.ray[asked]]
        bend[asked] *= surfaces.index_at(before, colours) / surfaces.index_at(after, colours)
        changes[asked] |= before != after
    passes = ~decided & ~changes
    winner.bend[:] = np.where(decided, REFLECTED, np.where(passes, 1.0, bend))
    is_touched = rays.any(found.has(TOUCH) & ~found.has(SKIN))
    is_creased = rays.any(found.has(NEAR_EDGE)) | ~are_parallel(hits.normal, rays)
    is_tied = rays.any(found.has(MERGED)) | (rays.sizes > 1)
    is_buried = passes & ~is_touched
    return Interaction(winner, last, (last - first) / 2, is_tied, passes, is_buried, is_creased)


def _ratio(index: Array, front: Array, counts: Array, rays: Runs) -> Array:
    """The index before over the index after. Surfaces that face one way count as one."""
    entered, left = (rays.most(index * (counts & (front == side))) for side in (True, False))
    return np.where(left > 0, left, 1.0) / np.where(entered > 0, entered, 1.0)


def spawn_rays(surfaces: Surfaces, query: Query, interaction: Interaction) -> Query:
    """The rays' next legs. One that goes straight on keeps its origin, and so loses no digits."""
    hits = interaction.hits
    passes = interaction.passes
    rays = query.rows(hits.ray)
    leaving = scattered(surfaces, hits)
    near = np.zeros(len(hits))
    far = rays.far - hits.distance
    origins = hits.position
    if interaction.is_tied.any():
        # Surfaces in contact are a little apart, and the ray must get past them all.
        cosines = [abs(dots(d, hits.normal)) for d in (hits.direction, leaving)]
        near = (
            2
            * interaction.spread
            * interaction.is_tied
            * cosines[0]
            / np.maximum(cosines[1], GRAZING)
        )
    if passes.any():
        origins = np.where(passes[:, None], rays.origins, origins)
        leaving = np.where(passes[:, None], rays.directions, leaving)
        near = np.where(passes, interaction.beyond, near)
        far = np.where(passes, rays.far, far)
    return rays.with_rays(origins, leaving, near, far)
