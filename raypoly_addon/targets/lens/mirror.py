"""An aspheric mirror as a target. A conic one is a quadric."""

import math

import numpy as np

from ...geometry import lens_hits
from ...geometry.arithmetic import columns
from ...support.arrays import Floats, Indices
from ..shape import AnalyticShape
from ..tessellation import Tessellation
from .faces import Face
from .formulas import ASPHERIC_MIRROR


class AsphericMirror(AnalyticShape):
    """What is between `hole` and `rim` from the z axis, of a face whose axis is at x = -off_axis.

    Its front is toward -z. The face must reach as far as the mirror does.
    """

    formulas = ASPHERIC_MIRROR

    def __init__(self, face: Face, rim: float, hole: float, off_axis: float) -> None:
        super().__init__(matrix=None, name="", surface="absorb", ior=1.5)
        self.face = face
        self.rim = rim
        self.hole = hole
        self.off_axis = off_axis
        lowest, highest = face.height_range()
        self._box = np.array([(-rim, -rim, lowest), (rim, rim, highest)])

        # The ball is about the face's own axis.
        ball = 1.001 * math.hypot(face.reach, max(-lowest, highest))
        row = np.zeros(ASPHERIC_MIRROR.WIDTH)
        row[lens_hits.RIM] = rim
        row[lens_hits.BALL] = ball + abs(off_axis)
        row[lens_hits.FRONT_FACE : lens_hits.BACK_FACE] = face.conic_columns(ball, part_number=0)
        row[ASPHERIC_MIRROR.HOLE] = hole
        row[ASPHERIC_MIRROR.OFF_AXIS] = off_axis
        row[ASPHERIC_MIRROR.ASPHERE :] = face.asphere_columns()
        self._row = tuple(row.tolist())

    def parameters(self) -> tuple[float, ...]:
        return self._row

    @property
    def is_solid(self) -> bool:
        return False

    def local_box(self) -> Floats:
        return self._box

    def tessellate(self, resolution: int = 48, closed: bool = False) -> Tessellation:
        # Lay rings of vertices over it. With no hole, the first ring is one vertex.
        ring_count = max(resolution // 4, 2) + 1
        ring, step = np.indices((ring_count, resolution), np.int64)
        radii = np.linspace(self.hole, self.rim, ring_count)[ring]
        angles = 2 * np.pi * step / resolution
        merged = 0 if self.hole else resolution - 1
        numbers: Indices = np.maximum(ring * resolution + step - merged, 0)
        x = (radii * np.cos(angles)).ravel()[merged:]
        y = (radii * np.sin(angles)).ravel()[merged:]
        z = self.face.heights_at(np.hypot(x + self.off_axis, y))
        (level,) = self.formulas.levels(np.array(self._row), (x, y, z))
        normals = columns(level.gradient)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)

        # Join them into quads, which are triangles at that vertex.
        ahead = np.roll(numbers, -1, axis=1)
        quads = np.stack([numbers[:-1], ahead[:-1], ahead[1:], numbers[1:]], axis=-1).reshape(-1, 4)
        is_kept = quads != np.roll(quads, 1, axis=1)
        borders = [0, -1] if self.hole else [-1]
        return Tessellation(
            vertices=np.column_stack([x, y, z]),
            corners=quads[is_kept],
            counts=is_kept.sum(axis=1),
            normals=normals[quads[is_kept]],
            wires=np.column_stack([numbers[borders].ravel(), ahead[borders].ravel()]),
            sheets=np.zeros(len(quads), np.int64),
        )
