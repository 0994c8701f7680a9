"""Arithmetic on rows of vectors, in the forms that NumPy runs quickest."""

import numpy as np

from ..geometry.arithmetic import Array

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
