"""By an edge of 80 degrees a normal comes out of the side at once, though no wall is thin.

Such a ray cuts a corner: the surface that it left and the one that it meets close in on each other.
Under a groove or a point they do not, and the ray's length stands.
"""

from collections.abc import Callable

import numpy as np

from ..geometry.vectors import dots, lengths, moved, unit_or_zero
from ..support.arrays import Array
from .ends import Ends, own_surfaces
from .patches import side_lengths
from .sampling import contact_room
from .site import Site

Reach = Callable[[Site, Array, Array, Array], Ends]  # from origins, directions and targets
_CORNER_SHARE = 0.1  # of the target's diagonal: a longer ray cuts no corner
_SIDEWAYS = 0.7  # a cosine: surfaces at over 45 degrees are beside each other, not opposite
_SQUARE = 0.26  # a cosine: within 15 degrees of a right angle
_GRAZING = 1e-3  # rounding alone can tilt a ray into a wall that it runs along
_MOST_TILT = 0.25
_NEARLY = 0.9  # of the way to where the two planes meet
_PAST_IT = 1.05
_VEER = 0.15
_SLIGHT_VEER = 0.01
_MOST_TURNS = 12


def may_cut_corner(site: Site, targets: Array, cosines: Array, ends: Ends) -> Array:
    """`cosines` are between the normals at the two ends of each ray."""
    is_short = ends.length < _CORNER_SHARE * site.diagonals.take(targets)
    return (abs(cosines) < _SIDEWAYS) & (ends.target == targets) & is_short


def closes_in(
    site: Site, rows: Array, tips: Array, tip_normals: Array, at_any_edge: Array | bool = True
) -> Array:
    """Whether each sample's surface and that at the tip of its ray go on until they meet.

    With `at_any_edge` they may do so sooner than their planes, by a curve or over a chamfer.
    """
    points, normals = (part.take(rows, axis=0) for part in site.samples[:2])
    targets = site.samples.target.take(rows)
    middles = (points + tips) / 2
    may_be_sooner = site.has_edges.take(targets) & at_any_edge
    asked = np.arange(len(rows), dtype=np.int64)
    sides = (points, normals), (tips, tip_normals)
    for one, other in (sides, sides[::-1]):
        point, normal = (part.take(asked, axis=0) for part in one)
        goals, ways = _short_of_edge(point, normal, *(part.take(asked, axis=0) for part in other))
        room = 0.3 * ways + site.lifts.take(targets.take(asked))
        is_there = _meets_facing(site, moved(goals, normal, room), -normal, 2 * room)
        if len(gone := np.flatnonzero(~is_there & may_be_sooner.take(asked))):
            own = asked[gone]
            is_square = abs(dots(normals[own], tip_normals[own])) < _SQUARE
            probes = middles[own], goals[gone], normal[gone], targets[own]
            is_there[gone] = _is_cut_off(site, *probes, is_square)
        asked = asked[is_there]
    return np.bincount(asked, minlength=len(rows)) > 0


def _short_of_edge(
    points: Array, normals: Array, others: Array, other_normals: Array
) -> tuple[Array, Array]:
    """A point of each plane, just short of where it meets the other; and how far that is."""
    cosines = dots(normals, other_normals)
    sines = np.sqrt(1 - cosines * cosines)
    ways = _NEARLY * dots(others - points, other_normals) / sines
    across = ways / sines
    return moved(moved(points, other_normals, across), normals, -across * cosines), abs(ways)


def _is_cut_off(
    site: Site, starts: Array, goals: Array, normals: Array, targets: Array, is_square: Array
) -> Array:
    """Whether another side of each target lies before its goal, which is on a plane of `normals`.

    Only by a nearly square edge may that be a chamfer or a fillet. Else it is an oval's thin end.
    """
    ends = own_surfaces(site, starts, goals - starts, targets)
    is_another_side = is_square | (dots(ends.normal, normals) < _SQUARE)
    return (ends.length < _PAST_IT * lengths(goals - starts)) & is_another_side


def _meets_facing(site: Site, starts: Array, directions: Array, far: Array) -> Array:
    """Whether each ray meets any surface nearly head on. It is nearly always the first."""
    meets = np.zeros(len(starts), bool)
    rows = np.arange(len(starts), dtype=np.int64)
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
) -> Array:
    """A ray that cuts a corner goes on along the surface that it met, until one is opposite.

    `ends` are those of the rays that gave these samples their values. Returns those that went on.
    """
    is_sideways = abs(dots(ends.normal, directions)) < _SIDEWAYS
    chosen = np.flatnonzero(is_sideways & (ends.target >= 0))
    chosen = chosen[site.values[rows[chosen]] > 0]
    carried = rows[:0]
    if not len(chosen):
        return carried
    rows = rows[chosen]
    directions = directions[chosen]
    ends = ends.rows(chosen)
    ends = ends._replace(length=site.values[rows])
    origins = site.samples.position[rows]
    veers: Array = np.zeros(len(rows))
    tilts = _tilts(site, rows)
    room = contact_room(site.world, origins)
    for turn in range(_MOST_TURNS):
        targets = site.samples.target[rows]
        cosines = dots(ends.normal, directions)
        tips = moved(origins, directions, ends.length)
        grazes = abs(cosines) < tilts + 2 * veers + _GRAZING * (ends.target == targets)
        grazes &= (ends.target >= 0) & (ends.length > 0)
        cuts = may_cut_corner(site, targets, cosines, ends._replace(length=site.values[rows]))
        cuts &= ~grazes
        if turn == 0 and cuts.any():
            cuts[cuts] = closes_in(site, rows[cuts], tips[cuts], ends.normal[cuts])
        if not len(chosen := np.flatnonzero(cuts | grazes)):
            break
        carried = carried if turn else rows[chosen]
        rows = rows[chosen]
        targets = targets[chosen]
        cosines = cosines[chosen]
        grazes = grazes[chosen]
        tilts = tilts[chosen]
        directions = directions[chosen]
        ends = ends.rows(chosen)
        veers = _SLIGHT_VEER * grazes
        away = ends.normal * np.where(cosines > 0, -1, 1)[:, None]
        back = 0.01 * ends.length
        # A ray that grazes a wall is within its blur, however far back it starts again.
        aside = grazes * (room + site.lifts[targets])
        origins = moved(moved(tips[chosen], directions, -back), away, aside)
        along = unit_or_zero(moved(directions, ends.normal, -cosines))
        directions = unit_or_zero(moved(along, away, np.where(grazes, _SLIGHT_VEER, _VEER)))
        ends = reach(site, origins, directions, targets)
        site.values[rows] += np.where(ends.length == 0, np.nan, ends.length - back)
    return carried


def _tilts(site: Site, rows: Array) -> Array:
    """How far rounding could have turned the samples' normals: much, on a sliver."""
    longest = side_lengths(site.samples.corners[rows].T).max(axis=0)
    return np.minimum(site.grain * longest / (site.samples.area[rows] + 1e-300), _MOST_TILT)
