"""A placed target as one row of numbers, and moving rays and hits between it and the world."""

from typing import Any

from ..geometry.arithmetic import (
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

# NOISE is the rounding of each local coordinate for one unit of world length, and REACH is the
# world length that the target itself adds. ROOT is a mesh's root node, or ~row of a quadric.
INVERSE, SHIFT, NOISE, REACH, FRAME, ROOT, LINEAR = 0, 9, 12, 15, 16, 20, 21
# For contact. A float32 matrix may move a local point by DRIFT plus TWIST . |point|, in the world.
# GRAIN is the rounding of the vertices for their size, and WARP and BAND are local lengths.
DRIFT, TWIST, GRAIN, WARP, BAND, PLACE_WIDTH = 30, 31, 34, 35, 36, 40


@formula
def _rows_at(place: Any, column: int) -> tuple[Vec, Vec, Vec]:
    return vector_at(place, column), vector_at(place, column + 3), vector_at(place, column + 6)


@formula
def local_ray(place: Any, origin: Vec, direction: Vec) -> tuple[Vec, Vec, Vec, Real]:
    """The origin, direction, noise and reach. t is unchanged: the direction is not rescaled."""
    inverse = _rows_at(place, INVERSE)
    return (
        times(inverse, subtract(origin, vector_at(place, SHIFT))),
        times(inverse, direction),
        vector_at(place, NOISE),
        largest(origin) + place[REACH],
    )


@formula
def tree_frame(place: Any) -> tuple[Real, Real, Real, Real]:
    return place[FRAME], place[FRAME + 1], place[FRAME + 2], place[FRAME + 3]


@formula
def world_point(place: Any, point: Vec) -> Vec:
    return add(times(_rows_at(place, LINEAR), point), vector_at(place, SHIFT))


@formula
def world_normal(place: Any, normal: Vec) -> Vec:
    """By the inverse transpose."""
    x, y, z = _rows_at(place, INVERSE)
    return safe_unit(along(along(scaled(x, normal[0]), y, normal[1]), z, normal[2]))
