"""Parts and places to measure."""

import numpy as np

from raypoly_addon import Mesh

from .shapes import CUBE, CUBE_FACES

REVERSED = [face[::-1] for face in CUBE_FACES]


def box_corners(low, high):
    return np.where(CUBE < 0, low, high).astype(float)


def block(low, high, name="Part", faces=CUBE_FACES, **options):
    return Mesh(box_corners(low, high), faces, name=name, **options)


def shells(*parts):
    """Vertices and faces of boxes in one mesh, from (low, high, faces)."""
    faces = [
        [8 * i + corner for corner in face] for i, part in enumerate(parts) for face in part[2]
    ]
    return np.vstack([box_corners(*part[:2]) for part in parts]), faces


def thin_walled_box():
    """40 across, with walls of 3, but 0.6 toward +x."""
    return shells(((0, 0, 0), (40, 40, 40), CUBE_FACES), ((3, 3, 3), (39.4, 37, 37), REVERSED))


def wedge(length, thin=0.1, thick=4.0):
    corners = box_corners((0, 0, 0), (length, 3, thick))
    corners[(corners[:, 0] > 0) & (corners[:, 2] > 0), 2] = thin
    return corners


def ground(size=1e4, name="Ground"):
    return Mesh(size * CUBE[[0, 4, 6, 2]] * (1, 1, 0), [(0, 1, 2, 3)], name=name)


def wall(x, facing, height=1.0, length=2.0, name="Wall"):
    corners = [
        (x, -length / 2, 0),
        (x, length / 2, 0),
        (x, length / 2, height),
        (x, -length / 2, height),
    ]
    return Mesh(corners, [(0, 1, 2, 3)[::facing]], name=name)


def triangles_of(faces):
    """As fans, which is how many exporters cut them."""
    return [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
