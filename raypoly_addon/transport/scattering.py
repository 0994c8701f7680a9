"""The direction in which a ray leaves a mirror or glass."""

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import columns
from ..geometry.refraction import bent, turning_normal, usual_bend
from ..support.arrays import Floats
from ..targets.surfaces import Surfaces
from .surface_data import surface_at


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

    normals = hits.normal.copy()
    turning = turning_normal(on_smooth.direction.T, smooth.T, on_smooth.normal.T, on_smooth.bend)
    normals[rows] = columns(turning)
    return normals
