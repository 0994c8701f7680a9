"""The sides of the clip region, which close the solid x'Qx <= 0.

Without its hole the region is convex, so a ray enters it once and leaves it once. It may also
enter and leave the hole. Each of those is a hit if it is in the region and f <= 0 there.
"""

import numpy as np

from .arithmetic import ROUNDING, Columns, Real, Vec, along, choose, formula, greater, select
from .quadric_hits import (
    APERTURE,
    HIGH,
    HOLE,
    HOLE_WALL,
    LOW,
    SIDE,
    WALL,
    Line,
    crossing_position_error,
    error_of_t,
    gradient,
    in_clip,
    value_at,
    value_error,
)
from .rays import Crossing

Span = tuple[Crossing, Crossing]  # in and out, with t counted from the line's point


@formula
def _slab(q: Columns, axis: int, line: Line, origin: Vec, noise: Vec, reach: Real) -> Span:
    speed = line.direction[axis]
    rising = speed > 0
    parallel = abs(speed) <= noise[axis]
    first = select(rising, q[LOW + axis], q[HIGH + axis])
    last = select(rising, q[HIGH + axis], q[LOW + axis])
    position_error = noise[axis] * reach
    error = noise[axis] * (reach + abs(line.shift)) / abs(speed)
    enter = select(parallel, -np.inf, (first - line.point[axis]) / speed)
    leave = select(parallel, np.inf, (last - line.point[axis]) / speed)
    side = SIDE + 2 * axis
    return (
        Crossing(
            abs(origin[axis] - first) > position_error, enter, error, side + 1 * ~rising, True
        ),
        Crossing(abs(origin[axis] - last) > position_error, leave, error, side + 1 * rising, False),
    )


@formula
def _tube(radius: Real, part: int, line: Line, origin: Vec, noise: Vec, reach: Real) -> Span:
    """A round wall about z."""
    p = line.point
    d = line.direction
    a = d[0] * d[0] + d[1] * d[1]
    position_error = noise[0] + noise[1]
    absent = (a <= position_error * position_error) | (radius == np.inf)
    middle = -(p[0] * d[0] + p[1] * d[1]) / a
    miss = p[0] * d[1] - p[1] * d[0]
    half = np.sqrt(greater(radius * radius * a - miss * miss, 0.0)) / a
    moved = position_error * (reach + abs(line.shift)) * radius
    error = moved / greater(a * half, np.sqrt(moved * a))
    off_wall = (
        abs(np.sqrt(origin[0] * origin[0] + origin[1] * origin[1]) - radius)
        > position_error * reach
    )
    heading_in = (line.shift + middle > 0) & (half > error)
    parts = select(absent, part, part)  # one for each ray
    return (
        Crossing(off_wall, select(absent, -np.inf, middle - half), error, parts, True),
        Crossing(off_wall | heading_in, select(absent, np.inf, middle + half), error, parts, False),
    )


@formula
def _either(condition: Real, a: Crossing, b: Crossing) -> Crossing:
    return Crossing(
        select(condition, a.counts, b.counts),
        select(condition, a.t, b.t),
        select(condition, a.error, b.error),
        select(condition, a.part, b.part),
        a.front,
    )


@formula
def _overlap(a: Span, b: Span) -> Span:
    return _either(b[0].t > a[0].t, b[0], a[0]), _either(b[1].t < a[1].t, b[1], a[1])


@formula
def _on_solid(q: Columns, line: Line, side: Crossing, noise: Vec, reach: Real) -> Crossing:
    x = along(line.point, line.direction, side.t)
    position_error = crossing_position_error(line, side.t, side.error, noise, reach)
    slope = gradient(q, x)
    solid = value_at(q, x, slope) <= value_error(q, x, slope, position_error, ROUNDING)
    counts = side.counts & solid & in_clip(q, x, position_error) & (abs(side.t) < np.inf)
    t = line.shift + side.t
    return Crossing(counts, t, error_of_t(t, side.error, reach), side.part, side.front)


@formula
def cap_crossings(q: Columns, line: Line, origin: Vec, noise: Vec, reach: Real) -> Span:
    span = _tube(q[APERTURE], WALL, line, origin, noise, reach)
    span = _overlap(_slab(q, 2, line, origin, noise, reach), span)
    span = _overlap(_slab(q, 1, line, origin, noise, reach), span)
    span = _overlap(_slab(q, 0, line, origin, noise, reach), span)
    return _on_solid(q, line, span[0], noise, reach), _on_solid(q, line, span[1], noise, reach)


@formula
def hole_crossings(q: Columns, line: Line, origin: Vec, noise: Vec, reach: Real) -> Span:
    """Into the hole, and so out of the solid; then back."""
    into, back = _tube(q[HOLE], HOLE_WALL, line, origin, noise, reach)
    p = line.point
    d = line.direction
    reached = q[HOLE] + (noise[0] + noise[1]) * (reach + abs(line.shift))
    miss = p[0] * d[1] - p[1] * d[0]
    meets = (q[HOLE] > 0) & (miss * miss <= reached * reached * (d[0] * d[0] + d[1] * d[1]))
    into = Crossing(into.counts & meets, into.t, into.error, into.part, False)
    back = Crossing(back.counts & meets, back.t, back.error, back.part, True)
    return _on_solid(q, line, into, noise, reach), _on_solid(q, line, back, noise, reach)


@formula
def _onto_side(q: Columns, axis: int, part: Real, coordinate: Real) -> tuple[Real, Real]:
    low = part == SIDE + 2 * axis
    high = part == SIDE + 2 * axis + 1
    coordinate = select(low, q[LOW + axis], select(high, q[HIGH + axis], coordinate))
    return coordinate, 1.0 * high - 1.0 * low


@formula
def cap_point(q: Columns, line: Line, part: Real, t: Real) -> tuple[Vec, Vec]:
    """The position of a hit on a cap, and the outward unit normal there."""
    point = along(line.point, line.direction, t - line.shift)
    x, nx = _onto_side(q, 0, part, point[0])
    y, ny = _onto_side(q, 1, part, point[1])
    z, nz = _onto_side(q, 2, part, point[2])
    radius = np.sqrt(x * x + y * y)
    in_hole = part == HOLE_WALL
    on_wall = part >= WALL
    wall = select(in_hole, q[HOLE], q[APERTURE])
    outward = select(in_hole, -1.0, 1.0)
    position = choose(on_wall, (x / radius * wall, y / radius * wall, z), (x, y, z))
    return position, choose(on_wall, (outward * x / radius, outward * y / radius, nz), (nx, ny, nz))


@formula
def crossing_normal(q: Columns, line: Line, crossing: Crossing) -> tuple[Vec, Vec]:
    """Roughly where a crossing is, and a normal there of any length and sense."""
    x = along(line.point, line.direction, crossing.t - line.shift)
    part = crossing.part
    axis = (part - SIDE) >> 1
    flat = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
    return x, choose(part < SIDE, gradient(q, x), choose(part < WALL, flat, (x[0], x[1], 0.0)))
