"""Closed meshes of lenses and prisms, with exact normals, for drawing and rendering."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..targets.mesh.mesh import MeshGeometry
from ..targets.quadric.presets import sag
from ..targets.tessellation import Tessellation


class Face(NamedTuple):
    """A conic about z."""

    vertex: float
    radius: float  # 0 is flat
    conic: float
    reach: float = math.inf  # from the axis; beyond it the face is flat

    @property
    def curvature(self) -> float:
        return 1 / self.radius if self.radius else 0.0

    def height_at(self, distance: float) -> float:
        return self.vertex + sag(self.radius, self.conic, min(distance, self.reach))

    def normal_at(self, distance: float) -> tuple[float, float]:
        """Outward from the axis, and along z. It points toward -z."""
        across = distance * self.curvature * (distance <= self.reach)
        along = math.sqrt(max(1 - (1 + self.conic) * across**2, 0))
        return across / math.hypot(across, along), -along / math.hypot(across, along)


def lens_picture(front: Face, back: Face, rim: float, resolution: int) -> Tessellation:
    steps = np.linspace(0, rim, max(resolution // 4, 2) + 1).tolist()
    edges = [
        face.reach * side
        for face in (front, back)
        if face.reach < 0.999 * rim
        for side in (1, 1.001)
    ]
    steps = sorted({*steps, *edges})
    profile = [(r, front.height_at(r)) for r in steps] + [
        (r, back.height_at(r)) for r in steps[::-1]
    ]
    fronts = np.array([front.normal_at(r) for r in steps])
    backs = -np.array([back.normal_at(r) for r in steps[::-1]])
    # The normals at the start and at the end of each stretch of the profile.
    normals = np.stack(
        [np.vstack([fronts[ends], (1, 0), backs[ends]]) for ends in (np.s_[:-1], np.s_[1:])], axis=1
    )
    return _revolved(np.array(profile), normals, resolution)


def _revolved(profile: Array, normals: Array, count: int) -> Tessellation:
    """The profile starts and ends on the axis, and its middle stretch is the rim."""
    turn = 2 * np.pi * np.arange(count, dtype=np.int64) / count
    last = len(profile) - 1

    def spun(flat: Array, step: Array) -> Array:
        across, along = flat.T
        return np.column_stack([across * np.cos(turn[step]), across * np.sin(turn[step]), along])

    def number(level: Array, step: Array) -> Array:
        return np.clip((level - 1) * count + step % count + 1, 0, (last - 1) * count + 1)

    stretch, step = np.indices((last, count), np.int64).reshape(2, -1, 1)
    is_end = np.array([0, 0, 1, 1], np.int64)
    step = (step + (0, 1, 1, 0)) % count
    level = stretch + is_end
    quads = number(level, step)
    is_kept = quads != np.roll(quads, 1, axis=1)  # at the axis they are triangles
    vertices = np.empty((quads.max() + 1, 3))
    vertices[quads.ravel()] = spun(profile[level.ravel()], step.ravel())
    corner_normals = spun(normals[stretch, is_end][is_kept], step[is_kept])
    sheets = 1 + np.sign(stretch[:, 0] - last // 2)
    rims = quads[sheets == 1].reshape(-1, 2)
    meridians = quads[step[:, 0] % max(count // 4, 1) == 0][:, [0, 3]]
    wires = np.vstack([rims, meridians])
    return Tessellation(
        vertices, quads[is_kept], is_kept.sum(axis=1), corner_normals, wires, sheets
    )


def faceted(geometry: MeshGeometry) -> Tessellation:
    sheets = np.arange(len(geometry.counts), dtype=np.int64)
    faces = geometry.polygons(sheets)
    corners = geometry.corners
    edges = np.column_stack([corners, corners[faces.following]])
    normals = faces.plane.normal.T[faces.owner]
    wires = edges[edges[:, 0] < edges[:, 1]]
    return Tessellation(geometry.vertices, corners, geometry.counts, normals, wires, sheets)
