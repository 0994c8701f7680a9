"""Measure, and what is done with its result."""

import csv

import bmesh
import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Matrix, Vector

from raypoly_addon.blender.overlay.tint import look_of
from raypoly_addon.blender.reading.meshes import read_array
from raypoly_addon.blender.reading.visibility import selected_ids
from raypoly_addon.blender.runtime.casting import make_request
from raypoly_addon.blender.runtime.measuring import LongSurvey, doubtful_metres, is_edited_selection
from support.live import settled
from support.scenes import add, add_camera, add_quadric, assign, collect, reloaded, select_only
from support.surveys import thin_walled_box


def measured(**settings):
    assign(bpy.context.scene.raypoly_survey, **{"use_spacing": True, "spacing": 0.25, **settings})
    assert bpy.ops.raypoly.measure() == {"FINISHED"}
    return bpy.context.scene.raypoly_survey.result


@pytest.fixture
def box(scene):
    obj, (vertices, faces) = add(), thin_walled_box()
    obj.data.clear_geometry()
    obj.data.from_pydata((vertices / 10).tolist(), [], faces)
    return obj


def selected_faces(obj):
    obj.update_from_editmode()
    return [face.index for face in obj.data.polygons if face.select]


@pytest.mark.parametrize("modifier", [None, "MIRROR", "TRIANGULATE", "SUBSURF"])
def test_thin_walls_become_selected_faces_whatever_the_modifiers(box, modifier):
    if modifier:
        box.data.transform(Matrix.Translation((1, 0, 0)))
        added = box.modifiers.new("", modifier)
        if modifier == "SUBSURF":
            added.subdivision_type = "SIMPLE"
    blocks = len(bpy.data.objects), len(bpy.data.meshes)
    measured(below_thickness=0.1)
    assert bpy.context.mode == "OBJECT"
    bpy.ops.raypoly.select_marked()
    assert bpy.context.mode == "EDIT_MESH" and selected_faces(box) == [1, 7]
    assert not settled().measured.out_of_date
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == blocks
    assert "raypoly_face" not in box.data.attributes


def test_store_keeps_the_thinnest_on_faces_and_gives_a_quadric_a_mesh(box):
    select_only(box, add_quadric(location=(9, 0, 0)))
    measured()
    bpy.ops.raypoly.store_survey()
    values = read_array(box.data.attributes["raypoly_thickness"].data, "value", np.float32)
    assert values == pytest.approx([0.3, 0.06, 0.3, 0.3, 0.3, 0.3] * 2, abs=1e-6)
    stored = bpy.data.objects["Thickness"].data.attributes["raypoly_thickness"]
    assert read_array(stored.data, "value", np.float32) == pytest.approx(2)
    assert not settled().measured.out_of_date


def test_a_result_goes_out_of_date_and_live_follows(scene):
    cube, other = add(), add(location=(3, 0, 0))
    select_only(cube)
    assert np.nanmax(measured(quantity="CLEARANCE").value) == pytest.approx(1)
    select_only(other)
    scene.raypoly_survey.below_clearance = 2
    assert not settled().measured.out_of_date
    other.location.x = 4
    assert settled().measured.out_of_date
    with pytest.raises(RuntimeError, match="out of date"):
        bpy.ops.raypoly.store_survey()
    scene.raypoly_survey.live = True
    for x in (4, 6):
        other.location.x = x
        assert not settled().measured.out_of_date
        assert np.nanmax(scene.raypoly_survey.result.value) == pytest.approx(x - 2)
    bpy.data.objects.remove(cube)
    assert "Nothing that was selected" in settled().measured.error


def test_a_long_survey_shows_a_rough_picture_first(scene):
    add()
    assign(scene.raypoly_survey, quantity="SKY_VIEW", rays=64, above_horizon=False)
    layer, sizes = bpy.context.view_layer, []
    work = LongSurvey(layer, make_request(bpy.context, "SELECTED"))
    while (survey := work.advance(layer, 0)) is None:
        sizes.append(len(scene.raypoly_survey.result or ()))
    assert sizes[0] == 0 < sizes[-1] < len(survey) / 4 and set(survey.value) == {1}


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_coverage_keeps_to_what_a_camera_frames_and_a_spot_lights(scene, kind):
    floor, camera = add("plane", size=20), add_camera((1, 2, 8), rotation=(0.3, 0.2, 1))
    assign(camera.data, type=kind, shift_x=0.2)
    bpy.ops.object.light_add(type="SPOT", location=(-3, 0, 4))
    spot = bpy.context.object
    select_only(floor)
    survey = measured(quantity="COVERAGE")
    frames = np.array([world_to_camera_view(scene, camera, Vector(p))[:2] for p in survey.position])
    framed = (abs(frames - 0.5) < 0.5).all(axis=1)
    assert np.array_equal(survey.value, framed) and 0.02 < framed.mean() < 0.5
    lit = np.linalg.norm(survey.position - (-3, 0, 0), axis=1) < 4 * np.tan(spot.data.spot_size / 2)
    select_only(floor, spot)
    assert np.array_equal(measured().value, lit)
    both = measured(viewpoints=collect("Eyes", camera, spot))
    assert np.array_equal(both.value, framed.astype(int) + lit)


def test_sun_hours_follow_the_settings_and_export(scene, tmp_path):
    add()
    survey = measured(quantity="SUN_HOURS", latitude=50, first_day="12-21", north_angle=np.pi / 2)
    north, south = (survey.value[survey.normal[:, 0] == side] for side in (-1, 1))
    assert set(north) == {0} and south == pytest.approx(7.85, abs=0.05)
    bpy.ops.raypoly.export_survey(filepath=str(tmp_path / "sun.csv"))
    rows = list(csv.DictReader((tmp_path / "sun.csv").open()))
    assert [float(row["value"]) for row in rows] == survey.value.tolist()
    with pytest.raises(RuntimeError, match="the first day must be a real day like 2026-06-21"):
        measured(first_day="Christmas")
    assert scene.raypoly_survey.result is survey


def test_measuring_needs_a_surface(scene):
    with pytest.raises(RuntimeError, match="Select an object to measure"):
        measured()
    add_camera()
    with pytest.raises(RuntimeError, match="target with a surface"):
        measured()


def test_selecting_faces_reveals_them_and_leaves_the_rest_hidden(box):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.hide()
    bpy.ops.object.mode_set(mode="OBJECT")
    measured(below_thickness=0.1)
    bpy.ops.raypoly.select_marked()
    assert selected_faces(box) == [1, 7]
    assert [face.index for face in box.data.polygons if not face.hide] == [1, 7]
    for items in (box.data.edges, box.data.vertices):
        assert sum(item.select for item in items) == sum(not item.hide for item in items) == 8


def test_above_horizon_is_on_in_new_scenes_and_off_in_older_ones(scene, tmp_path):
    add("plane", rotation=(np.pi / 2, 0, 0))
    assert measured(
        quantity="SKY_VIEW", rays=64, use_spacing=True, spacing=1
    ).mean == pytest.approx(0.5, abs=0.03)
    assert reloaded(tmp_path / "new.blend").raypoly_survey.above_horizon

    bpy.context.scene.raypoly_survey.version = 1
    older = reloaded(tmp_path / "older.blend").raypoly_survey
    bpy.ops.raypoly.measure()
    assert older.version == 1 and older.result.mean == 1
    older.above_horizon = True
    assert reloaded(tmp_path / "chosen.blend").raypoly_survey.above_horizon


def test_two_designs_stand_side_by_side_in_one_range_of_colours(scene):
    yard, house = add("plane", size=20), add(location=(0, -4, 3), scale=(5, 1, 3))
    select_only(yard, house)
    clock = {"use_hours": True, "use_utc_offset": True, "per_day": True, "last_day": "03-23"}
    first = measured(quantity="SUN_HOURS", rays=16, use_spacing=True, spacing=1, **clock)
    scale = look_of(settled().measured, scene).scale
    assert np.nanmax(first.value) == pytest.approx(6) and settled().measured.earlier is None

    # The house was selected to be moved, so the main button still measures both.
    select_only(house)
    house.location.y = 8
    assert is_edited_selection(settled(), selected_ids(bpy.context.view_layer))
    for _ in range(2):
        bpy.ops.raypoly.measure(again=True)
    now = settled().measured
    assert now.earlier is first and look_of(now, scene).scale == scale
    assert now.survey.by_object()["Plane"].mean > first.by_object()["Plane"].mean + 0.5

    assert (
        measured(latitude=10).by_object().keys() == {"Cube"} and settled().measured.earlier is None
    )


def test_measuring_fewer_objects_than_before_is_said(scene, capfd):
    one, other = add(), add(location=(3, 0, 0))
    for objects in ((one, other), (one,)):
        select_only(*objects)
        bpy.ops.raypoly.measure()
    assert "has other objects: 1 object, where the last had 2" in capfd.readouterr().out


@pytest.mark.parametrize(
    "size, below, asks", [(90, 0.001, True), (90, 0, True), (90, 0.2, False), (0.09, 0.001, False)]
)
def test_a_part_of_many_metres_is_doubted(size, below, asks, scene):
    add(size=size)
    survey = measured(below_thickness=below)
    assert (doubtful_metres(scene, survey) == pytest.approx(size, rel=1e-3)) == asks
    bpy.ops.raypoly.use_millimeters()
    assert doubtful_metres(scene, survey) is None and not settled().measured.out_of_date
    assert scene.raypoly_survey.threshold_of("thickness") == pytest.approx(1000 * below)


@pytest.mark.parametrize("shape, distance", [("torus", 0.9), ("hollow", 1.8), ("hollow", -0.2)])
def test_a_wall_that_was_pushed_through_itself_is_reported(shape, distance, scene):
    if shape == "torus":
        obj = add("torus", major_segments=24)
    else:
        obj = add("cylinder", end_fill_type="NOTHING")
        obj.modifiers.new("Wall", "SOLIDIFY").thickness = 0.1
        bpy.ops.object.modifier_apply(modifier="Wall")
    bpy.ops.object.mode_set(mode="EDIT")
    mesh = bmesh.from_edit_mesh(obj.data)
    for vertex in mesh.verts:
        vertex.select_set(shape == "torus" or vertex.co.x > 0.3)
    mesh.select_flush_mode()
    bpy.ops.transform.shrink_fatten(value=distance)
    bpy.ops.object.mode_set(mode="OBJECT")
    survey = measured()
    assert f"'{obj.name}' crosses itself, as at (" in survey.warnings[0] and len(
        survey.faults[0].points
    )
