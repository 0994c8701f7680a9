"""Cells on quadrics: laid out on a tessellation, and then moved onto the exact surface."""

import numpy as np

from ..geometry.vectors import lengths, unit_or_zero
from ..support.arrays import Array
from ..targets.mesh.mesh import MeshGeometry
from ..targets.quadric.quadric import Quadric
from ..targets.quadric.tessellation import shown_box, tessellate
from .cells import Cells
from .patches import Patches, areas_of, carried_normals, patches_of

_FEWEST_FACETS, _MOST_FACETS = 32, 128
_NEWTON_STEPS = 4


class CurvedSurface:
    """In the world. Its patches' `face` is the smooth sheet that they are on."""

    def __init__(self, quadric: Quadric, spacing: float) -> None:
        self.matrix, self.inverse = quadric.matrix, np.linalg.inv(quadric.matrix)
        sizes = np.ptp(shown_box(quadric), axis=0) * lengths(self.matrix[:3, :3].T)
        facets = np.clip(np.median(sizes) / spacing, _FEWEST_FACETS, _MOST_FACETS)
        surface = tessellate(quadric, 4 * int(facets / 4))
        self.forms: dict[int, Array] = {}  # of the sheets that are not flat
        self.patches: Patches | None = None
        if not len(surface.counts):
            return
        geometry = MeshGeometry(surface.vertices, surface.corners, surface.counts)
        patches = patches_of(geometry, _borders(geometry))
        patches = patches._replace(face=surface.sheets[patches.face])
        for sheet in np.unique(patches.face).tolist():
            points = patches.corners[..., patches.face == sheet].reshape(3, -1).T
            room = 1e-7 * np.ptp(points, axis=0).max()
            for form in _forms_of(quadric):
                if lengths(_step_to(form, points)).max() <= room:
                    self.forms.setdefault(sheet, form)
        self.patches = patches.rows(patches.normal.any(axis=0)).placed(self.matrix)

    def onto(self, points: Array, sheets: Array) -> Array:
        """(N, 3) or (N, K, 3)."""
        moved = points.copy()
        for sheet, form in self.forms.items():
            local = self._local(points[sheets == sheet])
            for _ in range(_NEWTON_STEPS):
                local = local + _step_to(form, local)
            moved[sheets == sheet] = local @ self.matrix[:3, :3].T + self.matrix[:3, 3]
        return moved

    def fitted(self, cells: Cells) -> Cells:
        position, normal = self.onto(cells.position, cells.face), cells.normal.copy()
        for sheet, form in self.forms.items():
            rows = cells.face == sheet
            exact = carried_normals(_gradient(form, self._local(position[rows])).T, self.matrix).T
            normal[rows] = exact * np.sign((exact * normal[rows]).sum(axis=1, keepdims=True))
        corners = self.onto(cells.corners, cells.face)
        return Cells(corners, position, cells.face, normal, areas_of(corners.T))

    def _local(self, points: Array) -> Array:
        return (points - self.matrix[:3, 3]) @ self.inverse[:3, :3].T


def _forms_of(quadric: Quadric) -> list[Array]:
    """The surface itself, and the walls that close its aperture and hole."""
    radii = [r for r in (quadric.aperture, quadric.hole) if quadric.caps and 0 < r < np.inf]
    return [quadric.q / abs(quadric.q).max(), *(np.diag([1, 1, 0, -r * r]) for r in radii)]


def _gradient(form: Array, points: Array) -> Array:
    return points @ form[:3, :3] + form[3, :3]


def _step_to(form: Array, points: Array) -> Array:
    gradient = _gradient(form, points)
    value = (points * (gradient + form[3, :3])).sum(axis=-1) + form[3, 3]
    # By a cone's tip the gradient is only rounding, and the root of the value bounds the way.
    slope = np.maximum(2 * lengths(gradient), np.sqrt(abs(value)) + 1e-300)
    return -(value / slope)[..., None] * unit_or_zero(gradient)


def _borders(geometry: MeshGeometry) -> Array:
    """For each corner, whether its edge has no second face."""
    following = geometry.following_corners()
    low, high = np.sort([geometry.corners, geometry.corners[following]], axis=0)
    _, edge, uses = np.unique(low * len(geometry.vertices) + high, False, True, True)
    return np.asarray(uses[edge] == 1)
