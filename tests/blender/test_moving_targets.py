"""Targets move during a scanner's sweep."""

import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from raypoly_addon.blender.reading import kinds
from raypoly_addon.lidar import stage
from support.materials import leaf_card
from support.scans import driven, gathered, scanner
from support.scenes import add, add_quadric, assign, collect, combine, instance_of, warnings


@pytest.fixture(autouse=True)
def ten_frames_a_second(scene):
    scene.render.fps = 10
    scene.frame_end = 2


def car_of(kind, name="Car"):
    """4 m long, and 2 m wide and high."""
    car = assign(add(), scale=(2, 1, 1))
    if kind == "instance":
        car = instance_of(collect("Kit", car), name, (0, 0, 0))
    elif kind == "solid":
        parts = car, add_quadric(location=(0, 0, 1.5))
        car = combine("DIFFERENCE", *parts)
        for part in parts:
            part.parent = part.parent or car
    return assign(car, name=name)


@pytest.mark.parametrize("kind", ["mesh", "instance", "solid"])
@pytest.mark.parametrize("turn", [0, 0.3])
def test_what_a_scanner_sees_of_its_own_car_does_not_depend_on_speed(kind, turn):
    car = car_of(kind)
    lidar = scanner("HDL-32E", location=(-2.1, 0.03, 0), steps=217)
    lidar.parent = car
    lidar.matrix_parent_inverse = car.matrix_basis.inverted()
    standing = gathered()
    driven(car, "location", "1.4 * frame")
    driven(car, "rotation_euler", None, None, f"{turn} * frame")
    moving = gathered()
    assert 0.3 < len(standing) / standing.ray_count < 0.5 and moving.front.all() and not warnings()
    assert np.array_equal(moving.ray, standing.ray)
    assert moving.distance == pytest.approx(standing.distance, abs=2e-5)


@pytest.mark.parametrize("kind", ["mesh", "instance", "solid"])
@pytest.mark.parametrize("speed", [30, 20])
def test_a_car_ahead_is_where_it_is_when_each_ray_is_fired(kind, speed):
    driven(car_of(kind), "location", f"12 + {speed / 10} * frame")
    driven(scanner(steps=1800), "location", "3 * frame")
    hits = gathered()
    assert np.ptp(hits.time % 0.1) > 0.09
    assert hits.distance * hits.direction[:, 0] == pytest.approx(10 + (speed - 30) * hits.time)
    assert hits.position[:, 0] == pytest.approx(10 + speed * hits.time)


@pytest.mark.parametrize("engine_setting", ["AUTO", "NUMPY"])
@pytest.mark.parametrize("query", ["FIRST", "ALL"])
def test_each_column_has_the_hits_of_blenders_scene_at_its_own_time(
    query, engine_setting, scene, rng
):
    assign(scene.raypoly, query=query, engine=engine_setting, surface_data=True)
    add("plane", size=30, location=(0, 0, -1))
    makers = [
        add,
        add_quadric,
        lambda: add("monkey"),
        lambda: car_of("solid"),
        lambda: add("plane"),
    ]
    for number, make in enumerate(makers * 2):
        start = 6 * np.array([np.cos(0.6 * number), np.sin(0.6 * number), 0])
        steps = rng.uniform(-1, 1, 3) * (1, 1, 0.3)
        obj = driven(
            make(), "location", *(f"{a} + {b} * frame" for a, b in zip(start, steps, strict=True))
        )
        driven(obj, "rotation_euler", 0.4, 0.2, f"{rng.uniform(-2, 2)} * frame")
    driven(scanner(steps=48), "location", "frame / 2")
    hits = gathered(frame_end=1)
    rays = scene.raypoly.result.sources.rays(np.arange(hits.ray_count, dtype=np.int64))
    assert len(np.unique(hits.target)) >= 8 and not warnings()

    for column in range(48):
        scene.frame_set(1, subframe=column / 48)
        own, rows = hits[hits.ray // 16 == column], slice(16 * column, 16 * column + 16)
        world = read_scene()
        expected = world.cast(rays.origins[rows], rays.directions[rows], query == "ALL")
        assert np.array_equal(own.target, expected.target)
        for name in ("distance", "position", "normal", "direction"):
            assert getattr(own, name) == pytest.approx(getattr(expected, name), abs=3e-4)
        uvs = world.surface_at(expected).uv
        assert own.extras["uv"] == pytest.approx(uvs, abs=1e-4, nan_ok=True)


def test_a_texture_moves_with_its_card():
    card = leaf_card(add("plane", location=(5, 0, 0), rotation=(np.pi / 2, 0, np.pi / 2), size=4))
    driven(card, "location", None, "0.3 * frame")
    scanner(steps=3600)
    hits = gathered()
    stripe = (hits.position[:, 1] - 3 * hits.time + 2) / 4 * 8 % 1
    assert len(hits) > 1000 and stripe.max() < 0.2501


@pytest.mark.parametrize("change", ["shape", "size", "part"])
def test_what_cannot_be_followed_within_a_frame_is_named(change):
    car = car_of("solid" if change == "part" else "mesh")
    if change == "shape":
        car.modifiers.new("", "WAVE")
    elif change == "size":
        driven(car, "scale", "2 + frame / 10")
    else:
        driven(bpy.data.objects["Sphere"], "location", "frame / 10")
    scanner(location=(5, 0, 0))
    gathered()
    assert [warning[:32] for warning in warnings()] == ["'Car' changes its shape or size:"]


@pytest.mark.parametrize("kind", ["mesh", "instance"])
def test_moving_targets_cause_no_reading_and_no_new_bvh_of_the_still_ones(kind, monkeypatch):
    driven(car_of(kind), "location", "5 + frame")
    add(size=100)
    scanner()
    readings, read = [], kinds.shading_of
    monkeypatch.setattr(kinds, "shading_of", lambda *given: readings.append(1) or read(*given))
    worlds, build = [], stage.World
    monkeypatch.setattr(stage, "World", lambda t, **k: worlds.append(t.names) or build(t, **k))
    gathered(frame_end=6)
    assert len(readings) == 2 and len(worlds) == 7 and worlds.count(["Car"]) == 6
