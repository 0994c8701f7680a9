"""Where in a triangle a hit is, and the smooth normal that its corners give there."""

import numpy as np

from .arithmetic import (
    Real,
    Vec,
    along,
    choose,
    cross,
    dot,
    formula,
    lesser,
    scaled,
    select,
    subtract,
)
from .vectors import carried_normal


@formula
def weighted_sum(vectors: Vec, weights: Vec) -> Vec:
    """Of three vectors."""
    first_two = along(scaled(vectors[0], weights[0]), vectors[1], weights[1])
    return along(first_two, vectors[2], weights[2])


@formula
def weights_in(vertices: Vec, axes: Vec, point: Vec) -> tuple[Vec, Real]:
    """A point's barycentric weights in a triangle, and the least of them, as its depth inside.

    The three `vertices` are local, and `axes` are the images of x, y and z. The point is in the
    world, but from the target's own origin, since a flat matrix has no inverse. A triangle with no
    area has equal weights, and the least depth.
    """
    a, b, c = (subtract(weighted_sum(axes, vertex), point) for vertex in vertices)
    normal = cross(subtract(b, a), subtract(c, a))
    squared_area = dot(normal, normal)
    has_area = squared_area > 0

    # A vertex's weight is the share of the area that lies between the point and the far edge.
    areas = dot(cross(b, c), normal), dot(cross(c, a), normal), dot(cross(a, b), normal)
    weights = [select(has_area, area / squared_area, 1 / 3) for area in areas]
    depth = lesser(lesser(weights[0], weights[1]), weights[2])
    return weights, select(has_area, depth, -np.inf)


@formula
def smooth_normal(corner_normals: Vec, weights: Vec, axes: Vec, face_normal: Vec) -> Vec:
    """The unit normal in the world. Where the corners' local ones cancel, it is the face's own."""
    normal = carried_normal(weighted_sum(corner_normals, weights), axes)
    return choose(dot(normal, normal) > 0, normal, face_normal)
