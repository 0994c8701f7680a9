"""A placed target as one row of numbers, and moving rays and hits between it and the world."""

from typing import Any, NamedTuple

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
from ..geometry.quadric_forms import FORMS
from .nodes import FRAME_WIDTH

# NOISE is the rounding of each local coordinate for one unit of world length, and REACH is the
# world length that the target itself adds. ROOT is a mesh's root node, or ~row of a quadric.
# FORM is a quadric's special form, or MESH.
INVERSE, SHIFT, NOISE, REACH, FRAME, ROOT, FORM = 0, 9, 12, 15, 16, 22, 23
MESH = len(FORMS)
# For contact. A float32 matrix may move a local point by DRIFT plus TWIST . |point|, in the world.
# GRAIN is the rounding of the vertices for their size. PAD, for boxes, BAND, for edges, and WARP
# are local lengths, and the band gains GROWTH for each unit of a face's coordinates.
PAD, BAND, GROWTH, VERTEX_ERROR, DRIFT, TWIST, WARP = 24, 25, 26, 27, 28, 29, 32
LINEAR, INSTANCE_WIDTH = 33, 42
# An edge is near within these multiples of contact, and of what a restarted ray may pass through.
NEAR_CONTACTS, NEAR_ROUNDINGS = 4.0, 16.0


class LocalRay(NamedTuple):
    """t is as in the world: the direction is not rescaled."""

    origin: Vec
    direction: Vec
    noise: Vec
    reach: Real


@formula
def _rows_at(instance: Any, column: int) -> tuple[Vec, Vec, Vec]:
    return (
        vector_at(instance, column),
        vector_at(instance, column + 3),
        vector_at(instance, column + 6),
    )


@formula
def local_ray(instance: Any, origin: Vec, direction: Vec) -> LocalRay:
    inverse = _rows_at(instance, INVERSE)
    return LocalRay(
        times(inverse, subtract(origin, vector_at(instance, SHIFT))),
        times(inverse, direction),
        vector_at(instance, NOISE),
        largest(origin) + instance[REACH],
    )


@formula
def tree_frame(instance: Any) -> list[Real]:
    return [instance[FRAME + k] for k in range(FRAME_WIDTH)]


@formula
def world_point(instance: Any, point: Vec) -> Vec:
    return add(times(_rows_at(instance, LINEAR), point), vector_at(instance, SHIFT))


@formula
def world_normal(instance: Any, normal: Vec) -> Vec:
    """By the inverse transpose."""
    x, y, z = _rows_at(instance, INVERSE)
    return safe_unit(along(along(scaled(x, normal[0]), y, normal[1]), z, normal[2]))
