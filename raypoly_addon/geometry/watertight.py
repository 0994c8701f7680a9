"""The `auto` test: a face is projected to 2-D along the ray (Woop, Benthin and Wald 2013).

The ray becomes the origin of a 2-D plane. A vertex lands on the same point whichever face asks,
so two faces compute the same value for the edge they share. A face is hit when its outline
winds round the origin, or passes within `tolerance`, the rounding error, of it.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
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
    vector_at,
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
    tolerance: Real  # how far rounding could have moved the ray
    band: Real  # at least the tolerance: an edge that is this near gets a careful look
    growth: Real  # what the band gains for each unit of a face's coordinates


class Outline(NamedTuple):
    """What a ray makes of some edges of a face."""

    winding: Real  # their share of the turns that the outline makes round the ray
    squared_gap: Real  # to the nearest edge
    point: Vec  # where that edge is nearest


class PieceVerdicts(NamedTuple):
    """Which of a tile's two pieces a ray may hit, and which it hits well away from any edge."""

    maybe_first: Real
    maybe_second: Real
    sure_first: Real
    sure_second: Real


class FaceCrossing(NamedTuple):
    """Where a ray crosses the plane of a face."""

    counts: Real  # false if the ray starts on the plane, or runs in it
    t: Real
    error: Real  # a bound on the rounding of t
    front: Real  # whether the ray arrives on the normal's side


@formula
def shear_ray(origin: Vec, direction: Vec, tolerance: Real, band: Real, growth: Real) -> ShearedRay:
    """Drop the direction's largest axis, and shear the other two so the ray is a point."""
    x, y, z = vector_at(direction, 0)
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

    # u and v are the two axes that are kept, each sheared so that it gives 0 for the direction.
    inverse = -1.0 / (x * drop_x + y * drop_y + z * drop_z)
    u_shear = (y * drop_x + x * keep_x) * inverse
    v_shear = (y * drop_z + z * keep_z) * inverse
    u = keep_x + u_shear * drop_x, drop_x + u_shear * drop_y, u_shear * drop_z
    v = v_shear * drop_x, drop_z + v_shear * drop_y, keep_z + v_shear * drop_z
    return ShearedRay(origin, direction, u, v, tolerance, band, growth)


@formula
def band_at(sheared: ShearedRay, reach: Real) -> Real:
    """The width of the band round the edges of a face whose coordinates reach `reach`."""
    return sheared.band + sheared.growth * reach


@formula
def project(sheared: ShearedRay, point: Vec) -> Point2:
    """Where a point lands in the plane whose origin is the ray."""
    offset = subtract(point, sheared.origin)
    return dot(sheared.u, offset), dot(sheared.v, offset)


@formula
def edge_value(a: Point2, b: Point2) -> Real:
    """Positive when the ray passes left of a -> b. Swapping the ends negates it exactly."""
    return a[0] * b[1] - a[1] * b[0]


@formula
def depth_inside(first: Real, second: Real, third: Real) -> Real:
    """From a triangle's edge values: positive inside, whichever way it winds."""
    least = lesser(lesser(first, second), third)
    most = greater(greater(first, second), third)
    return greater(least, -most)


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

    # An edge value is a distance times the edge's length, which this sum bounds.
    spread = abs(pa[0]) + abs(pa[1]) + abs(pb[0]) + abs(pb[1])
    spread = spread + abs(pc[0]) + abs(pc[1]) + abs(pd[0]) + abs(pd[1])
    return first, second, band_at(sheared, reach) * spread


@formula
def half_verdicts(row_is_flat: Real, first: Real, second: Real, margin: Real) -> PieceVerdicts:
    """The verdicts on a tile's pieces, from the depths and margin that `quad_halves` gives."""
    return piece_verdicts(
        row_is_flat,
        maybe_first=first >= -margin,
        maybe_second=second >= -margin,
        sure_first=first > margin,
        sure_second=second > margin,
    )


@formula
def piece_verdicts(
    row_is_flat: Real, maybe_first: Real, maybe_second: Real, sure_first: Real, sure_second: Real
) -> PieceVerdicts:
    """The verdicts on a tile's pieces, from those on its two triangles.

    A flat quad is one piece, the first. Its triangles overlap if it is concave, so it is surely hit
    only where just one of them is.
    """
    sure_whole = (sure_first & ~maybe_second) | (sure_second & ~maybe_first)
    return PieceVerdicts(
        maybe_first=maybe_first | (maybe_second & row_is_flat),
        maybe_second=maybe_second & ~row_is_flat,
        sure_first=(sure_whole & row_is_flat) | (sure_first & ~row_is_flat),
        sure_second=sure_second,
    )


@formula
def edge_winding(a: Point2, b: Point2, side: Real) -> Real:
    """1 or -1 if the edge crosses the half-line along u, up or down. `side` is its value."""
    rises = (a[1] <= 0) & (b[1] > 0) & (side > 0)
    falls = (a[1] > 0) & (b[1] <= 0) & (side < 0)
    return 1 * rises - 1 * falls


@formula
def pass_edge(sheared: ShearedRay, start: Vec, end: Vec) -> Outline:
    """How the ray passes one edge."""
    a = project(sheared, start)
    b = project(sheared, end)
    side = edge_value(a, b)

    # The edge is nearest between its ends if they are on either side of the ray, along the edge.
    du = b[0] - a[0]
    dv = b[1] - a[1]
    a_along = a[0] * du + a[1] * dv
    b_along = b[0] * du + b[1] * dv
    squared_length = du * du + dv * dv
    squared_to_a = a[0] * a[0] + a[1] * a[1]
    squared_to_b = b[0] * b[0] + b[1] * b[1]
    between = (a_along < 0) & (b_along > 0)
    squared_to_corner = lesser(squared_to_a, squared_to_b)
    squared_gap = select(between, side * (side / squared_length), squared_to_corner)

    # A ray at a corner takes the corner itself, on which all the faces round it agree.
    at_corner = ~between | (squared_to_corner <= sheared.tolerance * sheared.tolerance)
    foot = along(start, subtract(end, start), -a_along / squared_length)
    corner = choose(squared_to_a <= squared_to_b, start, end)
    point = choose(at_corner, corner, foot)
    return Outline(edge_winding(a, b, side), squared_gap, point)


@formula
def join_edges(a: Outline, b: Outline) -> Outline:
    """Two parts of an outline as one: the windings add up, and the nearer edge stays."""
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
    """How the ray passes the whole outline of a quad, or of a triangle given with d = a."""
    outline = pass_edge(sheared, a, b)
    outline = join_edges(outline, pass_edge(sheared, b, c))
    outline = join_edges(outline, pass_edge(sheared, c, d))
    return join_edges(outline, pass_edge(sheared, d, a))


@formula
def cross_face(plane: Plane, sheared: ShearedRay, on_edge: Real, edge_point: Vec) -> FaceCrossing:
    """The ray-plane step. Where `on_edge`, t is that of the ray's nearest point to `edge_point`."""
    t, height, slope = ray_plane(plane, sheared.origin, sheared.direction)
    speed_squared = dot(sheared.direction, sheared.direction)

    # Faces that meet at an edge take t from it, as their planes may differ there by their warp.
    edge_t = dot(subtract(edge_point, sheared.origin), sheared.direction) / speed_squared

    # Narrower than an edge's band, so a hit that is on a second face too is always `on_edge`.
    starts_on_it = abs(height) <= 0.4 * sheared.tolerance + plane.warp

    # A face that is seen edge-on is not crossed.
    least_cosine = lesser(sheared.tolerance / plane.size, _EDGE_ON)
    crosses = slope * slope > least_cosine * least_cosine * speed_squared

    # A face whose squared area underflows has an infinite normal, and would hide all behind it.
    crosses = crosses & (abs(slope) < np.inf)
    return FaceCrossing(
        counts=crosses & ~starts_on_it,
        t=select(on_edge, edge_t, t),
        error=2.0 * sheared.tolerance / abs(slope),
        front=slope < 0,
    )


def packed(sheared: ShearedRay) -> Floats:
    """Many sheared rays as one (15, N) array, which NumPy gathers from in a single call."""
    vectors = (*sheared.origin, *sheared.direction, *sheared.u, *sheared.v)
    return np.array(np.broadcast_arrays(*vectors, sheared.tolerance, sheared.band, sheared.growth))


def unpacked(rows: Floats) -> ShearedRay:
    """The inverse of `packed`, as views."""
    return ShearedRay(
        origin=rows[0:3],
        direction=rows[3:6],
        u=rows[6:9],
        v=rows[9:12],
        tolerance=rows[12],
        band=rows[13],
        growth=rows[14],
    )
