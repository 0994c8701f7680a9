"""Samples that another surface lies on, as the ground does under a house.

Rays start a little off a sample, and so beyond such a surface. It is found by a short ray of its
own, which passes through the sample from behind.
"""

from typing import NamedTuple

import numpy as np

from ..csg.sides import RUN_UP
from ..engines.hits import Hits
from ..engines.query import ALL, plain_query
from ..geometry.arithmetic import SINGLE_ROUNDING, largest
from ..geometry.vectors import dots, moved
from ..support.arrays import Flags, Floats, Indices
from ..targets.mesh.mesh import Mesh
from .sampling import Samples
from .site import Site

_PARALLEL = 0.999  # the least cosine between the normals of surfaces that lie on each other


class _Probes(NamedTuple):
    """Short rays through samples, along their normals."""

    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3)
    run_up: Floats  # (N,) the distance to the sample, which is half of the ray's length


def covered(site: Site, rows: Indices, by_twin: bool = False) -> Flags:
    """Whether another surface lies on each of these samples.

    A face's twin is a copy of it in the same mesh, back to back. It counts only with `by_twin`.
    """
    is_covered = np.zeros(len(rows), bool)
    suspects = np.flatnonzero(_may_be_covered(site, rows))
    if len(suspects):
        is_covered[suspects] = _is_covered(site, rows[suspects], by_twin)
    return is_covered


def _probes_through(site: Site, rows: Indices) -> _Probes:
    points = site.samples.position.take(rows, axis=0)
    normals = site.samples.normal.take(rows, axis=0)
    diagonals = site.diagonals.take(site.samples.target.take(rows))
    run_up = RUN_UP * (largest(points.T) + diagonals)
    return _Probes(origins=moved(points, normals, -run_up), directions=normals, run_up=run_up)


def _may_be_covered(site: Site, rows: Indices) -> Flags:
    """A quick test: whether each sample's probe crosses anything beside its own face."""
    # Raw crossings cannot tell where a CSG solid's surface is.
    if site.world.bvh.instance_map.has_csg:
        return np.ones(len(rows), bool)

    probes = _probes_through(site, rows)
    query = plain_query(probes.origins, probes.directions, site.world.bvh)
    site.count_rays(len(rows))
    with np.errstate(all="ignore"):
        crossings = site.engine.search_all(query._replace(far=2 * probes.run_up), ALL)
    return np.bincount(crossings.ray, minlength=len(rows)) > 1


def _is_covered(site: Site, rows: Indices, by_twin: bool) -> Flags:
    """The full test, which judges each hit of each sample's probe."""
    samples = site.samples.rows(rows)
    probes = _probes_through(site, rows)
    hits = site.cast(probes.origins, probes.directions, far=2 * probes.run_up, all_hits=True)
    own_target = samples.target[hits.ray]

    # A covering surface is in contact with the sample, and parallel to it.
    position_error = site.lifts[samples.target]
    if site.world.table.poses.are_single.any():
        position_error = position_error + 2 * SINGLE_ROUNDING * largest(samples.position.T)
    tolerance = position_error[hits.ray] + site.lifts[hits.target]
    is_in_contact = abs(hits.distance - probes.run_up[hits.ray]) <= tolerance
    is_parallel = abs(dots(hits.normal, hits.direction)) > _PARALLEL
    covers = is_in_contact & is_parallel

    # A CSG solid never lies on itself.
    covers &= (own_target != hits.target) | (samples.part[hits.ray] < 0)

    # A surface that faces the same way as the sample is its own face, or one that is flush with it.
    # Only a sheet on a solid covers it even so, since a sheet has no wrong side.
    backs = np.flatnonzero(covers & ~hits.front)
    have_insides = site.world.bvh.instance_map.have_insides
    covers[backs] = have_insides(own_target[backs]) & ~have_insides(hits.target[backs])

    if not by_twin:
        _discount_twins(site, samples, hits, own_target, covers)
    return np.bincount(hits.ray[covers], minlength=len(rows)) > 0


def _discount_twins(
    site: Site, samples: Samples, hits: Hits, own_target: Indices, covers: Flags
) -> None:
    """Clears `covers` for each hit on a face of the sample's mesh with the same box as its own."""
    is_on_own = own_target == hits.target
    for target in np.unique(own_target[covers & is_on_own]):
        mesh = site.world.table[target]
        if isinstance(mesh, Mesh):
            suspects = np.flatnonzero(covers & is_on_own & (own_target == target))
            own_boxes = _face_boxes(mesh, samples.face[hits.ray[suspects]])
            hit_boxes = _face_boxes(mesh, hits.face[suspects])
            covers[suspects] = (own_boxes != hit_boxes).any(axis=0)


def _face_boxes(mesh: Mesh, faces: Indices) -> Floats:
    """(6, F): the low and then the high corner of each face's box."""
    return np.vstack(mesh.geometry.polygons(faces).boxes())
