"""Faces as tiles: fixed-size rows that a ray can be tested against with one memory read.

| kind   | is                                                 | the row starts with        |
| FLAT   | a flat quad, or a triangle with its fourth = first | x, y and z of four corners |
| FOLDED | triangles abc and acd: a warped quad, or two faces | the same                   |
| NGON   | any other flat face, its corners in `outlines`     | normal, anchor, warp, size |

Warped n-gons become triangles. Faces with no area get no tile.
"""

from typing import Any

from ...geometry.arithmetic import Real, Vec, choose, formula, select, vector_at
from ...geometry.planes import Plane

FLAT = 0
FOLDED = 1
NGON = 2
OUTLINE_START = 8
OUTLINE_COUNT = 9
# SECOND_FACE is that of triangle acd. REACH is the largest of the tile's coordinates.
KIND = 12
FACE = 13
SECOND_FACE = 14
REACH = 15
TILE_WIDTH = 16


@formula
def tile_corners(row: Any) -> tuple[Vec, Vec, Vec, Vec]:
    a, b, c, d = ((row[k], row[4 + k], row[8 + k]) for k in range(4))
    return a, b, c, d


@formula
def piece_corners(row: Any, second_half: Real) -> tuple[Vec, Vec, Vec, Vec]:
    """The flat piece of a tile: all of a FLAT one, or one triangle of a FOLDED one."""
    a, b, c, d = tile_corners(row)
    return a, choose(second_half, c, b), choose(second_half, d, c), choose(row[KIND] == FLAT, d, a)


@formula
def piece_face(row: Any, second_half: Real) -> Real:
    return select(second_half, row[SECOND_FACE], row[FACE])


@formula
def ngon_plane(row: Any) -> Plane:
    return Plane(vector_at(row, 0), vector_at(row, 3), row[6], row[7])
