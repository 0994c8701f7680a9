"""Finding triangles that share an edge, so that two can be tested as one folded quad.

Edges are matched by position, which also serves triangles that were never welded.
"""

import numpy as np

from ...geometry.arithmetic import dot
from ...support.arrays import Array
from .mesh import MeshGeometry

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)
_NEXT = np.array([1, 2, 0], np.int64)


def edge_lengths(points: Array) -> Array:
    """(3, T) squared, from (3, 3, T) points. Edge k runs from corner k."""
    edges = points[:, _NEXT] - points
    return np.array(dot(edges, edges))


def pair_up(geometry: MeshGeometry, corners: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """From (3, T) corners: the (4, P) corners of pairs, their (2, P) triangles, and those left.

    A pair's triangles are abc and acd. Long edges go first, as their pairs have the least boxes.
    """
    count = corners.shape[1]
    vertices = geometry.corners[corners]
    marks = _marks(geometry)
    longest = np.where(lengths[2] > np.maximum(*lengths[:2]), 2, lengths[1] > lengths[0])
    # An edge is numbered as its first corner is in the flattened `corners`.
    pairs = _matches(geometry, vertices, marks, longest * count + np.arange(count, dtype=np.int64))
    is_free = np.ones(count, bool)
    is_free[pairs % count] = False

    edges = (np.flatnonzero(is_free) + count * np.arange(3, dtype=np.int64)[:, None]).ravel()
    offers = _matches(geometry, vertices, marks, edges)
    offers = offers[:, np.argsort(-lengths.take(offers[0]), kind="stable")]
    rank = np.arange(offers.shape[1], dtype=np.int64)
    favourite = np.full(count, offers.shape[1], np.int64)
    np.minimum.at(favourite, offers.ravel() % count, np.tile(rank, 2))
    mutual = offers[:, (favourite[offers % count] == rank).all(axis=0)]
    is_free[mutual % count] = False

    first, second = pairs = np.hstack([pairs, mutual])
    quad = [first + count, first + 2 * count, first, second + 2 * count]
    return corners.take(quad, mode="wrap"), pairs % count, np.flatnonzero(is_free)


def _marks(geometry: MeshGeometry) -> Array:
    """A hash of each vertex's position, and of the mesh that it belongs to."""
    marks = geometry.vertex_owners().astype(np.uint64)
    for axis, mixer in zip(geometry.vertices.T, _MIXERS, strict=True):
        marks ^= (axis.astype(np.float64) + 0.0).view(np.uint64)
        marks ^= marks >> np.uint64(32)
        marks *= mixer
        marks ^= marks >> np.uint64(29)
    return marks


def _matches(geometry: MeshGeometry, vertices: Array, marks: Array, edges: Array) -> Array:
    """(2, M): edges that run back over each other. None is listed twice."""
    starts = vertices.take(edges)
    ends = vertices.take(edges + vertices.shape[1], mode="wrap")
    # With each edge's place in its low bits, a plain sort does what the slower argsort would.
    bits = np.uint64(len(edges).bit_length())
    keys = (marks[starts] + marks[ends]) >> bits << bits | np.arange(len(edges), dtype=np.uint64)
    keys.sort()
    hashes = keys >> bits
    places = (keys ^ hashes << bits).view(np.int64)
    same = hashes[1:] == hashes[:-1]
    same[1:] &= ~same[:-1].copy()
    a = places[:-1][same]
    b = places[1:][same]
    owners = geometry.vertex_owners()
    sound = np.ones(len(a), bool)
    for one, other in ((starts[a], ends[b]), (ends[a], starts[b])):
        apart = np.flatnonzero(one != other)
        one = one[apart]
        other = other[apart]
        coincide = (geometry.vertices[one] == geometry.vertices[other]).all(axis=1)
        sound[apart] &= coincide & (owners[one] == owners[other])
    return edges[np.array([a[sound], b[sound]])]
