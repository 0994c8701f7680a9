"""Where a ray meets an even asphere: a conic of revolution, raised by a polynomial in u = r^2.

Along a ray, the gap g is its height over the face. Its roots have no closed form, and a face that
bends back may have many. So the ray marches, as in sphere tracing, by steps that a bound on g''
shows to hold one root at most. A change of sign then brackets a root, which Newton's method
refines. Crossings so come in order, and enter and leave by turns.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .arithmetic import GRAZING, Columns, Real, Vec, along, formula, greater, lesser, select
from .lens_hits import (
    CURVATURE,
    REACH,
    SQUEEZE,
    START_ERRORS,
    VERTEX,
    LensRay,
    Side,
    room_for,
)
from .loops import repeated
from .rays import Crossing, InTurn, Level

MOST_TERMS = 8  # of r^2 to r^16

# The columns of a face's asphere, from its first. Heights are from its vertex.
LOWEST = 0
HIGHEST = 1
MOST_SLOPE = 2  # a bound on |dz/dr|
MOST_BEND = 3  # a bound on |d^2z/dr^2|, or 0 if the face has no terms
HEIGHT_ERROR = 4  # a bound on the rounding of a height
TERMS = 5  # MOST_TERMS
ASPHERE_WIDTH = TERMS + MOST_TERMS

# A ray that lies in the surface gets nowhere by safe steps, so its least step grows. That ends any
# march within 2,000 steps. An ordinary tangent is passed long before the least step matters.
_GROWTH = 1.01
_MOST_REFINEMENTS = 64
_LEAST_SQUARED_COSINE = 1e-6  # of the conic's slope, just past the face's edge


class _Section(NamedTuple):
    """A ray and a face, with heights from the face's vertex."""

    point: Vec
    direction: Vec
    curvature: Real
    squeeze: Real
    terms: tuple[Real, ...]
    bend: Real  # a bound on |g''|
    is_steep: Real  # whether the ray is steeper than all of the face, so that g has one root
    noise: Real  # a bound on the rounding of g
    end: Real  # the s at which the ray leaves the cylinder that holds the face


class _March(NamedTuple):
    goes_on: Real
    s: Real
    gap: Real
    slope: Real  # g'
    last_s: Real  # before the last step
    last_gap: Real
    least_step: Real


class _Bracket(NamedTuple):
    goes_on: Real
    s: Real
    slope: Real
    start: Real  # the bracket's ends
    stop: Real
    ends_above: Real  # whether g is positive at `stop`
    rounds: Real


@formula
def departure(terms: tuple[Real, ...], u: Real) -> tuple[Real, Real]:
    """The polynomial's value at u = r^2, and its derivative by u."""
    value = terms[-1]
    slope: Real = 0.0
    for term in (*terms[-2::-1], 0.0):
        slope = slope * u + value
        value = value * u + term
    return value, slope


@formula
def terms_at(row: Columns, asphere: int) -> tuple[Real, ...]:
    return tuple(row[asphere + TERMS + number] for number in range(MOST_TERMS))


@formula
def lowered(terms: tuple[Real, ...], point: Vec) -> tuple[Vec, Real]:
    """The point that is to the conic as this one is to the asphere, and dz/du between the two."""
    x, y, z = point
    rise, slope = departure(terms, x * x + y * y)
    return (x, y, z - rise), slope


@formula
def raised(level: Level, point: Vec, slope: Real) -> Level:
    """The asphere's level, from the conic's at the `lowered` point."""
    x, y, z = level.gradient
    lean = 2.0 * slope * z
    return Level(level.value, (x - lean * point[0], y - lean * point[1], z))


@formula
def _gap_at(section: _Section, s: Real) -> tuple[Real, Real]:
    """g and g'."""
    x, y, z = along(section.point, section.direction, s)
    dx, dy, dz = section.direction
    u = x * x + y * y
    turn = section.curvature * u
    cosine = np.sqrt(
        greater(1.0 - section.squeeze * section.curvature * turn, _LEAST_SQUARED_COSINE)
    )
    rise, slope = departure(section.terms, u)
    gap = z - turn / (1.0 + cosine) - rise
    return gap, dz - (section.curvature / cosine + 2.0 * slope) * (x * dx + y * dy)


@formula
def face_crossings(row: Columns, side: Side, asphere: int, ray: LensRay) -> InTurn:
    """The crossings ahead of the ray, of the face whose terms start at the column `asphere`."""
    x, y, z = ray.point
    dx, dy, dz = ray.direction
    z = z - row[side.face + VERTEX]
    padding = ray.position_error * (2 / GRAZING)

    # Clip the ray to the heights that the face has.
    rise = select(dz == 0, 1e-200, dz)
    at_lowest = (row[asphere + LOWEST] - padding - z) / rise
    at_highest = (row[asphere + HIGHEST] + padding - z) / rise

    # Clip it to the face's cylinder too, and to its own start.
    across = greater(dx * dx + dy * dy, 1e-200)
    mixed = x * dx + y * dy
    radius = row[side.face + REACH] + padding
    discriminant = mixed * mixed - across * (x * x + y * y - radius * radius)
    spread = np.sqrt(greater(discriminant, 0.0))
    start = greater(lesser(at_lowest, at_highest), (-mixed - spread) / across)
    start = greater(start, -ray.shift)
    end = lesser(greater(at_lowest, at_highest), (spread - mixed) / across)

    most_slope = row[asphere + MOST_SLOPE]
    section = _Section(
        point=(x, y, z),
        direction=(dx, dy, dz),
        curvature=row[side.face + CURVATURE],
        squeeze=row[side.face + SQUEEZE],
        terms=terms_at(row, asphere),
        bend=across * row[asphere + MOST_BEND],
        is_steep=dz * dz > across * most_slope * most_slope,
        noise=ray.position_error * (1.0 + 2.0 * most_slope) + row[asphere + HEIGHT_ERROR],
        end=end,
    )
    gap, slope = _gap_at(section, start)
    first = _March(
        goes_on=(start < end) & (row[asphere + MOST_BEND] > 0),
        s=start,
        gap=gap,
        slope=slope,
        last_s=start,
        last_gap=gap,
        least_step=np.sqrt(section.noise / section.bend),
    )
    return InTurn(first, partial(_next_crossing, section, side, row[side.face + REACH], ray))


@formula
def _next_crossing(
    section: _Section, side: Side, reach: Real, ray: LensRay, before: _March
) -> tuple[Crossing, _March]:
    march = repeated(_step, section, before)
    ends_above = march.gap > 0
    has_root = before.goes_on & (ends_above != (march.last_gap > 0))

    # Start from where the chord between the bracket's ends is 0.
    share = march.last_gap / (march.last_gap - march.gap)
    bracket = _Bracket(
        goes_on=has_root,
        s=march.last_s + share * (march.s - march.last_s),
        slope=march.slope,
        start=march.last_s,
        stop=march.s,
        ends_above=ends_above,
        rounds=select(has_root, 0, 0),
    )
    root = repeated(_refine, section, bracket)

    # A root's error is that of g, over how steeply it passes through 0.
    error = section.noise / greater(abs(root.slope), np.sqrt(section.noise * section.bend))
    t = ray.shift + root.s
    x, y, _ = along(section.point, section.direction, root.s)
    radius = reach + room_for(ray, error)
    crossing = Crossing(
        counts=has_root & (t > START_ERRORS * error) & (x * x + y * y <= radius * radius),
        t=t,
        error=error,
        part=side.curved_sheet,
        front=ends_above if side.outward > 0 else ~ends_above,
    )
    goes_on = has_root & (march.s < section.end)
    return crossing, march._replace(goes_on=goes_on)


@formula
def _step(section: _Section, march: _March) -> _March:
    # Within one distance g' keeps its sign, and within another g does.
    is_above = march.gap > 0
    leaving = select(is_above, march.slope, -march.slope)
    before_turn = abs(march.slope)
    before_root = leaving + np.sqrt(leaving * leaving + 2.0 * section.bend * abs(march.gap))
    step = greater(greater(before_turn, before_root) / section.bend, march.least_step)

    s = select(section.is_steep, section.end, lesser(march.s + step, section.end))
    gap, slope = _gap_at(section, s)
    return _March(
        goes_on=((gap > 0) == is_above) & (s < section.end),
        s=s,
        gap=gap,
        slope=slope,
        last_s=march.s,
        last_gap=march.gap,
        least_step=_GROWTH * march.least_step,
    )


@formula
def _refine(section: _Section, bracket: _Bracket) -> _Bracket:
    gap, slope = _gap_at(section, bracket.s)
    is_past = (gap > 0) == bracket.ends_above
    start = select(is_past, bracket.start, bracket.s)
    stop = select(is_past, bracket.s, bracket.stop)

    # Take Newton's step if it stays within the bracket, and else halve that.
    step = gap / slope
    newton = bracket.s - step
    is_within = (newton >= start) & (newton <= stop)
    is_exact = is_within & (64.0 * section.bend * step * step <= section.noise)
    is_lost_in_noise = ~is_within & (64.0 * abs(gap) <= section.noise)
    otherwise = select(is_lost_in_noise, bracket.s, 0.5 * (start + stop))
    return _Bracket(
        goes_on=~(is_exact | is_lost_in_noise) & (bracket.rounds < _MOST_REFINEMENTS),
        s=select(is_within, newton, otherwise),
        slope=slope,
        start=start,
        stop=stop,
        ends_above=bracket.ends_above,
        rounds=bracket.rounds + 1,
    )
