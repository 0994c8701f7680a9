"""Arithmetic on rows of vectors, in the forms that NumPy runs quickest."""

from typing import Literal

import numpy as np

from ..support.arrays import Floats, Indices
from .arithmetic import Vec, along, cross, dot, formula, greater, scaled, select

# Unit vectors in no direction that a model favours.
OBLIQUE = np.array(
    [
        (0.5381, 0.6577, 0.5271),
        (-0.6113, 0.4729, 0.6347),
        (0.4447, -0.7013, 0.5573),
        (0.7, 0.3, -0.6),
    ]
)
OBLIQUE /= np.linalg.norm(OBLIQUE, axis=1, keepdims=True)
_VECTOR = np.dtype((np.void, 24))  # three float64, which NumPy moves quickest as one item


def dots(first: Floats, second: Floats) -> Floats:
    """(...): the dot products of (..., 3) vectors."""
    return np.einsum("...i,...i->...", first, second)


def lengths(vectors: Floats, axis: Literal[0, -1] = -1) -> Floats:
    """The length of each vector. `axis` is the one that has x, y and z."""
    rows = np.moveaxis(vectors, 0, -1) if axis == 0 else vectors
    return np.sqrt(dots(rows, rows))


def unit_or_zero(vectors: Floats, axis: Literal[0, -1] = -1) -> Floats:
    """Each vector at length 1, or zero if it is zero. `axis` is as for `lengths`."""
    sizes = np.maximum(lengths(vectors, axis), 1e-300)
    return vectors / (sizes if axis == 0 else sizes[..., None])


@formula
def carried_normal(normal: Vec, axes: Vec) -> Vec:
    """A local normal as a unit one in the world, or zero if it vanishes.

    `axes` has the images of x, y and z. Their cofactors carry normals as the inverse transpose
    does, and exist for a flat matrix too.
    """
    x, y, z = axes
    of_x = cross(y, z)
    of_y = cross(z, x)
    of_z = cross(x, y)
    carried = along(along(scaled(of_x, normal[0]), of_y, normal[1]), of_z, normal[2])

    # The cofactors are the inverse transpose times the determinant, whose sign must be undone.
    length = greater(np.sqrt(dot(carried, carried)), 1e-300)
    length = select(dot(x, of_x) < 0, -length, length)
    return carried[0] / length, carried[1] / length, carried[2] / length


def carried_normals(normals: Floats, axes: Floats) -> Floats:
    """`carried_normal` for (3, N) normals. `axes` is (3, 3) for all, or (3, 3, N)."""
    return np.array(carried_normal(normals, axes))


def moved(points: Floats, directions: Floats, distances: Floats) -> Floats:
    """(N, 3): points + distances * directions. Each has a row for every result, or one for all."""
    if len(distances) != 1:
        distances = distances.repeat(3).reshape(-1, 3)  # quicker than broadcasting along rows of 3
    steps = directions * distances
    if len(steps) == 1:
        return points + steps
    steps += points
    return steps


def put_vectors(vectors: Floats, rows: Indices, values: Floats) -> None:
    """`vectors[rows] = values`, for contiguous (N, 3) float64."""
    vectors.view(_VECTOR)[:, 0][rows] = values.view(_VECTOR)[:, 0]


def frames_of(normals: Floats) -> Floats:
    """(3, N, 3): two tangents and the normal. Duff and others' construction, with no branch."""
    x, y, z = normals.T
    sign = np.copysign(1.0, z)
    scale = -1 / (sign + z)
    first = np.column_stack([1 + sign * x * x * scale, sign * x * y * scale, -sign * x])
    second = np.column_stack([x * y * scale, sign + y * y * scale, -y])
    return np.stack([first, second, normals])


def oblique_tangents(directions: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors (N, 3) at right angles to each unit direction, and to each other.

    Those of `frames_of` lie along the axes for a direction that does. These never do, so that a
    step along one leaves the faces and edges that a ray runs in.
    """
    is_parallel = abs(directions @ OBLIQUE[0]) > 0.9
    u = np.cross(directions, OBLIQUE[is_parallel.astype(np.int64)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    return u, np.cross(directions, u)
