"""Scans as data sets, and in their scanners' own frames."""

import csv
import json
import os
import signal
import subprocess
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import bpy
import laspy
import numpy as np
import pytest
from mathutils import Matrix
from plyfile import PlyData

from raypoly_addon import cli
from raypoly_addon.files import kitti
from raypoly_addon.sensors import PRESETS
from support.command import COMMAND, VARIABLES
from support.scans import driven, gathered, scanner
from support.scenes import (
    add,
    add_source,
    assign,
    collect,
    instance_of,
    reloaded,
    select_only,
    warnings,
)

HALF = np.array([20, 6, 3])


@pytest.fixture
def drive(scene):
    """A scanner that goes through a hall at 12 m/s, and turns."""
    assign(add(), name="Hall", scale=HALF).raypoly.semantic_class = 50
    lidar = scanner()
    driven(lidar, "location", f"-9 + 12 * frame / {scene.render.fps}", 1, 0.5)
    driven(lidar, "rotation_euler", 0.1, None, f"0.3 + frame / {scene.render.fps}")
    scene.frame_end = 12
    return lidar


def written(folder, number="00", **options):
    assert bpy.ops.raypoly.cast_dataset(filepath=str(folder), **options) == {"FINISHED"}
    return folder / "sequences" / number


def turns_of(sequence):
    """Each turn's points, labels and times. Every file must agree on how many turns there are."""
    poses = (sequence / "poses.txt").read_text()
    assert poses == (sequence.parents[1] / "poses" / f"{sequence.name}.txt").read_text()
    count = len(poses.splitlines())
    assert len((sequence / "times.txt").read_text().splitlines()) == count
    columns = []
    for name, suffix, kind in (
        ("velodyne", "bin", "<4f4"),
        ("labels", "label", "<u4"),
        ("point_times", "bin", "<f4"),
    ):
        paths = sorted((sequence / name).iterdir())
        assert [path.name for path in paths] == [f"{n:06d}.{suffix}" for n in range(count)]
        columns.append([np.fromfile(path, kind) for path in paths])
    assert not list(sequence.glob(".*"))
    return list(zip(*columns, strict=True))


def poses_of(sequence):
    first = np.array(json.loads((sequence / "scanner.json").read_text())["first_pose"])
    rows = np.loadtxt(sequence / "poses.txt").reshape(-1, 3, 4)
    return [first @ np.vstack([pose, (0, 0, 0, 1)]) for pose in rows]


def off_the_walls(points, metres=1):
    return abs((abs(points) - HALF * metres).max(axis=1)).max()


@pytest.mark.parametrize("fps, turns", [(24, 4), (10, 12), (4, 29), (60, 1)])
def test_every_whole_turn_is_a_file_at_any_frame_rate(fps, turns, drive, scene, tmp_path):
    scene.render.fps = fps
    drive.animation_data_clear()
    sequence = written(tmp_path / "set")
    assert len(turns_of(sequence)) == turns
    assert np.loadtxt(sequence / "times.txt", ndmin=1) == pytest.approx(
        np.arange(float(turns)) / 10
    )
    pattern = drive_pattern()
    for points, labels, times in turns_of(sequence):
        directions = points[:, :3] / np.linalg.norm(points[:, :3], axis=1, keepdims=True)
        assert directions == pytest.approx(pattern, abs=1e-6) and set(labels) == {1 << 16 | 50}
        assert times[::16] == pytest.approx(np.arange(120.0) / 1200)
        assert 0 < points[:, 3].min() < points[:, 3].max() <= 0.8
    calibration = dict(line.split(":") for line in (sequence / "calib.txt").open())
    assert np.array(calibration["Tr"].split(), float).tolist() == np.eye(4)[:3].ravel().tolist()


def drive_pattern():
    return replace(PRESETS["VLP-16"], steps=120).pattern()[1]


@pytest.mark.parametrize("metres", [1, 0.3048])
def test_points_put_back_by_their_poses_and_times_lie_on_the_walls(metres, drive, scene, tmp_path):
    scene.unit_settings.scale_length = metres
    sequence = written(tmp_path / "set")
    assert np.loadtxt(sequence / "poses.txt")[0].tolist() == np.eye(4)[:3].ravel().tolist()
    poses = [Matrix(pose) for pose in poses_of(sequence)]
    for (points, _, times), start, end in zip(turns_of(sequence), poses, poses[1:], strict=False):
        matrices = np.array([start.lerp(end, 10 * float(seconds)) for seconds in times])
        back = np.einsum("nij,nj->ni", matrices[:, :3, :3], points[:, :3]) + matrices[:, :3, 3]
        assert off_the_walls(back, metres) < 1e-4
        assert (
            off_the_walls(points[:, :3] @ matrices[0, :3, :3].T + start.translation, metres) > 0.2
        )

    sequence = written(tmp_path / "set", deskew=True)
    for (points, *_), pose in zip(turns_of(sequence), poses_of(sequence), strict=True):
        assert off_the_walls(points[:, :3] @ pose[:3, :3].T + pose[:3, 3], metres) < 1e-5


def test_labels_come_with_names_and_each_scanner_has_a_sequence(drive, scene, tmp_path):
    tree = collect("Tree", assign(add(), name="Crown, é"))
    trees = [instance_of(tree, "Tree", (x, -4, 0)) for x in (-8, -4)]
    collect("Street Furniture", *trees, add(location=(0, 4, 0)), linked=True)
    assert bpy.ops.raypoly.number_collections() == {"FINISHED"}
    scanner(use_rate=False, field_of_view=np.pi).name = "Zenith"
    add_source(is_source=True)
    sequence = written(tmp_path / "set")
    assert warnings() == ["'Empty' is no scanner, so the data set leaves it out"]
    assert [len(turn[0]) for turn in turns_of(sequence.with_name("01"))] == [61 * 16] * 12

    def rows(name):
        return list(csv.reader((sequence / name).open(encoding="utf-8")))[1:]

    assert dict(rows("classes.csv")) == {
        "0": "unlabeled",
        "50": "Hall",
        "70": "Tree",
        "100": "Street Furniture",
    }
    named = {int(number) << 16 | int(kind): rest for number, kind, *rest in rows("instances.csv")}
    assert set(np.concatenate([labels for _, labels, _ in turns_of(sequence)])) == set(named)
    assert sorted((label & 0xFFFF, *rest) for label, rest in named.items()) == [
        (50, "Hall", "-1", ""),
        (70, "Tree", "0", "Crown, é"),
        (70, "Tree.001", "0", "Crown, é"),
        (100, "Cube", "-1", ""),
    ]


@pytest.mark.parametrize("other", ["excluded assets", "assets on show", "a zone"])
def test_numbering_collections_overrules_no_known_class(other, scene):
    sedan = collect("Sedan", add())
    car = instance_of(sedan, "Car", (5, 0, 0))
    collect("Cars", car, add(location=(0, 0, 50)), linked=True)
    rest = collect("Rest", linked=True)
    if other == "a zone":
        rest.objects.link(car)
    else:
        rest.children.link(sedan)
        bpy.context.view_layer.layer_collection.children["Rest"].exclude = "excluded" in other
    bpy.ops.raypoly.number_collections()
    scanner(location=(0, 3, 0))
    assert set(gathered(frame_end=3).on("Car").semantic_class) == {10}


def test_what_a_data_set_cannot_hold_is_said(drive, scene, tmp_path, monkeypatch):
    with pytest.raises(RuntimeError, match="No scanner made a whole turn"):
        gathered(dataset=str(tmp_path / "set"), frame_end=3)
    assert not list(tmp_path.iterdir())
    assign(scene, frame_step=2, frame_end=4).render.fps = 4
    add(location=(0, 3, 0))
    monkeypatch.setattr(kitti, "_MOST_ID", 1)
    labels = np.concatenate([turn[1] for turn in turns_of(written(tmp_path / "set"))])
    assert set(labels) == {0, 1 << 16 | 50}
    assert "room for 1 instances" in warnings()[0]
    scene.render.fps = 8
    scene.frame_start = 0
    written(tmp_path / "set")
    assert "Left out 2 turns: frames were skipped, or a rate changed" in warnings()


def test_its_own_data_set_is_replaced_and_any_other_is_left(drive, scene, tmp_path):
    second = scanner()
    assert len(turns_of(written(tmp_path))) == 4
    bpy.data.objects.remove(second)
    scene.frame_end = 7
    assert len(turns_of(sequence := written(tmp_path))) == 2
    assert warnings() == ["The sequence 01 is from an earlier scan"]
    (sequence / "scanner.json").unlink()
    with pytest.raises(RuntimeError, match="is of no sequence by RayPoly"):
        written(tmp_path)
    assert len(turns_of(sequence)) == 2


def saved(tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "drive.blend"))
    return ["cast", str(tmp_path / "drive.blend")]


@pytest.mark.parametrize("failing", range(6, 9))
@pytest.mark.parametrize("by", ["a full disk", "Ctrl C"])
def test_a_failure_in_the_middle_of_a_turn_leaves_only_whole_ones(
    by, failing, drive, tmp_path, monkeypatch
):
    calls, rename = [], Path.replace

    def failing_rename(path, target):
        calls.append(path)
        if len(calls) - 1 == failing and by == "a full disk":
            raise OSError(28, "No space left on device")
        if len(calls) - 1 == failing:
            signal.raise_signal(signal.SIGINT)
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", failing_rename)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    status = cli.main([*saved(tmp_path), f"--dataset={tmp_path}/set"])
    signal.signal(signal.SIGINT, before)
    count = len(turns_of(tmp_path / "set/sequences/00"))
    assert (status, count) == ((2, 2) if by == "a full disk" else (130, 3))


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without telling it")
def test_a_terminated_command_leaves_only_whole_turns(drive, tmp_path):
    drive.animation_data_clear()
    command = [*COMMAND, *saved(tmp_path), "--frames=1-100000", f"--dataset={tmp_path}/set"]
    with subprocess.Popen(command, env=VARIABLES) as process:
        while process.poll() is None and len(list(tmp_path.rglob("*.label"))) < 5:
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert {len(turn[0]) for turn in turns_of(tmp_path / "set/sequences/00")} == {1920}


def test_memory_does_not_grow_with_the_turns(drive, scene, tmp_path):
    scene.render.fps = 10
    drive.animation_data_clear()
    driven(add(location=(0, 3, 0)), "location", "sin(frame)")
    drive.raypoly_rays.steps = 400
    peaks, words = [], saved(tmp_path)
    for frames in (2, 20, 150):
        tracemalloc.start()
        assert cli.main([*words, f"--frames=1-{frames}", f"--dataset={tmp_path}/set"]) == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 500_000  # one byte kept for each point would be 830,000


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--deskew", "--deskew goes with --dataset"),
        ("--dataset=set --out=a.las", "not allowed with"),
        ("--dataset=set --misses", "no room for --misses"),
        ("--dataset=drive.blend", "it is a file, not a folder"),
        ("--dataset=no/set", "does not exist"),
        ("--dataset=set --source=Hall", "A data set needs a scanner"),
        ("--scanner-frame --source=Hall --out=a.las", "'Hall' is no scanner"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, message, drive, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert cli.main([*saved(tmp_path), *flags.split()]) == 2 and message in capfd.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["drive.blend"]


def test_every_format_can_be_in_the_scanners_frame_and_says_which_fired(drive, scene, tmp_path):
    assign(scanner(location=(3, 0, 0)), name="Rear").rotation_euler.z = 2
    hits = gathered()
    first_ray = hits.ray[
        np.searchsorted(2 * hits.frame + hits.scanner, 2 * hits.frame + hits.scanner)
    ]
    own = drive_pattern()[(800 * hits.frame + hits.ray - first_ray) % 1920]
    expected = pytest.approx(hits.distance[:, None] * own, abs=1e-4)

    bpy.ops.raypoly.export(filepath=str(tmp_path / "a.npz"), scanner_frame=True)
    arrays = np.load(tmp_path / "a.npz")
    assert arrays["position"] == expected and arrays["direction"] == pytest.approx(own)
    assert np.sum(arrays["normal"] * own, 1) == pytest.approx(
        np.sum(hits.normal * hits.direction, 1)
    )
    names = arrays["scanners"][arrays["scanner"]].tolist()
    assert set(names) == {"Rear", "VLP-16"} and arrays["scanner_frame"]

    bpy.ops.raypoly.cast_to_file(filepath=str(tmp_path / "a.las"), scanner_frame=True)
    assert laspy.read(tmp_path / "a.las").xyz == expected
    with pytest.raises(RuntimeError, match="A preview has no scanner's frame"):
        bpy.ops.raypoly.export(filepath=str(tmp_path / "a.npz"), scanner_frame=True)

    words = [*saved(tmp_path), "--merge", "--scanner-frame"]
    assert [cli.main([*words, f"--out={tmp_path}/a.{kind}"]) for kind in ("csv", "ply")] == [0, 0]
    assert [row["scanner"] for row in csv.DictReader((tmp_path / "a.csv").open())] == names
    ply = PlyData.read(tmp_path / "a.ply")
    assert np.column_stack([ply["vertex"][axis] for axis in "xyz"]) == expected
    assert {'scanner 0 "Rear"', "scanner frame"} <= set(ply.comments)


def test_a_first_frame_in_which_nothing_is_fired_still_has_all_columns(drive, scene, tmp_path):
    drive.raypoly_rays.field_of_view = 1
    gathered(filepath=str(tmp_path / "a.npz"))
    arrays = np.load(tmp_path / "a.npz")
    assert arrays["frame"].min() == 2 and set(arrays["ring"]) == set(range(16))


@pytest.mark.parametrize("is_animated", [False, True])
def test_a_new_scanner_rides_on_the_selected_vehicle(is_animated, scene):
    car = instance_of(collect("Kit", add(scale=(2, 1, 0.75))), "Car", (5, 0, 1))
    assign(car, rotation_euler=(0, 0, 1), scale=(2, 2, 2))
    if is_animated:
        driven(car, "location", "4 + frame")
    bpy.context.view_layer.update()
    select_only(car)
    bpy.context.view_layer.objects.active = car
    bpy.ops.raypoly.add_source(pattern="SCANNER", mount=True)
    scene.frame_set(3)
    expected = (
        Matrix.Translation((7, 0, 2.9)) @ Matrix.Rotation(1, 4, "Z") if is_animated else Matrix()
    )
    assert np.array(bpy.context.object.matrix_world) == pytest.approx(np.array(expected), abs=1e-5)


def test_a_calibration_is_loaded_into_the_active_scanner(drive, tmp_path):
    beams = {
        "beam_altitude_angles": [10, -5],
        "beam_azimuth_angles": [3, -1],
        "lidar_mode": "512x20",
    }
    (tmp_path / "os.json").write_text(json.dumps(beams))
    bpy.ops.raypoly.load_calibration(filepath=str(tmp_path / "os.json"))
    points, *_ = turns_of(written(tmp_path / "set"))[0]
    assert len(points) == 1024 and drive.raypoly_rays.rate == 20
    assert np.degrees(np.arctan2(points[:2, 1], points[:2, 0])) == pytest.approx([-3, 1], abs=1e-4)
    with pytest.raises(RuntimeError, match="none.yaml: it cannot be read"):
        bpy.ops.raypoly.load_calibration(filepath=str(tmp_path / "none.yaml"))


def test_editing_a_mounted_scanner_straight_after_loading_leaves_it_in_its_place(scene, tmp_path):
    driven(add(), "location", "4 + frame")
    bpy.context.view_layer.update()
    bpy.ops.raypoly.add_source(pattern="SCANNER", mount=True)
    lidar = reloaded(tmp_path / "car.blend").objects["Scanner"]
    lidar.raypoly_rays.steps = 50
    bpy.context.view_layer.update()
    assert lidar.matrix_world.translation[:] == pytest.approx((5, 0, 1.4))
