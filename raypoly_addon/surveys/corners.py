"""By an edge of 80 degrees a normal comes out of the side at once, though no wall is thin.

Such a ray cuts a corner: the surface that it left and the one that it meets close in on each other.
Under a groove or a point they do not, and the ray's length stands.
"""

from collections.abc import Callable

import numpy as np

from ..geometry.arithmetic import Array
from ..tracing.hits import Hits
from .patches import lengths, unit_or_zero
from .site import Site

Reach = Callable[[Array, Array, Array], Array]  # origins, directions, targets to lengths or NaN
CORNER_SHARE = 0.1  # of the target's diagonal: a longer ray cuts no corner
_SIDEWAYS = 0.7  # a cosine: surfaces at over 45 degrees are beside each other, not opposite
_GRAZING = 1e-3  # rounding alone can tilt a ray into a wall that it runs along
_NEARLY = 0.9  # of the way to where the two planes meet
_VEER, _MOST_TURNS = 0.15, 12


def cuts_corner(site: Site, rows: Array, hits: Hits) -> Array:
    """For samples, each with a hit of one of its rays."""
    some = site.samples.rows(rows)
    cosines = np.einsum("ij,ij->i", some.normal, hits.normal)
    is_cut = (abs(cosines) < _SIDEWAYS) & (hits.target == some.target)
    is_cut &= hits.distance < CORNER_SHARE * site.sizes[rows]
    planes = (some.position, some.normal), (hits.position, hits.normal)
    for (point, normal), (other_point, other_normal) in (planes, planes[::-1]):
        asked = np.flatnonzero(is_cut)
        across = other_normal[asked] - cosines[asked, None] * normal[asked]
        gaps = np.einsum("ij,ij->i", other_point[asked] - point[asked], other_normal[asked])
        steps = _NEARLY * across * (gaps / (1 - cosines[asked] ** 2))[:, None]
        room = 0.3 * lengths(steps) + site.lift[rows[asked]]
        is_cut[asked] = _has_surface(site, point[asked] + steps, normal[asked], room)
    return is_cut


def _has_surface(site: Site, points: Array, normals: Array, room: Array) -> Array:
    """Whether one that faces that way lies near each point."""
    site.ray_count += len(points)
    starts = points + room[:, None] * normals
    hits = site.world.cast(
        starts, -normals, True, "auto", 2 * room, site.engine, ignore=site.others
    )
    agrees = np.einsum("ij,ij->i", hits.normal, hits.direction) < -0.8
    return np.bincount(hits.ray[agrees], minlength=len(points)) > 0


def carry_past_corners(site: Site, rows: Array, directions: Array, reach: Reach) -> None:
    """A ray that cuts a corner goes on along the surface that it met, until one is opposite."""
    origins, legs = site.samples.position[rows], site.values[rows]
    for turn in range(_MOST_TURNS):
        has_end = legs > 0
        rows, origins, directions, legs = (a[has_end] for a in (rows, origins, directions, legs))
        if not len(rows):
            return
        near, far = 0.999 * legs, 1.001 * legs
        hits = site.world.cast(
            origins,
            directions,
            False,
            "auto",
            far,
            site.engine,
            min_distance=near,
            ignore=site.others,
        )
        site.ray_count += len(rows)
        rows, cosines = rows[hits.ray], np.einsum("ij,ij->i", hits.normal, hits.direction)
        goes_on = (abs(cosines) < _SIDEWAYS) & (site.values[rows] < CORNER_SHARE * site.sizes[rows])
        if turn == 0:
            goes_on[goes_on] = cuts_corner(site, rows[goes_on], hits[goes_on])
        goes_on |= abs(cosines) < _GRAZING
        rows, hits, cosines = rows[goes_on], hits[goes_on], cosines[goes_on, None]
        back = 0.01 * hits.distance
        origins = hits.position - back[:, None] * hits.direction
        along = unit_or_zero(hits.direction - cosines * hits.normal)
        directions = unit_or_zero(along - _VEER * np.sign(cosines) * hits.normal)
        legs = reach(origins, directions, site.samples.target[rows])
        site.values[rows] += np.where(legs == 0, np.nan, legs - back)
