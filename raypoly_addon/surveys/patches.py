"""Faces as flat four-sided patches, which a lattice can cover evenly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import ROUNDING, Array
from ..geometry.mesh import MeshGeometry
from ..geometry.polygons import Polygons, is_flat
from ..geometry.triangulation import triangulate
from .vectors import lengths, unit_or_zero

_LEAST_FILL = 0.6  # of the rectangle of its sides, for a quad to be one patch


class Patches(NamedTuple):
    """A triangle has its first two corners at its sharpest tip."""

    corners: Array  # (P, 4, 3)
    is_edge: Array  # (P, 4): whether samples go out to the side that starts at each corner
    face: Array
    normal: Array  # (P, 3) unit; zero where the face is too narrow to have one

    @classmethod
    def joined(cls, parts: Sequence["Patches"]) -> "Patches":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, chosen: Array) -> "Patches":
        return Patches._make(column[chosen] for column in self)

    def placed(self, matrix: Array) -> "Patches":
        corners = self.corners @ matrix[:3, :3].T + matrix[:3, 3]
        return self._replace(corners=corners, normal=carried_normals(self.normal, matrix))


def carried_normals(normals: Array, matrix: Array) -> Array:
    """Cofactors carry them as the inverse transpose does, and exist for a flat matrix too."""
    axes = matrix[:3, :3].T
    cofactors = np.cross(np.roll(axes, -1, axis=0), np.roll(axes, -2, axis=0))
    return unit_or_zero(normals @ cofactors * (-1 if np.linalg.det(axes) < 0 else 1))


def area_vectors(corners: Array) -> Array:
    return np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2


def side_lengths(corners: Array) -> Array:
    return lengths(np.roll(corners, -1, axis=1) - corners)


def patches_of(geometry: MeshGeometry, is_edge: Array | None = None) -> Patches:
    """At least one for each face. `is_edge` is for each corner's edge, and else true of all."""
    faces = geometry.polygons(np.arange(len(geometry.counts)))
    is_edge = np.ones(len(geometry.corners), bool) if is_edge is None else is_edge
    flat = is_flat(faces.plane)
    quads = _whole_quads(faces, flat, is_edge)
    corners, face = triangulate(geometry, np.setdiff1d(np.arange(len(flat)), quads.face))
    following = np.roll(corners, -1, axis=1)
    on_outline = (faces.following[corners] == following) & is_edge[corners]
    points = faces.points.T[corners]
    patches = Patches.joined([quads, _from_triangles(points, on_outline, face, np.zeros(3))])

    own = area_vectors(patches.corners)
    rounding = (2 * geometry.grain + ROUNDING) * abs(patches.corners).max(axis=(1, 2))
    is_wide = 2 * lengths(own) > rounding * side_lengths(patches.corners).max(axis=1)
    normal = np.where(flat[patches.face, None], faces.plane.normal.T[patches.face], own)
    patches = patches._replace(normal=unit_or_zero(np.where(is_wide[:, None], normal, 0)))
    has_wide = np.bincount(patches.face, is_wide)[patches.face] > 0
    kept = np.flatnonzero(is_wide | ~has_wide)
    return patches.rows(kept[np.argsort(patches.face[kept], kind="stable")])


def _whole_quads(faces: Polygons, flat: Array, is_edge: Array) -> Patches:
    face = np.flatnonzero((faces.counts == 4) & flat)
    face = face[faces.convex[face]] if len(face) else face
    corners = faces.starts[face, None] + np.arange(4)
    quads = Patches(faces.points.T[corners], is_edge[corners], face, np.zeros((len(face), 3)))
    a, b, c, d = side_lengths(quads.corners).T
    fills = lengths(area_vectors(quads.corners)) > _LEAST_FILL * np.fmax(a, c) * np.fmax(b, d)
    return quads.rows(fills)


def _from_triangles(points: Array, is_edge: Array, face: Array, normal: Array) -> Patches:
    tip = side_lengths(points).argmin(axis=1) + 2
    rows, order = np.arange(len(points))[:, None], (tip[:, None] + np.array([0, 0, 1, 2])) % 3
    is_edge = is_edge[rows, order]
    is_edge[:, 0] |= is_edge[:, 3]
    return Patches(points[rows, order], is_edge, face, np.broadcast_to(normal, (len(face), 3)))


def without_blunt_triangles(patches: Patches, spacing: float) -> Patches:
    """Rows would crowd across a large blunt triangle, so it is cut at its altitude."""
    sides = side_lengths(patches.corners)
    heights = 2 * lengths(area_vectors(patches.corners)) / np.maximum(sides.max(axis=1), 1e-300)
    is_blunt = (sides[:, 0] == 0) & (sides[:, 2] > spacing) & (heights < 0.7 * sides[:, 2])
    is_blunt &= patches.normal.any(axis=1)
    if not is_blunt.any():
        return patches
    blunt = patches.rows(is_blunt)
    rows = np.arange(len(blunt.face))[:, None]
    order = 1 + (sides[is_blunt, 1:].argmax(axis=1)[:, None] + np.arange(3)) % 3
    (a, b, c) = blunt.corners[rows, order].swapaxes(0, 1)
    (ab, bc, ca) = blunt.is_edge[rows, order].T
    along = unit_or_zero(b - a)
    foot, inner = a + along * ((c - a) * along).sum(axis=1, keepdims=True), np.zeros_like(ab)
    halves = [
        _from_triangles(np.stack(points, 1), np.stack(edges, 1), blunt.face, blunt.normal)
        for points, edges in (((a, foot, c), (ab, inner, ca)), ((foot, b, c), (ab, bc, inner)))
    ]
    return Patches.joined([patches.rows(~is_blunt), *halves])
