"""Creases and pits, where a surface folds into its solid and has a whole fan of normals."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.vectors import dots, lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices, ranges
from ..support.grids import near_pairs
from ..targets.mesh.mesh import Mesh
from ..targets.mesh.topology import Topology
from .balls import MOST_TAPER
from .site import Site, in_chunks

_SKIMMED = 1.5  # spacings: no cell reaches further from its sample


class Folds(NamedTuple):
    """Points on creases, and the tips of pits."""

    point: Floats  # (N, 3)
    inward: Floats  # (N, 2, 3): the normals into the solid, on its two sides
    spread: Floats  # (N,): the angle from the middle of its fan of normals to the ends
    ends: Floats  # (N, 2, 3): how far it is known to go straight, to either side
    sample: Indices  # (N,): a row of the site that lies by it

    @property
    def axis(self) -> Floats:
        """(N, 3): the middle of each fan."""
        return unit_or_zero(self.inward.sum(axis=1))

    @property
    def along(self) -> Floats:
        """(N, 3): the way that each crease runs, and zero at a pit."""
        return unit_or_zero(np.cross(self.inward[:, 0], self.inward[:, 1]))

    def rows(self, chosen: Flags | Indices) -> "Folds":
        return Folds._make(column[chosen] for column in self)


def find_folds(site: Site, is_exposed: Flags, is_buried: Flags, spacing: float) -> Folds:
    """The folds of the site's targets. Exposed samples have their solid behind them alone."""
    parts = [_skimmed_creases(site, np.empty(0, np.int64), spacing)]
    for rows, _ in site.by_target(site.samples.target):
        target = site.world.table[site.samples.target[rows[0]]]
        exposed = rows[is_exposed[rows]]
        to_skim = exposed
        if isinstance(target, Mesh):
            topology = Topology(target.geometry)
            parts += _folds_of_mesh(site, target, topology, exposed, spacing)

            # Its edges miss only the creases where shells meet, or where faces do not share edges.
            if not topology.surplus().any():
                to_skim = _near(site, exposed, rows[is_buried[rows]], 2 * _SKIMMED * spacing)
        for chunk in in_chunks(to_skim, site.rays_at_once // 4):
            parts.append(_skimmed_creases(site, chunk, spacing))
    return Folds._make(map(np.concatenate, zip(*parts, strict=True)))


def _near(site: Site, rows: Indices, others: Indices, reach: float) -> Indices:
    """Those of the rows whose samples are within reach of any of the others."""
    position = site.samples.position
    is_near = np.zeros(len(rows), bool)
    for _, near in near_pairs(position[others], position[rows], reach):
        is_near[near] = True
    return rows[is_near]


def _is_crease(cosines: Floats) -> Flags:
    """By the cosine between its sides' normals. At a gentler fold, those normals cross any neck."""
    return np.asarray((cosines < math.cos(MOST_TAPER)) & (cosines > -0.9999))


def _skimmed_creases(site: Site, rows: Indices, spacing: float) -> Folds:
    """Skim the surface from each sample, and see what rises from it."""
    samples = site.samples.rows(rows)
    to_sides = (samples.corners + np.roll(samples.corners, -1, axis=1)) / 2
    to_sides -= samples.corners.mean(axis=1, keepdims=True)
    normals = samples.normal.repeat(4, axis=0)
    offsets = to_sides.reshape(-1, 3)
    directions = unit_or_zero(moved(offsets, normals, -dots(offsets, normals)))
    heights = site.lifts[samples.target].repeat(4)
    origins = moved(samples.position.repeat(4, axis=0), normals, heights)

    cast = np.flatnonzero(directions.any(axis=1))
    hits = site.cast(origins[cast], directions[cast], _SKIMMED * spacing, ignore=site.is_unsampled)
    ray = cast[hits.ray]
    cosines = dots(hits.normal, normals[ray])
    is_own = hits.target == samples.target[ray // 4]
    is_crease = is_own & hits.front & _is_crease(cosines)
    ray = ray[is_crease]
    points = moved(hits.position[is_crease], normals[ray], -heights[ray])
    steps = spacing * unit_or_zero(np.cross(normals[ray], hits.normal[is_crease]))
    return Folds(
        point=points,
        ends=np.stack([points - steps, points + steps], axis=1),
        inward=-np.stack([normals[ray], hits.normal[is_crease]], axis=1),
        spread=np.arccos(cosines[is_crease]) / 2,
        sample=rows[ray // 4],
    )


def _folds_of_mesh(
    site: Site, mesh: Mesh, topology: Topology, exposed: Indices, spacing: float
) -> list[Folds]:
    """Its creases and its pits. A sample on each face stands for it, and gives its normal."""
    sample_of_face = np.full(mesh.face_count, -1, np.int64)
    sample_of_face[site.samples.face[exposed]] = exposed
    sample = sample_of_face[topology.face]
    points = (mesh.vertices @ mesh.matrix[:3, :3].T + mesh.matrix[:3, 3])[topology.vertex]
    edges = points[topology.following] - points

    # An edge is a crease if the face across it leans toward the first one's normal.
    one, other = topology.neighbours()
    normals = site.samples.normal[np.column_stack([sample[one], sample[other]])]
    cosines = dots(normals[:, 0], normals[:, 1])
    handedness = np.sign(np.linalg.det(mesh.matrix[:3, :3]))
    is_hollow = handedness * dots(np.cross(normals[:, 0], normals[:, 1]), edges[one]) < 0
    kept = np.flatnonzero(
        is_hollow & _is_crease(cosines) & (sample[one] >= 0) & (sample[other] >= 0)
    )

    # Lay points along each, half a spacing apart.
    counts = np.ceil(2 * lengths(edges[one[kept]]) / spacing).astype(np.int64) + 1
    number, crease, _ = ranges(np.zeros(len(kept), np.int64), counts)
    corner = one[kept[crease]]
    creases = Folds(
        point=moved(points[corner], edges[corner], (number + 0.5) / counts[crease]),
        ends=np.stack([points[corner], points[corner] + edges[corner]], axis=1),
        inward=-normals[kept[crease]],
        spread=np.arccos(cosines[kept[crease]]) / 2,
        sample=sample[corner],
    )
    return [creases, _pits(site, topology.vertex, points, unit_or_zero(edges), sample)]


def _pits(site: Site, vertex: Indices, points: Floats, ways: Floats, sample: Indices) -> Folds:
    """The vertices from which every edge rises, such as the tip of a drilled hole.

    Each argument has a row for each face corner, and `ways` are along the edges that start there.
    """
    # The mean of the edges that leave a vertex leads out of a pit, and into a corner.
    sums = np.column_stack([np.bincount(vertex, weights=part) for part in ways.T])
    axes = unit_or_zero(sums)[vertex]
    is_rising = dots(ways, axes) > math.sin(MOST_TAPER / 2)
    leads_out = dots(site.samples.normal[sample], axes) > 0
    doubts = np.bincount(vertex, weights=~(is_rising & leads_out & (sample >= 0)))
    corners = np.flatnonzero(doubts[vertex] == 0)
    tips = corners[np.unique(vertex[corners], return_index=True)[1]]

    # Its normals lie all round its axis, as far out as its faces lean.
    return Folds(
        point=points[tips],
        ends=points[tips, None].repeat(2, axis=1),
        inward=-axes[tips, None].repeat(2, axis=1),
        spread=np.arccos(np.minimum(dots(site.samples.normal[sample[tips]], axes[tips]), 1)),
        sample=sample[tips],
    )
