"""Meshes and transforms for the tests."""

from itertools import permutations, product

import numpy as np

SQUARE = [(-2, -2, 0), (2, -2, 0), (2, 2, 0), (-2, 2, 0)]
CUBE = np.array(list(product((-1.0, 1.0), repeat=3)))
CUBE_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
AXIS_TURNS = [
    np.eye(3)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
]


def affine(linear=None, shift=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = np.eye(3) if linear is None else linear, shift
    return matrix


def rotation(rng):
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return turn * np.sign(np.linalg.det(turn))


def moved(matrix, points):
    return np.asarray(points, float) @ matrix[:3, :3].T + matrix[:3, 3]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def ring(radii, start=0.0):
    turn = start + np.arange(len(radii)) * 2 * np.pi / len(radii)
    return np.column_stack([radii * np.cos(turn), radii * np.sin(turn)])


def bumpy_ball(rng, cells=8):
    """Warped quads, all of whose fronts face away from the middle."""
    steps = np.linspace(0, 1, cells + 1)
    u, v = (grid[..., None] for grid in np.meshgrid(steps, steps, indexing="ij"))
    sides = [
        CUBE[a] + u * (CUBE[b] - CUBE[a]) + v * (CUBE[d] - CUBE[a]) for a, b, _, d in CUBE_FACES
    ]
    points, index = np.unique(np.reshape(sides, (-1, 3)).round(9), axis=0, return_inverse=True)
    grid = index.reshape(6, cells + 1, cells + 1)
    faces = np.stack([grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]], -1)
    return unit(points) * (1 + rng.uniform(-0.4, 0.4, (len(points), 1)) / cells), faces.reshape(
        -1, 4
    )


def prism(outline, heights=1.0):
    n = len(outline)
    vertices = np.vstack([np.column_stack([outline, np.full(n, z) * heights]) for z in (-1, 1)])
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    return vertices, [tuple(range(n))[::-1], tuple(range(n, 2 * n)), *walls]


def star_prism(rng):
    return prism(ring(np.tile([1.0, 0.55], 7)))


def warped_star_prism(rng):
    return prism(ring(np.tile([1.0, 0.7], 6)), 1 + rng.uniform(-0.02, 0.02, 12))


def collinear_prism(rng):
    corners = ring(np.ones(5))
    shares = np.array([0, 0.1, 1 / 3, 0.7])[:, None, None]
    return prism(
        (corners + shares * (np.roll(corners, -1, 0) - corners)).swapaxes(0, 1).reshape(-1, 2)
    )


CLOSED = [bumpy_ball, star_prism, warped_star_prism, collinear_prism]


def on_edges(rng, vertices, faces, count):
    """Points on edges and on quads' diagonals. A third are vertices."""
    pairs = [(face[i - 1], face[i]) for face in faces for i in range(len(face))]
    pairs += [(face[0], face[2]) for face in faces if len(face) == 4]
    a, b = vertices[np.array(pairs)[rng.integers(len(pairs), size=count)].T]
    return a + (b - a) * rng.random((count, 1)) * (rng.random((count, 1)) > 1 / 3)
