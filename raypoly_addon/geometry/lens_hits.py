"""Where a ray meets a solid of revolution between two conic faces, with bounds on the rounding.

The axis is z. A face with curvature c, whose vertex is at the height v, is where

    c (x^2 + y^2 + squeeze (z - v)^2) - 2 (z - v) = 0,   with squeeze = 1 + the conic constant.

It ends at the distance REACH from the axis, and is flat from there to the wall. A lens is small
and has no oblique terms, so one length bounds all the rounding, where a quadric needs far more.
"""

from collections.abc import Callable, Iterator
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
from .rays import Band, Crossing, Level, LocalRay, Rarely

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
LENS_WIDTH = BACK_FACE + FACE_WIDTH

# The sheets that a ray can hit.
FRONT = 0
WALL = 1
BACK = 2
FRONT_FLAT = 3
BACK_FLAT = 4

START_ERRORS = 4.0  # a crossing within so many of its errors from t = 0 is the ray's own start


class Side(NamedTuple):
    """What tells the two faces apart."""

    face: int  # its first column
    curved_sheet: int
    flat_sheet: int
    outward: float  # 1 if its function is positive outside the lens, and else -1


SIDES = Side(FRONT_FACE, FRONT, FRONT_FLAT, 1.0), Side(BACK_FACE, BACK, BACK_FLAT, -1.0)

# What a face adds to its conic's height at u = r^2, and the derivative of that by u.
Departure = Callable[[Side, Real], tuple[Real, Real]]


class LensRay(NamedTuple):
    """A ray from its nearest approach to the origin, where the least cancels. There s is 0."""

    point: Vec
    direction: Vec
    speed: Real  # the direction's largest component
    shift: Real  # t at that point
    position_error: Real  # of any point of the ray that is near the lens
    direction_error: Real


@formula
def lens_ray(lens: Columns, ray: LocalRay) -> LensRay:
    shift = -dot(ray.origin, ray.direction) / dot(ray.direction, ray.direction)
    noise = largest(ray.noise)
    return LensRay(
        point=along(ray.origin, ray.direction, shift),
        direction=ray.direction,
        speed=largest(ray.direction),
        shift=shift,
        position_error=noise * (ray.reach + abs(shift)) + 2.0 * ROUNDING * lens[BALL],
        direction_error=3.0 * noise,
    )


@formula
def meets_ball(lens: Columns, ray: LensRay) -> Real:
    radius = lens[BALL] + 3.0 * ray.position_error
    return dot(ray.point, ray.point) <= radius * radius


@formula
def lens_crossings(lens: Columns, ray: LensRay) -> Iterator[Crossing | Rarely]:
    """The crossings of each face, of its flat ring, and of the wall."""
    x, y, z = ray.point
    dx, dy, dz = ray.direction

    # Along the ray, x^2 + y^2 = across s^2 + 2 mixed s + squared_radius.
    across = dx * dx + dy * dy
    mixed = x * dx + y * dy
    squared_radius = x * x + y * y

    # A ray that goes through a face mostly does so once, at the root that is nearer to its point.
    faces = []
    for side in SIDES:
        curvature = side.outward * lens[side.face + CURVATURE]
        depth = z - lens[side.face + VERTEX]
        squeezed = lens[side.face + SQUEEZE] * depth
        roots = _Roots(
            ray,
            a=curvature * (across + lens[side.face + SQUEEZE] * dz * dz),
            b=curvature * (mixed + squeezed * dz) - side.outward * dz,
            c=curvature * (squared_radius + squeezed * depth) - 2.0 * side.outward * depth,
            steepest=lens[side.face + STEEPEST],
            sheet=side.curved_sheet,
        )
        faces.append(roots)
        yield _on_face(lens, side, ray, *roots.near())

    def others() -> Iterator[Crossing]:
        for side, roots in zip(SIDES, faces, strict=True):
            yield _on_face(lens, side, ray, *roots.far())
            yield _flat_crossing(lens, side, ray)
        c = squared_radius - lens[RIM] * lens[RIM]
        wall = _Roots(ray, a=across, b=mixed, c=c, steepest=2.0 * lens[BALL], sheet=WALL)
        yield _on_wall(lens, ray, *wall.near())
        yield _on_wall(lens, ray, *wall.far())

    # A ray that is well within both faces' edges is so between them too, and far from the wall.
    most_room = ray.position_error * (2 / GRAZING)
    may_have_others: Real = False
    for side, roots in zip(SIDES, faces, strict=True):
        inner = greater(lens[side.face + REACH] - most_room, 0.0) * dz
        is_within = _squared_radius_at_edge(lens, side, ray) < inner * inner
        may_have_others |= ~is_within | roots.is_far_root_within(lens[BALL] + 2.0 * most_room)
    yield Rarely(may_have_others, others)


class _Roots:
    """The roots of a s^2 + 2 b s + c, which is positive outside the lens.

    Taken as c/q and q/a, neither subtracts nearly equal numbers. They may be past the sheet's end.
    """

    def __init__(self, ray: LensRay, a: Real, b: Real, c: Real, steepest: Real, sheet: int) -> None:
        self.ray = ray
        self.sheet = sheet
        self.a = a

        # The ray is tangent if the turning value, which is -discriminant / a, is within its error.
        # With a and b both next to 0, it runs along the sheet and never crosses.
        half_error = steepest * ray.position_error
        b_error = steepest * ray.direction_error
        turning_error = 2.0 * half_error * abs(a)
        least_error = b_error * b_error
        discriminant_error = turning_error + least_error
        discriminant = b * b - a * c
        self.has_two = discriminant > discriminant_error
        self.is_tangent = (abs(discriminant) <= discriminant_error) & (turning_error > least_error)

        # A root's error is that of the function, over how steeply it passes through 0.
        spread = np.sqrt(greater(discriminant, discriminant_error))
        self.error = half_error / spread
        self.q = select(b < 0, spread, -spread) - b
        self.near_s = select(self.is_tangent, -b, c) / select(self.is_tangent, a, self.q)
        self.near_t = ray.shift + self.near_s
        self.near_is_front = select(self.is_tangent, a > 0, b < 0)

        # From a start on the sheet, the root nearest to t = 0 is that start.
        self.far_is_first = self.has_two & (abs(ray.shift * a + self.q) < abs(self.near_t * a))

    def near(self) -> tuple[Crossing, Real]:
        """The root that is nearer to the ray's point, or the only one, and its s."""
        is_no_start = self.far_is_first | (abs(self.near_t) > START_ERRORS * self.error)
        crossing = Crossing(
            counts=(self.has_two | self.is_tangent) & is_no_start,
            t=self.near_t,
            error=self.error,
            part=self.sheet,
            front=self.near_is_front,
            is_tangent=self.is_tangent,
        )
        return crossing, self.near_s

    def far(self) -> tuple[Crossing, Real]:
        s = self.q / self.a
        t = self.ray.shift + s
        counts = self.has_two & (~self.far_is_first | (abs(t) > START_ERRORS * self.error))
        return Crossing(counts, t, self.error, part=self.sheet, front=~self.near_is_front), s

    def is_far_root_within(self, radius: Real) -> Real:
        """False if it is surely further than this from the origin."""
        return self.has_two & (abs(self.q) * self.ray.speed <= radius * abs(self.a))


@formula
def room_for(ray: LensRay, error: Real) -> Real:
    """How far beyond its sheet's end a crossing may be found, and still count.

    A grazing ray's large error is not allowed for in full, or its hit could be anywhere.
    """
    return ray.position_error + lesser(2.0 * error * ray.speed, ray.position_error * (1 / GRAZING))


@formula
def _on_face(lens: Columns, side: Side, ray: LensRay, root: Crossing, s: Real) -> Crossing:
    """The heights tell a face from the rest of its conic, and the radius ends a flat one."""
    x, y, z = along(ray.point, ray.direction, s)
    room = room_for(ray, root.error)
    vertex = lens[side.face + VERTEX]
    edge = lens[side.face + EDGE]
    reach = lens[side.face + REACH] + room
    is_between = (z >= lesser(vertex, edge) - room) & (z <= greater(vertex, edge) + room)
    return root._replace(counts=root.counts & is_between & (x * x + y * y <= reach * reach))


@formula
def _on_wall(lens: Columns, ray: LensRay, root: Crossing, s: Real) -> Crossing:
    z = ray.point[2] + s * ray.direction[2]
    room = room_for(ray, root.error)
    is_between = (z >= lens[FRONT_FACE + EDGE] - room) & (z <= lens[BACK_FACE + EDGE] + room)
    return root._replace(counts=root.counts & is_between)


@formula
def _flat_crossing(lens: Columns, side: Side, ray: LensRay) -> Crossing:
    """The crossing of the ring between a face's reach and the wall."""
    dz = ray.direction[2]
    s = (lens[side.face + EDGE] - ray.point[2]) / dz
    t = ray.shift + s
    error = ray.position_error / abs(dz)
    counts = (abs(dz) > ray.direction_error) & (abs(t) > START_ERRORS * error)

    x, y, _ = along(ray.point, ray.direction, s)
    room = room_for(ray, error)
    reach = lens[side.face + REACH]
    inner = greater(reach - room, 0.0)
    outer = lens[RIM] + room
    squared_radius = x * x + y * y
    is_on_ring = (squared_radius >= inner * inner) & (squared_radius <= outer * outer)
    counts = counts & is_on_ring & (reach < lens[RIM])
    return Crossing(counts, t, error, part=side.flat_sheet, front=side.outward * dz > 0)


@formula
def _squared_radius_at_edge(lens: Columns, side: Side, ray: LensRay) -> Real:
    """x^2 + y^2 where the ray is at the height of a face's edge, times dz^2, which may be 0."""
    x, y, z = ray.point
    dx, dy, dz = ray.direction
    rise = lens[side.face + EDGE] - z
    u = x * dz + rise * dx
    v = y * dz + rise * dy
    return u * u + v * v


@formula
def nears_rim(lens: Columns, ray: LensRay, band: Band) -> Real:
    """Whether the ray's line comes within the band round a face's edge, or round its crease."""
    room = 2.0 * band.at(lens[BALL]) * ray.speed
    rise = abs(ray.direction[2])
    nears: Real = False
    for side in SIDES:
        radius = np.sqrt(_squared_radius_at_edge(lens, side, ray))
        for circle in (lens[RIM], lens[side.face + REACH]):
            nears = nears | (abs(radius - circle * rise) <= room)
    return nears


@formula
def sheet_level(lens: Columns, sheet: Real, point: Vec) -> Level:
    """Half a sheet's function at a point, positive outside the lens, and its gradient."""
    is_back = (sheet == BACK) | (sheet == BACK_FLAT)

    def of_face(column: int) -> Real:
        return select(is_back, lens[BACK_FACE + column], lens[FRONT_FACE + column])

    # A flat ring is a face with no curvature.
    curvature = of_face(CURVATURE)
    vertex = of_face(VERTEX)
    is_flat = sheet >= FRONT_FLAT
    if anywhere(is_flat):
        curvature = select(is_flat, 0.0, curvature)
        vertex = select(is_flat, of_face(EDGE), vertex)

    x, y, z = point
    outward = select(is_back, -1.0, 1.0)
    depth = z - vertex
    squared_radius = x * x + y * y
    radial = outward * curvature
    axial = radial * of_face(SQUEEZE) * depth - outward
    value = 0.5 * (radial * squared_radius + (axial - outward) * depth)

    is_wall = sheet == WALL
    if anywhere(is_wall):
        radial = select(is_wall, 1.0, radial)
        axial = select(is_wall, 0.0, axial)
        value = select(is_wall, 0.5 * (squared_radius - lens[RIM] * lens[RIM]), value)
    return Level(value, (radial * x, radial * y, axial))


@formula
def part_number(lens: Columns, sheet: Real) -> Real:
    """What `hits.part` has for a sheet."""
    of_back = select(sheet == BACK, lens[BACK_FACE + PART_NUMBER], 0.0)
    return select(sheet == FRONT, lens[FRONT_FACE + PART_NUMBER], of_back)


@formula
def lens_levels(lens: Columns, point: Vec, departure: Departure | None = None) -> Iterator[Level]:
    """The wall, each face as a height over the radius, and the creases where faces turn flat."""
    x, y, z = point
    radius = np.sqrt(x * x + y * y)
    outward_x = x / (radius + 1e-300)
    outward_y = y / (radius + 1e-300)
    yield Level(radius - lens[RIM], (outward_x, outward_y, 0.0))

    for side in SIDES:
        curvature = lens[side.face + CURVATURE]
        reach = lens[side.face + REACH]
        within = lesser(radius, reach)
        turn = curvature * within
        upright = np.sqrt(greater(1.0 - lens[side.face + SQUEEZE] * turn * turn, 0.0))
        height = lens[side.face + VERTEX] + turn * within / (1.0 + upright)
        if departure:
            rise, slope = departure(side, within * within)
            height = height + rise
            turn = turn + 2.0 * upright * within * slope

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
