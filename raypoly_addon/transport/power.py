"""Power and optical path along paths that have been followed."""

from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Hits
from ..engines.paths import AIR, NO_NORMALS, UNKNOWN_MEDIUM, PathHits
from ..engines.query import Query
from ..geometry.arithmetic import dot
from ..geometry.refraction import passing_light
from ..support.arrays import Flags, Floats, Indices
from ..targets.surfaces import Surfaces
from .media import media_around
from .scattering import shading_normals
from .surface_data import compiled_smooth_normals


class Light(NamedTuple):
    """What rays carry, with a row for the start of each path, or for the arrival at each hit."""

    power: Floats  # the share that is left of the ray's own
    optical_path: Floats  # the sum of index times length, since the ray's own origin
    length: Floats  # of the path since that origin
    ior: Floats  # the index of what it is in

    def rows(self, chosen: Indices | Flags) -> "Light":
        return Light._make(column[chosen] for column in self)


class Factors(NamedTuple):
    """What each hit multiplies the light by, for the ray that leaves it."""

    power: Floats  # a reflectance, a coating's transmittance, or Fresnel's
    ior: Floats  # the index after over the index before, and 1 for a reflection


def light_at_origins(
    intersector: Intersector, query: Query, wavelengths: Floats, hits: Hits, first_medium: Indices
) -> Light:
    """The light that starts each ray of `query` that has any of `hits`, which are their paths.

    `first_medium` has a row for each ray, and is UNKNOWN_MEDIUM where it must be found here.
    """
    surfaces = intersector.surfaces
    first = np.flatnonzero(hits.bounce == 0)
    ray = hits.ray[first]
    target = hits.target[first]

    # A ray starts in air, unless it is in a medium.
    ior = np.ones(len(first))
    if surfaces.are_media.any():
        medium = first_medium[ray]
        unknown = np.flatnonzero(medium == UNKNOWN_MEDIUM)
        medium[unknown] = _media_at_starts(intersector, query.rows(ray[unknown]))
        filled = np.flatnonzero(medium != AIR)
        ior[filled] = surfaces.index_at(medium[filled], wavelengths[ray[filled]])

    # Ratio glass has no inside to ask about. A ray that first meets it from behind began in it.
    is_ratio_glass = surfaces.refracts & ~surfaces.are_media
    within = np.flatnonzero(is_ratio_glass[target] & ~hits.front[first])
    ior[within] *= surfaces.index_at(target[within], wavelengths[ray[within]])

    return Light(
        power=np.ones(len(first)),
        optical_path=np.zeros(len(first)),
        length=np.zeros(len(first)),
        ior=ior,
    )


def _media_at_starts(intersector: Intersector, rays: Query) -> Indices:
    """What fills the space just after each ray's `near`: a target, or AIR."""
    media = np.full(rays.ray_count, AIR, np.int64)
    near = np.broadcast_to(rays.near, rays.ray_count)
    rows = np.flatnonzero(_may_start_in_media(intersector, rays, near))
    if len(rows):
        media[rows] = media_around(
            intersector.engine, intersector.surfaces, rays.rows(rows), near[rows], near[rows]
        ).after
    return media


def _may_start_in_media(intersector: Intersector, rays: Query, near: Floats) -> Flags:
    """A cheap test: whether each ray's point at the distance `near` is in the box of all media."""
    bvh = intersector.engine.bvh
    are_media = intersector.surfaces.are_media
    origins, directions = rays.unit_rays()
    starts = origins + near[:, None] * directions

    # A target that is never hit has a box of NaNs, which fmin and fmax pass over.
    boxes = bvh.boxes[:, are_media]
    low = np.fmin.reduce(boxes[:3], axis=1)
    high = np.fmax.reduce(boxes[3:], axis=1)
    is_outside = ((starts < low) | (starts > high)).any(axis=1)
    return bvh.instance_map.is_endless[are_media].any() | ~is_outside


def factors_at(surfaces: Surfaces, hits: Hits) -> Factors:
    """How each hit changes the power and the index of the light that goes on from it."""
    reflectance = surfaces.reflectance[hits.target]
    if not surfaces.refracts.any():
        return Factors(power=reflectance, ior=np.ones(len(hits)))
    cosine = abs(dot(hits.direction.T, shading_normals(surfaces, hits).T))
    coating = surfaces.transmittance[hits.target]
    power, ior = passing_light(cosine, hits.bend, reflectance, coating)
    return Factors(power=power, ior=ior)


def light_along(surfaces: Surfaces, hits: Hits, start: Light) -> Light:
    """The light that arrives at each hit. `start` has a row for each ray that has a hit."""
    factors = factors_at(surfaces, hits)
    light = Light._make(np.empty((len(Light._fields), len(hits))))
    has_next = ~hits.last

    # Walk all the paths together: their first hits, then their second hits, and so on.
    rows = np.flatnonzero(hits.first)
    leaving = start
    while len(rows):
        # Carry the light along the segment that ends at each hit.
        distance = hits.distance[rows]
        arriving = Light(
            power=leaving.power,
            optical_path=leaving.optical_path + leaving.ior * distance,
            length=leaving.length + distance,
            ior=leaving.ior,
        )
        for column, values in zip(light, arriving, strict=True):
            column[rows] = values

        # Drop the paths that end there.
        goes_on = has_next[rows]
        if not goes_on.all():
            arriving = arriving.rows(goes_on)
            rows = rows[goes_on]

        # Take the rest through their hits.
        leaving = arriving._replace(
            power=arriving.power * factors.power[rows], ior=arriving.ior * factors.ior[rows]
        )
        rows = rows + 1
    return light


def power_and_path(intersector: Intersector, hits: Hits, start: Light) -> tuple[Floats, Floats]:
    """The power and optical path of `light_along`, by the compiled engine where it can.

    `start` must be from `light_at_origins`, since that engine reads only its `ior`.
    """
    surfaces = intersector.surfaces
    shortcuts = intersector.engine.shortcuts

    if not shortcuts:
        light = light_along(surfaces, hits, start)
        return light.power, light.optical_path

    power = np.empty(len(hits))
    optical_path = np.empty(len(hits))
    path_hits = PathHits(hits=hits.columns(), bounce=hits.bounce, bend=hits.bend)
    smooth = NO_NORMALS
    if surfaces.smooths.any():
        smooth = compiled_smooth_normals(shortcuts, surfaces, path_hits.hits)
    shortcuts.accumulate_power_and_path(
        path_hits,
        smooth,
        surfaces.reflectance,
        surfaces.transmittance,
        start.ior,
        power,
        optical_path,
    )
    return power, optical_path
