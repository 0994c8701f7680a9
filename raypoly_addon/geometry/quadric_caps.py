"""The sides of the clip region, which close the solid x'Qx <= 0.

Without its hole the region is convex, so a ray enters it once and leaves it once. It may also
enter and leave the hole. Each of those is a hit if it is in the region and f <= 0 there.
`q`, `noise` and `reach` are as in `quadric_hits.py`.
"""

from typing import NamedTuple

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


class _Interval(NamedTuple):
    """Where a line is within a convex region. Here t is counted from the line's point.

    A crossing does not count if it is the ray's own start.
    """

    enter: Crossing
    leave: Crossing


@formula
def _slab(q: Columns, axis: int, line: Line, origin: Vec, noise: Vec, reach: Real) -> _Interval:
    """Between the clip box's two sides along one axis. A parallel line never enters or leaves."""
    speed = line.direction[axis]
    is_rising = speed > 0
    is_parallel = abs(speed) <= noise[axis]
    first_side = select(is_rising, q[LOW + axis], q[HIGH + axis])
    last_side = select(is_rising, q[HIGH + axis], q[LOW + axis])
    position_error = noise[axis] * reach
    error = noise[axis] * (reach + abs(line.shift)) / abs(speed)
    low_part = SIDE + 2 * axis
    enter = Crossing(
        counts=abs(origin[axis] - first_side) > position_error,
        t=select(is_parallel, -np.inf, (first_side - line.point[axis]) / speed),
        error=error,
        part=low_part + 1 * ~is_rising,
        front=True,
    )
    leave = Crossing(
        counts=abs(origin[axis] - last_side) > position_error,
        t=select(is_parallel, np.inf, (last_side - line.point[axis]) / speed),
        error=error,
        part=low_part + 1 * is_rising,
        front=False,
    )
    return _Interval(enter, leave)


@formula
def _tube(radius: Real, part: int, line: Line, origin: Vec, noise: Vec, reach: Real) -> _Interval:
    """Within a round wall about z. A line that misses it enters and leaves where it is nearest."""
    # Seen along z, the line cuts a chord from a circle.
    p = line.point
    d = line.direction
    squared_speed = d[0] * d[0] + d[1] * d[1]
    radial_noise = noise[0] + noise[1]
    never_crosses = (squared_speed <= radial_noise * radial_noise) | (radius == np.inf)
    middle = -(p[0] * d[0] + p[1] * d[1]) / squared_speed
    miss = p[0] * d[1] - p[1] * d[0]  # its distance from the axis, times its speed
    half = np.sqrt(greater(radius * radius * squared_speed - miss * miss, 0.0)) / squared_speed

    # The error of t grows as the chord shrinks, up to that of a tangent.
    moved = radial_noise * (reach + abs(line.shift)) * radius
    error = moved / greater(squared_speed * half, np.sqrt(moved * squared_speed))

    # A ray that starts on the wall crosses it again only if it heads in.
    start_radius = np.sqrt(origin[0] * origin[0] + origin[1] * origin[1])
    starts_off_wall = abs(start_radius - radius) > radial_noise * reach
    heads_in = (line.shift + middle > 0) & (half > error)

    parts = select(never_crosses, part, part)  # one for each ray
    enter = Crossing(
        counts=starts_off_wall,
        t=select(never_crosses, -np.inf, middle - half),
        error=error,
        part=parts,
        front=True,
    )
    leave = Crossing(
        counts=starts_off_wall | heads_in,
        t=select(never_crosses, np.inf, middle + half),
        error=error,
        part=parts,
        front=False,
    )
    return _Interval(enter, leave)


@formula
def _either(condition: Real, a: Crossing, b: Crossing) -> Crossing:
    """`select` for two crossings that have the same `front`."""
    return Crossing(
        counts=select(condition, a.counts, b.counts),
        t=select(condition, a.t, b.t),
        error=select(condition, a.error, b.error),
        part=select(condition, a.part, b.part),
        front=a.front,
    )


@formula
def _overlap(a: _Interval, b: _Interval) -> _Interval:
    return _Interval(
        enter=_either(b.enter.t > a.enter.t, b.enter, a.enter),
        leave=_either(b.leave.t < a.leave.t, b.leave, a.leave),
    )


@formula
def _on_solid(q: Columns, line: Line, side: Crossing, noise: Vec, reach: Real) -> Crossing:
    """An end of an `_Interval` as a crossing of the ray, which counts only where it is a cap."""
    x = along(line.point, line.direction, side.t)
    position_error = crossing_position_error(line, side.t, side.error, noise, reach)
    slope = gradient(q, x)
    is_inside = value_at(q, x, slope) <= value_error(q, x, slope, position_error, ROUNDING)
    counts = side.counts & is_inside & in_clip(q, x, position_error) & (abs(side.t) < np.inf)
    t = line.shift + side.t
    return side._replace(counts=counts, t=t, error=error_of_t(t, side.error, reach))


@formula
def cap_crossings(
    q: Columns, line: Line, origin: Vec, noise: Vec, reach: Real
) -> tuple[Crossing, Crossing]:
    """The crossings of the caps where the ray enters the clip region, and where it leaves it."""
    within = _tube(q[APERTURE], WALL, line, origin, noise, reach)
    for axis in (2, 1, 0):
        within = _overlap(_slab(q, axis, line, origin, noise, reach), within)
    return (
        _on_solid(q, line, within.enter, noise, reach),
        _on_solid(q, line, within.leave, noise, reach),
    )


@formula
def hole_crossings(
    q: Columns, line: Line, origin: Vec, noise: Vec, reach: Real
) -> tuple[Crossing, Crossing]:
    """The crossings of the hole's wall: into the hole, and so out of the solid; then back."""
    into, back = _tube(q[HOLE], HOLE_WALL, line, origin, noise, reach)

    # They count only if there is a hole, and the line comes within its radius of the axis.
    p = line.point
    d = line.direction
    radius = q[HOLE] + (noise[0] + noise[1]) * (reach + abs(line.shift))
    miss = p[0] * d[1] - p[1] * d[0]
    meets = (q[HOLE] > 0) & (miss * miss <= radius * radius * (d[0] * d[0] + d[1] * d[1]))
    into = into._replace(counts=into.counts & meets, front=False)
    back = back._replace(counts=back.counts & meets, front=True)
    return _on_solid(q, line, into, noise, reach), _on_solid(q, line, back, noise, reach)


@formula
def _onto_side(q: Columns, axis: int, part: Real, coordinate: Real) -> tuple[Real, Real]:
    """One coordinate of a hit and of its normal: the side's own, if `part` is across this axis."""
    low = part == SIDE + 2 * axis
    high = part == SIDE + 2 * axis + 1
    coordinate = select(low, q[LOW + axis], select(high, q[HIGH + axis], coordinate))
    return coordinate, 1.0 * high - 1.0 * low


@formula
def cap_point(q: Columns, line: Line, part: Real, t: Real) -> tuple[Vec, Vec]:
    """The position of a hit on a cap, and the outward unit normal there."""
    # Put a hit on a side of the box exactly onto it.
    point = along(line.point, line.direction, t - line.shift)
    x, nx = _onto_side(q, 0, part, point[0])
    y, ny = _onto_side(q, 1, part, point[1])
    z, nz = _onto_side(q, 2, part, point[2])

    # Move a hit on a round wall along its radius.
    radius = np.sqrt(x * x + y * y)
    in_hole = part == HOLE_WALL
    on_wall = part >= WALL
    wall = select(in_hole, q[HOLE], q[APERTURE])
    outward = select(in_hole, -1.0, 1.0)
    position = choose(on_wall, (x / radius * wall, y / radius * wall, z), (x, y, z))
    normal = choose(on_wall, (outward * x / radius, outward * y / radius, nz), (nx, ny, nz))
    return position, normal


@formula
def crossing_normal(q: Columns, line: Line, crossing: Crossing) -> tuple[Vec, Vec]:
    """Roughly where a crossing is, and a normal there of any length and sense."""
    x = along(line.point, line.direction, crossing.t - line.shift)
    part = crossing.part
    axis = (part - SIDE) >> 1
    side_normal = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
    wall_normal = x[0], x[1], 0.0
    cap_normal = choose(part < WALL, side_normal, wall_normal)
    return x, choose(part < SIDE, gradient(q, x), cap_normal)
