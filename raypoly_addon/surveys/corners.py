"""By an edge of 80 degrees a normal comes out of the side at once, though no wall is thin.

Such a ray cuts a corner: the surface that it left and the one that it meets close in on each other.
Under a groove or a point they do not, and the ray's length stands.
"""

from collections.abc import Callable

import numpy as np

from ..geometry.arithmetic import Array
from .ends import Ends
from .patches import side_lengths
from .sampling import contact_room
from .site import Site
from .vectors import dots, moved, unit_or_zero

Reach = Callable[[Site, Array, Array, Array], Ends]  # from origins, directions and targets
_CORNER_SHARE = 0.1  # of the target's diagonal: a longer ray cuts no corner
_SIDEWAYS = 0.7  # a cosine: surfaces at over 45 degrees are beside each other, not opposite
_GRAZING = 1e-3  # rounding alone can tilt a ray into a wall that it runs along
_MOST_TILT = 0.25
_NEARLY = 0.9  # of the way to where the two planes meet
_VEER, _SLIGHT_VEER, _MOST_TURNS = 0.15, 0.01, 12


def may_cut_corner(site: Site, targets: Array, cosines: Array, ends: Ends) -> Array:
    """`cosines` are between the normals at the two ends of each ray."""
    is_short = ends.length < _CORNER_SHARE * site.diagonals.take(targets)
    return (abs(cosines) < _SIDEWAYS) & (ends.target == targets) & is_short


def closes_in(site: Site, rows: Array, tips: Array, tip_normals: Array) -> Array:
    """Whether each sample's surface and that at the tip of its ray go on until they meet."""
    points, normals = (part.take(rows, axis=0) for part in site.samples[:2])
    lift = site.lifts.take(site.samples.target.take(rows))
    meets = _goes_toward(site, points, normals, tips, tip_normals, lift)
    asked = np.flatnonzero(meets)
    swapped = (part.take(asked, axis=0) for part in (tips, tip_normals, points, normals, lift))
    meets[asked] = _goes_toward(site, *swapped)
    return meets


def _goes_toward(
    site: Site, points: Array, normals: Array, others: Array, other_normals: Array, lift: Array
) -> Array:
    """Whether the surface at each point is still there, just short of the other's plane."""
    cosines = dots(normals, other_normals)
    sines = np.sqrt(1 - cosines * cosines)
    ways = _NEARLY * dots(others - points, other_normals) / sines
    room, across = 0.3 * abs(ways) + lift, ways / sines
    starts = moved(moved(points, other_normals, across), normals, room - across * cosines)
    return _meets_facing(site, starts, -normals, 2 * room)


def _meets_facing(site: Site, starts: Array, directions: Array, far: Array) -> Array:
    """Whether each ray meets any surface nearly head on. It is nearly always the first."""
    meets, rows = np.zeros(len(starts), bool), np.arange(len(starts))
    for all_hits in (False, True):
        hits = site.cast(starts, directions, far, site.others, all_hits, fronts_only=True)
        agrees = dots(hits.normal, hits.direction) < -0.8
        meets[rows.take(hits.ray[agrees])] = True
        again = hits.ray[~agrees]
        if not len(again):
            break
        rows, starts, directions, far = (part[again] for part in (rows, starts, directions, far))
    return meets


def carry_past_corners(
    site: Site, rows: Array, directions: Array, ends: Ends, reach: Reach
) -> None:
    """A ray that cuts a corner goes on along the surface that it met, until one is opposite.

    `ends` are those of the rays that gave these samples their values.
    """
    is_sideways = abs(dots(ends.normal, directions)) < _SIDEWAYS
    chosen = np.flatnonzero(is_sideways & (ends.target >= 0))
    chosen = chosen[site.values[rows[chosen]] > 0]
    if not len(chosen):
        return
    rows, directions, ends = rows[chosen], directions[chosen], ends.rows(chosen)
    ends = ends._replace(length=site.values[rows])
    origins, veers = site.samples.position[rows], np.zeros(len(rows))
    tilts, room = _tilts(site, rows), contact_room(site.world, origins)
    for turn in range(_MOST_TURNS):
        targets, cosines = site.samples.target[rows], dots(ends.normal, directions)
        tips = moved(origins, directions, ends.length)
        grazes = abs(cosines) < tilts + 2 * veers + _GRAZING * (ends.target == targets)
        grazes &= (ends.target >= 0) & (ends.length > 0)
        cuts = may_cut_corner(site, targets, cosines, ends._replace(length=site.values[rows]))
        cuts &= ~grazes
        if turn == 0 and cuts.any():
            cuts[cuts] = closes_in(site, rows[cuts], tips[cuts], ends.normal[cuts])
        if not len(chosen := np.flatnonzero(cuts | grazes)):
            return
        rows, targets, cosines, grazes, tilts, directions = (
            part[chosen] for part in (rows, targets, cosines, grazes, tilts, directions)
        )
        ends, veers = ends.rows(chosen), _SLIGHT_VEER * grazes
        away, back = ends.normal * np.where(cosines > 0, -1, 1)[:, None], 0.01 * ends.length
        # A ray that grazes a wall is within its blur, however far back it starts again.
        aside = grazes * (room + site.lifts[targets])
        origins = moved(moved(tips[chosen], directions, -back), away, aside)
        along = unit_or_zero(moved(directions, ends.normal, -cosines))
        directions = unit_or_zero(moved(along, away, np.where(grazes, _SLIGHT_VEER, _VEER)))
        ends = reach(site, origins, directions, targets)
        site.values[rows] += np.where(ends.length == 0, np.nan, ends.length - back)


def _tilts(site: Site, rows: Array) -> Array:
    """How far rounding could have turned the samples' normals: much, on a sliver."""
    longest = side_lengths(site.samples.corners[rows].T).max(axis=0)
    return np.minimum(site.grain * longest / (site.samples.area[rows] + 1e-300), _MOST_TILT)
