"""Rays that are short only because they start by a corner.

By an edge of 80 degrees, a ray along the normal comes out of the side at once, though no wall is
thin. Such a ray cuts a corner: the surface that it left and the one that it meets close in on each
other. It is carried on along the second surface, until it meets one that is opposite. Under a
groove or a point the two do not close in, and the ray's length stands.

A ray is also carried on along a wall that it only grazes, since rounding may have tilted it.
"""

from typing import NamedTuple

import numpy as np

from ..engines.hits import Hits
from ..geometry.vectors import dots, lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from .ends import Ends, FindEnds, own_surfaces
from .patches import side_lengths
from .sampling import contact_room
from .site import Site

_LONGEST_CUT = 0.1  # of the target's diagonal: a longer ray cuts no corner

# These are cosines.
_SIDEWAYS = 0.7  # surfaces at over 45 degrees are beside each other, not opposite
_SQUARE = 0.26  # within 15 degrees of a right angle
_HEAD_ON = 0.8

# These are shares of a distance.
_SHORT_OF_EDGE = 0.9  # of that to where two planes meet: a surface is looked for there
_SEARCH_HEIGHT = 0.3  # of that shorter distance: how far off its plane the surface may be
_PAST_GOAL = 1.05
_STEP_BACK = 0.01  # of a segment: the next one starts this far before its end

# These are small angles, in radians.
_GRAZING = 1e-3  # rounding alone can tilt a ray this far into a wall that it runs along
_MOST_TILT = 0.25
_VEER = 0.15  # away from the side of a corner
_SLIGHT_VEER = 0.01  # away from a wall that was grazed

_MOST_TURNS = 12


class _Planes(NamedTuple):
    """The tangent planes at points on a surface."""

    point: Floats  # (N, 3)
    normal: Floats  # (N, 3)

    def rows(self, chosen: Indices) -> "_Planes":
        return _Planes(self.point.take(chosen, axis=0), self.normal.take(chosen, axis=0))


class _Segments(NamedTuple):
    """The latest straight segment of each path that is being carried on."""

    sample: Indices  # the row of the site that the path gives a value to
    direction: Floats  # (N, 3) unit
    ends: Ends
    tip: Floats  # (N, 3) the position of its end
    cosine: Floats  # between its direction and the normal at its end
    tilt: Floats  # how far rounding could have turned the sample's normal
    veer: Floats  # how far it was turned away from a wall that the last one grazed

    def rows(self, chosen: Indices) -> "_Segments":
        return _Segments(
            sample=self.sample[chosen],
            direction=self.direction[chosen],
            ends=self.ends.rows(chosen),
            tip=self.tip[chosen],
            cosine=self.cosine[chosen],
            tilt=self.tilt[chosen],
            veer=self.veer[chosen],
        )


def may_cut_corner(site: Site, targets: Indices, cosines: Floats, ends: Ends) -> Flags:
    """A quick test: whether each ray is short, and ends on its own target beside where it began.

    `cosines` are between the normals at the two ends of each ray.
    """
    is_short = ends.length < _LONGEST_CUT * site.diagonals.take(targets)
    return (abs(cosines) < _SIDEWAYS) & (ends.target == targets) & is_short


def closes_in(
    site: Site,
    rows: Indices,
    tips: Floats,
    tip_normals: Floats,
    may_meet_early: Flags | bool = True,
) -> Flags:
    """Whether each sample's surface and that at the tip of its ray go on until they meet.

    With `may_meet_early` they may do so sooner than their planes, by a curve or over a chamfer.
    """
    at_sample = _Planes(
        point=site.samples.position.take(rows, axis=0),
        normal=site.samples.normal.take(rows, axis=0),
    )
    at_tip = _Planes(point=tips, normal=tip_normals)
    targets = site.samples.target.take(rows)
    ray_middles = (at_sample.point + tips) / 2
    may_be_cut_off = site.has_edges.take(targets) & may_meet_early

    # Test the sample's surface, and then the tip's for those that pass.
    passing = np.arange(len(rows), dtype=np.int64)
    for tested, other in ((at_sample, at_tip), (at_tip, at_sample)):
        # Look straight down for the surface, just short of where the two planes meet.
        planes = tested.rows(passing)
        goals, distances = _short_of_edge(planes, other.rows(passing))
        heights = _SEARCH_HEIGHT * distances + site.lifts.take(targets.take(passing))
        above_goals = moved(goals, planes.normal, heights)
        goes_on = _meets_head_on(site, above_goals, -planes.normal, far=2 * heights)

        # If it is not there, it may have ended early, at another side.
        missing = np.flatnonzero(~goes_on & may_be_cut_off.take(passing))
        if len(missing):
            rays = passing[missing]
            goes_on[missing] = _is_cut_off(
                site,
                origins=ray_middles[rays],
                goals=_Planes(point=goals[missing], normal=planes.normal[missing]),
                targets=targets[rays],
                is_square=abs(dots(at_sample.normal[rays], tip_normals[rays])) < _SQUARE,
            )
        passing = passing[goes_on]
    return np.bincount(passing, minlength=len(rows)) > 0


def _short_of_edge(planes: _Planes, others: _Planes) -> tuple[Floats, Floats]:
    """A point (N, 3) of each plane, just short of where it meets the other; and how far that is."""
    cosines = dots(planes.normal, others.normal)
    sines = np.sqrt(1 - cosines * cosines)
    distances = _SHORT_OF_EDGE * dots(others.point - planes.point, others.normal) / sines

    # Within the plane, the unit vector across the edge is (other normal - cosine * normal) / sine.
    steps = distances / sines
    goals = moved(planes.point, others.normal, steps)
    goals = moved(goals, planes.normal, -steps * cosines)
    return goals, abs(distances)


def _is_cut_off(
    site: Site, origins: Floats, goals: _Planes, targets: Indices, is_square: Flags
) -> Flags:
    """Whether another side of each target lies between an origin and its goal.

    Only by a nearly square edge may that be a chamfer or a fillet. Elsewhere, a surface that faces
    much as the goal's plane does is the same side curving round, as at the thin end of an oval.
    """
    to_goals = goals.point - origins
    ends = own_surfaces(site, origins, to_goals, targets)
    is_another_side = is_square | (dots(ends.normal, goals.normal) < _SQUARE)
    return (ends.length < _PAST_GOAL * lengths(to_goals)) & is_another_side


def _meets_head_on(site: Site, origins: Floats, directions: Floats, far: Floats) -> Flags:
    """Whether each ray meets the front of any sampled surface nearly head on, within `far`."""
    meets = np.zeros(len(origins), bool)

    # The first hit nearly always tells.
    hits = site.cast(origins, directions, far, ignore=site.is_unsampled, skip_back_faces=True)
    is_head_on = _is_head_on(hits)
    meets[hits.ray[is_head_on]] = True

    # Where that is at a slant, look at the later ones too.
    again = hits.ray[~is_head_on]
    if len(again):
        hits = site.cast(
            origins[again],
            directions[again],
            far[again],
            ignore=site.is_unsampled,
            all_hits=True,
            skip_back_faces=True,
        )
        meets[again.take(hits.ray[_is_head_on(hits)])] = True
    return meets


def _is_head_on(hits: Hits) -> Flags:
    return dots(hits.normal, hits.direction) < -_HEAD_ON


def carry_past_corners(
    site: Site, rows: Indices, directions: Floats, ends: Ends, find_ends: FindEnds
) -> Indices:
    """Carries on the rays that cut corners or graze walls, adding to their samples' values.

    `directions` and `ends` are those of the rays that gave these samples their values, and
    `find_ends` casts more of the same kind. Returns those of the rows whose rays went on.
    """
    # Most rays end on a surface that is opposite, and are done.
    is_sideways = abs(dots(ends.normal, directions)) < _SIDEWAYS
    suspects = np.flatnonzero(is_sideways & (ends.target >= 0))
    suspects = suspects[site.values[rows[suspects]] > 0]
    carried = rows[:0]
    if not len(suspects):
        return carried

    # The first segment runs from the sample itself, so its length is the sample's value.
    samples = rows[suspects]
    origins = site.samples.position[samples]
    room = contact_room(site.world, origins)
    segments = _segments_of(
        samples,
        origins,
        directions[suspects],
        ends=ends.rows(suspects)._replace(length=site.values[samples]),
        tilts=_tilts(site, samples),
        veers=np.zeros(len(samples)),
    )

    for turn in range(_MOST_TURNS):
        targets = site.samples.target[segments.sample]
        grazes = _grazes(segments, targets)
        whole_paths = segments.ends._replace(length=site.values[segments.sample])
        cuts = may_cut_corner(site, targets, segments.cosine, whole_paths) & ~grazes

        # The full test is needed only once. After that, a path is known to be by a corner.
        if turn == 0 and cuts.any():
            cuts[cuts] = closes_in(
                site, segments.sample[cuts], segments.tip[cuts], segments.ends.normal[cuts]
            )

        going_on = np.flatnonzero(cuts | grazes)
        if not len(going_on):
            break
        segments = segments.rows(going_on)
        if turn == 0:
            carried = segments.sample
        segments = _go_on(site, segments, grazes[going_on], room, find_ends)
    return carried


def _segments_of(
    samples: Indices, origins: Floats, directions: Floats, ends: Ends, tilts: Floats, veers: Floats
) -> _Segments:
    return _Segments(
        sample=samples,
        direction=directions,
        ends=ends,
        tip=moved(origins, directions, ends.length),
        cosine=dots(ends.normal, directions),
        tilt=tilts,
        veer=veers,
    )


def _grazes(segments: _Segments, targets: Indices) -> Flags:
    """Whether each segment ends at so low an angle that only rounding, or its veer, made it hit."""
    ends = segments.ends
    on_own_target = np.where(ends.target == targets, _GRAZING, 0.0)
    is_low = abs(segments.cosine) < segments.tilt + 2 * segments.veer + on_own_target
    return is_low & (ends.target >= 0) & (ends.length > 0)


def _go_on(
    site: Site, segments: _Segments, grazes: Flags, room: float, find_ends: FindEnds
) -> _Segments:
    """The next segments, along the surfaces that these end on. Their lengths add to the values."""
    targets = site.samples.target[segments.sample]
    normals = segments.ends.normal
    away = normals * np.where(segments.cosine > 0, -1.0, 1.0)[:, None]

    # Start a little before the surface. A ray that grazes a wall is within the wall's position
    # error however far back it starts, so that one steps aside too.
    back = _STEP_BACK * segments.ends.length
    aside = np.where(grazes, room + site.lifts[targets], 0.0)
    origins = moved(segments.tip, segments.direction, -back)
    origins = moved(origins, away, aside)

    # Head along the surface, veering away from it.
    along = unit_or_zero(moved(segments.direction, normals, -segments.cosine))
    directions = unit_or_zero(moved(along, away, np.where(grazes, _SLIGHT_VEER, _VEER)))

    # A path that has strayed out of its solid gives no value.
    ends = find_ends(site, origins, directions, targets)
    site.values[segments.sample] += np.where(ends.length == 0, np.nan, ends.length - back)
    return _segments_of(
        segments.sample,
        origins,
        directions,
        ends=ends,
        tilts=segments.tilt,
        veers=np.where(grazes, _SLIGHT_VEER, 0.0),
    )


def _tilts(site: Site, rows: Indices) -> Floats:
    """How far rounding could have turned the samples' normals, in radians: much, on a sliver."""
    # That is the vertex error over the cell's width, which is its area over its length.
    longest = side_lengths(site.samples.corners[rows].T).max(axis=0)
    tilts = site.vertex_error * longest / (site.samples.area[rows] + 1e-300)
    return np.minimum(tilts, _MOST_TILT)
