import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from raypoly_addon.optics.spots import spots_on
from raypoly_addon.targets.quadric.presets import PRESETS, coefficients_of, preset_shape
from support.scenes import DOWN, add_quadric, add_source, assign, cast
from support.shapes import unit

pytestmark = pytest.mark.usefixtures("scene")
DIGITS = 0.12345678901234568


def only_quadric():
    (quadric,) = read_scene().targets
    return quadric


def reload(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_an_empty_whose_views_agree(preset):
    obj = add_quadric(preset, location=(1, 2, 3))
    quadric, settings = only_quadric(), obj.raypoly_quadric
    assert obj.type == "EMPTY" and quadric.matrix[:3, 3].tolist() == [1, 2, 3]
    assert np.array_equal(quadric.q, preset_shape(preset).q)
    assert settings.coefficients[:] == pytest.approx(coefficients_of(quadric.q))
    settings.equation = settings.equation
    assert settings.shape == "CUSTOM" and np.array_equal(only_quadric().q, quadric.q)
    assert only_quadric().aperture == quadric.aperture
    settings.shape = preset
    assert only_quadric().shape_key == quadric.shape_key


def test_typed_digits_survive_everything(tmp_path):
    bpy.ops.ed.undo_push()
    add_quadric().raypoly_quadric.equation = f"x^2 + y^2 = {DIGITS}z"
    bpy.context.object.raypoly_quadric.coefficients[9] = -0.1
    bpy.ops.ed.undo_push()
    bpy.context.object.raypoly_quadric.equation = "z = 0"
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    bpy.ops.object.duplicate()
    reload(tmp_path / "saved.blend")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "other.blend"))
    bpy.ops.wm.append(directory=str(tmp_path / "saved.blend" / "Object"), filename="Sphere")
    found = [coefficients_of(target.q) for target in read_scene().targets]
    assert found == [[1, 1, 0, 0, 0, 0, 0, 0, -DIGITS, -0.1]] * 3


def test_dimensions_keep_what_was_typed(tmp_path):
    settings = add_quadric("PARABOLOID").raypoly_quadric
    settings.focal_length = 0.1
    assert only_quadric().q[2, 3] == -0.2
    bpy.ops.raypoly.set_exact(dimension="focal_length", value=repr(DIGITS))
    reload(tmp_path / "saved.blend")
    assert only_quadric().q[2, 3] == -2 * DIGITS
    settings = assign(bpy.context.object.raypoly_quadric, shape="CONIC")
    assert (settings.conic_constant, only_quadric().q[2, 3]) == (-1, -2 * DIGITS)
    settings.curvature_radius = 3
    assert settings.equation == "x^2 + y^2 - 6z = 0"
    with pytest.raises(RuntimeError, match="out of range"):
        bpy.ops.raypoly.set_exact(dimension="diameter", value="-1")


def test_a_bad_equation_keeps_the_surface_and_the_text():
    settings = add_quadric("CONE").raypoly_quadric
    before = only_quadric().shape_key
    settings.equation = "x^3 = y"
    assert (settings.shape, settings.equation, only_quadric().shape_key) == (
        "CONE",
        "x^3 = y",
        before,
    )
    assert "character 2" in settings.equation_error
    settings.half_angle = np.radians(60)
    assert (settings.equation_error, settings.equation) == ("", "x^2 + y^2 - 3z^2 = 0")


def test_dimensions_can_be_keyframed_and_driven(scene):
    ball, tube = add_quadric(), add_quadric("CYLINDER", location=(9, 0, 0))
    for frame, radius in ((1, 1), (9, 3)):
        assign(ball.raypoly_quadric, radius=radius).keyframe_insert("radius", frame=frame)
    tube.raypoly_quadric.caps = True
    tube.raypoly_quadric.driver_add("height").driver.expression = "frame"
    scene.frame_set(5)
    assert read_scene().cast([(0, 0, 9), (9, 0, 9)], DOWN).distance == pytest.approx([7, 6.5])


def test_the_clip_box():
    settings = assign(add_quadric().raypoly_quadric, clip="BOX")
    assert read_scene().cast((0, 0, 5), DOWN, all_hits=True).distance.tolist() == [4, 6]
    settings.clip_high.z = 0.1
    assert read_scene().cast((0, 0, 5), DOWN, all_hits=True).distance.tolist() == [6]
    settings.caps = True
    assert read_scene().cast((0, 0, 5), DOWN).position.tolist() == [[0, 0, 0.1]]


@pytest.mark.parametrize("preset", PRESETS)
def test_convert_to_mesh(preset):
    original = add_quadric(preset, location=(1, 2, 3))
    bpy.ops.raypoly.convert_to_mesh(resolution=24)
    mesh, q = bpy.context.object.data, only_quadric().q
    assert bpy.context.object.matrix_world == original.matrix_world and not mesh.validate()
    x = np.array([(*mesh.vertices[loop.vertex_index].co, 1) for loop in mesh.loops])
    assert abs(((x @ q) * x).sum(axis=1)).max() < 1e-5
    gradients, normals = (x @ q)[:, :3], np.array([n.vector for n in mesh.corner_normals])
    regular = np.linalg.norm(gradients, axis=1) > 1e-6
    assert abs(normals[regular] - unit(gradients[regular])).max() < 0.015
    assert all(face.normal.dot(normals[face.loop_start]) > 0.5 for face in mesh.polygons)


def test_a_lens_focuses_on_a_detector(scene):
    bpy.ops.raypoly.add_lens(front_radius=2, back_radius=0, thickness=0.3, diameter=1, ior=1.5)
    add_quadric("PLANE", location=(0, 0, 0.3 + 4 - 0.3 / 1.5))
    add_source((0, 0, -2), (0, 0, 0), pattern="DISC", diameter=0.02)
    assert cast().bounce.tolist() == [0, 1, 2] * 100
    ((_, _, count, centroid, radius, *_),) = spots_on(scene.raypoly.result, "Plane")
    assert count == 100 and centroid == pytest.approx((0, 0, 4.1), abs=1e-6) and 0 < radius < 1e-6


def test_an_impossible_lens_adds_nothing():
    with pytest.raises(RuntimeError, match="faces cross"):
        bpy.ops.raypoly.add_lens(thickness=0.01)
    assert not bpy.data.objects


def test_saved_settings_carry_a_version(scene, tmp_path):
    add_source(pattern="FAN")
    scene.raypoly.bounces = 3
    reload(tmp_path / "saved.blend")
    assert (bpy.context.scene.raypoly.version, bpy.context.object.raypoly_rays.version) == (2, 1)
