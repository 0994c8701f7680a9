"""The direction in which a ray leaves a mirror or glass."""

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import columns, dot
from ..geometry.refraction import bent, usual_bend
from ..support.arrays import Array
from ..targets.surfaces import Surfaces
from .surface_data import surface_at

_CLEAR_OF_IT = 1e-6  # the product of a ray's cosines to a face and to its smooth normal


def usual_bends(surfaces: Surfaces, hits: Hits, wavelengths: Array) -> Array:
    """For hits that are alone at their point, in the middle of a face, and not on a medium."""
    index = surfaces.index_at(hits.target, wavelengths)
    return usual_bend(surfaces.refracts[hits.target], index, hits.front)


def turning_normals(surfaces: Surfaces, hits: Hits) -> Array:
    """On smooth meshes the smooth ones, unless they would send a ray to the wrong side."""
    if not surfaces.smooths.any():
        return hits.normal
    rows = np.flatnonzero(surfaces.smooths[hits.target])
    normals = hits.normal.copy()
    some = hits[rows]
    smooth = surface_at(surfaces.targets, surfaces.targets.kinds, some).smooth_normal
    ways = some.direction.T, bent(some.direction.T, smooth.T, some.bend)
    is_sound = np.all(
        [dot(way, smooth.T) * dot(way, some.normal.T) > _CLEAR_OF_IT for way in ways], axis=0
    )
    normals[rows[is_sound]] = smooth[is_sound]
    return normals


def scattered(surfaces: Surfaces, hits: Hits) -> Array:
    """(H, 3) unit directions, after reflection or refraction by each hit's `bend`."""
    return columns(bent(hits.direction.T, turning_normals(surfaces, hits).T, hits.bend))
