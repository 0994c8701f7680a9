"""Faces as tiles: fixed-size rows that a ray can be tested against with one memory read.

| kind   | is                                                 | the row starts with        |
| FLAT   | a flat quad, or a triangle with its fourth = first | x, y and z of four corners |
| FOLDED | triangles abc and acd: a warped quad, or two faces | the same                   |
| NGON   | any other flat face, its corners in `outlines`     | normal, anchor, warp, size |

Warped n-gons become triangles. Faces with no area get no tile.
"""

from ...geometry.arithmetic import Columns, Real, Vec, choose, formula, select, vector_at
from ...geometry.planes import Plane

FLAT = 0
FOLDED = 1
NGON = 2

# Columns of an n-gon's row.
_NORMAL = 0
_ANCHOR = 3
_WARP = 6
_SIZE = 7
OUTLINE_START = 8
OUTLINE_COUNT = 9

# Columns of every row.
KIND = 12
FACE = 13
SECOND_FACE = 14  # that of triangle acd
REACH = 15  # the largest of the tile's coordinates, without its sign
TILE_WIDTH = 16


@formula
def tile_corners(row: Columns) -> tuple[Vec, Vec, Vec, Vec]:
    """The corners a, b, c and d of a FLAT or FOLDED tile."""
    a, b, c, d = ((row[k], row[4 + k], row[8 + k]) for k in range(4))
    return a, b, c, d


@formula
def piece_corners(row: Columns, second_half: Real) -> tuple[Vec, Vec, Vec, Vec]:
    """The flat piece of a tile: all of a FLAT one, or one triangle of a FOLDED one."""
    a, b, c, d = tile_corners(row)
    second = choose(second_half, c, b)
    third = choose(second_half, d, c)
    fourth = choose(row[KIND] == FLAT, d, a)
    return a, second, third, fourth


@formula
def piece_face(row: Columns, second_half: Real) -> Real:
    """The index of the mesh's face that a piece belongs to."""
    return select(second_half, row[SECOND_FACE], row[FACE])


@formula
def ngon_plane(row: Columns) -> Plane:
    """The plane that an NGON tile's row holds."""
    return Plane(vector_at(row, _NORMAL), vector_at(row, _ANCHOR), row[_WARP], row[_SIZE])
