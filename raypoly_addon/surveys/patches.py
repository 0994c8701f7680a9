"""Faces as flat four-sided patches, which a lattice can cover evenly.

As in `geometry`, x, y and z are the first axis of these arrays.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import EPSILON, ROUNDING, cross, dot
from ..geometry.planes import quad_plane
from ..geometry.polygons import is_flat
from ..geometry.vectors import carried_normals, lengths, unit_or_zero
from ..support.arrays import Array
from ..targets.mesh.mesh import MeshGeometry
from ..targets.mesh.triangulation import triangulate

_LEAST_FILL = 0.6  # of the rectangle of its sides, for a quad to be one patch
_ENDS = [([0, 1], [3, 2]), ([3, 2], [0, 1]), ([0, 3], [1, 2]), ([1, 2], [0, 3])]
_TRIMMINGS = 2  # each lets the next come closer, on a patch that tapers


class Patches(NamedTuple):
    """A triangle has its first two corners at its sharpest tip."""

    corners: Array  # (3, 4, P)
    is_edge: Array  # (4, P): whether samples go out to the side that starts at each corner
    face: Array
    normal: Array  # (3, P) unit; zero where the face is too narrow to have one

    @classmethod
    def joined(cls, parts: Sequence["Patches"]) -> "Patches":
        if len(filled := [part for part in parts if len(part.face)]) == 1:
            return filled[0]
        return cls._make(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))

    def rows(self, is_chosen: Array) -> "Patches":
        if is_chosen.all():
            return self
        return Patches._make(column.compress(is_chosen, axis=-1) for column in self)

    def placed(self, matrix: Array) -> "Patches":
        if np.array_equal(matrix, np.eye(4)):
            return self
        corners = np.einsum("ij,jkp->ikp", matrix[:3, :3], self.corners)
        corners += matrix[:3, 3, None, None]
        return self._replace(corners=corners, normal=carried_normals(self.normal, matrix[:3, :3].T))


def _doubled_areas(corners: Array) -> Array:
    return np.array(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))


def areas_of(corners: Array) -> Array:
    return lengths(_doubled_areas(corners), axis=0) / 2


def side_lengths(corners: Array) -> Array:
    count = corners.shape[1]
    return np.array(
        [lengths(corners[:, (k + 1) % count] - corners[:, k], axis=0) for k in range(count)]
    )


def patches_of(geometry: MeshGeometry, is_edge: Array | None = None) -> Patches:
    """At least one for each face. `is_edge` is for each corner's edge, and else true of all."""
    is_edge = np.ones(len(geometry.corners), bool) if is_edge is None else is_edge
    # The pieces of a flat face all take its normal.
    normals = np.zeros((3, len(geometry.counts)))
    is_cut = np.ones(len(geometry.counts), bool)
    quads = _flat_quads(geometry, is_edge)
    normals[:, quads.face] = quads.normal
    if len(ngons := np.flatnonzero(geometry.counts > 4)):
        plane = geometry.polygons(ngons).plane
        normals[:, ngons] = np.where(is_flat(plane), plane.normal, 0)
    quads = quads.rows(_is_one_patch(quads))
    is_cut[quads.face] = False

    corners, face = triangulate(geometry, np.flatnonzero(is_cut))
    corners = corners.T.copy()
    on_outline = geometry.following_corners().take(corners) == np.roll(corners, -1, axis=0)
    on_outline &= is_edge.take(corners)
    triangles = _from_triangles(geometry.points(corners), on_outline, face, normals.take(face, 1))
    patches = _with_sound_normals(Patches.joined([quads, triangles]), geometry.vertex_error)
    if (patches.face[1:] >= patches.face[:-1]).all():
        return patches
    order = np.argsort(patches.face, kind="stable")
    return Patches._make(column.take(order, axis=-1) for column in patches)


def _with_sound_normals(patches: Patches, grain: float) -> Patches:
    """Their own where they had none. Those within rounding of a line are kept only if alone."""
    own = _doubled_areas(patches.corners)
    reach = np.maximum(patches.corners.max(axis=(0, 1)), -patches.corners.min(axis=(0, 1)))
    is_wide = lengths(own, axis=0) > (2 * grain + ROUNDING) * reach * side_lengths(
        patches.corners
    ).max(0)
    normal = unit_or_zero(
        np.where(patches.normal.any(axis=0), patches.normal, own) * is_wide, axis=0
    )
    has_wide = np.bincount(patches.face, is_wide).take(patches.face) > 0
    return patches._replace(normal=normal).rows(is_wide | ~has_wide)


def _flat_quads(geometry: MeshGeometry, is_edge: Array) -> Patches:
    face = np.flatnonzero(geometry.counts == 4)
    corners = geometry.starts[face] + np.arange(4, dtype=np.int64)[:, None]
    points = geometry.points(corners)
    plane = quad_plane(*points.swapaxes(0, 1))
    return Patches(points, is_edge.take(corners), face, np.array(plane.normal)).rows(is_flat(plane))


def _is_one_patch(quads: Patches) -> Array:
    edges = np.roll(quads.corners, -1, axis=1) - quads.corners
    sides = a, b, c, d = lengths(edges, axis=0)
    turns = dot(cross(edges, np.roll(edges, -1, axis=1)), quads.normal)
    is_convex = (turns >= -16 * EPSILON * sides * np.roll(sides, -1, axis=0)).all(axis=0)
    return is_convex & (areas_of(quads.corners) > _LEAST_FILL * np.fmax(a, c) * np.fmax(b, d))


def _from_triangles(points: Array, is_edge: Array, face: Array, normal: Array) -> Patches:
    count = len(face)
    a, b, c = side_lengths(points)
    tip = np.where(c < np.minimum(a, b), 1, 2 * (a <= b))
    order = (np.array([[0, 1, 2], [0, 1, 2], [1, 2, 0], [2, 0, 1]], np.int64) * count).take(
        tip, axis=1
    )
    order += np.arange(count, dtype=np.int64)
    is_edge = is_edge.take(order)
    is_edge[0] |= is_edge[3]
    return Patches(points.reshape(3, -1).take(order, axis=1), is_edge, face, normal)


def without_blunt_triangles(patches: Patches, sides: Array, spacing: float) -> Patches:
    """Rows would crowd across a large blunt triangle, so it is cut at its altitude."""
    is_blunt = (sides[0] == 0) & (sides[2] > spacing) & patches.normal.any(axis=0)
    large = sides[:, is_blunt]
    heights = 2 * areas_of(patches.corners[..., is_blunt]) / large.max(axis=0)
    is_blunt[is_blunt] = heights < 0.7 * large[2]
    if not is_blunt.any():
        return patches
    blunt = patches.rows(is_blunt)
    rows = np.arange(len(blunt.face), dtype=np.int64)
    order = 1 + (sides[1:, is_blunt].argmax(axis=0) + np.arange(3, dtype=np.int64)[:, None]) % 3
    (a, b, c) = blunt.corners[:, order, rows].swapaxes(0, 1)
    (ab, bc, ca) = blunt.is_edge[order, rows]
    along = unit_or_zero(b - a, axis=0)
    foot = a + along * dot(c - a, along)
    inner = np.zeros_like(ab)
    halves = [
        _from_triangles(np.stack(points, 1), np.stack(edges), blunt.face, blunt.normal)
        for points, edges in (((a, foot, c), (ab, inner, ca)), ((foot, b, c), (ab, bc, inner)))
    ]
    return Patches.joined([patches.rows(~is_blunt), *halves])


def trimmed(patches: Patches, box: Array) -> Patches:
    """Without what can be cut off their four ends for being outside a box."""
    middle = box.mean(axis=0)[:, None, None]
    half = (box[1] - box[0]) / 2
    is_within = (abs(patches.corners - middle) <= half[:, None, None]).all(axis=(0, 1))
    rows = np.flatnonzero(~is_within)
    corners = patches.corners[..., rows]
    normal = patches.normal[:, rows]
    is_kept = np.ones(len(patches.face), bool)
    for ends, others in _ENDS * _TRIMMINGS:
        near = corners[:, ends] - middle
        far = corners[:, others] - middle
        # The box is bounded along its axes, and also across these two sides of the patch.
        across = np.array(cross(normal, (near + far)[:, 1] - (near + far)[:, 0]))
        ways = np.array([*np.broadcast_to(np.eye(3)[..., None], (3, *across.shape)), across])
        ways = np.vstack([ways, -ways])
        reach = np.einsum("wip,i->wp", abs(ways), half)[:, None]
        start, stop = (np.einsum("wip,ikp->wkp", ways, points) - reach for points in (near, far))
        shares = np.where(start > 0, np.where(stop > 0, 1, start / (start - stop)), 0)
        share = shares.min(axis=1).max(axis=0)
        corners[:, ends] += share * (far - near)
        is_kept[rows[share >= 1]] = False
    whole = patches.corners.copy()
    whole[..., rows] = corners
    return patches._replace(corners=whole).rows(is_kept)
