"""Walls, necks and edges. Each part is also turned, moved and rounded to float32."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World, surveys
from support.shapes import CUBE_FACES, affine, moved, prism, ring, rotation
from support.surveys import REVERSED, block, shells, thin_walled_box, triangles_of


@pytest.fixture(params=["as given", "turned"])
def pose(request, rng):
    return np.eye(4) if request.param == "as given" else affine(rotation(rng), (70, -40, 15))


@pytest.fixture
def measure(pose, kernels):
    """Of vertices and faces, as an STL would hold them."""

    def survey_of(vertices, faces, spacing=0.5, **options):
        points = moved(pose, np.array(vertices, float)).astype(np.float32)
        return surveys.thickness(World([Mesh(points, faces, name="Part")]), 0, spacing, **options)

    return survey_of


def extruded(*outline, depth=10):
    return prism(np.array(outline, float), depth / 2)


def thin(survey, threshold, min_area=0):
    regions = survey.regions(threshold, min_area)
    return [(each.kind, pytest.approx(each.least, abs=2e-3)) for each in regions if each.is_thin]


def back(pose, points):
    return moved(np.linalg.inv(pose), np.atleast_2d(points))


TAN_60 = np.tan(np.pi / 3)
STOUT = {
    "an edge of 45 degrees": extruded((0, 0), (20, 0), (10, 10), (0, 10)),
    "60 degrees with a chamfer": extruded(
        (0, 0), (15.8, 0), (15.9, 0.1 * TAN_60), (16 - 10 / TAN_60, 10), (0, 10)
    ),
    "a low letter": extruded(
        (0, 0), (10, 0), (10, 10), (5.3, 10), (5.3, 10.1), (5, 10.1), (5, 10), (0, 10)
    ),
    "a sharp ridge": extruded((0, 0), (10, 0), (10, 10), (5.3, 10), (5.15, 10.4), (5, 10), (0, 10)),
}


@pytest.mark.parametrize("name", STOUT)
def test_what_is_only_sharp_is_listed_as_an_edge(name, measure):
    survey = measure(*STOUT[name])
    assert survey.under(0.4).any() and {each.kind for each in survey.regions(0.4)} == {"edge"}
    marks = survey.marks(0.4)
    assert np.array_equal(marks.is_edge, survey.under(0.4)) and not marks.is_marked.any()


def test_a_walls_two_sides_are_one_region(measure, pose):
    survey = measure(*thin_walled_box(), spacing=2)
    (wall,) = survey.regions(1)
    assert (wall.kind, wall.least) == ("wall", pytest.approx(0.6, abs=1e-4))
    assert set(survey.face[wall.rows]) == {1, 7} and wall.area == survey.area[wall.rows].sum()
    assert wall.area == pytest.approx(2 * 34**2, rel=0.06)
    assert back(pose, wall.position)[0] == pytest.approx((39.7, 20, 20), abs=1.5)
    assert survey.regions(0.6) == [] and survey.regions(0) == []


def test_walls_come_thinnest_first_and_small_ones_can_be_left_out(measure):
    fins = [(2, 0.3, 1), (4, 0.2, 0.5), (6, 0.35, 4)]  # where, how thick and how tall
    top = [p for x, t, h in fins for p in ((x, 3), (x, 3 + h), (x + t, 3 + h), (x + t, 3))]
    survey = measure(*extruded((0, 0), (9, 0), (9, 3), *top[::-1], (0, 3), depth=4))
    assert thin(survey, 0.4) == [("wall", 0.2), ("wall", 0.3), ("wall", 0.35)]
    assert [each.area for each in survey.regions(0.4)] == pytest.approx([4, 8, 32], rel=1e-3)
    assert thin(survey, 0.4, min_area=5) == [("wall", 0.3), ("wall", 0.35)]


def test_a_thin_pin_is_a_wall_however_small(measure):
    vertices, faces = prism(ring(np.full(12, 0.15)), 0.6)
    cube, cube_faces = shells(((-5, -5, -10.3), (5, 5, -0.3), CUBE_FACES))
    survey = measure([*vertices, *cube], [*faces, *(np.add(cube_faces, len(vertices)))])
    assert thin(survey, 0.4) == [("wall", 0.3 * np.cos(np.pi / 12))]
    assert thin(survey, 0.4, min_area=2) == []


OVERLAP = 19.8
TWO_CUBES = [(0, 0, 0), (20, 20, 20)], [(OVERLAP, OVERLAP, 0), (39.8, 39.8, 20)]
UNITED = [(0, 0), (20, 0), (20, OVERLAP), (39.8, OVERLAP), (39.8, 39.8), (OVERLAP, 39.8)]


@pytest.mark.parametrize("kind", ["one shell", "two shells", "a solid"])
def test_two_cubes_that_barely_overlap_have_a_neck(kind, measure, pose):
    if kind == "one shell":
        survey = measure(*extruded(*UNITED, (OVERLAP, 20), (0, 20), depth=20), spacing=1)
    elif kind == "two shells":
        survey = measure(*shells(*[(*box, CUBE_FACES) for box in TWO_CUBES]), spacing=1)
    else:
        solid = Solid("union", [block(*box) for box in TWO_CUBES], pose.astype(np.float32))
        survey = surveys.thickness(World([solid]), 0, 1)
    assert thin(survey, 0.4) == [("neck", 0.2 * 2**0.5)] and not survey.warnings
    assert thin(survey, 0.25) == []
    neck = survey.regions(0.4)[0]
    assert abs(neck.normal @ pose[:3, :2]) == pytest.approx(0.5**0.5, abs=0.2)
    assert neck.area == pytest.approx(20 * neck.least, rel=0.15)
    assert back(pose, neck.position)[0, :2] == pytest.approx(19.9, abs=0.11)
    assert abs(back(pose, survey.position[neck.rows])[:, :2] - 19.9).max() < 1.3


@pytest.mark.parametrize("opening", [20, 90, 130])
@pytest.mark.parametrize("grooves", [1, 2])
def test_a_hinge_is_a_neck(opening, grooves, measure):
    half = 5 * np.tan(np.radians(opening / 2))
    upper = [(20, 5.3), (half, 5.3), (0, 0.3), (-half, 5.3), (-20, 5.3)]
    lower = [(x, 0.3 - y) for x, y in upper[::-1]] if grooves == 2 else [(-20, 0), (20, 0)]
    survey = measure(*extruded(*lower, *upper))
    (found,) = [each for each in survey.regions(0.4) if each.is_thin]
    assert found.least == pytest.approx(0.3, abs=2e-3)
    assert found.kind == "neck" or (grooves, opening) == (
        1,
        130,
    )  # whose sides are 25 degrees apart


def test_grooves_that_cross_leave_a_neck_between_any_samples(pose, kernels):
    along_x = prism(np.array([(0, 0.15), (-6, 6.15), (6, 6.15)])[::-1], 30)
    cutters = [
        Mesh(*along_x, np.array(turn, float))
        for turn in (
            [(0, 0, 1, 0), (1, 0, 0, 0.37), (0, 1, 0, 0), (0, 0, 0, 1)],
            [(1, 0, 0, 0.61), (0, 0, 1, 0), (0, -1, 0, 0), (0, 0, 0, 1)],
        )
    ]
    solid = Solid("difference", [block((-9, -9, -5), (9, 9, 5)), *cutters], pose)
    survey = surveys.thickness(World([solid]), 0, 1.5)
    assert thin(survey, 0.4) == [("neck", 0.3)]


@pytest.mark.parametrize("both_sides", [False, True])
def test_what_a_drills_tip_leaves_is_a_neck(both_sides, measure):
    circle = ring(np.ones(24))
    rim = np.column_stack([3 * circle, np.full(24, 2.1)])
    outer = np.column_stack([6 * circle, np.full(24, 2.1)])
    rings = [rim, outer, outer * (1, 1, -1), rim * (1, 1, -1)]
    vertices = [*np.vstack(rings), (0, 0, 0.15), (0, 0, -0.15)]
    faces = []
    for i, j in zip(range(24), np.roll(range(24), -1), strict=True):
        faces += [(24 * k + i, 24 * k + 24 + i, 24 * k + 24 + j, 24 * k + j) for k in range(3)]
        faces += [(96, i, j), (97, 72 + j, 72 + i)]
    if not both_sides:
        vertices = [(x, y, max(z, -0.15)) for x, y, z in vertices]
    assert thin(measure(vertices, faces), 0.4) == [("neck", 0.3)]


def test_a_web_beside_an_exact_hole_is_a_wall(engine):
    drill = Quadric.from_equation("(x - 2.7)^2 + y^2 = 4")
    survey = surveys.thickness(
        World([Solid("difference", [block(-5, 5), drill])]), 0, 0.5, engine=engine
    )
    assert thin(survey, 0.4) == [("wall", 0.3)]


def test_a_sheet_is_a_wall_and_a_lost_twin_does_not_open_a_part(measure):
    vertices, faces = shells((0, 10, CUBE_FACES))
    for size, expected in ((0.01, []), (3, [("wall", 0)])):
        fin = [(10, 5, 5), (10 + size, 5, 5), (10, 5 + size, 5)]
        for twins in ([(8, 9, 10), (10, 9, 8)], [(8, 9, 10)]):
            survey = measure([*vertices, *fin], [*triangles_of(faces), *twins])
            assert not survey.warnings and not survey.has_open_target
            assert thin(survey, 0.4) == expected and survey.face.max() == 11 + len(twins)
    assert "is open" in measure(vertices, triangles_of(faces)[1:]).warnings[0]


def test_a_mesh_that_crosses_itself_says_where(measure, pose):
    # The cavity has grown through one wall, and a hook has grown into its own back.
    burst = shells((0, 10, CUBE_FACES), ((2, 2, 2), (10.5, 8, 8), REVERSED))
    outline = [(0, 0), (10, 0), (10, 10), (6, 10), (6, 2), (8, 3), (8, 8), (4, 9), (0, 9)]
    hook, faces = extruded(*outline)
    hook[:, 2] *= np.tile(np.where(np.isin(range(9), (5, 6)), 0.8, 1), 2)
    for mesh, (low, high) in ((burst, (10, 10.5)), ((hook, triangles_of(faces)), (6, 8))):
        (fault,) = measure(*mesh).faults
        assert fault.message.startswith("'Part' crosses itself, as at (")
        assert np.median(back(pose, fault.points)[:, 0]) == pytest.approx(
            (low + high) / 2, abs=1.01
        )


def test_regions_are_only_of_thickness_and_need_sound_numbers():
    world = World([block(0, 1)])
    with pytest.raises(ValueError, match="regions are of thickness, and this is clearance"):
        surveys.clearance(world, 0, 1).regions(1)
    with pytest.raises(ValueError, match="min_area must be 0 or more"):
        surveys.thickness(world, 0, 1).regions(1, min_area=np.nan)
