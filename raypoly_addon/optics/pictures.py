"""A prism's mesh in the form that curved elements are drawn and rendered from."""

import numpy as np

from ..targets.mesh.mesh import MeshGeometry
from ..targets.tessellation import Tessellation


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
