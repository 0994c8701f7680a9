"""The `auto` test: Method 2's projection, taken along the ray (Woop, Benthin and Wald 2013).

The ray becomes the origin of a 2-D plane. A vertex lands on the same point whichever face asks,
so two faces compute the same value for the edge they share. A face is hit when its outline
winds round the origin, or passes within `tolerance`, the rounding error, of it.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .arithmetic import (
    Real,
    Vec,
    absolute,
    along,
    choose,
    cross,
    dot,
    formula,
    greater,
    lesser,
    select,
    subtract,
)
from .planes import Plane, ray_plane

Point2 = Vec  # with two components
# Below this cosine a face too thin to see counts as edge-on rather than as merely tiny.
_EDGE_ON = 1e-7


class ShearedRay(NamedTuple):
    """A ray with the two axes of the plane that is projected along it."""

    origin: Vec
    direction: Vec
    u: Vec
    v: Vec
    tolerance: Real
    band: Real  # at least the tolerance: an edge that is this near gets a careful look
    growth: Real  # what the band gains for each unit of a face's coordinates


class Outline(NamedTuple):
    """What a ray makes of some edges of a face."""

    winding: Real
    squared_gap: Real  # to the nearest edge
    point: Vec  # where that edge is nearest


@formula
def shear_ray(origin: Vec, direction: Vec, tolerance: Real, band: Real, growth: Real) -> ShearedRay:
    """Drop the direction's largest axis, and shear the other two so the ray is a point."""
    x = direction[0]
    y = direction[1]
    z = direction[2]
    size = absolute(direction)
    # Factors of 0 and 1 choose the axis exactly, with no branch to mispredict.
    x_is_largest = (size[0] >= size[1]) & (size[0] >= size[2])
    z_is_largest = (size[2] > size[0]) & (size[2] > size[1])
    y_is_largest = ~(x_is_largest | z_is_largest)
    drop_x = 1.0 * x_is_largest
    drop_y = 1.0 * y_is_largest
    drop_z = 1.0 * z_is_largest
    keep_x = 1.0 - drop_x
    keep_z = 1.0 - drop_z
    inverse = -1.0 / (x * drop_x + y * drop_y + z * drop_z)
    u_shear = (y * drop_x + x * keep_x) * inverse
    v_shear = (y * drop_z + z * keep_z) * inverse
    u = keep_x + u_shear * drop_x, drop_x + u_shear * drop_y, u_shear * drop_z
    v = v_shear * drop_x, drop_z + v_shear * drop_y, keep_z + v_shear * drop_z
    return ShearedRay(origin, direction, u, v, tolerance, band, growth)


@formula
def band_at(sheared: ShearedRay, reach: Real) -> Real:
    """For a face whose coordinates are no larger than `reach`."""
    return sheared.band + sheared.growth * reach


@formula
def project(sheared: ShearedRay, point: Vec) -> Point2:
    offset = subtract(point, sheared.origin)
    return dot(sheared.u, offset), dot(sheared.v, offset)


@formula
def edge_value(a: Point2, b: Point2) -> Real:
    """Positive when the ray passes left of a -> b. Swapping the ends negates it exactly."""
    return a[0] * b[1] - a[1] * b[0]


@formula
def depth_inside(first: Real, second: Real, third: Real) -> Real:
    """From a triangle's edge values: positive inside, whichever way it winds."""
    return greater(lesser(lesser(first, second), third), -greater(greater(first, second), third))


@formula
def quad_halves(
    sheared: ShearedRay, reach: Real, a: Vec, b: Vec, c: Vec, d: Vec
) -> tuple[Real, Real, Real]:
    """How deep the ray is in triangles abc and acd, and the margin in which that is unsure."""
    pa = project(sheared, a)
    pb = project(sheared, b)
    pc = project(sheared, c)
    pd = project(sheared, d)
    diagonal = edge_value(pa, pc)
    first = depth_inside(edge_value(pa, pb), edge_value(pb, pc), -diagonal)
    second = depth_inside(diagonal, edge_value(pc, pd), edge_value(pd, pa))
    spread = abs(pa[0]) + abs(pa[1]) + abs(pb[0]) + abs(pb[1])
    spread = spread + abs(pc[0]) + abs(pc[1]) + abs(pd[0]) + abs(pd[1])
    return first, second, band_at(sheared, reach) * spread


@formula
def half_verdicts(row_is_flat: Real, first: Real, second: Real, margin: Real) -> tuple[Real, ...]:
    """From `quad_halves`: which of two pieces may be hit, then which surely are."""
    return piece_verdicts(
        row_is_flat, first >= -margin, second >= -margin, first > margin, second > margin
    )


@formula
def piece_verdicts(
    row_is_flat: Real, maybe_first: Real, maybe_second: Real, sure_first: Real, sure_second: Real
) -> tuple[Real, ...]:
    """A flat quad is one piece, the first."""
    sure_whole = (sure_first & ~maybe_second) | (sure_second & ~maybe_first)
    return (
        maybe_first | (maybe_second & row_is_flat),
        maybe_second & ~row_is_flat,
        (sure_whole & row_is_flat) | (sure_first & ~row_is_flat),
        sure_second,
    )


@formula
def edge_winding(a: Point2, b: Point2, side: Real) -> Real:
    """1 or -1 if the edge crosses the half-line along u, up or down. `side` is its value."""
    rises = (a[1] <= 0) & (b[1] > 0) & (side > 0)
    falls = (a[1] > 0) & (b[1] <= 0) & (side < 0)
    return 1 * rises - 1 * falls


@formula
def pass_edge(sheared: ShearedRay, start: Vec, end: Vec) -> Outline:
    a = project(sheared, start)
    b = project(sheared, end)
    side = edge_value(a, b)
    du = b[0] - a[0]
    dv = b[1] - a[1]
    before = a[0] * du + a[1] * dv
    beyond = b[0] * du + b[1] * dv
    length = du * du + dv * dv
    to_a = a[0] * a[0] + a[1] * a[1]
    to_b = b[0] * b[0] + b[1] * b[1]
    between = (before < 0) & (beyond > 0)
    gap = select(between, side * (side / length), lesser(to_a, to_b))

    # A ray at a corner takes the corner itself, on which all the faces round it agree.
    at_corner = ~between | (lesser(to_a, to_b) <= sheared.tolerance * sheared.tolerance)
    foot = along(start, subtract(end, start), -before / length)
    point = choose(at_corner, choose(to_a <= to_b, start, end), foot)
    return Outline(edge_winding(a, b, side), gap, point)


@formula
def join_edges(a: Outline, b: Outline) -> Outline:
    """The windings add up, and the nearer edge stays."""
    point = choose(b.squared_gap < a.squared_gap, b.point, a.point)
    return Outline(a.winding + b.winding, lesser(a.squared_gap, b.squared_gap), point)


@formula
def outline_verdict(sheared: ShearedRay, outline: Outline) -> tuple[Real, Real]:
    """Whether the face is hit, and whether on its outline."""
    on_edge = outline.squared_gap <= sheared.tolerance * sheared.tolerance
    return on_edge | (outline.winding != 0), on_edge


@formula
def entries(sheared: ShearedRay, outline: Outline) -> Real:
    """By how much the face raises a mesh's winding number along the ray.

    That is 1 at a plain face's front, but a crossed outline has lobes that face the other way.
    """
    right_handed = dot(cross(sheared.u, sheared.v), sheared.direction) > 0
    return select(right_handed, -outline.winding, outline.winding)


@formula
def pass_quad(sheared: ShearedRay, a: Vec, b: Vec, c: Vec, d: Vec) -> Outline:
    outline = join_edges(pass_edge(sheared, a, b), pass_edge(sheared, b, c))
    return join_edges(join_edges(outline, pass_edge(sheared, c, d)), pass_edge(sheared, d, a))


@formula
def cross_face(
    plane: Plane, sheared: ShearedRay, on_edge: Real, edge_point: Vec
) -> tuple[Real, Real, Real, Real]:
    """The ray-plane step: whether it counts, t, the error in t, and whether on the front."""
    t, height, slope = ray_plane(plane, sheared.origin, sheared.direction)
    speed_squared = dot(sheared.direction, sheared.direction)
    # Faces that meet at an edge take t from it, as their planes may differ there by their warp.
    edge_t = dot(subtract(edge_point, sheared.origin), sheared.direction) / speed_squared
    # Narrower than an edge's band, so a hit that is on a second face too is always `on_edge`.
    starts_on_it = abs(height) <= 0.4 * sheared.tolerance + plane.warp
    thinnest = lesser(sheared.tolerance / plane.size, _EDGE_ON)
    crosses = slope * slope > thinnest * thinnest * speed_squared
    # A face whose squared area underflows has an infinite normal, and would hide all behind it.
    crosses = crosses & (abs(slope) < np.inf)
    error = 2.0 * sheared.tolerance / abs(slope)
    return crosses & ~starts_on_it, select(on_edge, edge_t, t), error, slope < 0


def packed(sheared: ShearedRay) -> Array:
    """Many sights as one (15, N) array, which NumPy gathers from in a single call."""
    parts = (*sheared.origin, *sheared.direction, *sheared.u, *sheared.v, *sheared[4:])
    return np.array(np.broadcast_arrays(*parts))


def unpacked(rows: Array) -> ShearedRay:
    return ShearedRay(rows[0:3], rows[3:6], rows[6:9], rows[9:12], *rows[12:15])
