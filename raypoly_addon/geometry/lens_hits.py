"""Where a ray meets a solid of revolution between two conic faces, with bounds on the rounding.

The axis is z. A face with curvature c, whose vertex is at the height v, is where

    c (x^2 + y^2 + squeeze (z - v)^2) - 2 (z - v) = 0,   with squeeze = 1 + the conic constant.

It ends at the distance REACH from the axis, and is flat from there to the wall. A lens is small
and has no oblique terms, so one length bounds all the rounding, where a quadric needs far more.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arithmetic import (
    GRAZING,
    ROUNDING,
    Columns,
    Real,
    Vec,
    along,
    anywhere,
    dot,
    formula,
    greater,
    largest,
    lesser,
    scaled,
    select,
)
from .rays import Band, Crossing, Level, LocalRay

# The columns of a lens's row.
RIM = 0  # the wall's radius
BALL = 1  # a radius about the origin that holds all of it
FRONT_FACE = 2  # FACE_WIDTH
BACK_FACE = 10  # FACE_WIDTH

# The columns of a face, from its first.
VERTEX = 0  # z on the axis
CURVATURE = 1
SQUEEZE = 2
REACH = 3
EDGE = 4  # z at the reach, and beyond it
STEEPEST = 5  # a bound on half the gradient of its function, within the ball
PART_NUMBER = 6  # what `hits.part` has for its curved sheet
FACE_WIDTH = 8

# The sheets that a ray can hit.
FRONT = 0
WALL = 1
BACK = 2
FRONT_FLAT = 3
BACK_FLAT = 4

_START_ERRORS = 4.0  # a crossing within so many of its errors from t = 0 is the ray's own start


class _Side(NamedTuple):
    """What tells the two faces apart."""

    face: int  # its first column
    curved_sheet: int
    flat_sheet: int
    outward: float  # 1 if its function is positive outside the lens, and else -1


_SIDES = _Side(FRONT_FACE, FRONT, FRONT_FLAT, 1.0), _Side(BACK_FACE, BACK, BACK_FLAT, -1.0)


class LensRay(NamedTuple):
    """A ray from its nearest approach to the origin, where the least cancels. There s is 0."""

    point: Vec
    direction: Vec
    shift: Real  # t at that point
    position_error: Real  # of any point of the ray that is near the lens
    direction_error: Real


class _Root(NamedTuple):
    """A root of one sheet's function, which may be beyond where the sheet ends."""

    crossing: Crossing
    squared_radius: Real
    z: Real
    room: Real  # how far beyond the sheet's end it may be found, and still count


@formula
def lens_ray(lens: Columns, ray: LocalRay) -> LensRay:
    shift = -dot(ray.origin, ray.direction) / dot(ray.direction, ray.direction)
    noise = largest(ray.noise)
    return LensRay(
        point=along(ray.origin, ray.direction, shift),
        direction=ray.direction,
        shift=shift,
        position_error=noise * (ray.reach + abs(shift)) + 2.0 * ROUNDING * lens[BALL],
        direction_error=3.0 * noise,
    )


@formula
def meets_ball(lens: Columns, ray: LensRay) -> Real:
    radius = lens[BALL] + 3.0 * ray.position_error
    return dot(ray.point, ray.point) <= radius * radius


@formula
def lens_crossings(lens: Columns, ray: LensRay) -> Iterator[Crossing]:
    """The crossings of each face, and of the wall."""
    x, y, z = ray.point
    dx, dy, dz = ray.direction

    # Along the ray, x^2 + y^2 = across s^2 + 2 mixed s + squared_radius.
    across = dx * dx + dy * dy
    mixed = x * dx + y * dy
    squared_radius = x * x + y * y

    for side in _SIDES:
        vertex = lens[side.face + VERTEX]
        edge = lens[side.face + EDGE]
        curvature = lens[side.face + CURVATURE]
        squeeze = lens[side.face + SQUEEZE]
        depth = z - vertex
        roots = _roots(
            ray,
            a=side.outward * (curvature * (across + squeeze * dz * dz)),
            b=side.outward * (curvature * (mixed + squeeze * depth * dz) - dz),
            c=side.outward * (curvature * (squared_radius + squeeze * depth * depth) - 2.0 * depth),
            steepest=lens[side.face + STEEPEST],
            sheet=side.curved_sheet,
        )

        # The heights tell the face from the rest of its conic, and the radius ends a flat one.
        for root in roots:
            reach = lens[side.face + REACH] + root.room
            is_on_face = _is_between(root, lesser(vertex, edge), greater(vertex, edge))
            is_on_face = is_on_face & (root.squared_radius <= reach * reach)
            yield root.crossing._replace(counts=root.crossing.counts & is_on_face)

        if anywhere(lens[side.face + REACH] < lens[RIM]):
            yield _flat_crossing(lens, side, ray)

    rim = lens[RIM]
    wall_roots = _roots(
        ray, a=across, b=mixed, c=squared_radius - rim * rim, steepest=2.0 * lens[BALL], sheet=WALL
    )
    for root in wall_roots:
        is_on_wall = _is_between(root, lens[FRONT_FACE + EDGE], lens[BACK_FACE + EDGE])
        yield root.crossing._replace(counts=root.crossing.counts & is_on_wall)


@formula
def _roots(ray: LensRay, a: Real, b: Real, c: Real, steepest: Real, sheet: int) -> list[_Root]:
    """Both roots of a s^2 + 2 b s + c, which is positive outside. A lone one is the first."""
    # The ray is tangent if the turning value, which is -discriminant / a, is within its error.
    # With a and b both next to 0, it runs along the sheet and never crosses.
    value_error = 2.0 * steepest * ray.position_error
    b_error = steepest * ray.direction_error
    turning_error = abs(a) * value_error
    discriminant_error = turning_error + b_error * b_error
    discriminant = b * b - a * c
    has_two = discriminant > discriminant_error
    is_tangent = (abs(discriminant) <= discriminant_error) & (turning_error > b_error * b_error)

    # Taken as c/q and q/a, neither root subtracts nearly equal numbers.
    spread = np.sqrt(greater(discriminant, discriminant_error))
    q = -(b + select(b < 0, -spread, spread))
    near_s = select(is_tangent, -b, c) / select(is_tangent, a, q)
    far_s = q / a
    near_t = ray.shift + near_s
    far_t = ray.shift + far_s
    error = 0.5 * value_error / spread

    # From a start on the sheet, the root nearest to t = 0 is that start.
    far_is_first = has_two & (abs(far_t) < abs(near_t))
    near_counts = (has_two | is_tangent) & (far_is_first | (abs(near_t) > _START_ERRORS * error))
    far_counts = has_two & (~far_is_first | (abs(far_t) > _START_ERRORS * error))

    front = select(is_tangent, a > 0, b < 0)
    near = Crossing(near_counts, near_t, error, part=sheet, front=front, is_tangent=is_tangent)
    far = Crossing(far_counts, far_t, error, part=sheet, front=~front)
    room = _room(ray, error)
    return [_located(ray, near, near_s, room), _located(ray, far, far_s, room)]


@formula
def _room(ray: LensRay, error: Real) -> Real:
    """A grazing ray's large error is not allowed for in full, or its hit could be anywhere."""
    moved = 2.0 * error * largest(ray.direction)
    return ray.position_error + lesser(moved, ray.position_error * (1 / GRAZING))


@formula
def _located(ray: LensRay, crossing: Crossing, s: Real, room: Real) -> _Root:
    x, y, z = along(ray.point, ray.direction, s)
    return _Root(crossing, squared_radius=x * x + y * y, z=z, room=room)


@formula
def _is_between(root: _Root, low: Real, high: Real) -> Real:
    return (root.z >= low - root.room) & (root.z <= high + root.room)


@formula
def _flat_crossing(lens: Columns, side: _Side, ray: LensRay) -> Crossing:
    """The crossing of the ring between a face's reach and the wall."""
    dz = ray.direction[2]
    s = (lens[side.face + EDGE] - ray.point[2]) / dz
    t = ray.shift + s
    error = ray.position_error / abs(dz)
    counts = (abs(dz) > ray.direction_error) & (abs(t) > _START_ERRORS * error)
    crossing = Crossing(counts, t, error, part=side.flat_sheet, front=side.outward * dz > 0)

    root = _located(ray, crossing, s, _room(ray, error))
    reach = lens[side.face + REACH]
    inner = greater(reach - root.room, 0.0)
    outer = lens[RIM] + root.room
    is_on_ring = (root.squared_radius >= inner * inner) & (root.squared_radius <= outer * outer)
    return crossing._replace(counts=counts & is_on_ring & (reach < lens[RIM]))


@formula
def sheet_level(lens: Columns, sheet: Real, point: Vec) -> Level:
    """Half a sheet's function at a point, positive outside the lens, and its gradient."""
    is_back = (sheet == BACK) | (sheet == BACK_FLAT)
    is_flat = sheet >= FRONT_FLAT
    is_wall = sheet == WALL

    def of_face(column: int) -> Real:
        return select(is_back, lens[BACK_FACE + column], lens[FRONT_FACE + column])

    # A flat ring is a face with no curvature.
    x, y, z = point
    curvature = select(is_flat, 0.0, of_face(CURVATURE))
    depth = z - select(is_flat, of_face(EDGE), of_face(VERTEX))
    bent_depth = curvature * of_face(SQUEEZE) * depth
    squared_radius = x * x + y * y
    on_face = 0.5 * (curvature * squared_radius + bent_depth * depth) - depth
    on_wall = 0.5 * (squared_radius - lens[RIM] * lens[RIM])

    outward = select(is_back, -1.0, 1.0)
    radial = select(is_wall, 1.0, outward * curvature)
    axial = select(is_wall, 0.0, outward * (bent_depth - 1.0))
    return Level(select(is_wall, on_wall, outward * on_face), (radial * x, radial * y, axial))


@formula
def lens_point(lens: Columns, ray: LensRay, sheet: Real, t: Real) -> tuple[Vec, Vec]:
    """The position of a hit, and an outward normal of any length."""
    # Take one Newton step across the sheet, so that a ray can start from here.
    point = along(ray.point, ray.direction, t - ray.shift)
    value, gradient = sheet_level(lens, sheet, point)
    point = along(point, gradient, -value / dot(gradient, gradient))
    return point, sheet_level(lens, sheet, point).gradient


@formula
def part_number(lens: Columns, sheet: Real) -> Real:
    """What `hits.part` has for a sheet."""
    of_back = select(sheet == BACK, lens[BACK_FACE + PART_NUMBER], 0.0)
    return select(sheet == FRONT, lens[FRONT_FACE + PART_NUMBER], of_back)


@formula
def nears_rim(lens: Columns, ray: LensRay, band: Band) -> Real:
    """Whether the ray's line comes within the band round a face's edge, or round its crease."""
    x, y, z = ray.point
    dx, dy, dz = ray.direction
    room = 2.0 * band.at(lens[BALL]) * largest(ray.direction)
    nears: Real = False
    for side in _SIDES:
        # Compare radii in the plane of the edge. All are multiplied by dz, which may be 0.
        rise = lens[side.face + EDGE] - z
        u = x * dz + rise * dx
        v = y * dz + rise * dy
        radius = np.sqrt(u * u + v * v)
        for circle in (lens[RIM], lens[side.face + REACH]):
            nears = nears | (abs(radius - circle * abs(dz)) <= room)
    return nears


@formula
def lens_levels(lens: Columns, point: Vec) -> Iterator[Level]:
    """The wall, each face as a height over the radius, and the creases where faces turn flat."""
    x, y, z = point
    radius = np.sqrt(x * x + y * y)
    outward_x = x / (radius + 1e-300)
    outward_y = y / (radius + 1e-300)
    yield Level(radius - lens[RIM], (outward_x, outward_y, 0.0))

    for side in _SIDES:
        curvature = lens[side.face + CURVATURE]
        reach = lens[side.face + REACH]
        within = lesser(radius, reach)
        turn = curvature * within
        upright = np.sqrt(greater(1.0 - lens[side.face + SQUEEZE] * turn * turn, 0.0))
        height = lens[side.face + VERTEX] + turn * within / (1.0 + upright)

        # Scaling by `upright` keeps the gradient finite where a face is vertical.
        is_flat = radius > reach * (1 - 1e-12)
        turn = select(is_flat, 0.0, turn)
        upright = select(is_flat, 1.0, upright)
        gradient = turn * outward_x, turn * outward_y, -upright
        yield Level(side.outward * upright * (height - z), scaled(gradient, side.outward))

        # This one is 0 only on the crease, which so counts as a rim.
        if anywhere(reach < lens[RIM]):
            inward = reach - radius
            offset = inward * outward_x, inward * outward_y, lens[side.face + EDGE] - z
            yield Level(select(reach < lens[RIM], -dot(offset, offset), -np.inf), offset)
