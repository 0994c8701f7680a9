"""Cells on analytic shapes: laid out on a tessellation, and then moved onto the exact surface."""

import numpy as np

from ..geometry.vectors import carried_normals, lengths, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from ..targets.mesh.mesh import MeshGeometry
from ..targets.shape import AnalyticShape, LevelSet
from .cells import Cells
from .patches import Patches, areas_of, patches_of

_FEWEST_FACETS = 32  # each way across a sheet
_MOST_FACETS = 128
_NEWTON_STEPS = 4
_ON_SURFACE = 1e-7  # of a sheet's size: how near a level set its vertices are, if it lies on that


class CurvedSurface:
    """An analytic shape's facets in the world, and the means to go from them to its surface.

    `patches` is None if the shape has no surface. Their `face` is the sheet that each is on.
    `level_sets` has the exact surface of each sheet that is not flat.
    """

    def __init__(self, shape: AnalyticShape, spacing: float) -> None:
        self.matrix = shape.matrix
        self.inverse = np.linalg.inv(shape.matrix)
        self.level_sets: dict[int, LevelSet] = {}
        self.patches: Patches | None = None

        tessellation = shape.tessellate(_resolution_for(shape, spacing))
        if not len(tessellation.counts):
            return
        geometry = MeshGeometry(tessellation.vertices, tessellation.corners, tessellation.counts)
        patches = patches_of(geometry, is_edge=_borders(geometry))
        patches = patches._replace(face=tessellation.sheets[patches.face])
        self.level_sets = _level_sets_of_sheets(shape, patches)
        has_normal = patches.normal.any(axis=0)
        self.patches = patches.rows(has_normal).placed(self.matrix)

    def projected(self, points: Floats, sheets: Indices) -> Floats:
        """Points (N, 3) or (N, K, 3), moved onto the exact surfaces of their `sheets` (N,)."""
        projected = points.copy()
        for sheet, level_set in self.level_sets.items():
            on_sheet = sheets == sheet
            local = self._to_local(points[on_sheet])
            for _ in range(_NEWTON_STEPS):
                local = local + _newton_step(level_set, local)
            projected[on_sheet] = self._to_world(local)
        return projected

    def fitted(self, cells: Cells) -> Cells:
        """The cells with their samples and corners on the exact surface, and with its normals."""
        position = self.projected(cells.position, cells.face)
        corners = self.projected(cells.corners, cells.face)

        # The normal is along the gradient, on the side that the facet faces.
        normal = cells.normal.copy()
        for sheet, level_set in self.level_sets.items():
            on_sheet = cells.face == sheet
            _, gradients = level_set(self._to_local(position[on_sheet]))
            exact = carried_normals(gradients.T, self.matrix[:3, :3].T).T
            cosines = (exact * normal[on_sheet]).sum(axis=1, keepdims=True)
            normal[on_sheet] = exact * np.sign(cosines)

        return Cells(
            corners=corners,
            position=position,
            face=cells.face,
            normal=normal,
            area=areas_of(corners.T),
        )

    def _to_local(self, points: Floats) -> Floats:
        return (points - self.matrix[:3, 3]) @ self.inverse[:3, :3].T

    def _to_world(self, points: Floats) -> Floats:
        return points @ self.matrix[:3, :3].T + self.matrix[:3, 3]


def _resolution_for(shape: AnalyticShape, spacing: float) -> int:
    """How many facets go across a sheet: a multiple of 4, and about one for each spacing."""
    axis_scales = lengths(shape.matrix[:3, :3].T)
    sizes = np.ptp(shape.shown_box(), axis=0) * axis_scales
    facets = np.clip(np.median(sizes) / spacing, _FEWEST_FACETS, _MOST_FACETS)
    return 4 * int(facets / 4)


def _level_sets_of_sheets(shape: AnalyticShape, patches: Patches) -> dict[int, LevelSet]:
    """For each sheet of the local patches, the first curved surface that has all its vertices."""
    level_sets: dict[int, LevelSet] = {}
    for sheet in np.unique(patches.face).tolist():
        vertices = patches.corners[..., patches.face == sheet].reshape(3, -1).T
        tolerance = _ON_SURFACE * np.ptp(vertices, axis=0).max()
        for level_set in shape.curved_sheets():
            if lengths(_newton_step(level_set, vertices)).max() <= tolerance:
                level_sets.setdefault(sheet, level_set)
    return level_sets


def _newton_step(level_set: LevelSet, points: Floats) -> Floats:
    """The step along the gradient from each local point toward the surface."""
    value, gradient = level_set(points)
    # By a cone's tip the gradient is only rounding, so the root of the value bounds the step.
    slope = np.maximum(lengths(gradient), np.sqrt(abs(value)) + 1e-300)
    return -(value / slope)[..., None] * unit_or_zero(gradient)


def _borders(geometry: MeshGeometry) -> Flags:
    """For each face corner, whether the edge that starts there has no second face."""
    starts = geometry.corners
    ends = geometry.corners[geometry.following_corners()]
    low, high = np.sort([starts, ends], axis=0)
    edge_keys = low * len(geometry.vertices) + high
    _, edge, face_counts = np.unique(edge_keys, return_inverse=True, return_counts=True)
    return np.asarray(face_counts[edge] == 1)
