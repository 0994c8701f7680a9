"""The installed zip in a real window, driven by mouse and keyboard."""

import time

import numpy as np
import pytest
from real_blender.profile import MODULE

pytestmark = pytest.mark.executable
TOP_SOURCE = """
bpy.ops.object.empty_add(location=(0, 0, 3), rotation=(np.pi, 0, 0))
scene.raypoly.source = "SELECTED"
"""


def magenta(window):
    red, green, blue = np.moveaxis(window.pixels().astype(int), -1, 0)
    return (red - green > 90) & (blue - green > 90)


def drawn_at(window, points):
    x, y = np.atleast_2d(window.project(points)).astype(int).T
    return magenta(window)[y, x]


def test_clicking_cast_draws_hits_where_they_project(window):
    window.run("bpy.ops.raypoly.add_quadric(location=(-2, -2.5, 0)); scene.raypoly.ray_count = 200")
    window.run("bpy.context.object.select_set(False)")  # its handle would cover a hit
    count = window.run("len(bpy.data.objects)")
    assert not magenta(window).any()
    window.click(*window.find_button("raypoly.cast"))
    window.wait_for("scene.raypoly.hits")
    points, faces = window.run("scene.raypoly.hits.position, scene.raypoly.hits.face")
    assert min(faces) == -1 and max(faces) >= 0 and window.run("len(bpy.data.objects)") == count
    assert drawn_at(window, points).all()
    assert magenta(window).sum() < len(points) * 100
    window.run("space.overlay.show_overlays = False")
    assert not magenta(window).any()


@pytest.mark.parametrize("view", ["PERSP", "ORTHO", "CAMERA"])
def test_view_rays_pass_through_their_pixels(window, view):
    window.run(f"region.data.view_perspective = {view!r}; scene.camera.data.shift_x = 0.1")
    window.run("scene.raypoly.fit_view = False")
    if view == "ORTHO":
        window.run(
            "bpy.data.objects['Cube'].location = region.data.view_rotation.to_matrix().col[2] * 60"
        )
    window.settle()
    window.run("bpy.ops.raypoly.cast(source='VIEW')")
    points, rays = window.run("scene.raypoly.hits.position, scene.raypoly.hits.ray")
    across, down = window.run("scene.raypoly.result.sources.each[0].picture[:2]")
    x, y, width, height = window.run("region.x, region.y, region.width, region.height")
    row, column = np.divmod(rays, across)
    expected = np.column_stack(
        [x + (column + 0.5) / across * width, y + (1 - (row + 0.5) / down) * height]
    )
    assert len(rays) > 10 and window.project(points) == pytest.approx(expected, abs=0.05)


def test_hits_hide_behind_geometry_unless_shown_through(window):
    window.run(TOP_SOURCE + "scene.raypoly.query = 'ALL'; bpy.ops.raypoly.cast()")
    assert drawn_at(window, [(0, 0, 1), (0, 0, -1)]).tolist() == [True, False]
    window.run("scene.raypoly.show_through = True")
    assert drawn_at(window, [(0, 0, 1), (0, 0, -1)]).all()


def test_dragging_a_source_with_live_on(window):
    window.run(TOP_SOURCE + "scene.raypoly.live = True")
    window.wait_for("scene.raypoly.hits")
    x, y = window.project((0, 0, 3))
    window.move(x, y)
    window.send("key", "g")
    window.send("key", "x")
    window.move(x + 5, y)
    window.move(x + 20, y - 7)
    dragged = window.run("bpy.context.object.location.x")
    window.wait_for(f"abs(scene.raypoly.hits.position[0, 0] - {dragged}) < 1e-5")
    assert dragged > 0.3 and drawn_at(window, [(dragged, 0, 1), (0, 0, 1)]).tolist() == [
        True,
        False,
    ]
    window.send("key", "Escape")
    window.wait_for("abs(scene.raypoly.hits.position[0, 0]) < 1e-5")
    window.run("scene.raypoly.live = False; bpy.data.objects['Cube'].location.z = 1")
    window.wait_for("state().out_of_date")


def test_escape_stops_a_long_cast_and_keeps_the_last_result(window):
    window.run(
        "bpy.ops.raypoly.cast(); before = scene.raypoly.hits; scene.raypoly.ray_count = 50_000_000"
    )
    points, button = window.run("before.position"), window.find_button("raypoly.cast")
    window.click(*button)
    window.wait_for("state().long_cast and state().long_cast.progress > 0")
    window.send("key", "Escape")
    window.wait_for("state().long_cast is None")
    assert window.run("scene.raypoly.hits is before") and drawn_at(window, points).all()
    window.run("scene.raypoly.ray_count = 1_000_000")
    window.click(*button)
    window.wait_for("scene.raypoly.hits.ray_count > 990_000")


@pytest.mark.parametrize("stage", ["Reading", "Building"])
def test_escape_stops_the_reading_or_building_of_a_big_scene(stage, window):
    window.run(
        """
        import threading
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=60, y_subdivisions=60, location=(0, 0, 2))
        grid = bpy.context.object
        grid.display_type = "BOUNDS"
        for number in range(1200):
            scene.collection.objects.link(copy := grid.copy())
            copy.data = grid.data.copy()
            copy.data.vertices[0].co.z = number / 1e3
        """
    )
    # The cast waits in that stage, so that no machine is too quick for the key.
    window.run(
        f"""
        LongCast = addon.blender.runtime.long_casts.LongCast
        def is_held(work): return work and work.stage == {stage!r} and work.progress > 0
        def advance(work, layer, seconds, go_on=LongCast.advance):
            return None if is_held(work) else go_on(work, layer, 0)
        LongCast.advance = advance
        bpy.ops.raypoly.cast("INVOKE_DEFAULT"); None
        """
    )
    window.move(500, 300)
    window.wait_for("is_held(state().long_cast)")
    window.run("work = state().long_cast")
    window.send("key", "Escape")
    window.wait_for("state().long_cast is None")
    assert (
        window.run("work.stage != 'Casting' and not state().result and threading.active_count()")
        == 1
    )


def test_the_probe_labels_pins_and_leaves_navigation_alone(window):
    x, y = window.project((1, 0.2, 0.3)).astype(int)
    label = np.s_[y - 100 : y - 25, x + 25 : x + 120]
    before = window.pixels()
    window.run("bpy.ops.wm.tool_set_by_id(name='raypoly.probe_tool')")
    window.move(x + 5, y)
    window.move(x, y)
    window.wait_for("state().probe")
    lines, position = window.run("state().probe.lines, state().probe.hit.position[0]")
    assert (
        lines[0] == "Cube, face 4" and lines[2] == "Normal  (1, 0, 0)" and lines[4].endswith(" m")
    )
    assert position == pytest.approx((1, 0.2, 0.3), abs=0.03)
    after = window.pixels()
    assert (after[label] > 220).sum() > (before[label] > 220).sum() + 100
    assert not np.array_equal(after[:20], before[:20])  # the status bar lists the keys

    window.send("click", 1)
    assert window.run("state().inspection.title, state().inspection.working.shape") == [
        "Hits Cube, face 4",
        "convex",
    ]
    distance = window.run("region.data.view_distance")
    window.send("click", 4)
    assert window.run("region.data.view_distance") < distance
    window.send("key", "Escape")
    assert window.run("state().pinned is None")
    window.run("bpy.ops.raypoly.cast()")
    ray, point = window.run("scene.raypoly.hits.ray[20], scene.raypoly.hits.position[20]")
    window.move(*window.project(point))
    window.send("keydown", "ctrl", "click", 1, "keyup", "ctrl")
    assert window.run("scene.raypoly.inspect, scene.raypoly.inspect_ray") == ["RESULT", ray]
    window.run("bpy.ops.wm.tool_set_by_id(name='builtin.select_box')")
    window.wait_for("state().probe is None")


def test_quad_view_and_a_second_window(window):
    window.run(TOP_SOURCE + "space.show_region_ui = False; scene.raypoly.show_through = True")
    window.run("bpy.ops.raypoly.cast(); bpy.ops.screen.region_quadview()")
    window.settle()
    views = window.run("[i for i, r in enumerate(area.regions) if r.type == 'WINDOW']")
    where = """
        from bpy_extras.view3d_utils import location_3d_to_region_2d
        spot = location_3d_to_region_2d(view, view.data, (0, 0, 1))
        int(spot.y + view.y + {0}.y), int(spot.x + view.x + {0}.x)
    """
    for index in views:
        window.run(f"view = area.regions[{index}]")
        assert magenta(window)[tuple(window.run(where.format("window")))]
    assert len(views) == 4

    window.run("bpy.ops.screen.region_quadview(); bpy.ops.wm.window_new()")
    window.wait_for("len(bpy.context.window_manager.windows) == 2")
    window.run(
        "second = bpy.context.window_manager.windows[1]; view = second.screen.areas[0].regions[-1]"
    )
    window.run("view.data.view_location.x += 3; second.screen.areas[0].tag_redraw()")
    window.settle()
    assert magenta(window)[tuple(window.run(where.format("second")))]


def test_a_second_window_keeps_its_own_view_layer(window):
    window.run(TOP_SOURCE + "source = bpy.context.object; bpy.ops.wm.window_new_main()")
    window.wait_for("len(bpy.context.window_manager.windows) == 2")
    window.run(
        """
        bpy.ops.mesh.primitive_plane_add(location=(0, 0, -2))
        floor, second = bpy.context.object, bpy.context.window_manager.windows[1]
        floor.users_collection[0].objects.unlink(floor)
        source.users_collection[0].objects.unlink(source)
        scene.collection.objects.link(floor), scene.collection.objects.link(source)
        second.view_layer = other = scene.view_layers.new("Other")
        other.layer_collection.children[0].exclude = True
        source.select_set(True, view_layer=other)
        """
    )
    window.settle()
    window.run("with bpy.context.temp_override(window=second): bpy.ops.raypoly.cast()")
    window.run("scene.raypoly.live = True; floor.location.z = -3; other.name = 'Renamed'")
    window.wait_for("not state().unchecked and scene.raypoly.hits.distance[0] > 5.5")
    assert window.run("scene.raypoly.result.world.names, window.view_layer.name") == [
        ["Plane"],
        "ViewLayer",
    ]


@pytest.mark.parametrize("as_rendered", [False, True])
def test_dragging_the_parent_of_a_disabled_source(as_rendered, window):
    window.run(TOP_SOURCE + f"scene.raypoly.as_rendered = {as_rendered}; scene.raypoly.live = True")
    window.wait_for("scene.raypoly.hits")
    window.run(
        """
        source = bpy.context.object
        bpy.ops.object.empty_add()
        source.parent, source.hide_viewport = bpy.context.object, True
        bpy.context.object.keyframe_insert("location")
        """
    )
    x, y = window.project((0, 0, 0))
    window.move(x, y)
    for key in "gx":
        window.send("key", key)
    for step in (5, 12, 20):
        window.move(x + step, y - step / 3)
    window.send("click", 1)
    window.wait_for("abs(scene.raypoly.hits.position[0, 0] - bpy.context.object.location.x) < 1e-5")
    window.wait_for("not state().unchecked")
    changes = window.run("state().changes")
    time.sleep(1)
    assert window.run("bpy.context.object.location.x > 0.2, state().changes") == [True, changes]
    window.run("source.location.y = 0.5")
    window.wait_for("abs(scene.raypoly.hits.position[0, 1] - 0.5) < 1e-5")


def test_every_panel_draws_for_every_shape_and_pattern(window):
    window.run(
        """
        panels = addon.blender.panels
        panels.unregister()
        for name in ("options", "results", "measure", "detector", "objects", "shapes"):
            module = getattr(panels, name)
            for panel in module.CLASSES:
                panel.bl_options, panel.bl_idname = set(), panel.__name__ + "_open"
                if hasattr(panel, "bl_parent_id"):
                    panel.bl_parent_id = ""
        panels.register()
        bpy.ops.raypoly.add_quadric(location=(0, 0, -3))
        obj, settings = bpy.context.object, scene.raypoly
        settings.source, settings.live = "SELECTED", True
        settings.inspect, settings.detector, settings.show_inspector = "RESULT", obj, True

        def pick(group, name, step):
            items = group.bl_rna.properties[name].enum_items
            setattr(group, name, items[step % len(items)].identifier)
        """
    )
    for step in range(11):
        window.run(
            f"""
            for group, name in ((obj.raypoly_quadric, "shape"), (obj.raypoly_quadric, "clip"),
                                (obj.raypoly_rays, "pattern"), (obj.raypoly, "surface"),
                                (settings, "color_by"), (settings, "query"), (settings, "method"),
                                (settings, "job")):
                pick(group, name, {step})
            obj.raypoly_rays.hit_self = {step} % 2
            """
        )
        window.settle()
    for equation in ("x^2 + 1", "x^2 + y^2 + z^2", "x +"):
        window.run(f"obj.raypoly_quadric.equation = {equation!r}")
        window.settle()
    window.run("bpy.ops.raypoly.add_optic(); bpy.context.object.raypoly.show_in_render = True")
    for step in range(5):
        window.run(f"pick(bpy.context.object.raypoly_optic, 'kind', {step}); area.tag_redraw()")
    window.settle()
    assert "Error" not in window.log, window.log


def test_mixed_steps_with_live_on(window, tmp_path, request):
    window.run(
        f"""
        from support.soak import Soak
        soak = Soak(
            addon,
            lambda: bpy.ops.preferences.addon_enable(module={MODULE!r}),
            lambda: bpy.ops.preferences.addon_disable(module={MODULE!r}),
            {str(tmp_path / "soak.blend")!r},
        )
        """
    )
    for step in range(420 if request.config.getoption("--full") else 50):
        window.run("soak.step()")
        if step % 10 == 9:
            window.settle()
            window.wait_for("state().result and not (state().unchecked or state().fill_in)")
            assert window.run("soak.live_equals_fresh()"), window.run("soak.history")


def test_the_combine_panel_makes_a_solid_that_is_drawn_and_names_a_lost_part(window):
    window.run("bpy.ops.raypoly.add_quadric(location=(1, 0, 1))")
    window.run("bpy.data.objects['Cube'].select_set(True)")
    window.settle()
    window.click(*window.find_button("raypoly.add_solid"))
    window.wait_for("any(len(shape.surface.wires) for shape in state().solid_shapes.values())")
    assert window.run("len(bpy.context.object.raypoly_solid.parts)") == 2
    window.run("bpy.data.objects.remove(bpy.data.objects['Sphere'])")
    window.wait_for("any(shape.warnings for shape in state().solid_shapes.values())")
    window.settle()
