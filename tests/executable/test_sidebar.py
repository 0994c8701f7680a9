"""One job at a time, the lesson and pictures, by real clicks. Each leaves its screenshots."""

import re
from collections import Counter

import numpy as np
import pytest
from PIL import Image

from support import ROOT
from support.clicks import LESSON, SCANNER, choose_job, open_tab, press, type_in_view

pytestmark = pytest.mark.executable
# Pixels from the sidebar's left and the window's top.
NEXT_EDGE, SCAN_CONVERSION = (190, 503), (130, 529)
SAVE_IN_DIALOG = 1540, 42

# A quadric that is scaled to nothing, which every job warns of.
FAULTY = """
selected, active = bpy.context.selected_objects, bpy.context.object
bpy.ops.raypoly.add_quadric(location=(0, 0, -50))
bpy.context.object.name, bpy.context.object.scale = "Flat", (0, 0, 0)
bpy.context.object.select_set(False)
bpy.context.view_layer.objects.active = active
for obj in selected:
    obj.select_set(True)
scene.raypoly_survey.rays, scene.frame_end = 8, 2
"""


@pytest.fixture
def window_size():
    return 1600, 1000


@pytest.fixture
def window(new_window):
    new_window.run("bpy.context.preferences.view.filebrowser_display_type = 'SCREEN'")
    new_window.run("from support.sidebar import watch; texts = watch(addon)")
    return new_window


def open_copy(window, sample, folder):
    """A dialog then offers to save beside the copy."""
    copy = folder / f"{sample}.blend"
    copy.write_bytes((ROOT / "sample_blends" / copy.name).read_bytes())
    window.open(copy)
    window.show_tab()


def accept_dialog(window):
    window.wait_for("area is None")
    window.click(*SAVE_IN_DIALOG)
    window.wait_for("area is not None")


def count(pixels, colour, tolerance=30):
    return int((abs(pixels[..., :3].astype(int) - colour).max(axis=-1) <= tolerance).sum())


def test_each_job_has_its_button_result_and_warning_on_screen_and_no_label_twice(window, tmp_path):
    cases = {
        "algorithms": ("cast", 120, "Cast Rays", r"1,152 rays"),
        "city_block": ("measure", 230, "Measure Selected", r"Mean"),
        "achromat": ("cast", 140, "Trace Light", r"2\.717 µm"),
        "flight": ("cast_to_file", 190, "Cast to File", r"2 frames"),
    }
    for sample, (operator, start, button, result) in cases.items():
        open_copy(window, sample, tmp_path)
        window.run(FAULTY)
        window.click(*window.find_button(f"raypoly.{operator}", start))
        if operator == "cast_to_file":
            accept_dialog(window)
        window.wait_for("(state().result or state().measured) and not state().long_cast")
        window.settle()

        # Save Picture comes after all three, so they are on screen if it is.
        window.find_button("raypoly.save_picture", start + 100)
        window.save_picture(tmp_path / f"{sample}.png")
        texts = window.run("texts()")
        under_button = " ".join(texts[texts.index(button) : texts.index("Save Picture")])
        assert re.search(result, under_button) and "'Flat'" in under_button, texts
        assert not {other for _, _, other, _ in cases.values()} & set(texts) - {button}

        # Figures may be equal, and a field may hold an object that is named as its label is.
        labels = Counter(text for text in texts if text[0].isalpha())
        labels["Detector"] -= sample == "achromat"
        assert [label for label, times in labels.items() if times > 1] == [], texts

    for job in ("MEASURE", "CAST"):
        choose_job(window, job)
    assert "Cast Rays" in window.run("texts()")


UNLABELLED = """
bpy.data.objects.remove(bpy.data.objects["OS1-64"])
for block in (*bpy.data.collections, *bpy.data.objects):
    block.property_unset("raypoly")
bpy.context.view_layer.objects.active = vehicle = bpy.data.objects["Vehicle"]
vehicle.select_set(True)
scene.raypoly.job, scene.raypoly.source, scene.frame_end = "CAST", "VIEW", 11
"""


def test_an_animated_vehicle_becomes_a_labelled_data_set(window, tmp_path):
    open_copy(window, "street", tmp_path)
    window.run(UNLABELLED)
    before = window.clicks
    choose_job(window, "SCAN")
    press(window, SCANNER, 0)
    window.click(*window.find_button("raypoly.number_collections", 330))
    dataset_button = window.find_button("raypoly.cast_dataset", 240)
    window.click(*dataset_button)
    accept_dialog(window)
    window.wait_for("state().result and not state().long_cast")
    window.settle()
    window.save_picture(tmp_path / "dataset.png")
    assert window.clicks - before + 1 <= 8  # with one to open the tab

    sequence = tmp_path / "street_dataset" / "sequences" / "00"
    labels = np.fromfile(sequence / "labels" / "000004.label", np.uint32)
    assert {10, 40, 48, 50, 70, 80} <= set(labels & 0xFFFF) and len(set(labels >> 16)) > 30
    assert np.loadtxt(sequence / "poses.txt")[:, 3] == pytest.approx(
        np.arange(5.0) * 0.875, abs=1e-4
    )

    # A second scan asks before it replaces the first, and Esc leaves whole turns.
    window.run("scene.frame_end = 20_000")
    window.click(*dataset_button)
    accept_dialog(window)
    window.settle()
    window.save_picture(tmp_path / "replace.png")
    assert window.run("state().long_cast is None")
    window.send("key", "Return")
    window.wait_for("scene.frame_current > 16 and state().long_cast is not None")
    type_in_view(window, "Escape")
    window.wait_for("state().long_cast is None")
    counts = {len(list((sequence / name).iterdir())) for name in ("velodyne", "labels")}
    assert counts == {len(np.loadtxt(sequence / "times.txt"))} and min(counts) > 5


def test_a_student_steps_through_the_crossings_of_a_concave_face(window, tmp_path):
    stepping = "addon.blender.runtime.inspector.shown_edges(scene)"
    yellow, purple = (255, 237, 51), (76, 43, 92)
    open_tab(window)
    press(window, LESSON, 1)
    press(window, NEXT_EDGE)
    assert window.run(f"{stepping}.edges.method, {stepping}.current") == ["crossings", 0]
    assert window.clicks <= 6

    # The edge that is being tested is yellow on the face, and in the diagram.
    for _ in range(4):
        press(window, NEXT_EDGE)
    pixels = window.pixels()
    x, y = window.project(window.run(f"(0.9, 0.1) @ {stepping}.edges.face.outline[4:6]")).astype(
        int
    )
    diagram = pixels[240:550, 660:1000]
    assert count(pixels[y - 2 : y + 3, x - 2 : x + 3], yellow) and count(diagram, yellow) > 200
    assert count(diagram, purple, 8) > 5000
    texts = window.run("texts()")
    assert texts[texts.index("e4") :][:3] == ["e4", "yes", "1"] and "e5" not in texts
    window.save_picture(tmp_path / "stepping.png")

    press(window, SCAN_CONVERSION)
    assert count(window.pixels()[150:480, 280:630], (0, 0, 0), 0) > 50_000
    window.save_picture(tmp_path / "cells.png")

    # The working follows the ray while it is dragged, by every method.
    type_in_view(window, "g x minus 2")
    window.wait_for("state().inspection.title.startswith('No hit')")
    window.type("Return")
    for method in ("HALFSPACES", "PROJECTION", "WINDING"):
        window.run(f"scene.raypoly.inspect_method, scene.raypoly.inspect_step = {method!r}, 0")
        window.save_picture(tmp_path / f"{method.lower()}.png")
    press(window, LESSON, 2)
    assert count(window.pixels()[240:450, 660:1000], (102, 191, 255)) > 400
    window.save_picture(tmp_path / "quadric.png")


def test_results_become_pictures_in_two_clicks_and_a_stored_survey_renders(
    window, tmp_path, request
):
    ramp = [(59, 82, 139), (40, 174, 128), (173, 220, 48)]
    red = 255, 45, 45
    cases = {
        "city_block": ("measure", 420, [(253, 231, 37)], ramp),
        "prism": ("cast", 310, [(255, 40, 32), (0, 200, 200)], [(112, 255, 0)]),
        "printed_part": ("measure", 300, [(220, 40, 40)], [*ramp, red]),
    }
    for sample, (operator, start, in_scene, in_legend) in cases.items():
        open_copy(window, sample, tmp_path)
        window.run(f"scene.raypoly_survey.rays = 32; bpy.ops.raypoly.{operator}(); None")
        window.clicks = 0
        window.click(*window.find_button("raypoly.save_picture", start - 30))
        accept_dialog(window)
        picture = np.array(Image.open(tmp_path / f"{sample}.png"))
        assert window.clicks == 2 and picture.shape[1] == 1920
        assert all(count(picture[:1000], colour) > 100 for colour in in_scene), sample
        assert all(count(picture[-170:, -460:], colour, 12) > 50 for colour in in_legend), sample
        assert np.ptp(picture[:60].reshape(-1, 4), axis=0).max() <= 2  # no header, text or grid

    # A picture of another size and shape has the same middle, and the view is left as it was.
    path = tmp_path / "wide.png"
    window.run(f"bpy.ops.raypoly.save_picture(filepath={str(path)!r}, width=900, height=300); None")
    wide = np.array(Image.open(path))
    assert wide.shape == (300, 900, 4) and window.run("space.overlay.show_overlays")
    shares = [count(each, (220, 40, 40)) / len(each) ** 2 for each in (wide, picture)]
    assert shares[0] == pytest.approx(shares[1], rel=0.1)

    window.click(*window.find_button("raypoly.store_survey", 270))
    window.run("bpy.ops.wm.save_mainfile(); None")
    window.open(tmp_path / "printed_part.blend")
    assert window.run("state().measured is None")
    window.save_picture(tmp_path / "reopened.png")
    # A software renderer takes half a minute to start EEVEE.
    for engine in ["CYCLES", "BLENDER_EEVEE_NEXT"][: 1 + request.config.getoption("--full")]:
        window.run(
            f"""
            scene.render.engine, scene.render.resolution_percentage = {engine!r}, 20
            scene.cycles.samples = scene.eevee.taa_render_samples = 2
            scene.cycles.use_denoising, scene.render.filepath = False, "//render.png"
            bpy.ops.render.render(write_still=True); None
            """
        )
        render = np.array(Image.open(tmp_path / "render.png"))
        assert count(render, (220, 40, 40), 12) > 4000 and count(render, (88, 190, 100)) > 500
