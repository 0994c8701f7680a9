"""Closed meshes of lenses and prisms, with exact normals, for drawing and rendering."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Indices
from ..targets.mesh.mesh import MeshGeometry
from ..targets.quadric.presets import sag
from ..targets.tessellation import Tessellation


class Face(NamedTuple):
    """One side of a lens: a conic of revolution about z."""

    vertex: float  # its z on the axis
    radius: float  # of curvature; 0 is flat
    conic: float
    reach: float = math.inf  # from the axis; beyond it the face is flat

    @property
    def curvature(self) -> float:
        return 1 / self.radius if self.radius else 0.0

    def height_at(self, distance: float) -> float:
        """Its z at a distance from the axis."""
        return self.vertex + sag(self.radius, self.conic, min(distance, self.reach))

    def normal_at(self, distance: float) -> tuple[float, float]:
        """Its unit normal on the -z side: the components outward from the axis, and along z."""
        across = distance * self.curvature
        if distance > self.reach:
            across = math.copysign(0.0, across)
        along = math.sqrt(max(1 - (1 + self.conic) * across**2, 0))
        length = math.hypot(across, along)
        return across / length, -along / length


def lens_picture(front: Face, back: Face, rim: float, resolution: int) -> Tessellation:
    """A lens of radius `rim`, with `resolution` cells round it. Its sheets are front, rim, back."""
    # Choose distances from the axis, with one on each side of the crease where a face turns flat.
    distances = set(np.linspace(0, rim, max(resolution // 4, 2) + 1).tolist())
    for face in (front, back):
        if face.reach < 0.999 * rim:
            distances |= {face.reach, face.reach * 1.001}
    outward = sorted(distances)
    inward = outward[::-1]

    # The profile runs out along the front, across the rim, and in along the back.
    profile = [(r, front.height_at(r)) for r in outward]
    profile += [(r, back.height_at(r)) for r in inward]

    # Each of its segments has a normal at either end, so the edges of the rim stay sharp.
    front_normals = np.array([front.normal_at(r) for r in outward])
    back_normals = -np.array([back.normal_at(r) for r in inward])
    rim_normal = (1, 0)
    at_starts = np.vstack([front_normals[:-1], rim_normal, back_normals[:-1]])
    at_ends = np.vstack([front_normals[1:], rim_normal, back_normals[1:]])
    return _revolved(np.array(profile), np.stack([at_starts, at_ends], axis=1), resolution)


def _revolved(profile: Floats, normals: Floats, count: int) -> Tessellation:
    """Spin a profile (P, 2) round z in `count` steps. `normals` is (P - 1, 2 ends, 2).

    The profile starts and ends on the axis, and its middle segment is the rim.
    """
    angles = 2 * np.pi * np.arange(count, dtype=np.int64) / count
    segment_count = len(profile) - 1

    def spun(flat: Floats, step: Indices) -> Floats:
        across, along = flat.T
        angle = angles[step]
        return np.column_stack([across * np.cos(angle), across * np.sin(angle), along])

    # Make a quad for each segment and step. Its corners are on two rings of vertices.
    segment, step = np.indices((segment_count, count), np.int64).reshape(2, -1, 1)
    is_end = np.array([0, 0, 1, 1], np.int64)
    step = (step + (0, 1, 1, 0)) % count
    ring = segment + is_end

    # The first and last rings are each one vertex on the axis, so the quads there are triangles.
    last_vertex = (segment_count - 1) * count + 1
    quads = np.clip((ring - 1) * count + step + 1, 0, last_vertex)
    is_kept = quads != np.roll(quads, 1, axis=1)
    vertices = np.empty((quads.max() + 1, 3))
    vertices[quads.ravel()] = spun(profile[ring.ravel()], step.ravel())

    # The wires are both edges of the rim, and about four meridians.
    sheets = 1 + np.sign(segment[:, 0] - segment_count // 2)
    rims = quads[sheets == 1].reshape(-1, 2)
    meridians = quads[step[:, 0] % max(count // 4, 1) == 0][:, [0, 3]]
    return Tessellation(
        vertices=vertices,
        corners=quads[is_kept],
        counts=is_kept.sum(axis=1),
        normals=spun(normals[segment, is_end][is_kept], step[is_kept]),
        wires=np.vstack([rims, meridians]),
        sheets=sheets,
    )


def faceted(geometry: MeshGeometry) -> Tessellation:
    """A closed mesh as it is, with each face a flat sheet and each edge a wire."""
    sheets = np.arange(len(geometry.counts), dtype=np.int64)
    faces = geometry.polygons(sheets)
    corners = geometry.corners
    edges = np.column_stack([corners, corners[faces.following]])
    return Tessellation(
        vertices=geometry.vertices,
        corners=corners,
        counts=geometry.counts,
        normals=faces.plane.normal.T[faces.owner],
        wires=edges[edges[:, 0] < edges[:, 1]],  # two faces run over each edge, one each way
        sheets=sheets,
    )
