"""Where a ray meets x'Qx = 0, with bounds on the rounding error.

Everything is in the quadric's own space. With Q = [[A, b], [b', c]], f(x) = x'Ax + 2b.x + c.
`q` is the quadric's row, which may be an `InForm` (see `quadric_forms.py`).

`noise` is the error of each component of the direction; times a world length, it is the error
of each coordinate of a point. `reach` is the size of the world coordinates involved.

A ray goes through `nearest_line`, `centred_line` and `roots`, and a hit through `surface_point`.
"""

from typing import NamedTuple

import numpy as np

from .arithmetic import (
    GRAZING,
    ROUNDING,
    Columns,
    Real,
    Vec,
    absolute,
    add,
    along,
    choose,
    clamp,
    compensated_dot,
    dot,
    formula,
    greater,
    largest,
    lesser,
    safe_unit,
    scaled,
    select,
    subtract,
    times,
    vector_at,
)
from .rays import Crossing

# The columns of a quadric's row, after the six entries of A: xx, xy, xz, yy, yz and zz.
LINEAR = 6  # 3: b
CONSTANT = 9  # c
LOW = 10  # 3: the clip box's low corner
HIGH = 13  # 3: its high corner
APERTURE = 16  # the radius about z beyond which the surface is cut away
CAPS = 17  # not 0 if the clip's sides close the surface
BALL = 18  # a radius that holds all of it
HOLE = 19  # the radius about z within which the surface is cut away
ENTRY_ERROR = 20  # the rounding of A's entries that is allowed for, for their size
QUADRIC_WIDTH = 22  # even, so that the compiled engine can read columns in pairs

# The parts that a ray can hit. The box's sides are SIDE + 2 * axis, plus 1 for the high one.
NEAR_ROOT = 0  # of two roots, the one that is nearer to the line's point
FAR_ROOT = 1
DOUBLE_ROOT = 2
LINEAR_ROOT = 3
SIDE = 4
WALL = 10  # the aperture's
HOLE_WALL = 11


class Line(NamedTuple):
    """f(point + s direction) = a s^2 + 2 b s + c, where `point` is at t = `shift` on the ray."""

    point: Vec
    direction: Vec
    shift: Real
    a: Real
    b: Real
    c: Real


class Root(NamedTuple):
    """A crossing of the surface, with the three reasons for whether it counts."""

    crossing: Crossing
    exists: Real
    is_start: Real  # whether it is the point that the ray starts from
    in_clip: Real


class _CoefficientErrors(NamedTuple):
    """Bounds on the errors of a `Line`'s coefficients."""

    a: Real
    b: Real
    c: Real


def _is_upright(q: Columns) -> bool:
    """Whether the row is read in a special form where A has no mixed terms."""
    return getattr(q, "is_upright", False)


@formula
def _rows_of_a(q: Columns) -> tuple[Vec, Vec, Vec]:
    return (q[0], q[1], q[2]), (q[1], q[3], q[4]), (q[2], q[4], q[5])


@formula
def times_a(q: Columns, v: Vec) -> Vec:
    """Av, with each component as exact as its own size allows.

    Near the axis of an oblique cylinder the terms of Av nearly cancel. Plain sums would leave
    only rounding there, and x'Ax would have no digits at all.
    """
    x, y, z = _rows_of_a(q)
    if _is_upright(q):
        return times((x, y, z), v)
    return compensated_dot(x, v), compensated_dot(y, v), compensated_dot(z, v)


@formula
def _times_size_of_a(q: Columns, v: Vec) -> Vec:
    """|A|v, with the absolute value of each entry."""
    x, y, z = _rows_of_a(q)
    return times((absolute(x), absolute(y), absolute(z)), v)


@formula
def gradient(q: Columns, x: Vec) -> Vec:
    """The first three components of Qx: half the gradient of f."""
    return add(times_a(q, x), vector_at(q, LINEAR))


@formula
def value_at(q: Columns, x: Vec, slope: Vec) -> Real:
    """f(x). `slope` is the `gradient` at x, here and below."""
    return dot(x, add(slope, vector_at(q, LINEAR))) + q[CONSTANT]


@formula
def _size_of_terms(q: Columns, slope: Vec, linear_share: float) -> Vec:
    """|Ax| plus a multiple of |b|."""
    linear = vector_at(q, LINEAR)
    return along(absolute(subtract(slope, linear)), absolute(linear), linear_share)


@formula
def value_error(q: Columns, x: Vec, slope: Vec, position_error: Vec, rounding: float) -> Real:
    """How far f(x) can be off, from its own rounding and from `position_error` in x."""
    terms = dot(absolute(x), _size_of_terms(q, slope, 2.0)) + abs(q[CONSTANT])
    moved = dot(position_error, along(_times_size_of_a(q, position_error), absolute(slope), 2.0))
    return rounding * terms + moved


@formula
def _line_from(q: Columns, point: Vec, direction: Vec, shift: Real, a: Real) -> Line:
    slope = gradient(q, point)
    b = dot(direction, slope)
    c = value_at(q, point, slope)
    return Line(point=point, direction=direction, shift=shift, a=a, b=b, c=c)


@formula
def nearest_line(q: Columns, origin: Vec, direction: Vec) -> Line:
    """Substitute the ray into f from its nearest approach, where the least cancels."""
    shift = -dot(origin, direction) / dot(direction, direction)
    bend = times_a(q, direction)
    a = dot(direction, bend)
    if not _is_upright(q):
        # A cylinder or paraboloid that was turned has an axis only to within the rounding of A.
        terms = largest(_times_size_of_a(q, absolute(direction)))
        a = select(largest(bend) <= ROUNDING * terms, 0.0, a)
    return _line_from(q, along(origin, direction, shift), direction, shift, a)


@formula
def centred_line(q: Columns, line: Line) -> Line:
    """Move on to between the roots if they are close together, as on a long, thin cylinder."""
    close = 4.0 * abs(line.b * line.b - line.a * line.c) < abs(line.a * line.c)
    step = select(close, -line.b / line.a, 0.0)
    point = along(line.point, line.direction, step)
    return _line_from(q, point, line.direction, line.shift + step, line.a)


@formula
def passes_ball(q: Columns, line: Line, noise: Vec, reach: Real) -> Real:
    """Whether a `nearest_line` stays outside the ball that holds the quadric."""
    radius = q[BALL] + 3.0 * largest(noise) * (reach + abs(line.shift))
    return dot(line.point, line.point) > radius * radius


@formula
def surely_misses(line: Line, noise: Vec, reach: Real) -> Real:
    """Whether the discriminant is surely negative, by a cheap bound. Q's entries are at most 1."""
    size = 1.0 + 3.0 * largest(line.point)
    position_error = 3.0 * largest(noise) * (reach + abs(line.shift)) + 1e-9 * size
    bound = 24.0 * dot(line.direction, line.direction) * position_error * (size + position_error)
    return line.b * line.b - line.a * line.c < -bound


@formula
def root_offset(line: Line, part: Real) -> Real:
    """s at a root. Taken as c/q and q/a, neither subtracts nearly equal numbers."""
    spread = np.sqrt(greater(line.b * line.b - line.a * line.c, 0.0))
    q = -(line.b + select(line.b < 0, -spread, spread))
    numerator = select(part == FAR_ROOT, q, select(part == DOUBLE_ROOT, -line.b, line.c))
    denominator = select(part == NEAR_ROOT, q, select(part == LINEAR_ROOT, -2.0 * line.b, line.a))
    return numerator / denominator


@formula
def _coefficient_errors(
    q: Columns, line: Line, noise: Vec, position_error: Vec
) -> _CoefficientErrors:
    """Each is the rounding of its own terms, plus what the errors of the ray move it by."""
    size = absolute(line.direction)
    bend = absolute(times_a(q, line.direction))
    noise_bend = _times_size_of_a(q, noise)
    slope = gradient(q, line.point)

    # a is d'Ad.
    a_error = ROUNDING * dot(size, bend) + dot(noise, along(noise_bend, bend, 2.0))

    # b is d . slope.
    b_terms = dot(size, _size_of_terms(q, slope, 1.0))
    b_moved = dot(noise, absolute(slope)) + dot(position_error, add(bend, noise_bend))
    b_error = ROUNDING * b_terms + b_moved

    # c is f at the line's point.
    c_error = value_error(q, line.point, slope, position_error, ROUNDING)
    if not _is_upright(q):
        point = absolute(line.point)
        c_error = c_error + q[ENTRY_ERROR] * dot(point, _times_size_of_a(q, point))
    return _CoefficientErrors(a_error, b_error, c_error)


@formula
def _error_along(errors: _CoefficientErrors, s: Real) -> Real:
    """The error of f at s, from those of its coefficients."""
    return (errors.a * abs(s) + 2.0 * errors.b) * abs(s) + errors.c


@formula
def crossing_position_error(line: Line, s: Real, error: Real, noise: Vec, reach: Real) -> Vec:
    """How far outside the clip a crossing at s may be found, and still count.

    A ray that runs nearly along the surface has a large error in s. That is not allowed for in
    full, or the hit could be anywhere.
    """
    size = reach + abs(line.shift) + abs(s)
    allowed = lesser(error, ROUNDING / GRAZING * size)
    return along(scaled(noise, size), absolute(line.direction), allowed)


@formula
def error_of_t(t: Real, error: Real, reach: Real) -> Real:
    """A first-order error, cut to where it holds: a far crossing is not one near the origin."""
    return lesser(error, 0.5 * (abs(t) + reach))


@formula
def in_clip(q: Columns, x: Vec, position_error: Vec) -> Real:
    """Whether x is within the clip box and the aperture, and outside the hole, up to its error."""
    low = vector_at(q, LOW)
    high = vector_at(q, HIGH)
    inside = (x[0] >= low[0] - position_error[0]) & (x[0] <= high[0] + position_error[0])
    inside = inside & (x[1] >= low[1] - position_error[1]) & (x[1] <= high[1] + position_error[1])
    inside = inside & (x[2] >= low[2] - position_error[2]) & (x[2] <= high[2] + position_error[2])

    outer = q[APERTURE] + position_error[0] + position_error[1]
    inner = greater(q[HOLE] - position_error[0] - position_error[1], 0.0)
    squared = x[0] * x[0] + x[1] * x[1]
    return inside & (squared <= outer * outer) & (squared >= inner * inner)


@formula
def _root_in_clip(q: Columns, line: Line, s: Real, error: Real, noise: Vec, reach: Real) -> Real:
    if getattr(q, "is_unclipped", False):
        return True
    position_error = crossing_position_error(line, s, error, noise, reach)
    return in_clip(q, along(line.point, line.direction, s), position_error)


@formula
def roots(q: Columns, line: Line, origin: Vec, noise: Vec, reach: Real) -> tuple[Root, Root]:
    """Both roots of a `centred_line`. If there is only one, it is the first."""
    a = line.a
    b = line.b
    c = line.c
    position_error = scaled(noise, reach + abs(line.shift))
    errors = _coefficient_errors(q, line, noise, position_error)

    # The ray is tangent if f's turning value, which is -discriminant / a, is within its error.
    discriminant = b * b - a * c
    discriminant_error = abs(a) * _error_along(errors, b / a)

    # With a = 0 one root is left; with b = 0 too the ray is on a ruling, or never arrives.
    is_curved = abs(a) > 2.0 * errors.a
    is_linear = ~is_curved & (abs(b) > 2.0 * errors.b)
    is_tangent = is_curved & (abs(discriminant) <= discriminant_error)
    has_two = is_curved & (discriminant > discriminant_error)

    # Solve for both roots, whether or not they exist.
    part = select(has_two, NEAR_ROOT, select(is_tangent, DOUBLE_ROOT, LINEAR_ROOT))
    near_s = root_offset(line, part)
    far_s = root_offset(line, FAR_ROOT)
    near_t = line.shift + near_s
    far_t = line.shift + far_s

    # A root's error is that of f there, over how steeply f passes through 0.
    steepness = 2.0 * np.sqrt(select(is_linear, b * b, greater(discriminant, discriminant_error)))
    near_error = error_of_t(near_t, _error_along(errors, near_s) / steepness, reach)
    far_error = error_of_t(far_t, _error_along(errors, far_s) / steepness, reach)

    # From a start on the surface, the root nearest to t = 0 is that start.
    slope = gradient(q, origin)
    start_error = value_error(q, origin, slope, scaled(noise, reach), 8.0 * ROUNDING)
    starts_on_it = abs(value_at(q, origin, slope)) <= start_error
    far_is_first = has_two & (abs(far_t) < abs(near_t))

    near_in_clip = _root_in_clip(q, line, near_s, near_error, noise, reach)
    far_in_clip = _root_in_clip(q, line, far_s, far_error, noise, reach)

    # The front is the side where f is positive, so f falls as the ray crosses from it.
    front = select(is_tangent, a > 0, b < 0)
    near = Crossing(
        counts=has_two | is_tangent | is_linear,
        t=near_t,
        error=near_error,
        part=part,
        front=front,
        is_tangent=is_tangent,
    )
    far = Crossing(counts=has_two, t=far_t, error=far_error, part=FAR_ROOT, front=~front)
    return (
        _judged(near, is_start=starts_on_it & ~far_is_first, is_in_clip=near_in_clip),
        _judged(far, is_start=starts_on_it & far_is_first, is_in_clip=far_in_clip),
    )


@formula
def _judged(root: Crossing, is_start: Real, is_in_clip: Real) -> Root:
    """Make a root that exists count only if it is in the clip, and is not the ray's start."""
    crossing = root._replace(counts=root.counts & ~is_start & is_in_clip)
    return Root(crossing, exists=root.counts, is_start=is_start, in_clip=is_in_clip)


@formula
def _into_clip(q: Columns, x: Vec) -> Vec:
    low = vector_at(q, LOW)
    high = vector_at(q, HIGH)
    return clamp(x[0], low[0], high[0]), clamp(x[1], low[1], high[1]), clamp(x[2], low[2], high[2])


@formula
def surface_point(q: Columns, line: Line, part: Real, noise: Vec, reach: Real) -> tuple[Vec, Vec]:
    """The position of a root, and the unit normal there."""
    x = along(line.point, line.direction, root_offset(line, part))
    slope = gradient(q, x)

    # Take one Newton step across the surface, so that a ray can start from here.
    stepped = along(x, slope, -0.5 * value_at(q, x, slope) / greater(dot(slope, slope), 1e-300))

    # At an apex the gradient is only rounding. Coordinates within their error of 0 become 0.
    position_error = scaled(noise, 4.0 * (reach + abs(line.shift)))
    slope_error = largest(_times_size_of_a(q, position_error))
    is_apex = (part == DOUBLE_ROOT) & (largest(slope) <= slope_error)
    is_apex = is_apex | (largest(slope) == 0)
    apex = (
        x[0] * (abs(x[0]) > position_error[0]),
        x[1] * (abs(x[1]) > position_error[1]),
        x[2] * (abs(x[2]) > position_error[2]),
    )

    # An apex takes the gradient that the ray saw just before arriving.
    normal = choose(is_apex, scaled(times_a(q, line.direction), -1.0), slope)
    position = _into_clip(q, choose(is_apex, apex, stepped))
    return position, safe_unit(normal)
