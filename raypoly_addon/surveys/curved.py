"""Cells on analytic shapes: laid out on a tessellation, and then moved onto the exact surface."""

import numpy as np

from ..geometry.vectors import carried_normals, lengths, unit_or_zero
from ..support.arrays import Array, Floats
from ..targets.mesh.mesh import MeshGeometry
from ..targets.shape import AnalyticShape, LevelSet
from .cells import Cells
from .patches import Patches, areas_of, patches_of

_FEWEST_FACETS = 32
_MOST_FACETS = 128
_NEWTON_STEPS = 4


class CurvedSurface:
    """In the world. Its patches' `face` is the smooth sheet that they are on."""

    def __init__(self, shape: AnalyticShape, spacing: float) -> None:
        self.matrix = shape.matrix
        self.inverse = np.linalg.inv(shape.matrix)
        sizes = np.ptp(shape.shown_box(), axis=0) * lengths(self.matrix[:3, :3].T)
        facets = np.clip(np.median(sizes) / spacing, _FEWEST_FACETS, _MOST_FACETS)
        surface = shape.tessellate(4 * int(facets / 4))
        self.level_sets: dict[int, LevelSet] = {}  # of the sheets that are not flat
        self.patches: Patches | None = None
        if not len(surface.counts):
            return
        geometry = MeshGeometry(surface.vertices, surface.corners, surface.counts)
        patches = patches_of(geometry, _borders(geometry))
        patches = patches._replace(face=surface.sheets[patches.face])
        for sheet in np.unique(patches.face).tolist():
            points = patches.corners[..., patches.face == sheet].reshape(3, -1).T
            room = 1e-7 * np.ptp(points, axis=0).max()
            for level_set in shape.curved_sheets():
                if lengths(_step_to(level_set, points)).max() <= room:
                    self.level_sets.setdefault(sheet, level_set)
        self.patches = patches.rows(patches.normal.any(axis=0)).placed(self.matrix)

    def onto(self, points: Array, sheets: Array) -> Array:
        """(N, 3) or (N, K, 3)."""
        moved = points.copy()
        for sheet, level_set in self.level_sets.items():
            local = self._local(points[sheets == sheet])
            for _ in range(_NEWTON_STEPS):
                local = local + _step_to(level_set, local)
            moved[sheets == sheet] = local @ self.matrix[:3, :3].T + self.matrix[:3, 3]
        return moved

    def fitted(self, cells: Cells) -> Cells:
        position = self.onto(cells.position, cells.face)
        normal = cells.normal.copy()
        for sheet, level_set in self.level_sets.items():
            rows = cells.face == sheet
            _, gradients = level_set(self._local(position[rows]))
            exact = carried_normals(gradients.T, self.matrix[:3, :3].T).T
            normal[rows] = exact * np.sign((exact * normal[rows]).sum(axis=1, keepdims=True))
        corners = self.onto(cells.corners, cells.face)
        return Cells(corners, position, cells.face, normal, areas_of(corners.T))

    def _local(self, points: Array) -> Array:
        return (points - self.matrix[:3, 3]) @ self.inverse[:3, :3].T


def _step_to(level_set: LevelSet, points: Floats) -> Floats:
    """Newton's step from each point towards the surface."""
    value, gradient = level_set(points)
    # By a cone's tip the gradient is only rounding, and the root of the value bounds the way.
    slope = np.maximum(lengths(gradient), np.sqrt(abs(value)) + 1e-300)
    return -(value / slope)[..., None] * unit_or_zero(gradient)


def _borders(geometry: MeshGeometry) -> Array:
    """For each corner, whether its edge has no second face."""
    following = geometry.following_corners()
    low, high = np.sort([geometry.corners, geometry.corners[following]], axis=0)
    _, edge, uses = np.unique(low * len(geometry.vertices) + high, False, True, True)
    return np.asarray(uses[edge] == 1)
