"""Files that a release saved open whole, and give the hits that it got."""

import csv
import json

import bpy
import laspy
import numpy as np
import pytest
from plyfile import PlyData
from releases.interface import stored_values

from support import RELEASES

pytestmark = pytest.mark.usefixtures("scene")
BLENDS = [blend for release in RELEASES for blend in sorted(release.glob("*.blend"))]
blends = pytest.mark.parametrize("blend", BLENDS, ids=lambda p: f"{p.parent.name}-{p.stem}")


@blends
def test_settings_read_as_they_were_saved(blend):
    then = json.loads(blend.with_suffix(".json").read_text())
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    now = stored_values()
    assert {group: {name: now[group][name] for name in then[group]} for group in then} == then


@blends
@pytest.mark.parametrize("saved_again", [False, True])
def test_every_scene_gives_the_same_hits(blend, saved_again, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    if saved_again:
        (tmp_path / "rays.csv").write_bytes(blend.with_name("rays.csv").read_bytes())
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / blend.name))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / blend.name))
    for scene in bpy.data.scenes:
        bpy.context.window.scene = scene
        bpy.ops.raypoly.cast()
        then, hits = np.load(blend.with_suffix(f".{scene.name}.npz")), scene.raypoly.hits
        hits = hits[hits.ray % then["step"] == 0]
        assert len(hits) and not scene.raypoly.result.world.warnings
        assert np.array_equal(np.array(hits.names)[hits.target], then["name"])
        for name in ("ray", "face", "bounce", "front", "instance"):
            assert np.array_equal(getattr(hits, name), then[name]), (scene.name, name)
        # Versions of Blender round an object's float32 matrix differently.
        for name in ("distance", "position", "normal"):
            assert getattr(hits, name) == pytest.approx(then[name], abs=1e-4), (scene.name, name)


def _columns(path):
    if path.suffix == ".npz":
        return dict(np.load(path))
    if path.suffix == ".las":
        cloud = laspy.read(path)
        return {name: np.array(cloud[name]) for name in cloud.point_format.dimension_names}
    if path.suffix == ".ply":
        ply = PlyData.read(path)
        rows = ply["vertex"].data
        return {name: rows[name] for name in rows.dtype.names} | {"": np.array(ply.comments)}
    with path.open(encoding="utf-8-sig", newline="") as stream:
        table = {name: np.array(cells) for name, *cells in zip(*csv.reader(stream), strict=True)}
    text = ("object", "status", "scanner")
    return {
        n: v if n in text else np.where(v == "", "nan", v).astype(float) for n, v in table.items()
    }


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.parametrize("name", ["export.csv", "export.ply", "export.npz"])
def test_exports_keep_their_columns(release, name, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(release / "everything.blend"))
    bpy.context.window.scene = bpy.data.scenes["ray_file"]
    bpy.ops.raypoly.cast()
    bpy.ops.raypoly.export(filepath=str(tmp_path / name), misses=True)
    then, now = _columns(release / name), _columns(tmp_path / name)
    if name.endswith(".csv"):
        assert list(now)[: len(then)] == list(then)
    for column, old in then.items():
        assert (now[column].dtype, now[column].shape) == (old.dtype, old.shape), column
        same = pytest.approx(old, abs=1e-5, nan_ok=True) if old.dtype.kind == "f" else old.tolist()
        assert now[column].tolist() == same, column


@pytest.mark.parametrize(
    "release", [r for r in RELEASES if (r / "dataset").exists()], ids=lambda p: p.name
)
def test_scans_keep_their_columns_and_their_files(release, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(release / "everything.blend"))
    bpy.context.window.scene = bpy.data.scenes["scan"]
    for name in ("scan.csv", "scan.las"):
        bpy.ops.raypoly.cast_to_file(filepath=str(tmp_path / name))
        then, now = _columns(release / name), _columns(tmp_path / name)
        assert list(now)[: len(then)] == list(then)
        for column, old in then.items():
            # LAS has whole numbers, which rounding may move by a step.
            room = (
                1.5
                if column in ("X", "Y", "Z", "intensity", "scan_angle") and ".las" in name
                else 1e-4
            )
            same = old.tolist() if old.dtype.kind == "U" else pytest.approx(old, abs=room)
            assert now[column].tolist() == same, column

    bpy.ops.raypoly.cast_dataset(filepath=str(tmp_path / "dataset"))
    for old in (release / "dataset").rglob("*.*"):
        new = tmp_path / old.relative_to(release)
        if old.suffix == ".bin":
            assert np.fromfile(new, "<f4") == pytest.approx(np.fromfile(old, "<f4"), abs=1e-4)
        elif old.suffix == ".json":
            assert json.loads(old.read_text()).keys() <= json.loads(new.read_text()).keys()
        elif old.suffix == ".txt" and old.stem != "calib":
            assert np.loadtxt(new) == pytest.approx(np.loadtxt(old), abs=1e-5)
        else:
            assert new.read_bytes() == old.read_bytes(), old.name
