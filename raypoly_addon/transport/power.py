"""Power and optical path along paths that have been followed."""

from typing import NamedTuple

import numpy as np

from ..csg.intersector import Intersector
from ..engines.hits import Hits
from ..engines.paths import PathHits
from ..engines.query import Query
from ..geometry.arithmetic import dot
from ..geometry.refraction import passing_light
from ..support.arrays import Array
from ..targets.surfaces import Surfaces
from .media import media_around
from .scattering import turning_normals


class Light(NamedTuple):
    """At the start of each ray, or on arrival at each hit."""

    power: Array
    optical_path: Array
    length: Array  # of the path since the ray's own origin
    ior: Array  # of what it is in

    def rows(self, chosen: Array) -> "Light":
        return Light._make(part[chosen] for part in self)


def light_at_origins(
    intersector: Intersector, query: Query, wavelengths: Array, hits: Hits
) -> Light:
    """For each ray that has a hit. One that first meets ratio glass from behind began in it."""
    surfaces = intersector.surfaces
    first = np.flatnonzero(hits.bounce == 0)
    ray = hits.ray[first]
    target = hits.target[first]
    ior = np.ones(len(first))
    if surfaces.are_media.any():
        rays = query.rows(ray)
        boxes = intersector.engine.bvh.boxes[:, surfaces.are_media]
        origins, directions = rays.unit_rays()
        near = np.broadcast_to(rays.near, len(ray))
        starts = origins + near[:, None] * directions
        low = np.fmin.reduce(boxes[:3], axis=1)
        high = np.fmax.reduce(boxes[3:], axis=1)
        is_endless = intersector.engine.bvh.instance_map.is_endless[surfaces.are_media].any()
        rows = np.flatnonzero(is_endless | ~((starts < low) | (starts > high)).any(axis=1))
        medium = media_around(
            intersector.engine, surfaces, rays.rows(rows), near[rows], near[rows]
        )[1]
        ior[rows] = surfaces.index_at(medium, wavelengths[ray[rows]])
    is_ratio = surfaces.refracts & ~surfaces.are_media
    within = np.flatnonzero(is_ratio[target] & ~hits.front[first])
    ior[within] *= surfaces.index_at(target[within], wavelengths[ray[within]])
    return Light(np.ones(len(first)), np.zeros(len(first)), np.zeros(len(first)), ior)


def passed_on(surfaces: Surfaces, hits: Hits) -> tuple[Array, Array]:
    """The share of its power with which each ray goes on, and the index after over that before."""
    shares = surfaces.reflectance[hits.target]
    if not surfaces.refracts.any():
        return shares, np.ones(len(hits))
    cosine = abs(dot(hits.direction.T, turning_normals(surfaces, hits).T))
    return passing_light(cosine, hits.bend, shares, surfaces.transmittance[hits.target])


def power_and_path(intersector: Intersector, hits: Hits, start: Light) -> tuple[Array, Array]:
    """As `light_along` has them, for paths that start at their rays' origins."""
    surfaces = intersector.surfaces
    kernels = intersector.engine.kernels
    if not kernels or surfaces.smooths.any():
        return light_along(surfaces, hits, start)[:2]
    power = np.empty(len(hits))
    path = np.empty(len(hits))
    segment = PathHits(hits.columns(), hits.bounce, hits.bend)
    coatings = (surfaces.reflectance, surfaces.transmittance)
    kernels.accumulate_power_and_path(segment, *coatings, start.ior, power, path)
    return power, path


def light_along(surfaces: Surfaces, hits: Hits, start: Light) -> Light:
    """`start` has a row for each ray that has a hit."""
    shares, steps = passed_on(surfaces, hits)
    light = Light._make(np.empty((4, len(hits))))
    has_next = ~hits.last
    rows = np.flatnonzero(hits.first)
    power, path, length, ior = start
    while len(rows):
        distance = hits.distance[rows]
        arriving = Light(power, path + ior * distance, length + distance, ior)
        for column, values in zip(light, arriving, strict=True):
            column[rows] = values
        if not (goes_on := has_next[rows]).all():
            arriving = arriving.rows(goes_on)
            rows = rows[goes_on]
        power, path, length, ior = arriving
        power = power * shares[rows]
        ior = ior * steps[rows]
        rows = rows + 1
    return light
