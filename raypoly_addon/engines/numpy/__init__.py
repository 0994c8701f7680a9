"""The NumPy engine: every step runs on a whole batch of rays.

Its unit of work is a pair: a ray, and an instance that the ray may hit.

    searching     `search`: pairing rays with instances, nearest first
    traversal     walking a BVH, be it the top one or a mesh's
    meshes        the crossings of pairs whose instances are meshes
    shapes        the crossings of pairs whose instances are analytic shapes
    candidates    the crossings so far, and how far each ray still has to look
    description   `describe`: the positions and normals of final hits
    tables        gathering rows in the form that formulas read
"""

from .description import describe
from .meshes import Classic
from .searching import search

RAYS_AT_ONCE = 1 << 14

__all__ = ["RAYS_AT_ONCE", "Classic", "describe", "search"]
