"""Lenses and aspheric mirrors, as the engines see them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...geometry import asphere_hits, lens_hits
from ...geometry.arithmetic import Columns, Real, Vec, along, dot, select
from ...geometry.asphere_hits import ASPHERE_WIDTH, MOST_BEND
from ...geometry.lens_hits import BACK, FRONT, LENS_WIDTH, SIDES, LensRay, Side
from ...geometry.rays import Band, Crossing, InTurn, Level, LocalRay, Rarely
from ..shape import ShapeFormulas

Crossings = Iterator[Crossing | Rarely | InTurn]


class ConicLensFormulas(ShapeFormulas[LensRay]):
    """A lens whose faces are both conics. A crossing's part is its sheet."""

    name = "lens"
    may_be_endless = False

    def start(self, row: Columns, ray: LocalRay) -> LensRay:
        return lens_hits.lens_ray(row, ray)

    def may_cross(self, row: Columns, ray: LensRay) -> Real:
        return lens_hits.meets_ball(row, ray)

    def crossings(self, row: Columns, ray: LensRay) -> Crossings:
        return lens_hits.lens_crossings(row, ray)

    def hit(self, row: Columns, ray: LensRay, part: Real, t: Real) -> tuple[Vec, Vec]:
        # Take one Newton step across the sheet, so that a ray can start from here.
        point = along(ray.point, ray.direction, t - ray.shift)
        value, gradient = self.sheet_level(row, part, point)
        return along(point, gradient, -value / dot(gradient, gradient)), gradient

    def rough_hit(self, row: Columns, ray: LensRay, crossing: Crossing) -> tuple[Vec, Vec]:
        point = along(ray.point, ray.direction, crossing.t - ray.shift)
        return point, self.sheet_level(row, crossing.part, point).gradient

    def sheet_level(self, row: Columns, sheet: Real, point: Vec) -> Level:
        """A function that is 0 on one sheet and positive outside the lens."""
        return lens_hits.sheet_level(row, sheet, point)

    def part_number(self, row: Columns, part: Real) -> Real:
        return lens_hits.part_number(row, part)

    def levels(self, row: Columns, point: Vec) -> Iterator[Level]:
        return lens_hits.lens_levels(row, point)

    def nears_rim(
        self, row: Columns, local: LocalRay, ray: LensRay, crossings: Sequence[Crossing], band: Band
    ) -> Real:
        return lens_hits.nears_rim(row, ray, band)


class AsphericLensFormulas(ConicLensFormulas):
    """A lens with terms on one face or both. Its row has each face's asphere after the conics."""

    name = "aspheric lens"
    _ASPHERES = {FRONT: LENS_WIDTH, BACK: LENS_WIDTH + ASPHERE_WIDTH}

    def crossings(self, row: Columns, ray: LensRay) -> Crossings:
        # All is as on a lens of conics, but for the faces that have terms.
        def unless_aspheric(crossing: Crossing) -> Crossing:
            if crossing.part not in self._ASPHERES:
                return crossing
            is_conic = row[self._ASPHERES[crossing.part] + MOST_BEND] == 0
            return crossing._replace(counts=crossing.counts & is_conic)

        def each_unless_aspheric(rarely: Rarely) -> Iterator[Crossing]:
            return map(unless_aspheric, rarely.crossings())

        for found in lens_hits.lens_crossings(row, ray):
            if isinstance(found, Rarely):
                yield Rarely(found.may_have, partial(each_unless_aspheric, found))
            else:
                yield unless_aspheric(found)
        for side in SIDES:
            yield asphere_hits.face_crossings(row, side, self._ASPHERES[side.curved_sheet], ray)

    def sheet_level(self, row: Columns, sheet: Real, point: Vec) -> Level:
        fronts, backs = (asphere_hits.terms_at(row, column) for column in self._ASPHERES.values())
        terms = tuple(
            select(sheet == FRONT, front, select(sheet == BACK, back, 0.0))
            for front, back in zip(fronts, backs, strict=True)
        )
        on_conic, slope = asphere_hits.lowered(terms, point)
        return asphere_hits.raised(lens_hits.sheet_level(row, sheet, on_conic), point, slope)

    def levels(self, row: Columns, point: Vec) -> Iterator[Level]:
        def departure(side: Side, u: Real) -> tuple[Real, Real]:
            terms = asphere_hits.terms_at(row, self._ASPHERES[side.curved_sheet])
            return asphere_hits.departure(terms, u)

        return lens_hits.lens_levels(row, point, departure)


class AsphericMirrorFormulas(ConicLensFormulas):
    """A round piece of one aspheric face. Its row starts as a lens's, with that as the front.

    Rays and points are moved along x, so that the face's own axis is z.
    """

    name = "aspheric mirror"
    HOLE = lens_hits.BACK_FACE
    OFF_AXIS = HOLE + 1
    ASPHERE = HOLE + 2
    WIDTH = ASPHERE + ASPHERE_WIDTH

    def crossings(self, row: Columns, ray: LensRay) -> Crossings:
        x, y, z = ray.point
        moved = ray._replace(point=(x + row[self.OFF_AXIS], y, z))
        on_face = asphere_hits.face_crossings(row, SIDES[0], self.ASPHERE, moved)

        def following(state: Real) -> tuple[Crossing, Real]:
            crossing, state = on_face.following(state)
            x, y, _ = along(ray.point, ray.direction, crossing.t - ray.shift)
            room = lens_hits.room_for(ray, crossing.error)
            radius = np.sqrt(x * x + y * y)
            is_within = (radius >= row[self.HOLE] - room) & (radius <= row[lens_hits.RIM] + room)
            return crossing._replace(counts=crossing.counts & is_within), state

        yield InTurn(on_face.first, following)

    def sheet_level(self, row: Columns, sheet: Real, point: Vec) -> Level:
        moved = point[0] + row[self.OFF_AXIS], point[1], point[2]
        on_conic, slope = asphere_hits.lowered(asphere_hits.terms_at(row, self.ASPHERE), moved)
        return asphere_hits.raised(lens_hits.sheet_level(row, FRONT, on_conic), moved, slope)

    def part_number(self, row: Columns, part: Real) -> Real:
        return 0

    def levels(self, row: Columns, point: Vec) -> Iterator[Level]:
        yield self.sheet_level(row, FRONT, point)

    def nears_rim(
        self, row: Columns, local: LocalRay, ray: LensRay, crossings: Sequence[Crossing], band: Band
    ) -> Real:
        return False  # only a solid's rims matter


CONIC_LENS = ConicLensFormulas()
ASPHERIC_LENS = AsphericLensFormulas()
ASPHERIC_MIRROR = AsphericMirrorFormulas()
