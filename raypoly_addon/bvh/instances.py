"""An instance as one row of numbers, and moving rays and hits between it and the world."""

from ..geometry.arithmetic import (
    Columns,
    Real,
    Vec,
    add,
    along,
    formula,
    largest,
    safe_unit,
    scaled,
    subtract,
    times,
    vector_at,
)
from ..geometry.rays import LocalRay
from .nodes import FRAME_WIDTH

# The columns of an instance's row. A comment gives the width where it is not 1.
INVERSE = 0  # 3x3: from the world to the shape's space, after SHIFT is taken off
SHIFT = 9  # 3: the shape's anchor in the world
NOISE = 12  # 3: the rounding of each local coordinate, for one unit of world length
REACH = 15  # the world length that the instance itself adds to that
FRAME = 16  # FRAME_WIDTH: the frame of a mesh's BVH
ROOT = 22  # a mesh's root node, or an analytic shape's row of parameters
SHAPE_KIND = 23  # MESH, or the number of an analytic shape's formulas
# These say how far apart surfaces may be, and still be in contact.
PAD = 24  # a local length, added to a mesh's boxes
BAND = 25  # a local length: an edge within it needs the exact test
GROWTH = 26  # what the band gains for each unit of a face's coordinates
VERTEX_ERROR = 27  # the rounding of the vertices, for their size
DRIFT = 28  # a float32 matrix may move a local point by DRIFT + TWIST . |point|, in the world
TWIST = 29  # 3
WARP = 32  # a local length: the most by which a face that counts as flat is not
LINEAR = 33  # 3x3: from the shape's space to the world
INSTANCE_WIDTH = 42

# An edge is near within these multiples of contact, and of what a restarted ray may pass through.
NEAR_CONTACTS = 4.0
NEAR_ROUNDINGS = 16.0


@formula
def _rows_at(instance: Columns, column: int) -> tuple[Vec, Vec, Vec]:
    return (
        vector_at(instance, column),
        vector_at(instance, column + 3),
        vector_at(instance, column + 6),
    )


@formula
def local_point(instance: Columns, point: Vec) -> Vec:
    """A point of the world in the shape's space, measured from its anchor."""
    return times(_rows_at(instance, INVERSE), subtract(point, vector_at(instance, SHIFT)))


@formula
def local_ray(instance: Columns, origin: Vec, direction: Vec) -> LocalRay:
    """A ray of the world in the shape's space, with the size of its rounding."""
    return LocalRay(
        origin=local_point(instance, origin),
        direction=times(_rows_at(instance, INVERSE), direction),
        noise=vector_at(instance, NOISE),
        reach=largest(origin) + instance[REACH],
    )


@formula
def bvh_frame(instance: Columns) -> list[Real]:
    """The frame of a mesh's BVH, as `enter_bvh` takes it."""
    return [instance[FRAME + k] for k in range(FRAME_WIDTH)]


@formula
def world_point(instance: Columns, point: Vec) -> Vec:
    """The inverse of `local_point`."""
    return add(times(_rows_at(instance, LINEAR), point), vector_at(instance, SHIFT))


@formula
def world_gradient(instance: Columns, gradient: Vec) -> Vec:
    """A local gradient in the world, carried by the inverse transpose."""
    x, y, z = _rows_at(instance, INVERSE)
    return along(along(scaled(x, gradient[0]), y, gradient[1]), z, gradient[2])


@formula
def world_normal(instance: Columns, normal: Vec) -> Vec:
    """A local normal of any length as a unit one in the world."""
    return safe_unit(world_gradient(instance, normal))
