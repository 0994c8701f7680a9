"""Samples that another surface lies on, as the ground does under a house."""

import numpy as np

from ..csg.sides import RUN_UP
from ..engines.query import ALL, plain_query
from ..geometry.arithmetic import SINGLE_ROUNDING, largest
from ..geometry.vectors import dots, moved
from ..support.arrays import Array
from ..targets.mesh.mesh import Mesh
from .site import Site, Steps


def covered(site: Site, rows: Array, by_twin: bool = False) -> Array:
    """The back of a face that is doubled counts only with `by_twin`."""
    is_covered = np.zeros(len(rows), bool)
    if len(asked := np.flatnonzero(_has_company(site, rows))):
        is_covered[asked] = _is_lain_on(site, rows[asked], by_twin)
    return is_covered


def zero_where_covered(site: Site, start: float) -> Steps:
    def zero(rows: slice) -> None:
        lit = rows.start + np.flatnonzero(site.values[rows] > 0)
        site.values[lit[covered(site, lit)]] = 0

    return site.in_batches(zero, site.rays_at_once // 4, start)


def _lines_through(site: Site, rows: Array) -> tuple[Array, Array, Array]:
    """Along the samples' normals: where they start, their directions, and how far before."""
    points, normals = (part.take(rows, axis=0) for part in site.samples[:2])
    run_up = RUN_UP * (largest(points.T) + site.diagonals.take(site.samples.target.take(rows)))
    return moved(points, normals, -run_up), normals, run_up


def _has_company(site: Site, rows: Array) -> Array:
    """Whether anything may be near each sample, beside its own face."""
    if site.world.bvh.instance_map.has_leaves:
        return np.ones(len(rows), bool)
    starts, normals, run_up = _lines_through(site, rows)
    query = plain_query(starts, normals, site.world.bvh)._replace(far=2 * run_up)
    site.count_rays(len(rows))
    with np.errstate(all="ignore"):
        return np.bincount(site.finder.search_all(query, ALL).ray, minlength=len(rows)) > 1


def _is_lain_on(site: Site, rows: Array, by_twin: bool) -> Array:
    some = site.samples.rows(rows)
    world = site.world
    starts, _, run_up = _lines_through(site, rows)
    hits = site.cast(starts, some.normal, 2 * run_up, all_hits=True)
    rounding = 2 * SINGLE_ROUNDING * largest(some.position.T)
    contact = site.lifts[some.target] + rounding * world.table.poses.are_single.any()
    contact = contact[hits.ray] + site.lifts[hits.target]
    cosines = dots(hits.normal, hits.direction)
    own = some.target[hits.ray]
    counts = (abs(hits.distance - run_up[hits.ray]) <= contact) & (abs(cosines) > 0.999)
    counts &= (own != hits.target) | (some.part[hits.ray] < 0)  # a Solid never lies on itself
    # A sheet has no wrong side, but one sheet may be laid into another's plane.
    backs = np.flatnonzero(counts & ~hits.front)
    are_solid = world.bvh.instance_map.are_solid
    counts[backs] = are_solid(own[backs]) & ~are_solid(hits.target[backs])
    for target in np.unique(own[counts & (own == hits.target)]) if not by_twin else ():
        if isinstance(mesh := world.table[target], Mesh):
            pairs = np.flatnonzero(counts & (own == target) & (hits.target == target))
            faces = some.face[hits.ray[pairs]], hits.face[pairs]
            one, other = (np.vstack(mesh.geometry.polygons(each).boxes()) for each in faces)
            counts[pairs] = (one != other).any(axis=0)
    return np.bincount(hits.ray[counts], minlength=len(starts)) > 0
