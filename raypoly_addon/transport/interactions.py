"""What becomes of a ray at the first point where it meets anything.

Several surfaces can be in contact at that point, and the ray has one interaction with them all.
Take a ray that goes from crown glass (index 1.5) into the flint (1.6) that is cemented to it:

1. It has two crossings, within each other's t_error: one out of the crown, and one into the flint.
2. One of them is chosen as the hit that is reported, whose normal and coating count.
3. The bend is 1.5 / 1.6, with no air between. If the glasses are media, that comes from asking what
   fills the space just before both crossings, and just after both. If they are ratio glass, it is
   the index of the surface that is left over that of the surface that is entered. Where there is
   some of each kind, the two bends multiply.
4. `spawn_rays` refracts the ray once by that bend, or reflects it past the critical angle. An
   engine never reports the surface that a ray starts on, and `near` takes it past the other one.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..csg.listing import up_to_first_hits
from ..csg.normals import are_parallel
from ..engines.counting import MEDIUM, can_count, has_role
from ..engines.crossings import MERGED, NEAR_EDGE, SKIN, TOUCH, Crossings
from ..engines.hits import Hits
from ..engines.query import FIRST, Query
from ..geometry.refraction import REFLECTED, way_through_contact
from ..support.arrays import Flags, Floats, Indices, Integers, Runs, run_starts
from ..targets.surfaces import Surfaces
from ..targets.target import SURFACES
from .media import Media, counted_media, media_around, roles_for_bouncing
from .scattering import scattered, usual_bends

_TOUCHED_GLASS_RANK = len(SURFACES)  # after every kind of surface


class Interaction(NamedTuple):
    """A row for each ray that met something."""

    hits: Hits  # the one that is reported for each point, with `bend` set
    t_exit: Floats  # the distance at which the ray is past all the surfaces at the point
    t_error: Floats  # how uncertain the point is, along the ray
    is_coincident: Flags  # several surfaces are there
    goes_straight: Flags  # the ray only touches glass, or has one medium on both sides
    is_false_hit: Flags  # it goes straight and grazes nothing, so no hit is to be recorded
    is_near_edge: Flags  # on or by an edge, so that rays beside it may fare otherwise

    def rows(self, chosen: Indices | Flags) -> "Interaction":
        return Interaction._make(column[chosen] for column in self)


def interact(intersector: Intersector, query: Query, wavelengths: Floats) -> Interaction:
    """The first interaction of each ray that meets anything. `wavelengths` has one for each ray."""
    surfaces = intersector.surfaces
    crossings, at_media = _crossings_at_first_points(intersector, query)
    hits = intersector.hits_at(query, crossings)
    points = Runs(run_starts(crossings.ray))  # a run of crossings for each ray's point

    is_each_alone = len(points) == len(hits)
    if not is_each_alone or crossings.has(TOUCH).any() or surfaces.are_media[hits.target].any():
        find_media = partial(_media_around, intersector, query, at_media)
        return _with_all_surfaces(surfaces, find_media, wavelengths, crossings, hits, points)

    # In the usual case each ray meets one surface, which alone decides its bend.
    hits.bend[:] = usual_bends(surfaces, hits, wavelengths[hits.ray])
    never = np.zeros(len(hits), bool)
    return Interaction(
        hits=hits,
        t_exit=crossings.t + crossings.t_error,
        t_error=crossings.t_error,
        is_coincident=crossings.has(MERGED),
        goes_straight=never,
        is_false_hit=never,
        is_near_edge=crossings.has(NEAR_EDGE),
    )


def _crossings_at_first_points(
    intersector: Intersector, query: Query
) -> tuple[Crossings, Crossings | None]:
    """A row for each target that is at each ray's first point.

    Where it can, the same search lists all crossings with the media before it. They come second.
    """
    engine = intersector.engine
    roles = _roles_for_one_search(intersector, query)

    def search(rays: Query) -> list[Crossings]:
        if roles is None:
            return [intersector.surface_hits(rays, FIRST, for_bouncing=True)]
        listed = engine.search(rays._replace(roles=roles), FIRST)
        searched = up_to_first_hits(rays, listed)
        at_media = listed.rows(np.flatnonzero(has_role(roles[listed.instance], MEDIUM)))
        return [intersector.surface_hits(rays, FIRST, True, searched), at_media]

    hits = []
    at_media = []
    for batch, found in engine.in_batches(query, search):
        first, *others = (part._replace(ray=part.ray + batch.start) for part in found)
        hits.append(first)
        at_media += others
    return Crossings.joined(hits), None if roles is None else Crossings.joined(at_media)


def _roles_for_one_search(intersector: Intersector, query: Query) -> Integers | None:
    """None if the search of shapes cannot tell the media too, or has nothing more to tell."""
    engine = intersector.engine
    if engine.careful.takes_all or engine.method != "auto" or intersector.holes:
        return None
    roles = roles_for_bouncing(engine.bvh, intersector.surfaces, query.ignored)
    is_medium = has_role(roles, MEDIUM)
    if not roles.any() or (is_medium & engine.bvh.is_leaf).any():
        return None
    return roles if can_count(engine.bvh, is_medium) else None


def _media_around(
    intersector: Intersector,
    query: Query,
    at_media: Crossings | None,
    rays: Indices,
    start: Floats,
    end: Floats,
) -> Media:
    """`media_around` for some of the query's rays, which are cast again only if need be."""
    engine = intersector.engine
    if at_media is None:
        return media_around(engine, intersector.surfaces, query.rows(rays), start, end)

    ranges = np.zeros((2, query.ray_count))
    ranges[:, rays] = start, end
    of_all, is_settled = counted_media(engine.bvh, at_media, start=ranges[0], end=ranges[1])
    media = Media(before=of_all.before[rays], after=of_all.after[rays])
    rest = np.flatnonzero(~is_settled[rays])
    if len(rest):
        again = query.rows(rays[rest])
        media.before[rest], media.after[rest] = media_around(
            engine, intersector.surfaces, again, start[rest], end[rest]
        )
    return media


def _with_all_surfaces(
    surfaces: Surfaces,
    find_media: Callable[[Indices, Floats, Floats], Media],
    wavelengths: Floats,
    crossings: Crossings,
    hits: Hits,
    points: Runs,
) -> Interaction:
    """One interaction for each point. `hits` has a row for each of `crossings`.

    `find_media` takes some rays, and the distances before and after which their media are wanted.
    """
    on_glass = surfaces.refracts[hits.target]
    on_medium = surfaces.are_media[hits.target]
    is_touch = crossings.has(TOUCH)

    # Find the range of t that holds all the crossings at each point.
    t_enter = points.least(crossings.t - crossings.t_error)
    t_exit = points.most(crossings.t + crossings.t_error)

    # Choose the hit to report. If any absorber or mirror is there, it is one of those, and the
    # glass there makes no difference.
    reported = hits[_reported_rows(surfaces, crossings, hits, points)]
    is_opaque = ~surfaces.refracts[reported.target]

    # Ratio glass bends a ray that crosses it, whatever is round it. A touch is no crossing.
    crosses_ratio = on_glass & ~on_medium & ~is_touch
    is_refracted = points.any(crosses_ratio)
    bend = np.ones(len(points))
    if is_refracted.any():
        index = surfaces.index_at(hits.target, wavelengths[hits.ray])
        bend[:] = _bend_by_ratios(index, hits.front, crosses_ratio, points)

    # A medium's surface does not tell what is on its other side, nor even that the medium counts
    # there. So find what fills the space before that whole range and after it.
    asked = np.flatnonzero(points.any(on_medium) & ~is_opaque)
    if len(asked):
        ray = reported.ray[asked]
        media = find_media(ray, t_enter[asked], t_exit[asked])
        own_wavelengths = wavelengths[ray]
        index_before = surfaces.index_at(media.before, own_wavelengths)
        index_after = surfaces.index_at(media.after, own_wavelengths)
        bend[asked] *= index_before / index_after
        is_refracted[asked] |= media.before != media.after

    # A ray that is neither reflected nor refracted goes straight on, with a bend of 1.
    goes_straight = ~is_opaque & ~is_refracted
    reported.bend[:] = np.where(is_opaque, REFLECTED, np.where(goes_straight, 1.0, bend))

    # It still has a hit if it grazes a surface. Crossing two walls in contact is no graze.
    grazes = points.any(is_touch & ~crossings.has(SKIN))

    # Surfaces that meet at an angle make an edge, even if neither has one of its own there.
    is_near_edge = points.any(crossings.has(NEAR_EDGE)) | ~are_parallel(hits.normal, points)

    return Interaction(
        hits=reported,
        t_exit=t_exit,
        t_error=(t_exit - t_enter) / 2,
        is_coincident=points.any(crossings.has(MERGED)) | (points.sizes > 1),
        goes_straight=goes_straight,
        is_false_hit=goes_straight & ~grazes,
        is_near_edge=is_near_edge,
    )


def _reported_rows(surfaces: Surfaces, crossings: Crossings, hits: Hits, points: Runs) -> Indices:
    """The row that stands for each point. The order of targets counts only as a last resort."""
    on_glass = surfaces.refracts[hits.target]
    rank = np.where(
        on_glass & crossings.has(TOUCH), _TOUCHED_GLASS_RANK, surfaces.rank[hits.target]
    )
    is_uncoated = on_glass & np.isnan(surfaces.transmittance[hits.target])
    return points.best(
        rank,  # an absorber, then a mirror, then glass that is crossed, then glass that is touched
        surfaces.splits[hits.target],  # a full mirror before a splitter
        is_uncoated,  # a coating before bare glass
        ~hits.front,  # a surface that is entered before one that is left
        crossings.t,
        hits.target,
    )


def _bend_by_ratios(index: Floats, front: Flags, counts: Flags, points: Runs) -> Floats:
    """For each point, the index of the ratio glass that is left over that which is entered.

    Only the rows flagged by `counts` are looked at, and where there is none the index is 1.
    Surfaces that face the same way count as one, with the greatest of their indices.
    """
    entered = points.most(np.where(counts & front, index, 0.0))
    left = points.most(np.where(counts & ~front, index, 0.0))
    return np.where(left > 0, left, 1.0) / np.where(entered > 0, entered, 1.0)


def spawn_rays(surfaces: Surfaces, query: Query, interaction: Interaction) -> Query:
    """The next path segment for each row of `interaction`, which `query` led to."""
    hits = interaction.hits
    arriving = query.rows(hits.ray)

    # A ray starts again at the hit itself, with what is left of its greatest distance.
    origins = hits.position
    directions = scattered(surfaces, hits)
    far = arriving.far - hits.distance

    # Surfaces in contact are a little apart, and the ray must get past them all.
    if interaction.is_coincident.any():
        way = way_through_contact(
            interaction.t_error, hits.direction.T, directions.T, hits.normal.T
        )
        near = np.where(interaction.is_coincident, way, 0.0)
    else:
        near = np.zeros(len(hits))

    # A ray that goes straight keeps its origin, and so loses no digits. Only `near` moves on.
    straight = interaction.goes_straight
    if straight.any():
        origins = np.where(straight[:, None], arriving.origins, origins)
        directions = np.where(straight[:, None], arriving.directions, directions)
        near = np.where(straight, interaction.t_exit, near)
        far = np.where(straight, arriving.far, far)
    return arriving.with_rays(origins, directions, near, far)
