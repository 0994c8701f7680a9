"""Which side of each sample its own solid is on, and whether it is within another."""

from typing import NamedTuple

import numpy as np

from ..casting.jobs import spread_sample
from ..csg.windings import windings_beside
from ..geometry.vectors import OBLIQUE, moved, unit_or_zero
from ..support.arrays import Array
from .faults import fault_at, name_of
from .site import Site

_SAMPLES_CHECKED = 256
_NEARLY_UP = unit_or_zero(np.array([0.2113, 0.1709, 0.96]))


class Facing(NamedTuple):
    is_buried: Array  # its solid is on both sides
    is_reversed: Array  # it is only on the side that the normal points to
    winding: Array  # of a mesh, on the side that has the solid; 0 if buried or not counted


def facing(site: Site, rows: Array) -> Facing:
    some = site.samples
    points, normals, targets = (c.take(rows, 0) for c in (some.position, some.normal, some.target))
    behind, ahead = _windings(site, points, normals, targets)
    winding = np.where(ahead == 0, behind, ahead * (behind == 0))
    is_behind = behind != 0
    is_ahead = ahead != 0
    asked = np.flatnonzero((behind == ahead) & site.is_solid.take(targets))
    for is_inside, sign in ((is_ahead, 1), (is_behind, -1)):
        if len(asked):
            way = sign * normals[asked]
            own = targets[asked]
            starts = moved(points[asked], way, site.lifts[own])
            is_inside[asked] = depths(site, starts, way, own) > 0
            asked = asked[is_inside[asked]]
    return Facing(is_ahead & is_behind, is_ahead & ~is_behind, winding)


def _windings(site: Site, points: Array, normals: Array, targets: Array) -> Array:
    """(2, N): behind and ahead. Both are 0 where they were not counted."""
    windings = np.zeros((2, len(points)), np.int32)
    rows = np.flatnonzero(site.is_closed_mesh.take(targets))
    # The thinnest way through tends to have the fewest faces on it.
    for heading in (np.roll(_NEARLY_UP, site.thinnest_axis + 1), OBLIQUE[1]):
        if len(rows):
            some = rows if len(rows) < len(points) else slice(None)
            places = site.only_for(targets[some])
            with np.errstate(all="ignore"):
                behind, ahead = windings_beside(
                    site.finder, points[some], normals[some], places, site.lifts[places], heading
                )
            windings[0, some] = behind
            windings[1, some] = ahead
            site.count_rays(len(rows))
            rows = rows[behind == ahead]
    return windings


def depths(site: Site, origins: Array, directions: Array, targets: Array) -> Array:
    """How far each ray stays inside its target, which must be solid: 0 if it starts outside."""
    others = np.bincount(targets, minlength=len(site.others)) == 0
    spans = site.world.spans(origins, directions, engine=site.engine, ignore=others)
    spans = spans[(spans.enter == 0) & (spans.target == targets[spans.ray])]
    site.count_rays(len(origins))
    lengths = np.zeros(len(origins))
    lengths[spans.ray] = spans.leave
    return lengths


def within_others(site: Site, points: Array, targets: Array) -> Array:
    """Whether each point is in a solid that is not its own target."""
    bvh = site.world.bvh
    is_far = np.ones(len(site.others), bool)
    low = bvh.boxes[:3]
    high = bvh.boxes[3:]
    is_asked, is_within = np.zeros((2, len(points)), bool)
    for rows, others in site.by_target(targets) if len(is_far) > 1 else ():
        own = points.take(rows, axis=0).T.copy()
        overlaps = (low <= own.max(axis=1)[:, None]) & (high >= own.min(axis=1)[:, None])
        near = np.flatnonzero(others & overlaps.all(axis=0))
        if len(near := near[bvh.instance_map.are_solid(near)]):
            hull = low[:, near].min(axis=1)[:, None], high[:, near].max(axis=1)[:, None]
            is_asked[rows] = ((hull[0] <= own) & (own <= hull[1])).all(axis=0)
            is_far[near] = False
    if len(rows := np.flatnonzero(is_asked)):
        spans = site.world.spans(points[rows], OBLIQUE[0], engine=site.engine, ignore=is_far)
        site.count_rays(len(rows))
        rows = rows[spans.ray]
        is_within[rows[(spans.enter == 0) & (spans.target != targets[rows])]] = True
    return is_within


def report_inside_out(site: Site, rows: Array, sides: Facing, outcome: str) -> Array:
    """Returns those of the rows that only seem reversed, being in the blur of an edge or a skin."""
    targets = site.samples.target[rows]
    strays = [rows[:0]]
    for target in np.unique(targets[sides.is_reversed]).tolist():
        is_own = targets == target
        is_reversed = is_own & sides.is_reversed
        if sides.winding[is_reversed].any() or 2 * is_reversed.sum() > is_own.sum():
            some = site.samples.rows(rows[is_reversed])
            text = f"{name_of(site.world, target)} is inside out"
            site.faults.append(fault_at(text, some.position, int(some.face[0]), outcome))
        else:
            strays.append(rows[is_reversed])
    return np.concatenate(strays)


def check_facing(site: Site) -> None:
    """By a few of the samples on closed meshes."""
    samples = site.samples
    rows = spread_sample(len(samples.face), _SAMPLES_CHECKED)
    rows = rows[(samples.face[rows] >= 0) & site.is_solid[samples.target[rows]]]
    if len(rows):
        outcome = "values are for the side that its normals point to, within it"
        report_inside_out(site, rows, facing(site, rows), outcome)
