"""Arithmetic on rows of vectors, in the forms that NumPy runs quickest."""

import numpy as np

from ..support.arrays import Array

_VECTOR = np.dtype((np.void, 24))


def dots(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i->...", first, second)


def lengths(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))


def unit_or_zero(vectors: Array) -> Array:
    return vectors / np.maximum(lengths(vectors), 1e-300)[..., None]


def moved(points: Array, directions: Array, distances: Array) -> Array:
    """`distances` has one for each row, or one for all."""
    steps = directions * (distances if len(distances) == 1 else distances.repeat(3).reshape(-1, 3))
    steps += points
    return steps


def put_vectors(vectors: Array, rows: Array, values: Array) -> None:
    """`vectors[rows] = values`, for contiguous (N, 3) float64."""
    vectors.view(_VECTOR)[:, 0][rows] = values.view(_VECTOR)[:, 0]


def frames_of(normals: Array) -> Array:
    """(3, N, 3): two tangents and the normal. Duff and others' construction, with no branch."""
    x, y, z = normals.T
    sign = np.copysign(1.0, z)
    scale = -1 / (sign + z)
    first = np.column_stack([1 + sign * x * x * scale, sign * x * y * scale, -sign * x])
    return np.stack([first, np.column_stack([x * y * scale, sign + y * y * scale, -y]), normals])
