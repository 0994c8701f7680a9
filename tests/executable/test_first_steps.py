"""A new user's first jobs, by real clicks and keys. Each leaves pictures in its test's folder."""

import numpy as np
import pytest

from support.clicks import OPTIC, QUADRIC, SOURCE, open_tab, press, type_in_view

pytestmark = pytest.mark.executable
# Pixels from the sidebar's left and the window's top.
CAST, LIVE, CAST_AGAIN = (50, 238), (170, 238), (135, 294)


def selection(window):
    return window.run("sorted(obj.name for obj in bpy.context.selected_objects)")


def test_the_first_cast_of_the_readme(new_window, tmp_path):
    window = new_window
    open_tab(window)
    press(window, QUADRIC, 0)
    type_in_view(window, "g x 3 Return")
    press(window, CAST)
    window.wait_for("scene.raypoly.hits")
    names = window.run("sorted(state().result.counts_by_name)")
    hits, rays = window.run("len(scene.raypoly.hits), scene.raypoly.hits.ray_count")
    assert names == ["Cube", "Sphere"] and hits > rays / 3 > 800
    red, green, blue = np.moveaxis(window.pixels().astype(int), -1, 0)
    assert ((green - red > 100) & (blue - red > 100)).sum() > 3 * hits
    assert "push constant" not in window.log.lower()
    window.save_picture(tmp_path / "first_cast.png")


def test_a_beam_a_mirror_and_a_detector_survive_moving_and_reopening(new_window, tmp_path):
    window = new_window
    spots = (
        "[spot[:3] + (spot.rms_radius,)"
        " for spot in addon.optics.spots.spots_on(state().result, 'Detector')]"
    )
    open_tab(window, "OPTICS")
    type_in_view(window, "Delete")
    press(window, SOURCE, 0)
    window.save_picture(tmp_path / "outline.png")
    for entry, height in ((1, 4), (4, 2)):
        press(window, OPTIC, entry)
        type_in_view(window, f"g z {height} Return")
    press(window, CAST)
    window.wait_for("scene.raypoly.hits")
    (has_bounced, _, count, radius), _ = window.run(spots)
    assert has_bounced and count > 70 and radius < 1e-12 and window.clicks <= 12
    window.run("region.data.view_location, region.data.view_distance = (0, 0.5, 2), 7")
    window.save_picture(tmp_path / "spot.png")

    type_in_view(window, "g z 0 period 5 Return")
    window.wait_for("state().out_of_date")
    window.save_picture(tmp_path / "out_of_date.png")
    press(window, CAST_AGAIN)
    window.wait_for("not state().out_of_date")
    moved = window.run(spots)
    assert moved[0][3] > 0.05
    press(window, LIVE)
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / 'bench.blend')!r}); None")
    window.open(tmp_path / "bench.blend")
    window.wait_for("scene.raypoly.live and scene.raypoly.hits")
    assert window.run(spots) == moved and selection(window) == ["Detector"]


def test_clicks_select_surfaces_as_they_do_meshes(window):
    window.run(
        """
        bpy.ops.raypoly.add_quadric(location=(3, -3, 2.2))
        bpy.ops.raypoly.add_optic(location=(0, 4, 0), diameter=3, thickness=1.6)
        bpy.ops.raypoly.add_quadric(location=(-2, 2, -1.3))
        bpy.context.object.name, bpy.context.object.raypoly_quadric.radius = "Behind", 2
        bpy.ops.object.select_all(action="DESELECT")
        for x in (-4, -3.2):
            bpy.ops.raypoly.add_quadric(location=(x, -3, 0))
        bpy.data.objects["Sphere.001"].select_set(True)
        bpy.ops.raypoly.add_solid(operation="UNION")
        bpy.data.objects["Sphere"].location = (1, -3.5, -2)
        bpy.data.batch_remove([bpy.data.objects[name] for name in ("Camera", "Light")])
        """
    )
    window.wait_for("any(shape.key for shape in state().solid_shapes.values())")
    for point, expected in (
        ((1.5, -3.1, -1.6), "Sphere"),
        ((1, -0.5, -0.5), "Cube"),
        ((0.8, 4.5, 0.8), "Lens"),
        ((-3.4, -3.4, 0.4), "Union"),
        ((-2, 2.5, 0.5), "Behind"),
    ):
        window.click(*window.project(point))
        assert selection(window) == [expected]
    for expected in (["Behind", "Sphere"], ["Behind"]):
        window.send("keydown", "shift")
        window.click(*window.project((0.7, -3.9, -2.4)))
        window.send("keyup", "shift")
        assert selection(window) == expected
    window.click(150, 200)
    assert selection(window) == []


@pytest.mark.parametrize(
    "menu, name, dimension, handle, reach",
    [
        (QUADRIC, "Sphere", "raypoly_quadric.radius", (5, 0, 0), 5),
        (OPTIC, "Lens", "raypoly_optic.diameter", (0.6, 0, 0.15), 0.6),
    ],
    ids=["quadric", "lens"],
)
def test_framing_copying_undoing_rendering_and_dragging(
    menu, name, dimension, handle, reach, new_window, tmp_path
):
    window, names = new_window, "sorted(obj.name for obj in scene.objects if obj.type == 'EMPTY')"
    open_tab(window, "OPTICS" if name == "Lens" else None)
    type_in_view(window, "Delete")
    press(window, menu, 0)
    if name == "Sphere":
        window.run("bpy.context.object.raypoly_quadric.radius = 5; bpy.ops.ed.undo_push(); None")
    for key in ("KP_Divide", "KP_Divide KP_Delete"):
        type_in_view(window, key)
        assert 2 < window.run("region.data.view_distance") / reach < 8
    window.type("alt+a")
    window.click(*window.project(np.array((-0.4, -0.5, 0.25)) * reach))
    assert selection(window) == [name]
    for keys, count in (("shift+d y 3 0 Return", 2), ("Delete", 1), ("ctrl+z", 2), ("ctrl+z", 1)):
        type_in_view(window, keys)
        assert window.run(names) == [name, f"{name}.001"][:count]

    window.run(
        f"""
        bpy.ops.raypoly.add_source(location=(0, 0, {-1.5 * reach}))
        bpy.context.object.raypoly_rays.diameter = {3 * reach}
        bpy.context.object.select_set(False)
        obj = bpy.context.view_layer.objects.active = bpy.data.objects[{name!r}]
        obj.select_set(True)
        obj.raypoly.show_in_render = scene.raypoly.live = True
        bpy.ops.ed.undo_push(); None
        """
    )
    window.wait_for("scene.raypoly.hits")
    before, size = window.run(f"state().result.blocked_count, obj.{dimension}")
    start, end = window.project([np.multiply(handle, (scale, 1, 1)) for scale in (1, 1.2)])
    window.drag(start, end)
    window.wait_for(f"state().result.blocked_count > {1.3 * before}")
    window.save_picture(tmp_path / "dragging.png")
    window.send("mouseup", 1)
    assert window.run(f"obj.{dimension}") == pytest.approx(1.2 * size, rel=0.02)
    covered = window.run(
        f"""
        scene.camera.location, scene.camera.rotation_euler = (0, 0, 20), (0, 0, 0)
        scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", {3 * reach}
        render = scene.render
        render.engine, render.film_transparent = "BLENDER_WORKBENCH", True
        render.resolution_x, render.resolution_y, scene.display.render_aa = 60, 60, "OFF"
        render.filepath = {str(tmp_path / "render.png")!r}
        bpy.ops.render.render(write_still=True)
        np.mean(np.array(bpy.data.images.load(render.filepath).pixels)[3::4] > 0)
        """
    )
    assert covered == pytest.approx(np.pi * 1.2**2 / 9, rel=0.08)
    type_in_view(window, "ctrl+z")
    assert window.run(f"bpy.data.objects[{name!r}].{dimension}") == size
