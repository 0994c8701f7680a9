"""The plane of a polygon, and where a ray meets it.

A plane is kept as a unit normal (A, B, C) and a point on it, the anchor. D is -normal . anchor,
but subtracting the anchor first loses no digits far from the origin.
"""

from typing import NamedTuple

from .arithmetic import (
    Real,
    Vec,
    add,
    along,
    cross,
    dot,
    formula,
    greater,
    largest,
    scaled,
    subtract,
    unit,
)


class Plane(NamedTuple):
    """The plane of a polygon, with how well the polygon fits it."""

    normal: Vec
    anchor: Vec
    warp: Real  # how far the polygon's corners stand off the plane
    size: Real  # the polygon's extent


def projected_areas(a: Vec, b: Vec) -> Vec:
    """One edge's share of (A, B, C): twice the areas of its trapezoids in yz, zx and xy."""
    return (
        (a[1] - b[1]) * (a[2] + b[2]),
        (a[2] - b[2]) * (a[0] + b[0]),
        (a[0] - b[0]) * (a[1] + b[1]),
    )


@formula
def quad_plane(a: Vec, b: Vec, c: Vec, d: Vec) -> Plane:
    """The plane of four corners, or of a triangle given with d = a.

    For a quad the projected areas add up to the cross product of the diagonals.
    """
    ab = subtract(b, a)
    ac = subtract(c, a)
    ad = subtract(d, a)
    bd = subtract(d, b)
    # Making the diagonals perpendicular first keeps a sliver's cross product from cancelling.
    normal = unit(cross(ac, along(bd, ac, -dot(ac, bd) / dot(ac, ac))))
    middle = scaled(add(add(ab, ac), ad), 0.25)
    warp = abs(dot(normal, middle))
    size = greater(largest(ac), largest(bd))
    return Plane(normal=normal, anchor=add(a, middle), warp=warp, size=size)


@formula
def ray_plane(plane: Plane, origin: Vec, direction: Vec) -> tuple[Real, Real, Real]:
    """t = -(Ax + By + Cz + D) / (normal . direction), then that numerator and denominator."""
    height = dot(plane.normal, subtract(origin, plane.anchor))
    slope = dot(plane.normal, direction)
    return -height / slope, height, slope


@formula
def point_on_plane(plane: Plane, origin: Vec, direction: Vec, t: Real) -> Vec:
    """origin + t direction, rid of the error that a large t leaves across the plane."""
    offset = along(subtract(origin, plane.anchor), direction, t)
    return add(plane.anchor, along(offset, plane.normal, -dot(plane.normal, offset)))
