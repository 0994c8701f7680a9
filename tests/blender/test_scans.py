"""Scanners, and casts over time."""

import csv
import json
import tracemalloc

import bpy
import laspy
import numpy as np
import pytest
from plyfile import PlyData

from raypoly_addon import cli, patterns
from raypoly_addon.blender.reading import kinds
from raypoly_addon.blender.runtime import long_scans
from raypoly_addon.blender.runtime.casting import budget_of, make_plan, make_request
from raypoly_addon.blender.runtime.long_scans import LongScan
from raypoly_addon.lidar.scanners import PRESETS
from support.live import settled
from support.scans import gathered, scanner
from support.scenes import add, add_quadric, assign, cast, keyframes

HALF = np.array([5, 4, 2])


@pytest.fixture
def flight(scene):
    """A scanner that flies through a room, and turns."""
    assign(add(), name="Room", scale=HALF)
    obj = scanner()
    for axis, (start, step) in enumerate([(-3, 6), (-1, 2), (0, 1)]):
        obj.driver_add("location", axis).driver.expression = f"{start} + {step} * (frame - 1) / 24"
    obj.driver_add("rotation_euler", 2).driver.expression = "(frame - 1) / 10"
    scene.frame_end = 12
    scene.frame_set(5, subframe=0.25)
    return obj


def las_of(path, **options):
    gathered(filepath=str(path), **options)
    return laspy.read(path)


def test_presets_have_their_published_channels():
    assert PRESETS["VLP-16"].elevations[:4] + PRESETS["VLP-16"].elevations[-2:] == (
        -15,
        1,
        -13,
        3,
        -1,
        15,
    )
    assert PRESETS["HDL-32E"].elevations[:4] == (-30.67, -9.33, -29.33, -8)
    assert PRESETS["HDL-32E"].elevations[-2:] == (-10.67, 10.67)
    assert (len(PRESETS["OS1-64"].elevations), PRESETS["OS1-64"].elevations[0]) == (64, 16.6)


def test_a_plain_scanner_is_the_pattern_and_a_preset_keeps_its_range(scene):
    add(size=500)
    bpy.ops.raypoly.add_source(pattern="SCANNER")
    expected = patterns.scanner(16, 360, *np.radians([-15, 15]))[1]
    assert cast("SOURCES").direction == pytest.approx(expected, abs=1e-15)
    bpy.ops.raypoly.scanner_preset(preset="OS1-64")
    assert len(hits := cast("SOURCES")) == 0 and hits.ray_count == 64 * 1024
    bpy.context.object.raypoly_rays.elevations = "1, 2, up"
    with pytest.raises(RuntimeError, match="'Scanner': its list must be of elevations.*'up'"):
        cast("SOURCES")


def test_it_spins_at_its_own_rate_and_moves_during_its_sweep(flight, scene):
    hits = gathered()
    assert (scene.frame_current, scene.frame_subframe) == (5, 0.25) and not settled().out_of_date
    assert hits.time[::16] == pytest.approx((50 + np.arange(600)) / 1200, abs=1e-14)
    assert (
        np.array_equal(hits.frame, np.floor(hits.time * 24 + 1e-9)) and len(hits) == hits.ray_count
    )
    share = (hits.time * 24 - 1) / 24
    origins = hits.position - hits.distance[:, None] * hits.direction
    assert origins == pytest.approx((-3, -1, 0) + share[:, None] * (6, 2, 1), abs=1e-5)
    up = np.radians(PRESETS["VLP-16"].elevations)[hits.channel]
    turn = 2.4 * share - 20 * np.pi * hits.time
    wanted = np.column_stack([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])
    assert hits.direction == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize("metres, shift", [(1, 0), (0.3048, 0), (1, 2**21)])
def test_a_flight_gives_one_las_file_with_every_point_on_a_wall(
    metres, shift, flight, scene, tmp_path
):
    scene.unit_settings.scale_length = metres
    for obj in scene.objects:
        obj.delta_location.x = shift
    material = bpy.data.materials.new("Grey")
    material.diffuse_color = (0.25, 0.25, 0.25, 1)
    bpy.data.objects["Room"].data.materials.append(material)
    hits, cloud = gathered(), las_of(tmp_path / "room.las")
    assert str(cloud.header.version) == "1.4" and len(cloud) == len(hits) == 9600
    assert abs(cloud.xyz - hits.position * metres).max() < 0.51e-4
    assert abs((abs(cloud.xyz - (shift, 0, 0)) - HALF * metres).max(axis=1)).max() < 0.51e-4
    assert [cloud.header.mins, cloud.header.maxs] == pytest.approx(
        np.array([cloud.xyz.min(0), cloud.xyz.max(0)])
    )
    cosines = abs((hits.normal * hits.direction).sum(axis=1))
    assert np.array(cloud.intensity) / 65535 == pytest.approx(0.25 * cosines, abs=1e-5)
    for name, values in {
        "gps_time": hits.time,
        "channel": hits.channel,
        "frame": hits.frame,
    }.items():
        assert np.array_equal(cloud[name], values)
    (label,) = set(cloud.label) | set(cloud.point_source_id)
    assert json.loads(cloud.header.evlrs[0].record_data)[str(label)] == "Room"


def test_noise_has_its_deviation_however_the_work_is_divided(flight, scene, tmp_path):
    exact = gathered()
    assign(flight.raypoly_rays, noise=0.03, dropout=0.2, seed=5)
    noisy = gathered()
    errors = noisy.distance - exact.distance[noisy.ray]
    assert errors.std() == pytest.approx(0.03, rel=0.03) and abs(errors.mean()) < 1e-3
    assert np.mean(abs(errors) < 0.03) == pytest.approx(0.683, abs=0.02)
    assert noisy.missed.mean() == pytest.approx(0.2, abs=0.015) and len(
        set(errors.round(12))
    ) == len(errors)
    whole = las_of(tmp_path / "whole.las")
    halves = [
        las_of(tmp_path / "half.las", frame_start=a, frame_end=b) for a, b in ((7, 12), (1, 6))
    ]
    for name in ("x", "y", "z", "gps_time", "intensity", "label"):
        assert np.concatenate([half[name] for half in halves[::-1]]) == pytest.approx(
            np.array(whole[name]), abs=1e-9
        )
    plan = make_plan(bpy.context.view_layer, make_request(bpy.context, "SOURCES"))
    sliced = plan.job(budget_of(scene.raypoly))
    while sliced.done < sliced.total:
        sliced._cast_slice(77)
    assert np.array_equal(sliced.finish().hits.position, cast("SOURCES").position)
    flight.raypoly_rays.seed = 6
    assert not np.array_equal(gathered().ray, noisy.ray)


def test_each_frame_sees_what_moves_deforms_appears_and_is_keyed(flight, scene):
    flight.raypoly_rays.use_rate = False
    mover, late, bent, ghost = (add(location=(x, 2.5, 0), size=1) for x in (-4, -2, 0, 2))
    keyframes(mover, "location", {1: (-4, 2.5, 0), 6: (-4, -2, 0)})
    keyframes(late, "hide_viewport", {4: False, 1: True})
    keyframes(ghost.raypoly, "ignore", {1: False, 3: True})
    bent.modifiers.new("", "WAVE")
    keyframes(add_quadric(location=(0, -2.5, 0)).raypoly_quadric, "radius", {1: 0.2, 6: 1})
    whole = gathered(frame_end=6)
    assert set(whole.on(late.name).frame) == {4, 5, 6}
    for frame in range(1, 7):
        scene.frame_set(frame)
        alone, own = cast("SOURCES"), whole[whole.frame == frame]
        assert np.array_equal(own.position, alone.position) and set(own.time) == {frame / 24}
        assert np.array_equal(np.array(own.names)[own.target], np.array(alone.names)[alone.target])


def test_a_still_scene_is_not_read_for_each_frame(flight, monkeypatch):
    readings, read = [], kinds.geometry_of
    monkeypatch.setattr(kinds, "geometry_of", lambda obj: readings.append(obj.name) or read(obj))
    gathered()
    assert readings == ["Room"] * 2  # for all the frames, and for telling when it goes out of date


def test_stopping_restores_the_frame_and_leaves_no_file(flight, scene, tmp_path):
    layer, handlers = bpy.context.view_layer, len(bpy.app.handlers.frame_change_post)
    scan = LongScan(
        layer, make_request(bpy.context, "SOURCES"), range(1, 99), tmp_path / "a.las", False
    )
    assert scan.advance(layer, 0) is None and scene.frame_current != 5
    scan.stop()
    assert scene.frame_current == 5 and not list(tmp_path.iterdir())
    assert len(bpy.app.handlers.frame_change_post) == handlers
    scene.raypoly.max_hits = 2000
    with pytest.raises(RuntimeError, match="By frame 3 there is too much to keep"):
        gathered()
    with pytest.raises(RuntimeError, match="must end in .csv, .ply, .npz, .las"):
        gathered(filepath=str(tmp_path / "a.xyz"))
    assert scene.frame_current == 5 and scene.raypoly.hits is None


def merged(tmp_path, name, *flags):
    arguments = ["cast", str(tmp_path / "flight.blend"), "--merge", "--out", str(tmp_path / name)]
    assert cli.main([*arguments, *flags]) == 0
    return tmp_path / name


def test_the_command_line_merges_into_every_format(flight, tmp_path):
    flight.raypoly_rays.dropout = 0.1
    hits = gathered(frame_end=4)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "flight.blend"))
    paths = [merged(tmp_path, f"cloud.{kind}", "--frames", "1-4") for kind in ("csv", "ply", "npz")]
    rows = list(csv.DictReader(paths[0].open()))
    later_columns = "status frame time channel intensity ring scanner semantic_class"
    assert list(rows[0])[17:] == later_columns.split()
    table = {
        name: [float(row[name]) for row in rows] for name in ("ray", "distance", "time", "channel")
    }
    for columns in (table, PlyData.read(paths[1])["vertex"], np.load(paths[2])):
        assert all(np.array_equal(columns[name], getattr(hits, name)) for name in table)
    assert set(laspy.read(merged(tmp_path, "cloud.las")).frame) == set(range(1, 13))
    arrays = np.load(merged(tmp_path, "all.npz", "--frames", "1-4", "--misses", "--surface-data"))
    assert np.array_equal(arrays["hit"], ~hits.missed) and arrays["uv"].shape == (hits.ray_count, 2)


@pytest.mark.parametrize("kind", ["las", "npz"])
def test_500_frames_need_no_more_memory_than_50(kind, flight, tmp_path):
    flight.raypoly_rays.steps, peaks = 400, []
    flight.animation_data_clear()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "flight.blend"))
    for frames in ("1-2", "1-50", "1-500"):
        tracemalloc.start()
        merged(tmp_path, f"cloud.{kind}", "--frames", frames)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Uncollected cycles come to about 0.1 MB. One byte kept for each hit would be 2.9 MB.
    assert peaks[2] - peaks[1] < 500_000


def test_every_point_has_its_frame_and_time_merged_or_not(flight, scene, tmp_path):
    scanner(use_rate=False)
    hits = gathered(frame_start=3, frame_end=3)
    assert hits.time.min() == 3 / 24 < hits.time.max() < 4 / 24
    with pytest.raises(ValueError, match="without Surface Data"):
        scene.raypoly.result.world.surface_at(hits)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend := tmp_path / "flight.blend"))
    assert cli.main(["cast", str(blend), "--frames", "3", "--out", str(tmp_path / "#.las")]) == 0
    cloud = laspy.read(tmp_path / "3.las")
    assert np.array_equal(cloud.gps_time, hits.time) and set(cloud.frame) == {3}


def test_a_simulation_is_left_as_it_was_found(flight, scene):
    body = add(size=0.5)
    bpy.ops.rigidbody.object_add()
    for frame in range(1, 21):
        scene.frame_set(frame)
    height = body.matrix_world.translation.z
    gathered(frame_end=3)
    assert body.matrix_world.translation.z == height < -1


def test_a_cast_to_a_file_counts_all_its_hits_and_misses(flight, scene, tmp_path, monkeypatch):
    monkeypatch.setattr(long_scans, "PREVIEW_HITS", 100)
    add(location=(0, 2, 0))
    assign(flight.raypoly_rays, max_range=4)
    hits = gathered()
    expected = {name: len(hits.on(name)) for name in ("Room", "Cube")}, int(hits.missed.sum())
    assert min(expected[0].values()) > 100 and expected[1] > 100
    assert len(gathered(filepath=str(tmp_path / "cloud.las"))) <= 100
    assert scene.raypoly.result.totals == expected
    assert f"{len(hits):,} hits," in scene.raypoly.result.summary()


@pytest.mark.parametrize("chosen", [None, "SINGLE", "OBJECT"])
def test_a_new_scan_is_coloured_by_distance_unless_the_user_chose(chosen, scene):
    if chosen:
        scene.raypoly.color_by = chosen
    scanner()
    assert scene.raypoly.color_by == (chosen or "DISTANCE")


def move_a_later_key(scanner):
    keyframes(scanner, "scale", {9: (1, 1, 2), 5: (1, 1, 1)})


CHANGES = {
    "a target moves": lambda scanner: assign(bpy.data.objects["Room"], location=(0, 0, 0.5)),
    "a target comes": lambda scanner: add(),
    "a target goes": lambda scanner: bpy.data.objects.remove(bpy.data.objects["Room"]),
    "the scanner changes": lambda scanner: assign(scanner.raypoly_rays, steps=60),
    "the scanner goes": lambda scanner: bpy.data.objects.remove(scanner),
    "an option": lambda scanner: assign(bpy.context.scene.raypoly, skip_back_faces=True),
    "another frame's key": move_a_later_key,
    "the unit": lambda scanner: assign(bpy.context.scene.unit_settings, scale_length=0.1),
    "the range": lambda scanner: assign(bpy.context.scene, frame_end=20),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("frame", ["same", "changed before", "changed after"])
def test_a_scan_is_marked_when_its_scene_changes(change, frame, flight, scene):
    scene.frame_end = 3
    keyframes(flight, "scale", {5: (1, 1, 1), 6: (1, 1, 1), 9: (1, 1, 1)})
    gathered()
    if frame == "changed before":
        scene.frame_set(2)
    assert not settled().out_of_date
    CHANGES[change](flight)
    bpy.context.view_layer.update()
    if frame == "changed after":
        scene.frame_set(2)
    assert settled().out_of_date
    scene.frame_set(4)
    assert settled().out_of_date


def test_a_scan_is_not_marked_by_what_cannot_change_it(flight, scene):
    gathered(frame_end=3)
    room = bpy.data.objects["Room"]
    room.select_set(True)
    scene.raypoly.color_by = "TIME"
    bpy.ops.object.light_add()
    assert not settled().out_of_date
    for room.location.z in (1, 0):
        assert settled().out_of_date == bool(room.location.z)
    cast("SOURCES")
    scene.frame_set(9)
    assert settled().out_of_date and settled().scanned is None
