"""Which crossings of a `Solid`'s leaves are on the solid itself."""

from itertools import product

import numpy as np

from ..engines.crossings import FLIPPED, FRONT, NEAR_EDGE, NEAR_MISS, TANGENT, TOUCH, Crossings
from ..geometry.arithmetic import GRAZING, ROUNDING, largest
from ..geometry.vectors import dots, oblique_tangents
from ..support.arrays import Array, Runs
from .intervals import Intervals
from .normals import PARALLEL, Facing
from .sides import target_sides

_OCTANTS = np.array(list(product((-1.0, 1.0), repeat=3)))
_CLEARANCE = 8  # in blurs


def solid_hits(way: Intervals) -> Crossings:
    """A row for each point where a ray enters, leaves or touches, in no order."""
    rows = way.rows
    points = way.points
    instance_map = way.engine.bvh.instance_map
    crosses = (way.before != way.after) & ~way.is_origin
    is_real = points.any(~rows.has(NEAR_MISS))
    touches, is_creased = judge_points(way, ~way.is_origin & (crosses | is_real))
    chosen = np.flatnonzero(crosses | touches)

    reversed_ = instance_map.subtracted[rows.instance]
    entering = ~way.before[points.of_row]
    agrees = (rows.has(FRONT) != reversed_) == entering
    best = points.best(rows.has(NEAR_MISS), ~agrees, rows.t, rows.instance, way.engine.faces(rows))
    best = best[chosen]
    hits = rows.rows(best)
    front = entering[best]
    # An inside-out part faces the wrong way, and only a tangent cannot show it.
    flipped = np.where(
        hits.has(TANGENT) | touches[chosen], reversed_[best], hits.has(FRONT) != front
    )
    code = hits.code & ~(FRONT | NEAR_MISS) | FRONT * front | FLIPPED * flipped
    code |= TOUCH * touches[chosen] | NEAR_EDGE * is_creased[chosen]
    t_error = np.maximum(way.end[chosen] - hits.t, hits.t - way.start[chosen])
    return hits._replace(code=code, t_error=t_error)


def judge_points(way: Intervals, asked: Array) -> tuple[Array, Array]:
    """Whether the solid's surface is at each point though the ray stays on its side, and whether
    more than one smooth surface is there."""
    rows = way.rows
    points = way.points
    touches, is_creased = np.zeros((2, len(points)), bool)
    slides = way.slides_after | np.roll(way.slides_after, 1)
    odd = points.any(rows.has(NEAR_EDGE | TANGENT)) | slides
    looked_at = asked & (odd | (points.sizes > 1))
    some = np.flatnonzero(looked_at[points.of_row])
    facing = Facing(
        way.engine, way.query, rows.rows(some), Runs(np.diff(points.of_row[some], prepend=-1) > 0)
    )
    is_creased[looked_at] = ~facing.is_parallel | points.any(rows.has(NEAR_EDGE))[looked_at]
    # Parallel surfaces that a ray goes straight through, and stays on its side, are flush.
    stays = (way.before == way.after)[looked_at]
    doubtful = stays & (odd[looked_at] | ~facing.is_parallel | facing.is_grazed)
    if doubtful.any():
        chosen = np.flatnonzero(looked_at)[doubtful]
        touches[chosen] = _has_other_side(way, chosen, _offsets(facing)[:, doubtful])
    return touches, is_creased


def _offsets(facing: Facing) -> Array:
    """(10, N, 3): steps from each point into each of the wedges that its surfaces make."""
    groups = facing.groups
    normals = facing.normals
    first = normals[groups.starts]
    turns = np.linalg.norm(np.cross(normals, first[groups.of_row]), axis=1)
    row = groups.best(-turns)
    second = np.where(turns[row, None] > PARALLEL, normals[row], oblique_tangents(first)[0])
    edge = np.cross(first, second)
    edge /= np.linalg.norm(edge, axis=1, keepdims=True)
    lifts = abs(dots(normals, edge[groups.of_row]))
    row = groups.best(-lifts)
    third = np.where(lifts[row, None] > PARALLEL, normals[row], edge)
    steps = np.linalg.inv(np.stack([first, second, third], axis=1)) @ _OCTANTS.T
    # Where many faces meet in a tip, its inside is along their mean.
    mean = groups.total(normals) / groups.sizes[:, None]
    mean /= np.maximum((mean * mean).sum(axis=1, keepdims=True), PARALLEL**2)
    mean = np.where(mean.any(axis=1, keepdims=True), mean, first)
    position_error = groups.most(facing.rows.t_error * np.maximum(abs(facing.cosines), GRAZING))
    return np.concatenate([steps.transpose(2, 0, 1), [mean, -mean]]) * position_error[:, None]


def _has_other_side(way: Intervals, points: Array, offsets: Array) -> Array:
    t = way.t[points]
    centres = way.positions(points, t)
    least = ROUNDING * (largest(centres.T) + t)
    lengths = np.linalg.norm(offsets, axis=2).min(axis=0)
    scale = _CLEARANCE * np.maximum(least / np.maximum(lengths, 1e-300), 1)
    around = (centres + scale[:, None] * offsets).reshape(-1, 3)
    inside = target_sides(way.engine, around, np.tile(way.target[points], len(offsets))).inside
    return (inside.reshape(len(offsets), -1) != way.after[points]).any(axis=0)
