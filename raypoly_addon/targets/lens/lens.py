"""Lenses as targets."""

import math
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Self

import numpy as np

from ...geometry import lens_hits
from ...geometry.arithmetic import columns
from ...geometry.lens_hits import BACK, BACK_FACE, FACE_WIDTH, FRONT, FRONT_FACE, LENS_WIDTH, WALL
from ...support.arrays import Floats, Indices
from ..quadric.presets import between_heights, conic_q, q_from_coefficients
from ..quadric.quadric import Quadric
from ..shape import AnalyticShape, LevelSet, PreparedShapes
from ..tessellation import Field, Tessellation
from .faces import Face
from .formulas import ASPHERIC_LENS, CONIC_LENS, ConicLensFormulas
from .tessellation import tessellate

_CURVED_SHEETS = FRONT, WALL, BACK


class Lens(AnalyticShape):
    """All that is within `rim` of the z axis, above the front face and below the back one.

    Neither face may reach beyond the rim, and they must not cross.

    `hits.part` numbers its body first, which has the wall and whatever is flat, if it has a wall at
    all. Then come its convex faces, and then its concave ones.
    """

    formulas: ClassVar[ConicLensFormulas] = CONIC_LENS
    has_parts = True

    def __init__(self, front: Face, back: Face, rim: float) -> None:
        super().__init__(matrix=None, name="", surface="absorb", ior=1.5)
        self.front = front
        self.back = back
        self.rim = rim

        # The sheet that stands for each part.
        bulges = {FRONT: front.rise, BACK: -back.rise}
        self._parts = [WALL] if back.edge > front.edge else []
        self._parts += [sheet for sheet, bulge in bulges.items() if bulge > 0]
        self._parts += [sheet for sheet, bulge in bulges.items() if bulge < 0]
        self.part_count = max(len(self._parts), 1)

        heights = *front.height_range(), *back.height_range()
        self._box = np.array([(-rim, -rim, min(heights)), (rim, rim, max(heights))])
        self._row = self._make_row()

    def _make_row(self) -> tuple[float, ...]:
        ball = 1.001 * math.hypot(self.rim, abs(self._box[:, 2]).max())
        row = np.zeros(LENS_WIDTH)
        row[lens_hits.RIM] = self.rim
        row[lens_hits.BALL] = ball
        for first, face, sheet in ((FRONT_FACE, self.front, FRONT), (BACK_FACE, self.back, BACK)):
            part_number = self._parts.index(sheet) if face.rise else 0
            row[first : first + FACE_WIDTH] = face.conic_columns(ball, part_number)
        return tuple(row.tolist())

    def parameters(self) -> tuple[float, ...]:
        return self._row

    @classmethod
    def prepare_all(cls, shapes: Sequence[Self]) -> PreparedShapes:
        radii = np.array([(lens.rim, lens.rim, 0.0) for lens in shapes])
        return super().prepare_all(shapes)._replace(round_radii=radii)

    @property
    def is_solid(self) -> bool:
        return True

    @property
    def has_rims(self) -> bool:
        return True

    def local_box(self) -> Floats:
        return self._box

    def tessellate(self, resolution: int = 48, closed: bool = False) -> Tessellation:
        return tessellate(self.front, self.back, self.rim, resolution, closed)

    def part_numbers(self, sheets: Indices) -> Indices:
        return np.asarray(lens_hits.part_number(self._row, sheets), np.int64)

    def curved_sheets(self) -> list[LevelSet]:
        return [partial(self._value_and_gradient, sheet) for sheet in _CURVED_SHEETS]

    def sheet_normals(self) -> list[Field | None]:
        def normals(sheet: int, points: Floats) -> Floats:
            return self._value_and_gradient(sheet, points.T)[1].T

        return [*(partial(normals, sheet) for sheet in _CURVED_SHEETS), None, None]

    def _value_and_gradient(self, sheet: int, points: Floats) -> tuple[Floats, Floats]:
        level = self.formulas.sheet_level(self._row, sheet, np.moveaxis(points, -1, 0))
        return level.value, columns(level.gradient)

    def as_quadric(self, part: int) -> Quadric | None:
        """One of its parts by itself, placed as the lens is. None for an aspheric face."""
        if not self._parts or self._parts[part] == WALL:
            q = q_from_coefficients((1, 1, 0, 0, 0, 0, 0, 0, 0, -self.rim * self.rim))
            bounds = between_heights(self.front.edge, self.back.edge)
            return Quadric(q, self.matrix, bounds, caps=True)
        face = self.front if self._parts[part] == FRONT else self.back
        if face.terms:
            return None
        q = conic_q(face.radius, face.conic, (0, 0, face.vertex))
        return Quadric(q, self.matrix, between_heights(face.vertex, face.edge), aperture=face.reach)


class AsphericLens(Lens):
    """A lens with aspheric terms on either face. Such a face must end before it is vertical."""

    formulas = ASPHERIC_LENS

    def _make_row(self) -> tuple[float, ...]:
        aspheres = np.append(self.front.asphere_columns(), self.back.asphere_columns())
        return *super()._make_row(), *aspheres.tolist()
