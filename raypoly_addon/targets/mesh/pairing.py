"""Finding triangles that share an edge, so that two can be tested as one folded quad.

Edges are matched by position, which also serves triangles that were never welded.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import dot
from ...support.arrays import Floats, Indices, Integers
from .mesh import MeshGeometry

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)
_NEXT = np.array([1, 2, 0], np.int64)


class Pairing(NamedTuple):
    """Triangles in pairs, and those left over. The triangles of a pair are abc and acd."""

    quads: Indices  # (4, P): the mesh's corners at a, b, c and d
    pairs: Indices  # (2, P): the two triangles
    single: Indices


def edge_lengths(points: Floats) -> Floats:
    """(3, T) squared lengths, from (3 axes, 3 corners, T) points. Edge k runs from corner k."""
    edges = points[:, _NEXT] - points
    return np.array(dot(edges, edges))


def pair_up(geometry: MeshGeometry, corners: Indices, lengths: Floats) -> Pairing:
    """Pair the triangles with these (3, T) corners, given their `edge_lengths`.

    Long edges go first, as their pairs have the least boxes. An edge is numbered as its first
    corner is in the flattened `corners`, so edge e belongs to triangle e % T.
    """
    count = corners.shape[1]
    vertices = geometry.corners[corners]
    hashes = _vertex_hashes(geometry)

    # First join triangles that share the longest edge of both.
    longest = np.where(lengths[2] > np.maximum(lengths[0], lengths[1]), 2, lengths[1] > lengths[0])
    longest_edges = longest * count + np.arange(count, dtype=np.int64)
    joined = _opposite_edges(geometry, vertices, hashes, longest_edges)
    is_free = np.ones(count, bool)
    is_free[joined % count] = False

    # Rank every edge that two of the others share, the longest first.
    edges = (np.flatnonzero(is_free) + count * np.arange(3, dtype=np.int64)[:, None]).ravel()
    offers = _opposite_edges(geometry, vertices, hashes, edges)
    offers = offers[:, np.argsort(-lengths.take(offers[0]), kind="stable")]
    rank = np.arange(offers.shape[1], dtype=np.int64)

    # Join the triangles that are each other's best offer.
    favourite = np.full(count, offers.shape[1], np.int64)
    np.minimum.at(favourite, offers.ravel() % count, np.tile(rank, 2))
    mutual = offers[:, (favourite[offers % count] == rank).all(axis=0)]
    is_free[mutual % count] = False

    # The shared edge runs from c to a in the first triangle. Adding T steps to the next corner.
    joined = np.hstack([joined, mutual])
    first, second = joined
    quads = corners.take([first + count, first + 2 * count, first, second + 2 * count], mode="wrap")
    return Pairing(quads=quads, pairs=joined % count, single=np.flatnonzero(is_free))


def _vertex_hashes(geometry: MeshGeometry) -> Integers:
    """A hash of each vertex's position, and of the mesh that it belongs to."""
    hashes = geometry.vertex_owners().astype(np.uint64)
    for axis, mixer in zip(geometry.vertices.T, _MIXERS, strict=True):
        hashes ^= (axis.astype(np.float64) + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
        hashes ^= hashes >> np.uint64(32)
        hashes *= mixer
        hashes ^= hashes >> np.uint64(29)
    return hashes


def _opposite_edges(
    geometry: MeshGeometry, vertices: Indices, vertex_hashes: Integers, edges: Indices
) -> Indices:
    """(2, M): those of the edges that run back over each other. None is listed twice."""
    starts = vertices.take(edges)
    ends = vertices.take(edges + vertices.shape[1], mode="wrap")

    # Sort the edges by a hash that is the same both ways along them. With each edge's index in
    # the low bits, a plain sort does what the slower argsort would.
    bits = np.uint64(len(edges).bit_length())
    keys = (vertex_hashes[starts] + vertex_hashes[ends]) >> bits << bits
    keys |= np.arange(len(edges), dtype=np.uint64)
    keys.sort()
    hashes = keys >> bits
    order = (keys ^ (hashes << bits)).view(np.int64)

    # Take the first two of each run of equal hashes.
    same = hashes[1:] == hashes[:-1]
    same[1:] &= ~same[:-1].copy()
    a = order[:-1][same]
    b = order[1:][same]

    # Hashes can collide, and edges can run the same way, so compare the ends themselves.
    owners = geometry.vertex_owners()
    is_match = np.ones(len(a), bool)
    for one, other in ((starts[a], ends[b]), (ends[a], starts[b])):
        unwelded = np.flatnonzero(one != other)
        one = one[unwelded]
        other = other[unwelded]
        coincide = (geometry.vertices[one] == geometry.vertices[other]).all(axis=1)
        is_match[unwelded] &= coincide & (owners[one] == owners[other])
    return edges[np.array([a[is_match], b[is_match]])]
