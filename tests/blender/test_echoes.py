"""What a scanner reports of mirrors, glass and leaves."""

import bpy
import numpy as np
import pytest

from raypoly_addon import Ending, cli
from support.materials import Shader, leaf_card
from support.scans import driven, gathered, scanner
from support.scenes import add, assign, cast, warnings

UPRIGHT = (0, np.pi / 2, 0)


@pytest.fixture(autouse=True)
def one_turn(scene):
    scene.render.fps = 10
    scene.frame_end = 1


def fan(degrees, **settings):
    """A level scanner with a ray for each degree."""
    return scanner(elevations="0", steps=360, field_of_view=np.radians(degrees), **settings)


def wall(x=8):
    return assign(add("plane", size=40, location=(x, 0, 0), rotation=UPRIGHT), name="Wall")


def mirror_and_wall(**settings):
    mirror = add("plane", location=(5, 0, 0), rotation=(0, np.pi / 2, -np.pi / 4))
    assign(mirror.raypoly, **{"surface": "MIRROR", **settings})
    assign(add("plane", size=4, location=(5, 3, 0), rotation=(np.pi / 2, 0, 0)), name="Side")
    return mirror


@pytest.mark.parametrize("use_rate", [True, False])
def test_a_mirror_gives_one_ghost_straight_ahead(use_rate):
    mirror_and_wall(reflectance=0.9)
    fan(10, use_rate=use_rate)
    hits = gathered()
    assert hits.ray.tolist() == list(range(11)) and len(hits.on("Side")) == 11
    assert hits.position[5] == pytest.approx((8, 0, 0), abs=1e-5) and set(hits.bounce) == {1}
    assert hits.position == pytest.approx(8 * hits.direction / hits.direction[:, :1], abs=1e-5)
    assert hits.normal == pytest.approx(np.tile((-1, 0, 0), (11, 1)), abs=1e-6)
    assert hits.extras["intensity"] == pytest.approx(0.8 * 0.9**2 * hits.direction[:, 0], abs=1e-6)
    assert cast("SOURCES").position[10:12] == pytest.approx(
        np.array([(5, 0, 0), (5, 3, 0)]), abs=1e-5
    )


def test_a_ghost_is_within_range_and_bounces_or_is_not_seen(scene):
    mirror_and_wall()
    lidar = fan(0, max_range=7.9)
    assert len(gathered()) == 0
    lidar.raypoly_rays.max_range = 8.1
    bpy.data.objects["Side"].raypoly.surface = "MIRROR"
    scene.raypoly.bounces = 1
    assert gathered().ending.tolist() == [Ending.BOUNCE_LIMIT] and "bounce limit" in warnings()[0]
    scene.raypoly.bounces = 0
    assert gathered().distance == pytest.approx([5])


def test_a_mirror_that_moves_and_turns_moves_its_ghost():
    mirror = driven(mirror_and_wall(), "location", "5 + (frame - 1) * 10")
    driven(mirror, "rotation_euler", None, None, "-pi / 4 + (frame - 1)")
    fan(10)
    hits = gathered()
    # The middle ray is the sixth of 360.
    (ahead,) = hits[hits.ray == 5].distance
    assert ahead == pytest.approx(5 + 50 / 360 + 3 / np.cos(10 / 360), abs=1e-5)


def test_a_splitter_gives_both_returns():
    mirror_and_wall(surface="SPLITTER", split=0.25)
    wall(x=10)
    fan(0)
    hits = gathered()
    assert hits.distance == pytest.approx([8, 10]) and hits.ray.tolist() == [0, 0]
    assert hits.extras["intensity"] == pytest.approx([0.8 / 16, 0.8 * 9 / 16])


def made_glass(pane, way):
    if way in ("ratio", "medium"):
        assign(pane.raypoly, surface="GLASS", use_medium=way == "medium")
    elif way == "transmission":
        Shader(pane, Transmission_Weight=1, IOR=1.5)
    else:
        shader = Shader(pane)
        glass = shader.node("BsdfGlass", {"IOR": 1.5})
        inputs = {0: shader.node("LightPath"), 1: glass, 2: shader.node("BsdfTransparent")}
        shader.show(shader.node("MixShader", inputs))
    return pane


@pytest.mark.parametrize("way", ["ratio", "medium", "transmission", "nodes"])
@pytest.mark.parametrize("shape", ["sheet", "slab", "inside out"])
def test_a_pane_dims_the_wall_and_shows_only_near_head_on(shape, way):
    thickness = 0 if shape == "sheet" else 0.02
    if thickness:
        pane = add(location=(4, 0, 0), scale=(thickness / 2, 9, 9))
    else:
        pane = add("plane", size=18, location=(4, 0, 0), rotation=UPRIGHT)
    if shape == "inside out":
        pane.data.flip_normals()
    made_glass(pane, way).name = "Pane"
    wall()
    fan(80)
    hits = gathered()
    on_wall, on_pane = hits.on("Wall"), hits.on("Pane")
    assert len(on_wall) == 81 and set(on_pane.ray.tolist()) - {37, 43} == {38, 39, 40, 41, 42}
    assert on_pane.position[:, 0] == pytest.approx(4 - thickness / 2) and on_wall.last.all()

    # By Snell's law the slab has the longer optical path, and by Fresnel's it passes 96% twice.
    cosine = on_wall.direction[:, 0]
    inner_cosine = np.sqrt(1 - (1 - cosine**2) / 1.5**2)
    expected = (8 - thickness) / cosine + 1.5 * thickness / inner_cosine
    assert on_wall.distance == pytest.approx(expected, abs=1e-5)
    dimming = on_wall.extras["intensity"] / (0.8 * cosine)
    assert dimming[40] == pytest.approx(0.96**4) and dimming.min() > 0.82
    assert on_pane.extras["intensity"].max() < 0.08


def test_a_slab_is_a_thin_pane_when_back_faces_are_skipped(scene):
    scene.raypoly.skip_back_faces = True
    made_glass(add(location=(4, 0, 0), scale=(0.1, 9, 9)), "medium")
    add(location=(9, 0, 0), scale=(1, 9, 9))
    fan(40)
    hits = gathered()
    assert hits[hits.last].position[:, 0] == pytest.approx([8] * 41)


def test_only_the_glass_faces_of_a_mesh_let_pulses_through():
    house = add(location=(4, 0, 0))
    Shader(house)
    Shader(house, Transmission_Weight=1)
    (front,) = (face for face in house.data.polygons if face.normal.x < -0.9)
    front.material_index = 1
    fan(16)
    hits = gathered()
    assert hits[hits.last].position[:, 0] == pytest.approx([5] * 17)


@pytest.mark.parametrize("is_first", [False, True])
def test_no_pulse_leaks_through_a_wall_that_a_pane_lies_on(is_first):
    first, second = wall(), wall()
    made_glass(first if is_first else second, "transmission").name = "Pane"
    fan(80)
    hits = gathered()
    assert len(hits) == 81 and len(hits.on("Pane")) == 0


def test_a_leaf_card_stops_a_quarter_of_a_scan_unless_that_is_turned_off(scene, tmp_path):
    card = leaf_card(add("plane", location=(4, 0, 0), rotation=(np.pi / 2, 0, np.pi / 2)))
    wall()
    scanner(elevations="0", steps=36_000, field_of_view=2 * np.arctan(0.2499))
    assert len(cast("SOURCES").on("Wall")) == 0
    hits = gathered()
    assert len(hits.on(card.name)) / hits.ray_count == pytest.approx(0.25, abs=0.005)
    assert len(hits) == hits.ray_count
    scene.raypoly.scan_alpha = False
    assert len(gathered().on("Wall")) == 0
    bpy.ops.wm.save_as_mainfile(filepath=(blend := str(tmp_path / "card.blend")))
    assert cli.main(["cast", blend, "--frames=1", "--alpha", f"--out={tmp_path}/#.npz"]) == 0
    assert np.array_equal(np.load(tmp_path / "1.npz")["distance"], hits.distance)


def test_a_beam_beside_a_scanner_keeps_its_true_path():
    mirror_and_wall()
    fan(0)
    bpy.ops.raypoly.add_source(pattern="SINGLE", rotation=UPRIGHT)
    hits = gathered()
    assert hits.distance == pytest.approx([5, 3, 8], abs=1e-5)
    assert hits.scanner.tolist() == [-1, -1, 0] and hits.scanners == ["VLP-16"]
