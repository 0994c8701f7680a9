"""Rays that ray casters tend to get wrong, with their answers in closed form."""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from .shapes import CUBE, CUBE_FACES, SQUARE

UP, DOWN = (0, 0, 1), (0, 0, -1)


class Case(NamedTuple):
    target: dict
    origin: tuple
    direction: tuple
    hits: list  # (distance, normal), the normal of any length, or None where several are right
    tolerance: float = 1e-10


def face(*corners, **more):
    return {"vertices": [(*c, 0)[:3] for c in corners], "faces": [range(len(corners))], **more}


def diagonal(*entries, **more):
    return {"q": np.diag(entries).astype(float), **more}


def cube(size=1.0, **more):
    return {"vertices": CUBE * size, "faces": CUBE_FACES, **more}


square, halved = face(*SQUARE), {"vertices": SQUARE, "faces": [(0, 1, 2), (0, 2, 3)]}
four_quads = {
    "vertices": [(x, y, 0) for y in range(3) for x in range(3)],
    "faces": [(i, i + 1, i + 4, i + 3) for i in (0, 1, 3, 4)],
}
west, east = (612340.25, 4871200.5), (612343.25, 4871204.5)
wall, by_wall = face((*west, 0), (*east, 0), (*east, 3), (*west, 3)), (612341.758, 4871202.494, 1)
dart, ell = (
    face((0, 0), (2, 1), (4, 0), (2, 3)),
    face((0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)),
)
slope = [
    (x, y, 0.3 * x + 0.7 * y + 11.1) for x, y in ((10.1, 3.3), (14.7, 2.9), (15.2, 7.4), (9.6, 6.8))
]
ball, cone = diagonal(1, 1, 1, -1), diagonal(1, 1, -1, 0)
tube = diagonal(1, 1, 0, -1, bounds=((-2, -2, -1), (2, 2, 1)))
dish = {"q": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, -20], [0, 0, -20, 0]]}
level = {"q": [[0, 0, 0, 0], [0, 0, 0, 0.5], [0, 0, 0, 0], [0, 0.5, 0, -3]]}
chord, cosine = sqrt(0.2**2 - 0.19**2), sqrt(0.75)

MESHES = {
    "shared diagonal": Case(halved, (0.5, 0.5, 3), DOWN, [(3, UP)]),
    "shared diagonal, slanted": Case(
        halved, (0, 0, 7), (1.25, 1.25, -7), [(hypot(1.25, 1.25, 7), UP)]
    ),
    "shared vertex": Case(four_quads, (1, 1, 2), DOWN, [(2, UP)]),
    "long diagonal of a cube": Case(
        cube(), (4, 4, 4), (-1, -1, -1), [(sqrt(27), None), (sqrt(75), None)]
    ),
    "free edge": Case(square, (2, 0.5, 1), DOWN, [(1, UP)]),
    "free corner": Case(square, (-2, 2, 1), DOWN, [(1, UP)]),
    "tiny and far": Case(
        cube(2.5e-4), (1e-4, 0, 2e4), DOWN, [(2e4 - 2.5e-4, UP), (2e4 + 2.5e-4, DOWN)]
    ),
    "toward a surveyed wall": Case(wall, by_wall, (-4, 3, 0), [(0.01, (4, -3, 0))], 1e-8),
    "away from a surveyed wall": Case(wall, by_wall, (4, -3, 0), []),
    "inward from a face": Case(cube(), (0.3, 0.2, 1), (0.1, 0.2, -1), [(2 * sqrt(1.05), DOWN)]),
    "outward from a face": Case(cube(), (0.3, 0.2, 1), (0.1, 0.2, 1), []),
    "dart's notch": Case(dart, (2, 0.5, 1), DOWN, []),
    "dart's wing": Case(dart, (0.9, 0.8, 1), DOWN, [(1, UP)]),
    "in line with a reflex corner": Case(ell, (1, 2, 1), DOWN, [(1, UP)]),
    "in line with an edge": Case(ell, (5, 2, 1), DOWN, []),
    "collinear start": Case(
        face((0, 0), (1, 0), (2, 0), (2, 2), (0, 2)), (1, 1, 1), DOWN, [(1, UP)]
    ),
    "doubled corner": Case(
        face((0, 0), (0, 0), (2, 0), (2, 2), (0, 2)), (1, 1, 1), DOWN, [(1, UP)]
    ),
    "clockwise": Case(face(*SQUARE[::-1]), (0, 0, 1), DOWN, [(1, DOWN)]),
    "no area": Case(face((1, 2, 3), (4, 5, 6), (4, 5, 6)), (7, 9, 2), (0, -1, 0), []),
    "in the plane": Case(square, (-5, 0.5, 0), (1, 0, 0), []),
    "rounded to float32": Case(
        face(*np.float32(slope)), (12, 5, 40), DOWN, [(21.8, (-3, -7, 10))], 1e-5
    ),
    "stretched": Case(
        face((1, 0, -1), (0, 1, -1), (0, 1, 1), (1, 0, 1), matrix=np.diag([3, 1, 1, 1])),
        (1.5, 4, 0),
        (0, -1, 0),
        [(3.5, (1, 3, 0))],
    ),
    "mirrored": Case(
        cube(matrix=np.diag([-2, 1, 1, 1])),
        (5, 0.1, 0.2),
        (-1, 0, 0),
        [(3, (1, 0, 0)), (7, (-1, 0, 0))],
    ),
    "flattened": Case(
        face(*SQUARE, matrix=[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 0, 1]]),
        (0.5, 0.25, 3),
        DOWN,
        [(2, UP)],
    ),
    "along a cube's side": Case(cube(), (5, 0.5, 1), (-1, 0, 0), [(4, (1, 0, 0)), (6, (-1, 0, 0))]),
    "along a cube's edge": Case(cube(), (5, 1, 1), (-1, 0, 0), [(4, (1, 0, 0)), (6, (-1, 0, 0))]),
    "touching a cube's edge": Case(cube(), (2, 0.5, 0), (-1, 0, 1), [(sqrt(2), None)]),
    "sliver": Case(face((0, 0), (1, 0), (1, 1e-9)), (0.9, 4e-10, 1), DOWN, [(1, UP)]),
    "past a sliver's tip": Case(face((0, 0), (1, 0), (1, 1e-12)), (-1e-3, 0, 1), DOWN, []),
    "sheets very close": Case(
        {"vertices": [*SQUARE, *np.add(SQUARE, (0, 0, 1e-11))], "faces": [range(4), range(4, 8)]},
        (1, 0.5, 1),
        DOWN,
        [(1 - 1e-11, UP), (1, UP)],
        1e-13,
    ),
    "a face twice": Case({"vertices": SQUARE, "faces": [range(4)] * 2}, (1, 0, 1), DOWN, [(1, UP)]),
}

holed = face((0, 0), (4, 0), (4, 4), (0, 4), (0, 0), (1, 1), (1, 3), (3, 3), (3, 1), (1, 1))
MESHES |= {
    "bridged hole": Case(holed, (2, 2, 1), DOWN, []),
    "on the bridge": Case(holed, (0.5, 0.5, 1), DOWN, [(1, UP)]),
    "rim of the hole": Case(holed, (3, 2, 1), DOWN, [(1, UP)]),
}

QUADRICS = {
    "long direction": Case(ball, (0, 0, 5), (0, 0, -250), [(4, UP), (6, DOWN)]),
    "factor of z^2": Case(diagonal(1, 1, 0.25, -1), (0, 0, 5), DOWN, [(3, UP), (7, DOWN)]),
    "down a dish's axis": Case(dish, (6, 0, 30), DOWN, [(29.1, (6, 0, -20))]),
    "nearly down it": Case(
        {**dish, "bounds": ((-9, -9, -1), (9, 9, 9))},
        (6, 0, 30),
        (1e-9, 0, -1),
        [(29.1 - 0.3 * 29.1e-9, (6 + 29.1e-9, 0, -20))],
    ),
    "no squares": Case(level, (1, 0, 1), (0, 1, 0), [(3, (0, 1, 0))]),
    "beside a generator": Case(cone, (-2, 0, 0), (1, 0, 1), [(sqrt(2), (-1, 0, -1))]),
    "tangent": Case(ball, (1, 0, 4), DOWN, [(4, (1, 0, 0))], 1e-7),
    "through an open tube": Case(tube, (0.5, 0, 4), DOWN, []),
    "through a capped tube": Case({**tube, "caps": True}, (0.5, 0, 4), DOWN, [(3, UP), (5, DOWN)]),
    "first root clipped": Case(tube, (-2, 0, 2.5), (1, 0, -1), [(sqrt(18), (1, 0, 0))]),
    "small and very far": Case(
        {**ball, "matrix": np.diag([0.2, 0.2, 0.2, 1])},
        (-3e7, 0.19, 0),
        (1, 0, 0),
        [(3e7 - chord, (-chord, 0.19, 0)), (3e7 + chord, (chord, 0.19, 0))],
        1e-6,
    ),
    "inward from a sphere": Case(ball, (0.6, 0, 0.8), DOWN, [(1.6, (3, 0, -4))]),
    "from inside": Case(ball, (0, 0.5, 0), (1, 0, 0), [(cosine, (cosine, 0.5, 0))]),
    "behind": Case(ball, (0, 0, 3), UP, []),
    "tiny coefficients": Case(
        {"q": 1e-14 * ball["q"]},
        (0.5, 0, 3),
        DOWN,
        [(3 - cosine, (0.5, 0, cosine)), (3 + cosine, (0.5, 0, -cosine))],
    ),
    "imaginary": Case(diagonal(1, 1, 1, 1), (0, 0, 3), DOWN, []),
    "apex, along the axis": Case(cone, (0, 0, 3), DOWN, [(3, None)]),
    "apex, from the side": Case(cone, (3, 4, 1), (-3, -4, -1), [(sqrt(26), None)]),
    "from the apex": Case(cone, (0, 0, 0), (1, 2, 0.5), []),
    "along a generator": Case(cone, (3, 4, 5), (-3, -4, -5), []),
    "along a tube's wall": Case(tube, (0.6, 0.8, 4), DOWN, []),
    "along a hyperboloid's ruling": Case(diagonal(1, 1, -1, -1), (1, -3, -3), (0, 1, 1), []),
    "along an asymptote": Case(diagonal(1, 1, -1, -1), (0, -3, -3), (0, 1, 1), []),
    "in a quadric's plane": Case(level, (1, 3, 1), (1, 0, 2), []),
    "rims of a capped tube": Case(
        {**tube, "caps": True}, (2, 0, 2), (-1, 0, -1), [(sqrt(2), None), (sqrt(18), None)]
    ),
    "inward from a cap": Case(
        {**tube, "caps": True}, (0, 0, 1), (2, 0, -1), [(sqrt(1.25), (1, 0, 0))]
    ),
    "across a cap": Case(
        {**tube, "caps": True}, (3, 0, 1), (-1, 0, 0), [(2, (1, 0, 0)), (4, (-1, 0, 0))]
    ),
    "box touches the poles": Case(
        {**ball, "bounds": ((-1,) * 3, (1,) * 3), "caps": True},
        (0, 0, 3),
        DOWN,
        [(2, UP), (4, DOWN)],
    ),
    "wall of an aperture": Case(
        {**ball, "aperture": 0.5, "caps": True},
        (3, 0, 0),
        (-1, 0, 0),
        [(2.5, (1, 0, 0)), (3.5, (-1, 0, 0))],
    ),
    "outside an aperture": Case({**ball, "aperture": 0.5, "caps": True}, (0.6, 0, 3), DOWN, []),
    "hair-thin tube, far along": Case(
        diagonal(1, 1, 0, -1e-18),
        (-1, 0, 4),
        (1, 0, 1),
        [(sqrt(2) * (1 - 1e-9), (-1, 0, 0)), (sqrt(2) * (1 + 1e-9), (1, 0, 0))],
        1e-13,
    ),
    "centre far from the origin": Case(
        {"q": [[1, 0, 0, -1e7], [0, 1, 0, 0], [0, 0, 1, 0], [-1e7, 0, 0, 1e14 - 1]]},
        (1e7 + 0.5, 0, 3),
        DOWN,
        [(3 - cosine, (0.5, 0, cosine)), (3 + cosine, (0.5, 0, -cosine))],
    ),
}
CASES = MESHES | QUADRICS
