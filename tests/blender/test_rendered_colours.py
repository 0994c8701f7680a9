"""Stored surveys and baked rays keep their colours in a saved file, and in Cycles."""

import bpy
import numpy as np
import pytest
from PIL import Image

from raypoly_addon.blender.panels.measure import stored_in_the_way
from raypoly_addon.support.palettes import RAMP
from raypoly_addon.surveys.scales import MARKED
from support.live import settled
from support.scenes import add, add_camera, add_source, assign, cast, reloaded, select_only

SIZE = 40


def rendered(scene, path, across):
    """From above, as [y, x, RGB] from 0 to 1, with +y first."""
    assign(add_camera().data, type="ORTHO", ortho_scale=across)
    assign(scene.render, engine="CYCLES", resolution_x=SIZE, resolution_y=SIZE, filepath=str(path))
    assign(scene.cycles, samples=4, use_denoising=False, filter_width=0.01)
    bpy.ops.render.render(write_still=True)
    return np.array(Image.open(path))[..., :3] / 255


@pytest.fixture
def wedge(scene):
    """Its top is one face, and it thickens from 0.2 to 1 along x."""
    obj = add()
    for vertex in obj.data.vertices:
        vertex.co.z = 0 if vertex.co.z > 0 else -0.6 - 0.4 * vertex.co.x
    obj.data.materials.append(bpy.data.materials.new("Paint"))
    settings = {"use_range": True, "low_length": 0.2, "high_length": 1, "below_thickness": 0.4}
    assign(scene.raypoly_survey, use_spacing=True, spacing=0.04, **settings)
    bpy.ops.raypoly.measure()
    return obj


def test_a_stored_survey_renders_as_it_looked_after_reopening(wedge, tmp_path):
    bpy.ops.raypoly.store_survey(true_colors=True)
    assert bpy.context.selected_objects == [wedge] and not settled().measured.out_of_date
    assert [material.name for material in wedge.data.materials] == ["Paint"]
    assert wedge.data.color_attributes.keys() == ["raypoly_thickness_color"]

    row = rendered(reloaded(tmp_path / "stored.blend"), tmp_path / "top.png", across=2)[SIZE // 2]
    light = (0.62 + 0.38 * 0.866) ** (1 / 2.2)
    assert row[:9] == pytest.approx(np.tile(light * MARKED[:3], (9, 1)), abs=0.02)
    assert row[15::5] == pytest.approx(light * RAMP[3:8, :3], abs=0.07)


def test_storing_again_hides_the_earlier_colours_and_keeps_a_chosen_view_transform(wedge, scene):
    scene.view_settings.view_transform = "Filmic"
    for _ in range(2):
        bpy.ops.raypoly.store_survey(true_colors=True)
    select_only(add(location=(5, 0, 0)))
    bpy.ops.raypoly.measure()
    bpy.ops.raypoly.store_survey()
    stored = sorted(obj.name for obj in scene.objects if "Thickness" in obj.name)
    assert [scene.objects[name].hide_render for name in stored] == [True, False, False]
    assert scene.view_settings.view_transform == "Filmic"


def test_stored_colours_follow_their_object_and_are_named_when_they_may_hide_new_ones(wedge, scene):
    bpy.ops.raypoly.store_survey()
    (colours,) = wedge.children
    assert colours.hide_select and not stored_in_the_way(scene)
    wedge.scale = 0.5, 0.5, 0.5
    bpy.ops.raypoly.measure()
    assert colours.dimensions[:] == pytest.approx(wedge.dimensions[:], abs=0.01)
    assert stored_in_the_way(scene)
    bpy.ops.raypoly.hide_stored()
    assert not stored_in_the_way(scene)


def test_without_colours_no_object_is_added(wedge, scene):
    bpy.ops.raypoly.store_survey(colors=False)
    assert scene.objects[:] == [wedge] and "raypoly_thickness" in wedge.data.attributes


def test_rays_and_hits_render_in_their_colours(scene, tmp_path):
    add("plane", location=(1, 0, 0), rotation=(0, np.pi / 2, 0))
    add_source((-1, 0, 0), (0, np.pi / 2, 0), pattern="SINGLE")
    colours = {"hit_color": (1, 0, 0, 1), "ray_color": (0, 0.5, 1, 1)}
    assign(scene.raypoly, show_normals=False, line_width=3, **colours)
    cast()
    bpy.ops.raypoly.rays_to_mesh(thickness=60, true_colors=True)
    assert not settled().out_of_date

    picture = rendered(reloaded(tmp_path / "rays.blend"), tmp_path / "rays.png", across=4)
    middle = SIZE // 2
    assert picture[middle, 12:25] == pytest.approx(np.tile((0, 0.5, 1), (13, 1)), abs=0.02)
    assert picture[middle, 31] == pytest.approx((1, 0, 0), abs=0.02)
    assert picture[:12].max() < 0.02


def test_a_picture_needs_a_window(scene, tmp_path):
    with pytest.raises(RuntimeError, match="needs a 3D View"):
        bpy.ops.raypoly.save_picture(filepath=str(tmp_path / "view.png"))
