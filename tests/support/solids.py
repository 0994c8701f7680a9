"""Shapes for the tests of solids, and the same scene in every order, place and precision."""

from itertools import permutations

import numpy as np

from raypoly_addon import Mesh, Quadric, World

from .shapes import CUBE, CUBE_FACES, affine, moved, rotation

# What holds the turn and the move, and in which precision.
POSES = ["as given", "vertices", "matrix", "float32 vertices", "float32 matrix"]


def box_points(low, high):
    return np.where(CUBE < 0, low, high).astype(float)


def shells(*corner_sets):
    faces = [np.add(face, 8 * i) for i in range(len(corner_sets)) for face in CUBE_FACES]
    return np.vstack(corner_sets), faces


def box(low, high, **options):
    return Mesh(box_points(low, high), CUBE_FACES, **options)


def ball(radius=1.0, at=(0, 0, 0), **options):
    return Quadric(np.diag([1, 1, 1, -(radius**2)]), affine(shift=at), **options)


def rod(radius, axis=2, **options):
    return Quadric(np.diag([*(1.0 * (np.arange(3) != axis)), -(radius**2)]), **options)


def can(radius=1.0, low=-1, high=1, **options):
    return rod(radius, bounds=((None, None, low), (None, None, high)), caps=True, **options)


class Pose:
    """One rigid motion. Faces come in a new order each time."""

    def __init__(self, kind, rng):
        self.kind, self.rng = kind, rng
        turned = affine(rotation(rng), rng.uniform(-3, 3, 3))
        self.matrix = np.eye(4) if kind == "as given" else turned
        self.dtype = np.float32 if "float32" in kind else float
        self.tolerance = 1e-5 if "float32" in kind else 1e-11

    def mesh(self, vertices, faces, **options):
        faces = [np.roll(faces[i], self.rng.integers(4)) for i in self.rng.permutation(len(faces))]
        if "vertices" in self.kind:
            return Mesh(moved(self.matrix, vertices).astype(self.dtype), faces, **options)
        # Each object has its own origin, so no two round alike.
        middle = np.mean(vertices, axis=0) * (self.kind != "as given")
        local, matrix = np.subtract(vertices, middle), self.matrix @ affine(shift=middle)
        return Mesh(local.astype(self.dtype), faces, matrix.astype(self.dtype), **options)

    def box(self, low, high, **options):
        return self.mesh(box_points(low, high), CUBE_FACES, **options)

    def placed(self, target):
        return target.placed((self.matrix @ target.matrix).astype(self.dtype))

    def points(self, points):
        return moved(self.matrix, np.atleast_2d(points))

    def rays(self, origins, directions):
        return self.points(origins), np.atleast_2d(directions) @ self.matrix[:3, :3].T

    def local_points(self, points):
        return moved(np.linalg.inv(self.matrix), points)

    def local_directions(self, directions):
        return directions @ self.matrix[:3, :3]


def every_order(targets):
    return (World(order) for order in permutations(targets))


def names_hit(hits):
    return np.array(hits.names)[hits.target].tolist()
