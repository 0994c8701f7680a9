"""Measuring by real clicks and keys."""

import numpy as np
import pytest

from support.clicks import open_tab, press, type_in_view
from support.surveys import thin_walled_box

pytestmark = pytest.mark.executable
MARK_BELOW, MEASURE, SELECT_FACES, GO_TO_WORST = (190, 181), (50, 212), (70, 375), (190, 375)
USE_MILLIMETERS, FIRST_REGION = (130, 385), (130, 349)
VERTICES, FACES = thin_walled_box()
PART = f"""
mesh = bpy.context.object.data
mesh.clear_geometry()
mesh.from_pydata({(VERTICES / 10 - 2).tolist()}, [], {FACES})
"""


def red_pixels(window):
    red, green, blue = np.moveaxis(window.pixels().astype(int), -1, 0)
    return ((red > 180) & (green < 70) & (blue < 70)).sum()


def test_thin_walls_become_selected_faces(new_window, tmp_path):
    window = new_window
    window.run(PART)
    open_tab(window, "MEASURE")
    press(window, MARK_BELOW)
    window.type("0 period 1 Return")
    press(window, MEASURE)
    window.wait_for("state().measured and not state().measured.is_rough")
    assert red_pixels(window) > 10_000
    press(window, SELECT_FACES)
    window.save_picture(tmp_path / "selected.png")
    selected = (
        "bpy.context.object.update_from_editmode(); [f.index for f in mesh.polygons if f.select]"
    )
    assert window.run(selected) == [1, 7] and window.clicks <= 5

    type_in_view(window, "Tab")
    press(window, GO_TO_WORST)
    window.run("bpy.ops.wm.tool_set_by_id(name='raypoly.probe_tool'); None")
    x, y = window.project(window.run("region.data.view_location[:]"))
    window.move(x + 43, y + 40)
    window.move(x + 40, y + 40)
    assert window.run("state().probe.lines[-1]") == "Measured Thickness  0.06 m"
    window.save_picture(tmp_path / "worst.png")


def test_esc_stops_a_long_survey_and_leaves_its_first_look(window, tmp_path):
    window.run(
        """
        bpy.data.objects["Cube"].select_set(True)
        scene.raypoly_survey.quantity, scene.raypoly_survey.rays = "SKY_VIEW", 500_000
        bpy.ops.raypoly.measure("INVOKE_DEFAULT"); None
        """
    )
    window.wait_for("state().long_cast.stage == 'Measuring'")
    window.save_picture(tmp_path / "measuring.png")
    type_in_view(window, "Escape")
    window.wait_for("state().long_cast is None and state().measured.is_rough")
    with pytest.raises(RuntimeError, match="only a first look"):
        window.run("bpy.ops.raypoly.store_survey()")


def test_a_millimetre_stl_goes_from_import_to_its_worst_region_in_six_clicks(new_window, tmp_path):
    window, path = new_window, str(tmp_path / "part.stl")
    window.run(PART)
    window.run(
        f"""
        bpy.context.object.scale = 10, 10, 10
        bpy.ops.wm.stl_export(filepath={path!r})
        bpy.ops.object.delete()
        bpy.ops.wm.stl_import(filepath={path!r})
        from support.sidebar import watch; texts = watch(addon)
        """
    )
    open_tab(window, "MEASURE")
    press(window, MARK_BELOW)
    window.type("1 m m Return")
    press(window, MEASURE)
    window.wait_for("state().measured and not state().long_cast")
    window.save_picture(tmp_path / "asking.png")
    assert "This is 40 m across. Is it in millimeters?" in " ".join(window.run("texts()"))

    assert "No wall or neck is that thin" not in window.run("texts()")
    press(window, USE_MILLIMETERS)
    assert any(text.startswith("1. Wall  0.6 mm, 2,") for text in window.run("texts()"))
    press(window, FIRST_REGION)
    assert window.run("region.data.view_location[:]") == pytest.approx((20, 0, 0), abs=1.5)
    assert window.clicks == 6 and red_pixels(window) > 100_000
    window.save_picture(tmp_path / "region.png")
