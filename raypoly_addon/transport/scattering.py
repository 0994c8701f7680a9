"""The direction in which a ray leaves a mirror or glass."""

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import Vec, columns, dot
from ..geometry.refraction import bent, usual_bend
from ..support.arrays import Flags, Floats
from ..targets.surfaces import Surfaces
from .surface_data import surface_at

_LEAST_COSINE_PRODUCT = 1e-6  # of a direction's cosines to a face's normal and to its smooth one


def scattered(surfaces: Surfaces, hits: Hits) -> Floats:
    """(H, 3) unit directions, after reflection or refraction by each hit's `bend`."""
    normals = shading_normals(surfaces, hits)
    return columns(bent(hits.direction.T, normals.T, hits.bend))


def usual_bends(surfaces: Surfaces, hits: Hits, wavelengths: Floats) -> Floats:
    """(H,) the bend of each hit, taken as the only surface at its point and with air outside.

    That is 1 / index into glass, the index out of it, and REFLECTED at anything else.
    `wavelengths` has one for each hit.
    """
    index = surfaces.index_at(hits.target, wavelengths)
    return usual_bend(surfaces.refracts[hits.target], index, hits.front)


def shading_normals(surfaces: Surfaces, hits: Hits) -> Floats:
    """(H, 3) the unit normals that turn the rays: smooth ones on smooth meshes, else their own."""
    if not surfaces.smooths.any():
        return hits.normal
    rows = np.flatnonzero(surfaces.smooths[hits.target])
    on_smooth = hits[rows]
    table = surfaces.targets
    smooth = surface_at(table, table.kinds, on_smooth).smooth_normal

    # At a grazing angle, a smooth normal can send a ray to the wrong side of the real face. It is
    # used only where it agrees with the face about the side of both directions.
    arriving = on_smooth.direction.T
    leaving = bent(arriving, smooth.T, on_smooth.bend)
    is_sound = _agree_on_side(arriving, smooth.T, on_smooth.normal.T)
    is_sound &= _agree_on_side(leaving, smooth.T, on_smooth.normal.T)

    normals = hits.normal.copy()
    normals[rows[is_sound]] = smooth[is_sound]
    return normals


def _agree_on_side(direction: Vec, smooth_normal: Vec, face_normal: Vec) -> Flags:
    return dot(direction, smooth_normal) * dot(direction, face_normal) > _LEAST_COSINE_PRODUCT
