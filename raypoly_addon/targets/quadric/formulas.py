"""Quadrics as the engines see them: formulas for each special form, and for those with caps."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...geometry import quadric_caps, quadric_hits
from ...geometry.arithmetic import ROUNDING, Columns, Real, Vec, anywhere, choose, scaled
from ...geometry.quadric_forms import (
    FORMS,
    GENERAL,
    UPRIGHT,
    ZERO,
    Form,
    InForm,
    are_unclipped,
    forms_of,
)
from ...geometry.quadric_hits import APERTURE, CAPS, HIGH, HOLE, LOW, SIDE, Line
from ...geometry.rays import Band, Crossing, Level, LocalRay
from ...support.arrays import Floats
from ..shape import ShapeFormulas


class QuadricRay(NamedTuple):
    """A `LocalRay` that has been substituted into x'Qx."""

    line: Line
    origin: Vec
    noise: Vec
    reach: Real


class QuadricFormulas(ShapeFormulas[QuadricRay]):
    """The surface alone, within its clip."""

    def __init__(self, name: str, form: Form) -> None:
        self.name = name
        self.form = form

    def start(self, row: Columns, ray: LocalRay) -> QuadricRay:
        line = quadric_hits.nearest_line(InForm(row, self.form), ray.origin, ray.direction)
        return QuadricRay(line, ray.origin, ray.noise, ray.reach)

    def may_cross(self, row: Columns, ray: QuadricRay) -> Real:
        passes = quadric_hits.passes_ball(row, ray.line, ray.noise, ray.reach)
        return ~passes & ~quadric_hits.surely_misses(ray.line, ray.noise, ray.reach)

    def crossings(self, row: Columns, ray: QuadricRay) -> Iterator[Crossing]:
        q = InForm(row, self.form)
        line = quadric_hits.centred_line(q, ray.line)
        for root in quadric_hits.roots(q, line, ray.origin, ray.noise, ray.reach):
            yield root.crossing

    def hit(self, row: Columns, ray: QuadricRay, part: Real, t: Real) -> tuple[Vec, Vec]:
        q = InForm(row, self.form)
        line = quadric_hits.centred_line(q, ray.line)
        return quadric_hits.surface_point(q, line, part, ray.noise, ray.reach)

    def rough_hit(self, row: Columns, ray: QuadricRay, crossing: Crossing) -> tuple[Vec, Vec]:
        return quadric_caps.crossing_normal(InForm(row, self.form), ray.line, crossing)

    def nears_rim(
        self,
        row: Columns,
        local: LocalRay,
        ray: QuadricRay,
        crossings: Sequence[Crossing],
        band: Band,
    ) -> Real:
        return False

    def levels(self, row: Columns, point: Vec) -> Iterator[Level]:
        # The surface itself. A value within its own rounding counts as 0.
        q = InForm(row, self.form)
        slope = quadric_hits.gradient(q, point)
        value = quadric_hits.value_at(q, point, slope)
        rounding = quadric_hits.value_error(q, point, slope, (ZERO, ZERO, ZERO), ROUNDING)
        yield Level(np.copysign(np.maximum(abs(value) - rounding, 0), value), scaled(slope, 2.0))

        # The sides of the clip box.
        for axis in range(3):
            outward = [1.0 if other == axis else ZERO for other in range(3)]
            if anywhere(row[LOW + axis] > -np.inf):
                yield Level(row[LOW + axis] - point[axis], scaled(outward, -1.0))
            if anywhere(row[HIGH + axis] < np.inf):
                yield Level(point[axis] - row[HIGH + axis], outward)

        # The round walls of the aperture and the hole.
        if anywhere((row[APERTURE] < np.inf) | (row[HOLE] > 0)):
            radius = np.sqrt(point[0] * point[0] + point[1] * point[1])
            outward = [point[0] / (radius + 1e-300), point[1] / (radius + 1e-300), ZERO]
            in_hole = np.where(row[HOLE] > 0, row[HOLE] - radius, -np.inf)
            yield Level(radius - row[APERTURE], outward)
            yield Level(in_hole, scaled(outward, -1.0))


class CappedFormulas(QuadricFormulas):
    """The surface, and the sides of its clip that close the region x'Qx <= 0."""

    def __init__(self, name: str, form: Form, may_have_hole: bool) -> None:
        super().__init__(name, form)
        self.may_have_hole = may_have_hole

    nears_rim = ShapeFormulas.nears_rim

    def may_cross(self, row: Columns, ray: QuadricRay) -> Real:
        return ~quadric_hits.passes_ball(row, ray.line, ray.noise, ray.reach)

    def crossings(self, row: Columns, ray: QuadricRay) -> Iterator[Crossing]:
        q = InForm(row, self.form)
        yield from super().crossings(row, ray)
        yield from quadric_caps.cap_crossings(q, ray.line, ray.origin, ray.noise, ray.reach)
        if self.may_have_hole:
            yield from quadric_caps.hole_crossings(q, ray.line, ray.origin, ray.noise, ray.reach)

    def hit(self, row: Columns, ray: QuadricRay, part: Real, t: Real) -> tuple[Vec, Vec]:
        point, normal = super().hit(row, ray, part, t)
        cap_point, cap_normal = quadric_caps.cap_point(row, ray.line, part, t)
        is_on_cap = part >= SIDE
        return choose(is_on_cap, cap_point, point), choose(is_on_cap, cap_normal, normal)


_OPEN = [QuadricFormulas(form.name, form) for form in FORMS]
_CAPPED = CappedFormulas("capped upright", FORMS[UPRIGHT], may_have_hole=False)
_BORED = CappedFormulas("capped upright with a hole", FORMS[UPRIGHT], may_have_hole=True)
_CAPPED_GENERAL = CappedFormulas("capped general", FORMS[GENERAL], may_have_hole=True)
QUADRIC_FORMULAS = (*_OPEN, _CAPPED, _BORED, _CAPPED_GENERAL)

_CAPPED.broader = _BORED
for _special in _OPEN[UPRIGHT + 1 :]:
    _special.broader = _OPEN[UPRIGHT]


def formulas_for(rows: Floats) -> list[QuadricFormulas]:
    """For each quadric's row, the quickest formulas that serve it."""
    chosen = forms_of(rows)
    has_caps = (rows[:, CAPS] != 0) & ~are_unclipped(rows)
    is_general = chosen == GENERAL
    chosen[has_caps] = QUADRIC_FORMULAS.index(_CAPPED)
    chosen[has_caps & (rows[:, HOLE] != 0)] = QUADRIC_FORMULAS.index(_BORED)
    chosen[has_caps & is_general] = QUADRIC_FORMULAS.index(_CAPPED_GENERAL)
    return [QUADRIC_FORMULAS[number] for number in chosen.tolist()]
