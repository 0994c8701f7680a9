"""Edges that are not thin walls, and thin walls that are not edges."""

import numpy as np
import pytest
import shapely

from raypoly_addon import Mesh, Quadric, Solid, World, surveys
from support.shapes import CUBE_FACES, prism, ring
from support.surveys import block, box_corners, triangles_of

BALL = "x^2 + y^2 + z^2 = 25"


def dome(base=0.0):
    return Quadric.from_equation(BALL, bounds=[(None, None, base), (None,) * 3], caps=True)


def raised_cube(faces):
    corners = box_corners(0, 10)
    corners[7, 2] += 1
    return Mesh(corners, faces)


def drafted(*edge):
    return Mesh(*prism(np.array([(0, 0), *edge, (9.125, 10), (0, 10)]), 5.0))


FILLET = [(9.97 + 0.025 * np.sin(a), 0.025 - 0.025 * np.cos(a)) for a in np.linspace(0, 1.66, 9)]
STOUT = {
    "a raised corner": lambda: raised_cube(CUBE_FACES),
    "that in triangles": lambda: raised_cube(triangles_of(CUBE_FACES)),
    "a hemisphere": dome,
    "a shallower dome": lambda: dome(1),
    "a bored ball": lambda: Solid(
        "difference", [Quadric.from_equation(BALL), Quadric.from_equation("x^2 + y^2 = 1")]
    ),
    "a chamfer": lambda: drafted((9.975, 0), (9.9978, 0.025)),
    "a fillet": lambda: drafted(*FILLET),
}


@pytest.mark.parametrize("name", STOUT)
def test_a_blunt_edge_is_not_thin_however_its_sides_meet(name, engine):
    walls = surveys.thickness(World([STOUT[name]()]), 0, 0.5, engine=engine)
    assert walls.has_value.all() and walls.value.min() > 1.4


def test_a_cone_finds_no_thin_rim_on_a_hemisphere(engine):
    assert (
        surveys.thickness(World([dome()]), 0, 0.5, cone=30, rays=7, engine=engine).value.min() > 1
    )


def test_the_rim_of_a_domed_cavity_is_no_gap(engine):
    cave = Solid("difference", [block((-6, -6, -1), 6), dome()])
    assert np.nanmin(surveys.clearance(World([cave]), 0, 0.6, engine=engine).value) > 1.4


def test_a_wide_cone_keeps_the_chords_of_a_small_ball(engine):
    balls = [Quadric.from_equation(f"(x - {x})^2 + y^2 + z^2 = 1") for x in (0, 40)]
    walls = surveys.thickness(World([Solid("union", balls)]), 0, 1, cone=100, engine=engine)
    # Half the solid angle is within this cosine, and a chord is twice its cosine.
    assert walls.value == pytest.approx(1 + np.cos(np.radians(50)), abs=1e-6)


@pytest.mark.parametrize("opening", [20, 50, 85])
@pytest.mark.parametrize("end", [30, 6])
def test_what_is_left_under_a_groove_stays_thin(opening, end, engine):
    half = 4.7 * np.tan(np.radians(opening / 2))
    outline = [(-30, 0), (end, 0), (end, 5), (half, 5), (0, 0.3), (-half, 5), (-30, 5)]
    walls = surveys.thickness(World([Mesh(*prism(np.array(outline), 2.0))]), 0, 0.5, engine=engine)
    assert walls.value.min() == pytest.approx(0.3)


def test_a_flat_ellipsoid_has_no_edge_and_reads_its_chords(engine):
    axes = np.array([1, 1, 0.1])
    lentil = Quadric.from_equation("x^2 + y^2 + z^2 = 1", np.diag([*axes, 1]))
    walls = surveys.thickness(World([lentil]), 0, 0.1, engine=engine)
    points, ways = walls.position / axes, walls.normal / axes
    assert walls.value == pytest.approx(2 * (points * ways).sum(axis=1) / (ways * ways).sum(axis=1))


def test_an_oval_tube_reads_its_chords(engine):
    outline = ring(np.ones(64)) * (1, 0.3)
    walls = surveys.thickness(World([Mesh(*prism(outline, 5.0))]), 0, 0.3, engine=engine)
    is_side = abs(walls.normal[:, 2]) < 0.5
    starts, ways = walls.position[is_side, :2], walls.normal[is_side, :2]
    lines = shapely.linestrings(np.stack([starts, starts - 3 * ways], axis=1))
    chords = shapely.length(shapely.intersection(lines, shapely.Polygon(outline)))
    assert walls.value[is_side] == pytest.approx(chords)
