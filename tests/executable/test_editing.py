"""Dragging, duplicating and applying, by real clicks and keys, in each of Blender's keymaps."""

import numpy as np
import pytest

from support.clicks import type_in_view

pytestmark = pytest.mark.executable
LEFT, RIGHT = 1, 3
TWO_BALLS = """
bpy.data.batch_remove(list(bpy.data.objects))
for name, y in (("A", -2), ("B", 2)):
    bpy.ops.raypoly.add_quadric(location=(0, y, 0))
    bpy.context.object.name = name
bpy.ops.object.select_all(action="DESELECT")
bpy.ops.ed.undo_push(); None
"""
TWEAK = "bpy.ops.wm.tool_set_by_id(name='builtin.select'); None"
RIGHT_CLICK = "bpy.context.window_manager.keyconfigs.active.preferences.select_mouse = 'RIGHT'"
INDUSTRY = "bpy.utils.keyconfig_set(bpy.utils.preset_find('Industry_Compatible', 'keyconfig'))"


def selection(window):
    return window.run("sorted(obj.name for obj in bpy.context.selected_objects)")


def places(window):
    return np.array(window.run("[scene.objects[name].location[:] for name in 'AB']"))


def on_surface(window, number):
    """Clear of the empty's axes, which Blender can pick by itself."""
    return window.project(places(window)[number] + (0.5, 0.45, 0.7)) + (12, -6)


def gesture(window, button, start, way=None):
    window.move(*start + (1, 0))
    window.move(*start)
    window.send("mousedown", button)
    for share in (0.1, 0.5, 1) if way else ():
        window.move(*start + share * np.array(way))
    window.send("mouseup", button)


@pytest.mark.parametrize(
    "setup, button, keeps_others",
    [([TWEAK], LEFT, True), ([RIGHT_CLICK], RIGHT, True), ([INDUSTRY, TWEAK], LEFT, False)],
    ids=["tweak", "right click", "industry compatible"],
)
def test_a_quadric_is_dragged_as_a_mesh_is(setup, button, keeps_others, window):
    window.run(TWO_BALLS)
    for code in setup:
        window.run(code)
    picking = "addon.blender.operators.picking"
    window.settle()
    window.wait_for(f"{picking}._followed == {picking}._selecting_clicks()")

    before = places(window)
    gesture(window, button, on_surface(window, 0), (0, 80))
    assert selection(window) == ["A"] and (places(window) != before).any(axis=1).tolist() == [1, 0]

    window.run("bpy.ops.object.select_all(action='SELECT'); bpy.ops.ed.undo_push(); None")
    before = places(window)
    gesture(window, button, on_surface(window, 1), (0, -80))
    assert (places(window) != before).any(axis=1).tolist() == [keeps_others, 1]
    assert selection(window) == ["A", "B"][not keeps_others :]

    before = places(window)
    gesture(window, button, on_surface(window, 0))
    assert selection(window) == ["A"] and (places(window) == before).all()


def test_shift_d_and_ctrl_a_keep_their_shapes(window, tmp_path):
    heights = "addon.read_scene().cast(({}, 9), (0, 0, -1), True).position[:, 2].round(4)"
    window.run(
        """
        cube = bpy.context.view_layer.objects.active = scene.objects["Cube"]
        bpy.ops.raypoly.add_quadric(location=(0, 0, 1))
        bpy.context.view_layer.objects.active = cube
        cube.select_set(True)
        bpy.ops.raypoly.add_solid(operation="DIFFERENCE")
        bpy.ops.ed.undo_push(); None
        """
    )
    type_in_view(window, "shift+d y 3 Return")
    assert window.run(heights.format("0, 0")) == window.run(heights.format("0, 3")) == [0, -1]
    for keys, count in (("ctrl+z", 5), ("ctrl+shift+z", 8)):
        type_in_view(window, keys)
        assert window.run("len(scene.objects)") == count

    window.run("bpy.ops.raypoly.add_quadric(location=(0, -4, 0)); None")
    type_in_view(window, "s 2 Return")
    type_in_view(window, "ctrl+a a")
    window.wait_for("scene.objects['Sphere.002'].scale.x == 2")
    window.save_picture(tmp_path / "applied.png")
    assert window.run("bpy.context.window_manager.operators[-1].name") == "Apply Object Transform"
    assert window.run(heights.format("0, -4")) == [2, -2]
    for keys in ("Escape", "g z 1 Return", "ctrl+z"):
        type_in_view(window, keys)
    assert window.run(heights.format("0, -4")) == [2, -2]
