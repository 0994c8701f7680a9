"""Retake the pictures in docs/images in a real window. Names choose which; none means all."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from real_blender.profile import Profile, find_blender
from real_blender.window import Window
from zips import ROOT, build_zip

IMAGES = ROOT / "docs" / "images"
SIZE = 1600, 1000
PICTURE_WINDOW = 1280, 760  # small, so that Save Picture's text is large beside the scene
PICTURE_WIDTH = 1400


def stage(window: Window, sample: str, *panels: str, cast: bool = True) -> None:
    """Open a sample in a maximised 3D View, with these panels open."""
    window.run(
        f"""
        panels = sys.modules[addon.__name__ + ".blender.panels"]
        panels.unregister()
        for module in (panels.options, panels.results, panels.shapes):
            for panel in module.CLASSES:
                if panel.__name__.removeprefix("RAYPOLY_PT_") in {panels}:
                    panel.bl_options = set()
        panels.register()
        """
    )
    window.open(ROOT / "sample_blends" / f"{sample}.blend")
    window.run("bpy.ops.screen.screen_full_area()")
    window.settle()
    window.run("space.overlay.show_cursor = space.overlay.show_text = False")
    window.show_tab()
    window.move(window.size[0] / 2, 8)
    if cast:
        window.run("bpy.ops.raypoly.cast()")


def activate(window: Window, name: str) -> None:
    window.run(f"obj = bpy.context.view_layer.objects.active = bpy.data.objects[{name!r}]")
    window.run("obj.select_set(True)")


def use_probe(window: Window, point: tuple[float, float, float]) -> None:
    window.run("bpy.ops.wm.tool_set_by_id(name='raypoly.probe_tool')")
    x, y = window.project(point)
    window.move(x + 3, y)
    window.move(x, y)


def start_lesson(window: Window, surface: str) -> None:
    window.run("bpy.ops.screen.screen_full_area()")
    window.settle()
    window.show_tab()
    window.move(window.size[0] / 2, 8)
    window.run(f"bpy.ops.raypoly.add_lesson(surface={surface!r})")


def lesson(window: Window) -> None:
    start_lesson(window, "CONCAVE")


def lesson_step(window: Window) -> None:
    start_lesson(window, "CONCAVE")
    window.run("scene.raypoly.inspect_step = 6")


def lesson_method_2(window: Window) -> None:
    start_lesson(window, "CONCAVE")
    window.run(
        "scene.raypoly.inspect_method, scene.raypoly.show_scan_conversion = 'PROJECTION', True"
    )
    window.run("region.data.view_location.x += 2.4; region.data.view_distance *= 1.45")


def lesson_quadric(window: Window) -> None:
    start_lesson(window, "QUADRIC")


def first_cast(window: Window) -> None:
    window.show_tab()
    window.run("bpy.ops.raypoly.add_quadric(location=(3, 0, 0)); bpy.ops.raypoly.cast()")
    window.run("bpy.ops.view3d.view_orbit(angle=0.5, type='ORBITLEFT')")
    window.run("region.data.view_location, region.data.view_distance = (2, 0, 0), 10")


def gallery(window: Window) -> None:
    stage(window, "quadric_gallery", "coefficients", cast=False)
    activate(window, "Paraboloid")


def telescope(window: Window) -> None:
    stage(window, "telescope")
    window.run("bpy.ops.object.select_all(action='DESELECT')")
    activate(window, "Lens")


def thickness(window: Window) -> None:
    stage(window, "wall_thickness", "options")


def room_scan(window: Window) -> None:
    stage(window, "room_scan", "display")


def live(window: Window) -> None:
    stage(window, "telescope")
    window.run("scene.raypoly.live = True")
    window.move(700, 500)
    for key in ("r", "y", "1"):
        window.send("key", key)


def out_of_date(window: Window) -> None:
    stage(window, "algorithms")
    window.run("scene.raypoly.color_by = 'OBJECT'; bpy.data.objects['Sphere'].location.z += 1")
    window.wait_for("addon.blender.runtime.state.state_of(scene).out_of_date")


def long_cast(window: Window) -> None:
    stage(window, "room_scan")
    window.run("bpy.context.object.raypoly_rays.steps = 20_000")
    window.click(*window.find_button("raypoly.cast"))
    window.wait_for("addon.blender.runtime.state.state_of(scene).long_cast.progress > 0.3")


def probe(window: Window) -> None:
    stage(window, "room_scan", cast=False)
    use_probe(window, (-1.8, 0.7, 0.4))


def solids(window: Window) -> None:
    stage(window, "solids")
    window.run("bpy.context.view_layer.objects.active = bpy.data.objects['Drilled Part']")


def inspect_solid(window: Window) -> None:
    stage(window, "solids")
    window.run(
        """
        scene.raypoly.inspect, scene.raypoly.show_inspector = "RESULT", True
        scene.raypoly.inspect_ray = int(scene.raypoly.hits.on("Drilled Part").ray[1])
        region.data.view_location, region.data.view_distance = (-1.5, 0, 1.3), 6
        """
    )


def measured(window: Window, sample: str) -> None:
    stage(window, sample, cast=False)
    window.run("bpy.ops.raypoly.measure()")


def printed_part(window: Window) -> None:
    measured(window, "printed_part")


def city_block(window: Window) -> None:
    measured(window, "city_block")
    window.run("region.data.view_distance *= 1.1")


def prism(window: Window) -> None:
    stage(window, "prism")
    window.run("region.data.view_location.x += 1.1; region.data.view_distance *= 1.08")


def achromat(window: Window) -> None:
    stage(window, "achromat")


def flight(window: Window) -> None:
    stage(window, "flight", cast=False)
    window.run("bpy.ops.raypoly.cast_animation()")


def street(window: Window) -> None:
    stage(window, "street", cast=False)
    window.run("bpy.ops.raypoly.cast_animation(frame_start=48, frame_end=50)")


Shot = Callable[[Window], None]
SCREENS: list[Shot] = [
    first_cast, gallery, telescope, thickness, room_scan, live, out_of_date, long_cast, probe,
    lesson_step, lesson_method_2, solids, inspect_solid, achromat, street,
]  # fmt: skip
PICTURES: list[Shot] = [lesson, lesson_quadric, printed_part, city_block, prism, flight]


def take(shot: Shot, profile: Profile) -> None:
    """Save the whole screen, or else what Save Picture makes of the view."""
    path = IMAGES / f"{shot.__name__}.png"
    with Window(profile, SIZE if shot in SCREENS else PICTURE_WINDOW) as window:
        shot(window)
        for _ in range(3):
            window.settle()
        if shot in SCREENS:
            window.save_picture(path)
        else:
            window.run(
                f"bpy.ops.raypoly.save_picture(filepath={str(path)!r}, width={PICTURE_WIDTH})"
            )
        if "Traceback" in window.log:
            sys.exit(window.log)


def main() -> None:
    blender = find_blender() or sys.exit("Set BLENDER to a Blender executable, or put one on PATH")
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        profile = Profile(blender, Path(folder, "profile"))
        profile.install(build_zip(Path(folder)))
        for shot in (*SCREENS, *PICTURES):
            if shot.__name__ in sys.argv[1:] or not sys.argv[1:]:
                take(shot, profile)
                print(f"docs/images/{shot.__name__}.png", flush=True)


if __name__ == "__main__":
    main()
