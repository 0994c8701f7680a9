"""Which of the points where a ray meets a `Solid`'s leaves are hits on the solid itself.

A point is a hit if the ray is inside on one side of it and outside on the other. It is also a hit
if the ray only touches the solid there, as at a tangent or on a ridge.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..engines.crossings import FLIPPED, FRONT, NEAR_EDGE, NEAR_MISS, TANGENT, TOUCH, Crossings
from ..geometry.arithmetic import GRAZING, ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Flags, Floats, Indices, Runs
from .intervals import Intervals
from .normals import PARALLEL, Facing
from .points import RayPoints
from .sides import sides_near

_OCTANTS = np.array(list(product((-1.0, 1.0), repeat=3)))  # (8, 3)
_CLEARANCE = 8  # how far samples are from a point's surfaces, in position errors


class Verdicts(NamedTuple):
    """Both are (P,), and false for the points that were not asked about."""

    is_touch: Flags  # the solid's surface is there, though the ray stays on its side
    is_creased: Flags  # an edge is near, or surfaces meet there at an angle


def solid_hits(intervals: Intervals) -> Crossings:
    """A row for each point where a ray enters, leaves or touches a solid.

    Its instance is the leaf that was hit. Rows are sorted by ray and target, so not always by t.
    """
    points = intervals.points

    # Choose the points. Near misses alone make no touch, and an origin is never a hit.
    changes_side = (intervals.inside_before != intervals.inside_after) & ~points.is_origin
    meets_leaf = points.runs.any(~points.crossings.has(NEAR_MISS))
    verdicts = judge_points(intervals, asked=~points.is_origin & (changes_side | meets_leaf))
    chosen = np.flatnonzero(changes_side | verdicts.is_touch)
    is_touch = verdicts.is_touch[chosen]

    # One crossing stands for each, and gives it a position and a normal.
    hits = points.crossings.rows(_best_crossings(intervals)[chosen])

    # The normal must point out of the solid. Where the ray crosses, its sides show whether the
    # leaf's does, even if the leaf is inside out. Otherwise, flip the normals of cutters.
    from_outside = ~intervals.inside_before[chosen]
    is_cutter = points.engine.bvh.instance_map.subtracted[hits.instance]
    is_flipped = np.where(hits.has(TANGENT) | is_touch, is_cutter, hits.has(FRONT) != from_outside)

    # Give each hit the flags of the solid, and an error that covers its whole point.
    code = hits.code & ~(FRONT | NEAR_MISS)
    code |= np.where(from_outside, FRONT, 0)
    code |= np.where(is_flipped, FLIPPED, 0)
    code |= np.where(is_touch, TOUCH, 0)
    code |= np.where(verdicts.is_creased[chosen], NEAR_EDGE, 0)
    t_error = np.maximum(points.t_end[chosen] - hits.t, hits.t - points.t_start[chosen])
    return hits._replace(code=code, t_error=t_error)


def _best_crossings(intervals: Intervals) -> Indices:
    """(P,): the row of the crossing that best stands for each point.

    That is no near miss, and faces the way the solid does. Then the nearest wins, and then the
    lowest leaf and face.
    """
    points = intervals.points
    crossings = points.crossings
    is_cutter = points.engine.bvh.instance_map.subtracted[crossings.instance]

    # To enter a cutter is to leave the solid.
    would_enter_solid = crossings.has(FRONT) != is_cutter
    faces_wrong_way = would_enter_solid == intervals.inside_before[points.runs.of_row]
    return points.runs.best(
        crossings.has(NEAR_MISS),
        faces_wrong_way,
        crossings.t,
        crossings.instance,
        points.engine.faces(crossings),
    )


def judge_points(intervals: Intervals, asked: Flags) -> Verdicts:
    """Which of the `asked` points (P,) are touches of their solids, and which are on creases."""
    points = intervals.points
    runs = points.runs
    crossings = points.crossings
    verdicts = Verdicts(
        is_touch=np.zeros(len(points), bool), is_creased=np.zeros(len(points), bool)
    )

    # A lone, clean crossing is neither. Only the other points need their normals.
    slides_beside = intervals.slides_after | np.roll(intervals.slides_after, 1)
    is_irregular = runs.any(crossings.has(NEAR_EDGE | TANGENT)) | slides_beside
    is_examined = asked & (is_irregular | (runs.sizes > 1))
    facing = _facing_at(points, is_examined)
    is_near_edge = runs.any(crossings.has(NEAR_EDGE))[is_examined]
    verdicts.is_creased[is_examined] = ~facing.is_parallel | is_near_edge

    # Parallel surfaces that a ray goes cleanly through, and stays on its side, are flush: they
    # cancel. Any other point where it stays on its side may be a touch.
    keeps_side = (intervals.inside_before == intervals.inside_after)[is_examined]
    may_touch = keeps_side & (is_irregular[is_examined] | ~facing.is_parallel | facing.is_grazed)

    # It is one if the other side of the solid is right beside it.
    if may_touch.any():
        chosen = np.flatnonzero(is_examined)[may_touch]
        steps = _steps_off_surfaces(facing)[:, may_touch]
        verdicts.is_touch[chosen] = _has_other_side_near(intervals, chosen, steps)
    return verdicts


def _facing_at(points: RayPoints, is_chosen: Flags) -> Facing:
    """The normals of the crossings at some points, with a run for each of those points."""
    rows = np.flatnonzero(is_chosen[points.runs.of_row])
    starts_point = np.diff(points.runs.of_row[rows], prepend=-1) > 0
    return Facing(points.engine, points.query, points.crossings.rows(rows), Runs(starts_point))


def _steps_off_surfaces(facing: Facing) -> Floats:
    """(10, K, 3): steps from each of K points into the wedges that its surfaces divide space into.

    They clear the surfaces by about one position error.
    """
    runs = facing.runs

    # Three planes make 8 wedges. Solve normal . step = 1 or -1 for each normal, in all 8 ways.
    basis = _three_normals(facing)
    into_wedges = (np.linalg.inv(basis) @ _OCTANTS.T).transpose(2, 0, 1)

    # Where many faces meet in a tip, its inside is along their mean normal. Step both ways along
    # that, and further for a sharper tip. Where the normals cancel, use the first.
    mean = runs.total(facing.normals) / runs.sizes[:, None]
    mean /= np.maximum((mean * mean).sum(axis=1, keepdims=True), PARALLEL**2)
    along_tip = np.where(mean.any(axis=1, keepdims=True), mean, basis[:, 0])

    # An error along the ray, times the cosine, is one across the surface.
    cosines = np.maximum(abs(facing.cosines), GRAZING)
    position_error = runs.most(facing.crossings.t_error * cosines)
    return np.concatenate([into_wedges, [along_tip, -along_tip]]) * position_error[:, None]


def _three_normals(facing: Facing) -> Floats:
    """(K, 3, 3): three independent normals at each point, as rows.

    Where its surfaces have fewer, vectors at right angles to them make up the number.
    """
    runs = facing.runs
    normals = facing.normals
    first = normals[runs.starts]

    # The second is the one that is least parallel to the first.
    sines = np.linalg.norm(np.cross(normals, first[runs.of_row]), axis=1)
    row = runs.best(-sines)
    tangent, _ = oblique_tangents(first)
    second = np.where(sines[row, None] > PARALLEL, normals[row], tangent)

    # The third is the one that is most along the edge where those two planes meet.
    edge = np.cross(first, second)
    edge /= np.linalg.norm(edge, axis=1, keepdims=True)
    along_edge = abs(dots(normals, edge[runs.of_row]))
    row = runs.best(-along_edge)
    third = np.where(along_edge[row, None] > PARALLEL, normals[row], edge)
    return np.stack([first, second, third], axis=1)


def _has_other_side_near(intervals: Intervals, chosen: Indices, steps: Floats) -> Flags:
    """(K,): whether any step (S, K, 3) from each point leads to the side that the ray is not on."""
    points = intervals.points
    t = points.surest_t()[chosen]
    centres = points.positions(chosen, t)

    # Lengthen the steps where they would be lost in the rounding of the point itself.
    rounding = ROUNDING * (largest(centres.T) + t)
    shortest = np.linalg.norm(steps, axis=2).min(axis=0)
    scale = _CLEARANCE * np.maximum(rounding / np.maximum(shortest, 1e-300), 1)

    sides = sides_near(points.engine, centres, scale[:, None] * steps, points.target[chosen])
    return (sides.inside != intervals.inside_after[chosen]).any(axis=0)
