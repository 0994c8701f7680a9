"""Scans over time, by real clicks and keys."""

import laspy
import pytest
from real_blender.profile import MODULE

from support.clicks import SCANNER, open_tab, press, type_in_view

pytestmark = pytest.mark.executable
CAST_ANIMATION, CAST_TO_FILE = (190, 257), (70, 288)
FLIGHT = """
bpy.data.objects["Cube"].scale, scene.frame_end = (5, 4, 2), 24
bpy.data.objects["Cube"].display_type = "WIRE"
scanner = bpy.context.object
scanner.raypoly_rays.steps = 300
for frame, scanner.location.x in ((1, -3), (24, 3)):
    scanner.keyframe_insert("location", frame=frame)
scene.frame_set(7)
bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
"""


def test_an_animated_scanner_becomes_a_cloud(new_window, tmp_path):
    window, path = new_window, tmp_path / "flight.las"
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath={str(path.with_suffix('.blend'))!r}); None")
    open_tab(window, "SCAN")
    press(window, SCANNER, 0)
    assert window.run("bpy.context.object.name") == "VLP-16"
    window.run(FLIGHT)
    press(window, CAST_TO_FILE)
    window.move(700, 400)
    window.move(710, 400)
    window.send("key", "Return")
    window.wait_for("area is not None and state().result")
    window.save_picture(tmp_path / "written.png")
    assert len(laspy.read(path)) == 10 * 300 * 16 and window.clicks + 1 <= 6
    assert window.run("scene.frame_current") == 7

    window.run("scene.frame_end, before = 20_000, state().result")
    press(window, CAST_ANIMATION)
    window.wait_for("state().long_cast.progress > 0")
    window.save_picture(tmp_path / "casting.png")
    type_in_view(window, "Delete Escape")
    window.wait_for("state().long_cast is None")
    assert window.run("scene.frame_current, state().result is before, len(scene.objects)") == [
        7,
        True,
        4,
    ]


def test_disabling_the_add_on_stops_a_scan_and_leaves_nothing(window, tmp_path):
    window.run("bpy.ops.raypoly.add_source(pattern='SCANNER', preset='VLP-16'); None")
    window.run(FLIGHT)
    path = str(tmp_path / "flight.las")
    window.run(
        f"bpy.ops.raypoly.cast_to_file('EXEC_DEFAULT', filepath={path!r}); scene.frame_end = 20_000"
    )
    before = (tmp_path / "flight.las").read_bytes()
    window.run(f"bpy.ops.raypoly.cast_animation('INVOKE_DEFAULT', filepath={path!r}); None")
    window.wait_for("scene.frame_current > 10")
    assert len(list(tmp_path.iterdir())) == 2
    window.run(f"bpy.ops.preferences.addon_disable(module={MODULE!r}); None")
    window.settle()
    assert [left.read_bytes() for left in tmp_path.iterdir()] == [before]
    assert window.run("scene.frame_current, len(bpy.app.handlers.frame_change_post)") == [7, 0]
