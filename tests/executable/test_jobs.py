"""While Blender's own jobs have the scene, RayPoly leaves it alone."""

import pytest

pytestmark = pytest.mark.executable
CLOTH = """
bpy.ops.mesh.primitive_grid_add(x_subdivisions=30, y_subdivisions=30, size=4, location=(0, 0, 2))
cloth, scene.frame_end = bpy.context.object, 30
cache = cloth.modifiers.new("Cloth", "CLOTH").point_cache
cache.frame_end, scene.raypoly.source = 30, "CAMERA"
bpy.ops.raypoly.add_quadric(location=(3, 0, 0))
bpy.context.view_layer.objects.active = cloth
bpy.ops.wm.tool_set_by_id(name="raypoly.probe_tool")
bpy.ops.raypoly.cast()

# Every reading of the scene goes through one of these functions.
import threading
readings = []
for module in [m for name, m in sys.modules.items() if "raypoly_addon.blender" in name]:
    for name in {"shown_objects", "walk", "geometry_of"} & set(vars(module)):
        def watched(*arguments, read=getattr(module, name)):
            on_main = threading.current_thread() is threading.main_thread()
            readings.append(on_main and not bpy.context.window_manager.is_interface_locked)
            return read(*arguments)
        setattr(module, name, watched)
"""
# As its button does, this starts a job. Calling an operator then would race with it, in Blender.
BAKE = """
with bpy.context.temp_override(point_cache=cache):
    bpy.ops.ptcache.free_bake()
    bpy.ops.ptcache.bake("INVOKE_DEFAULT", bake=True)
try:
    refusal = addon.read_scene()
except ValueError as error:
    refusal = str(error)
bpy.context.window_manager.is_interface_locked and not bpy.ops.raypoly.cast.poll(), refusal
"""


@pytest.mark.parametrize("live", [True, False])
def test_baking_cloth(live, window, request):
    window.run(CLOTH + f"scene.raypoly.live = {live}")
    for bake in range(10 if request.config.getoption("--full") else 2):
        window.run(f"scene.frame_set(20); cloth.location.x = {bake / 10}")
        window.move(*window.project((0, 0, bake / 10)))
        locked, refusal = window.run(BAKE)
        assert locked and "Wait for Blender's bake" in refusal
        window.wait_for("not bpy.context.window_manager.is_interface_locked and cache.is_baked")
        window.wait_for("not state().unchecked and state().out_of_date != scene.raypoly.live")
    assert window.run("len(readings) > 0 and all(readings)") and "Error" not in window.log
    if live:
        window.wait_for("not state().unchecked and not state().fill_in")
        window.run("followed = scene.raypoly.hits; bpy.ops.raypoly.cast()")
        assert window.run("np.array_equal(followed.position, scene.raypoly.hits.position)")


def test_live_waits_for_a_render_and_then_catches_up(window):
    window.run(
        """
        scene.raypoly.source, scene.raypoly.live = "CAMERA", True
        scene.render.engine = "CYCLES"
        scene.cycles.use_denoising, scene.cycles.time_limit = False, 2
        scene.cycles.use_adaptive_sampling, scene.render.resolution_percentage = False, 20
        bpy.context.preferences.view.render_display_type = "NONE"
        """
    )
    window.wait_for("scene.raypoly.hits")
    window.run(
        """
        before, seen = scene.raypoly.hits, []
        bpy.ops.render.render("INVOKE_DEFAULT")
        bpy.data.objects["Cube"].location.z = 1

        def watch():
            if bpy.app.is_job_running("RENDER"):
                seen.append(scene.raypoly.hits is before)
                return 0.01

        bpy.app.timers.register(watch)
        """
    )
    window.wait_for("scene.raypoly.hits is not before and not bpy.app.is_job_running('RENDER')")
    assert window.run("len(seen) > 1 and all(seen)")
