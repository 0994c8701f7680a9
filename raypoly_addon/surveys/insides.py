"""Which side of each sample its own solid is on, and whether it is within another."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..casting.jobs import spread_sample
from ..csg.windings import windings_beside
from ..geometry.vectors import OBLIQUE, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices, Integers, Runs, run_starts
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.topology import Topology
from .along_rays import spans_from_origins
from .faults import fault_at, name_of
from .site import Site, in_chunks, single_if_same

_PAIRS_AT_ONCE = 1 << 20
_SAMPLES_CHECKED = 256
_CROSSED = "move those faces apart, or values there are for the wrong wall"
_NEARLY_UP = unit_or_zero(np.array([0.2113, 0.1709, 0.96]))  # along no edge that a model favours


class Facing(NamedTuple):
    """Where each sample's own solid is. A sound sample has it only behind, and neither flag."""

    is_buried: Flags  # the solid is on both sides
    is_reversed: Flags  # it is only on the side that the normal points to
    is_overlapped: Flags  # it is buried, and not by a face that only touches it
    winding: Integers  # a mesh's winding number on the solid side; 0 if buried or not counted


def facing(site: Site, rows: Indices) -> Facing:
    """Which side of each of these samples its own solid is on."""
    points = site.samples.position.take(rows, axis=0)
    normals = site.samples.normal.take(rows, axis=0)
    targets = site.samples.target.take(rows)

    # On a closed mesh, the winding numbers on the two sides usually tell.
    behind, ahead = _windings(site, points, normals, targets)
    is_solid_behind = behind != 0
    is_solid_ahead = ahead != 0
    winding = np.where(is_solid_ahead, ahead, behind)
    is_overlapped = is_solid_ahead & is_solid_behind & (behind != ahead)
    winding[is_solid_ahead & is_solid_behind] = 0

    # Spans settle the rest. What is behind a sample matters only if its solid is ahead.
    unsure = np.flatnonzero((behind == ahead) & site.is_solid.take(targets))
    if len(unsure):
        is_solid_ahead[unsure] = _leads_inside(
            site, points[unsure], normals[unsure], targets[unsure]
        )
        unsure = unsure[is_solid_ahead[unsure]]
    if len(unsure):
        is_solid_behind[unsure] = _leads_inside(
            site, points[unsure], -normals[unsure], targets[unsure]
        )

    return Facing(
        is_buried=is_solid_ahead & is_solid_behind,
        is_reversed=is_solid_ahead & ~is_solid_behind,
        is_overlapped=is_overlapped,
        winding=winding,
    )


def _leads_inside(site: Site, points: Floats, directions: Floats, targets: Indices) -> Flags:
    """Whether a small step from each point on a target ends inside that target."""
    origins = moved(points, directions, site.lifts[targets])
    return site.depths_inside(origins, directions, targets) > 0


def _windings(
    site: Site, points: Floats, normals: Floats, targets: Indices
) -> tuple[Integers, Integers]:
    """The winding numbers (N,) behind and ahead of points. Both are 0 where not counted."""
    behind = np.zeros(len(points), np.int32)
    ahead = np.zeros(len(points), np.int32)

    # The thinnest way through tends to have the fewest faces on it. A point that cannot be counted
    # that way gets a second try.
    along_thinnest_axis = np.roll(_NEARLY_UP, site.thinnest_axis + 1)
    uncounted = np.flatnonzero(site.is_closed_mesh.take(targets))
    for heading in (along_thinnest_axis, OBLIQUE[1]):
        if not len(uncounted):
            break
        asked = uncounted if len(uncounted) < len(points) else slice(None)  # a slice copies nothing
        instances = single_if_same(targets[asked])
        site.count_rays(len(uncounted))
        with np.errstate(all="ignore"):
            counted = windings_beside(
                site.engine,
                points[asked],
                normals[asked],
                instances=instances,
                warp=site.lifts[instances],
                heading=heading,
            )
        behind[asked] = counted.behind
        ahead[asked] = counted.ahead
        uncounted = uncounted[counted.behind == counted.ahead]
    return behind, ahead


def within_others(
    site: Site, points: Floats, targets: Indices, ignore: Flags | None = None
) -> Flags:
    """Whether each of the points (N, 3) is in a solid other than its own one of `targets` (N,)."""
    is_within = np.zeros(len(points), bool)
    if site.target_count <= 1:
        return is_within

    suspects, is_nearby = _near_other_solids(site, points, targets)
    if ignore is not None:
        is_nearby &= ~ignore
    if len(suspects):
        site.count_rays(len(suspects))
        spans = spans_from_origins(
            site.world, points[suspects], OBLIQUE[0], ignore=~is_nearby, engine=site.engine_name
        )
        rows = suspects[spans.ray]
        is_within[rows[spans.target != targets[rows]]] = True
    return is_within


def _near_other_solids(site: Site, points: Floats, targets: Indices) -> tuple[Indices, Flags]:
    """By boxes alone: the points that may be in another solid, and flags for those solids."""
    bvh = site.world.bvh
    low = bvh.boxes[:3]
    high = bvh.boxes[3:]
    is_suspect = np.zeros(len(points), bool)
    is_nearby = np.zeros(site.target_count, bool)
    for rows, others in site.by_target(targets):
        # Find the solids whose boxes meet the box round this target's points.
        own_points = points.take(rows, axis=0).T.copy()
        own_low = own_points.min(axis=1)[:, None]
        own_high = own_points.max(axis=1)[:, None]
        overlaps = ((low <= own_high) & (high >= own_low)).all(axis=0)
        nearby = np.flatnonzero(others & overlaps)
        nearby = nearby[bvh.instance_map.have_insides(nearby)]
        if not len(nearby):
            continue

        # Only a point in the box round all of those can be in one.
        hull_low = low[:, nearby].min(axis=1)[:, None]
        hull_high = high[:, nearby].max(axis=1)[:, None]
        is_suspect[rows] = ((hull_low <= own_points) & (own_points <= hull_high)).all(axis=0)
        is_nearby[nearby] = True
    return np.flatnonzero(is_suspect), is_nearby


def report_inside_out(site: Site, rows: Indices, sides: Facing, outcome: str) -> Indices:
    """Adds a fault for each target that is inside out or crosses itself, by these samples' `sides`.

    Returns those of the rows that only seem reversed, being within rounding of an edge or of a wall
    with no thickness. `outcome` ends the fault's message.
    """
    targets = site.samples.target[rows]
    is_crossed = _report_crossings(site, rows, sides)
    strays = [rows[:0]]
    for target in np.unique(targets[sides.is_reversed & ~is_crossed]).tolist():
        is_own = targets == target
        is_reversed = is_own & sides.is_reversed & ~is_crossed

        # One winding number is proof. Without any, it takes most of the target's samples.
        if sides.winding[is_reversed].any() or 2 * is_reversed.sum() > is_own.sum():
            samples = site.samples.rows(rows[is_reversed])
            problem = f"{name_of(site.world, target)} is inside out"
            site.faults.append(fault_at(problem, samples.position, int(samples.face[0]), outcome))
        else:
            strays.append(rows[is_reversed])
    return np.concatenate(strays)


def _report_crossings(site: Site, rows: Indices, sides: Facing) -> Flags:
    """Adds a fault for each mesh that passes through itself, and returns the samples past there."""
    targets = site.samples.target[rows]
    is_turned = sides.is_reversed & (sides.winding != 0)
    is_sound = ~sides.is_reversed & (sides.winding != 0)
    is_crossed = np.zeros(len(rows), bool)
    for target in np.unique(targets[is_turned | sides.is_overlapped]).tolist():
        mesh = site.world.table[target]
        assert isinstance(mesh, Mesh)  # nothing else has winding numbers
        own = np.flatnonzero(targets == target)
        samples = site.samples.rows(rows[own])
        shell = Topology(mesh.geometry).shells()[samples.face]

        # A shell that is inside out only in part has passed through some surface. One that is
        # buried where no other shell is has passed through its own.
        has_sound_part = np.bincount(shell, weights=is_sound[own]) > 0
        is_past = is_turned[own] & has_sound_part[shell]
        buried = np.flatnonzero(sides.is_overlapped[own])
        buried = buried[spread_sample(len(buried), _SAMPLES_CHECKED)]
        is_past[buried] = ~_in_other_boxes(samples.corners, shell, samples.position, buried)
        is_crossed[own] = is_past
        if is_past.any():
            past = samples.rows(is_past)
            problem = f"{name_of(site.world, target)} crosses itself"
            site.faults.append(fault_at(problem, past.position, int(past.face[0]), _CROSSED))
    return is_crossed


def _in_other_boxes(corners: Floats, shell: Indices, points: Floats, chosen: Indices) -> Flags:
    """Whether each chosen sample is in the box round the cells of any shell but its own."""
    order = np.argsort(shell, kind="stable")
    shells = Runs(run_starts(shell[order]))
    low = shells.least(reduce(np.minimum, corners.swapaxes(0, 1))[order])
    high = shells.most(reduce(np.maximum, corners.swapaxes(0, 1))[order])
    numbers = shell[order[shells.starts]]

    # A mesh may have very many shells, so take a few samples at a time.
    found = [np.zeros(0, bool)]
    for rows in in_chunks(chosen, _PAIRS_AT_ONCE // len(numbers) + 1):
        is_in = numbers != shell[rows, None]
        for along, least, most in zip(points[rows].T, low.T, high.T, strict=True):
            is_in &= (least <= along[:, None]) & (along[:, None] <= most)
        found.append(is_in.any(axis=1))
    return np.concatenate(found)


def check_facing(site: Site) -> None:
    """Adds a fault for each closed mesh that a few of the samples show to be inside out."""
    samples = site.samples
    rows = spread_sample(len(samples.face), _SAMPLES_CHECKED)
    is_on_mesh = samples.face[rows] >= 0
    rows = rows[is_on_mesh & site.is_solid[samples.target[rows]]]
    if len(rows):
        outcome = "values are for the side that its normals point to, within it"
        report_inside_out(site, rows, facing(site, rows), outcome)
