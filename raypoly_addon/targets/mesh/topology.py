"""Which of a mesh's faces are neighbours. Vertices at one position count as one."""

from functools import cached_property

import numpy as np

from ...support.arrays import Indices, run_starts
from ...support.grids import components
from .mesh import MeshGeometry


class Topology:
    """Each array has a row for each face corner, and so for the edge that starts there."""

    def __init__(self, geometry: MeshGeometry) -> None:
        self.geometry = geometry
        self.following = geometry.following_corners()
        self.face = np.arange(len(geometry.counts), dtype=np.int64).repeat(geometry.counts)

        # Sorting the vertices brings those at one position together.
        vertices = geometry.vertices
        order = np.lexsort(vertices.T)
        is_new = np.ones(len(order), bool)
        is_new[1:] = (vertices[order[1:]] != vertices[order[:-1]]).any(axis=1)
        welded = np.empty(len(order), np.int64)
        welded[order] = order[is_new][np.cumsum(is_new, dtype=np.int64) - 1]
        self.vertex = welded[geometry.corners]

    @cached_property
    def _edges(self) -> tuple[Indices, Indices]:
        """The corners in the order of their edges, and each corner's edge."""
        ends = self.vertex[self.following]
        keys = np.minimum(self.vertex, ends) * len(self.geometry.vertices)
        keys += np.maximum(self.vertex, ends)
        order = np.argsort(keys)
        edge = np.empty(len(order), np.int64)
        edge[order] = np.cumsum(run_starts(keys[order]), dtype=np.int64) - 1
        return order, edge

    def neighbours(self) -> tuple[Indices, Indices]:
        """The two corners of each edge that just two faces have."""
        order, edge = self._edges
        paired = order[np.bincount(edge)[edge[order]] == 2]
        return paired[::2], paired[1::2]

    def surplus(self) -> Indices:
        """How many more faces run along each corner's edge its way than against it."""
        _, edge = self._edges
        sense = np.sign(self.vertex[self.following] - self.vertex)
        return np.bincount(edge, weights=sense).astype(np.int64)[edge] * sense

    def shells(self) -> Indices:
        """(F,): a number for each face, which it shares with all that it is joined to."""
        one, other = self.neighbours()
        return components(len(self.geometry.counts), self.face[one], self.face[other])
