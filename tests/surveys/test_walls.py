"""Sampling, thickness and clearance."""

import numpy as np
import pytest
import shapely

from raypoly_addon import Mesh, Quadric, Solid, World, surveys
from support.shapes import (
    CUBE,
    CUBE_FACES,
    affine,
    bumpy_ball,
    moved,
    prism,
    ring,
    rotation,
    star_prism,
)
from support.surveys import REVERSED, block, ground, shells, thin_walled_box, triangles_of, wedge

TRIANGLES = triangles_of(CUBE_FACES)


def thickness(target, engine, spacing=None, **options):
    return surveys.thickness(World([target]), 0, spacing, engine=engine, **options)


def ball(radius, **options):
    return Quadric.from_equation(f"x^2 + y^2 + z^2 = {radius**2}", **options)


@pytest.mark.parametrize("faces", [CUBE_FACES, TRIANGLES], ids=["quads", "triangles"])
@pytest.mark.parametrize("length", [5, 40])
def test_a_wedge_reads_its_thin_end(faces, length, engine, rng):
    matrix = affine(rotation(rng), (30, -8, 2)).astype(np.float32)
    survey = thickness(Mesh(wedge(length).astype(np.float32), faces, matrix), engine, 0.4)
    assert survey.value.min() == pytest.approx(0.1, rel=0.01)
    x, _, z = ((survey.position - matrix[:3, 3]) @ matrix[:3, :3]).T
    below = (abs(z) < 1e-5) & (survey.normal @ matrix[:3, 2] < -0.999)
    assert survey.value[below] == pytest.approx(4 - 3.9 * x[below] / length, abs=1e-4)
    assert x[survey.worst] > 0.99 * length


def test_a_knife_edge_is_thin_and_a_drafted_block_is_not(engine):
    assert thickness(Mesh(wedge(10, thin=0), CUBE_FACES), engine, 0.3).quantiles(0)[0] < 1e-3
    drafted = CUBE * np.where(CUBE[:, 2:] > 0, (0.9, 0.9, 1), 1)
    assert thickness(Mesh(drafted, CUBE_FACES), engine, 0.1).value.min() > 0.3


def test_a_hollow_ball_reads_its_wall_everywhere(engine):
    survey = thickness(Solid("difference", [ball(2), ball(1.7)]), engine, 0.3)
    assert survey.value == pytest.approx(0.3, abs=1e-9) and not survey.warnings
    assert survey.area.sum() == pytest.approx(4 * np.pi * (4 + 1.7**2), rel=0.01)
    radii = np.linalg.norm(survey.position, axis=1)
    assert radii == pytest.approx(np.where(survey.part == 0, 2, 1.7), abs=1e-12)
    assert (survey.normal * survey.position).sum(axis=1) == pytest.approx(
        np.where(survey.part == 0, 2, -1.7)
    )


def test_a_buried_shell_has_no_value_and_its_cube_is_solid(engine):
    mesh = Mesh(*shells((-1, 1, CUBE_FACES), (-0.5, 0.9, CUBE_FACES)))
    for cone in (0, 1e-3):
        survey = thickness(mesh, engine, 0.25, cone=cone, rays=3)
        assert survey.value[survey.face < 6] == pytest.approx(2)
        assert np.isnan(survey.value[survey.face >= 6]).all() and not survey.warnings


def test_a_doubled_sheet_has_no_thickness(engine):
    sheet = Mesh(CUBE[:4], [(0, 1, 3, 2), (2, 3, 1, 0)])
    assert set(thickness(sheet, engine, 0.5).value) == {0}


def test_a_cone_gives_the_median(engine):
    survey = thickness(ball(1), engine, 0.5, cone=120)
    # Half the solid angle is within the cosine 0.75, where the chord is twice that.
    assert survey.value == pytest.approx(1.5, abs=1e-6)


def test_a_drilled_block_has_its_true_area_and_web(engine):
    drill = Quadric.from_equation("(x - 0.3)^2 + y^2 = 0.25")
    parts = [Solid("union", [Mesh(CUBE, CUBE_FACES)] * 2), drill]
    survey = thickness(Solid("difference", parts), engine, 0.15)
    assert survey.area.sum() == pytest.approx(24 - np.pi / 2 + 2 * np.pi, rel=0.005)
    assert survey.value.min() == pytest.approx(0.2, rel=0.02)


def test_a_stretched_capped_tube(engine):
    tube = Quadric.from_equation(
        "x^2 + y^2 = 1", np.diag([2, 2, -5, 1]), [(None, None, 0), (None, None, 1)], True, hole=0.8
    )
    survey = thickness(tube, engine, 0.3)
    assert survey.value == pytest.approx(np.where(abs(survey.normal[:, 2]) > 0.5, 5, 0.4))


def test_a_wall_at_the_threshold_is_not_under_it(engine):
    vertices, faces = thin_walled_box()
    survey = thickness(Mesh((vertices / 1000).astype(np.float32), faces), engine, 0.004)
    assert not survey.under(0.0006).any()
    assert set(survey.face[survey.under(0.001)]) == {1, 7}
    assert survey.area_under(0.001) == pytest.approx(2 * 0.034**2, rel=0.1)


@pytest.mark.parametrize("shape", [bumpy_ball, star_prism])
def test_samples_lie_on_their_faces_and_share_out_their_area(shape, engine, rng):
    vertices, faces = shape(rng)
    world = World([Mesh(vertices, faces, affine(np.diag([1, -2, 1]) @ rotation(rng)))])
    survey = surveys.clearance(world, 0, 0.1, engine=engine)
    hits = world.cast(survey.position + 1e-6 * survey.normal, -survey.normal)
    assert np.array_equal(hits.face, survey.face) and hits.front.all()
    assert hits.distance == pytest.approx(1e-6, rel=1e-5) and set(hits.face) == {*range(len(faces))}


@pytest.mark.parametrize(
    "outline",
    [ring(np.tile([3.0, 1.0], 5)), [(0, 0), (9, 0), (4, 0.8)], [(0, 0), (5, 0), (5, 2), (0, 2)]],
    ids=["star", "blunt", "rectangle"],
)
def test_samples_are_even_and_reach_the_edges(outline, rng):
    polygon, spacing = shapely.Polygon(outline), 0.05
    mesh = Mesh(np.column_stack([outline, np.zeros(len(outline))]), [range(len(outline))])
    survey = surveys.clearance(World([mesh]), 0, spacing)
    assert survey.area.sum() == pytest.approx(polygon.area)
    assert 0.9 < len(survey) * spacing**2 / polygon.area < 1.6
    points = shapely.MultiPoint(survey.position[:, :2])
    assert (
        polygon.contains(points)
        and shapely.distance(points, shapely.points(outline)).max() < 0.6 * spacing
    )
    probes = shapely.points(rng.uniform(-3, 9, (3000, 2)))
    assert shapely.distance(points, probes[shapely.contains(polygon, probes)]).max() < spacing


def test_every_face_gets_a_sample(engine):
    vertices = [*CUBE, (5, 0, 0), (5 + 1e-7, 0, 0), (5, 1e-7, 0), (6, 0, 0)]
    mesh = Mesh(vertices, [*CUBE_FACES, (8, 9, 10), (8, 9, 11)])
    survey = surveys.sky_view(World([mesh]), 0, 10, rays=8, engine=engine)
    assert survey.face.tolist() == list(range(8)) and survey.value[6] > 0.5
    assert np.isnan(survey.value[7])


@pytest.mark.parametrize(
    "faces, words",
    [
        (CUBE_FACES[:5], ["'Part' is open along 4 edges", ", 1)"]),
        ([*CUBE_FACES[:3], REVERSED[3], *CUBE_FACES[4:]], ["has flipped faces", "on face 3"]),
        (REVERSED, ["'Part' is inside out, as at (-1, "]),
    ],
)
def test_a_faulty_mesh_is_reported_with_where(faces, words, engine):
    world = World([block(-1, 1, faces=faces)])
    survey = surveys.thickness(world, "Part", 0.5, engine=engine)
    (warning,) = survey.warnings
    assert all(word in warning for word in words) and warning in world.warnings
    assert survey.quantiles(0, 1) == pytest.approx(2)
    sky = surveys.sky_view(world, "Part", 0.5, rays=4, engine=engine, above_horizon=True)
    assert len(sky.warnings) == (len(faces) == 6)


def test_clearance_to_neighbours_in_contact_and_within(engine):
    neighbours = [
        block((1.25, -2, 0), (3, 2, 3), "Near", REVERSED),
        block((-3, -2, 0), (-0.9, 2, 3), "Over"),
    ]
    world = World([block((-1, -1, 0), (1, 1, 2)), *neighbours, ground()])
    survey = surveys.clearance(world, "Part", 0.5, engine=engine)
    for face, value in {0: 0, 1: 0.25, 4: 0}.items():
        assert survey.value[survey.face == face] == pytest.approx(value)
    assert np.isnan(survey.value[(survey.face == 5) & (survey.position[:, 0] > -0.9)]).all()


def test_targets_with_one_name_are_each_measured_alone(engine):
    cube = block(0, 1)
    world = World([cube, cube.placed(affine(2 * np.eye(3), (0.5, 0, 0)))])
    survey = surveys.thickness(world, "Part", 0.5, engine=engine)
    assert survey.value == pytest.approx(1.0 + survey.target) and set(survey.target) == {0, 1}


@pytest.mark.parametrize(
    "name, options, words",
    [
        ("Prat", {}, "'Prat', which is no target"),
        (0, {"spacing": 0}, "spacing must be above 0"),
        (0, {"spacing": np.nan}, "spacing must be above 0"),
        (0, {"spacing": 1e-200}, "the limit is 10,000,000"),
        (0, {"cone": 200}, "under 180 degrees"),
    ],
)
def test_bad_input_is_named(name, options, words):
    with pytest.raises(ValueError, match=words):
        surveys.thickness(World([block(0, 1)]), name, **options)


def test_what_is_left_under_a_groove_or_a_point_is_no_corner(engine):
    half = 4.8 * np.tan(np.pi / 6)
    outline = [(-50, 0), (50, 0), (50, 5), (half, 5), (0, 0.2), (-half, 5), (-50, 5)]
    survey = thickness(Mesh(*prism(np.array(outline), 5.0)), engine, 0.5)
    assert 0.2 <= survey.value.min() <= 0.41
    point = Mesh(
        [(0, 0, 0.01), (1, 0, 3), (0, 1, 3), (-1, -1, 3)],
        [(0, 2, 1), (0, 3, 2), (0, 1, 3), (1, 2, 3)],
    )
    gaps = surveys.clearance(World([point, block((-9, -9, -1), (9, 9, 0))]), 0, 0.2, engine=engine)
    assert np.nanmin(gaps.value) < 0.06


def test_a_cone_of_rays_finds_no_thin_edge_on_a_cube(engine):
    values = thickness(block(0, 20), engine, 2, cone=60).value
    assert 5 < values.min() <= values.max() < 23


@pytest.mark.parametrize("top", [1, 0.6, 1e-3])
@pytest.mark.parametrize("applied", [False, True])
def test_rounding_far_from_the_origin_makes_nothing_thin(top, applied, engine, rng):
    vertices, faces = prism(ring(np.ones(32)))
    vertices[32:, :2] *= top
    matrix = affine(rotation(rng), (100, 200, 0)).astype(np.float32)
    placed = (moved(matrix, vertices), None) if applied else (vertices, matrix)
    survey = thickness(Mesh(placed[0].astype(np.float32), faces, placed[1]), engine, 0.08)
    is_low = ((survey.position - matrix[:3, 3]) @ matrix[:3, 2]) < 0
    assert survey.value[is_low].min() > (1.98 if top == 1 else 0.25) and not survey.warnings
