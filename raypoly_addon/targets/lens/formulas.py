"""Lenses as the engines see them."""

from collections.abc import Iterator, Sequence

from ...geometry import lens_hits
from ...geometry.arithmetic import Columns, Real, Vec, along
from ...geometry.lens_hits import LensRay
from ...geometry.rays import Band, Crossing, Level, LocalRay, Rarely
from ..shape import ShapeFormulas


class ConicLensFormulas(ShapeFormulas[LensRay]):
    """A lens whose faces are both conics. A crossing's part is its sheet."""

    name = "lens"
    may_be_endless = False

    def start(self, row: Columns, ray: LocalRay) -> LensRay:
        return lens_hits.lens_ray(row, ray)

    def may_cross(self, row: Columns, ray: LensRay) -> Real:
        return lens_hits.meets_ball(row, ray)

    def crossings(self, row: Columns, ray: LensRay) -> Iterator[Crossing | Rarely]:
        return lens_hits.lens_crossings(row, ray)

    def hit(self, row: Columns, ray: LensRay, part: Real, t: Real) -> tuple[Vec, Vec]:
        return lens_hits.lens_point(row, ray, part, t)

    def rough_hit(self, row: Columns, ray: LensRay, crossing: Crossing) -> tuple[Vec, Vec]:
        point = along(ray.point, ray.direction, crossing.t - ray.shift)
        return point, lens_hits.sheet_level(row, crossing.part, point).gradient

    def part_number(self, row: Columns, part: Real) -> Real:
        return lens_hits.part_number(row, part)

    def levels(self, row: Columns, point: Vec) -> Iterator[Level]:
        return lens_hits.lens_levels(row, point)

    def nears_rim(
        self, row: Columns, local: LocalRay, ray: LensRay, crossings: Sequence[Crossing], band: Band
    ) -> Real:
        return lens_hits.nears_rim(row, ray, band)


CONIC_LENS = ConicLensFormulas()
