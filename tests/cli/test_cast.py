import os
import shutil

import bpy
import numpy as np
import pytest

from support import SAMPLES
from support.command import distances, raypoly
from support.scenes import add, add_camera, add_source, assign


@pytest.fixture
def blend(scene, tmp_path):
    """A cube that rises by 1 each frame under a source, with scripts that must not run."""
    cube = add()
    cube.driver_add("location", 2).driver.expression = "frame - 1"
    trap = f"open({str(tmp_path / 'sprung')!r}, 'w')"
    add_camera()
    add_source((0, 0, 9)).name = "Laser"
    assign(scene.raypoly, source="SELECTED", ray_count=4)
    assign(bpy.data.texts.new("trap.py"), use_module=True).write(trap)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    return tmp_path / "scene.blend"


def test_saved_settings_give_clean_csv_and_the_file_is_only_read(blend):
    before, done = blend.read_bytes(), raypoly("cast", blend, "--out", "-")
    assert (
        done.returncode == 0
        and done.stdout.startswith("ray,object,")
        and distances(done.stdout) == pytest.approx([8])
    )
    assert blend.read_bytes() == before and [path.name for path in blend.parent.iterdir()] == [
        "scene.blend"
    ]


def test_flags(blend, tmp_path):
    (tmp_path / "rays.csv").write_text("0,0,5,0,0,-1\n9,9,9,0,0,1\n")
    flags = [
        "--rays",
        "rays.csv",
        "--all-hits",
        "--misses",
        "--method",
        "winding",
        "--engine",
        "numpy",
    ]
    assert distances(raypoly("cast", blend, *flags, cwd=tmp_path).stdout) == pytest.approx(
        [4, 6, np.nan], nan_ok=True
    )
    done = raypoly(
        "cast", blend, "--source", "Laser", "--source", "Camera", "--bounces", 0, "--misses"
    )
    assert len(distances(done.stdout)) == 5


def test_a_file_for_each_frame(blend, tmp_path):
    assert (
        raypoly("cast", blend, "--frames", "2-3,5", "--out", tmp_path / "hits.npz").returncode == 0
    )
    found = {
        path.name: np.load(path)["distance"].round(9).tolist() for path in tmp_path.glob("*.npz")
    }
    assert found == {"hits_0002.npz": [7], "hits_0003.npz": [6], "hits_0005.npz": [4]}


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--source", "Moon"], "no object named 'Moon'"),
        (["--rays", "none.csv"], "cannot read"),
        (["--rays", "r.csv", "--out", "r.csv"], "would overwrite"),
        (["--out", "scene.blend"], "--out must end in"),
        (["--out", "no/hits.csv"], "does not exist"),
        (["--frames", "9-1", "--out", "h.csv"], "rising ranges"),
        (["--frames", "1-3"], "needs --out"),
        (["--frames", "1-1048575", "--out", "h.csv"], "Blender's frames end at 1048574"),
        (["--bounces", "-2"], "--bounces must be"),
        (
            ["--all-hits", "--max-hits", "1"],
            "do without --all-hits, cast fewer rays, or raise --max-hits",
        ),
        (["--a", "--bounces", "1"], "not allowed with argument --all-hits"),
        (["--method", "guess"], "invalid choice"),
    ],
)
def test_bad_flags_give_one_line(flags, message, blend):
    done = raypoly("cast", blend, *flags, cwd=blend.parent)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (
        2,
        "",
        1,
    ) and message in done.stderr


@pytest.mark.parametrize("size", [None, 0, 3000])
def test_a_missing_or_damaged_scene_gives_one_line(size, tmp_path):
    if size is not None:
        (tmp_path / "bad.blend").write_bytes(SAMPLES[0].read_bytes()[:size])
    done = raypoly("cast", tmp_path / "bad.blend")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "bad.blend" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal(tmp_path):
    screen, terminal = os.openpty()
    raypoly(
        "cast",
        shutil.copy(SAMPLES[0], tmp_path),
        "--out",
        tmp_path / "h.csv",
        stderr=terminal,
    )
    assert b"] 0%" in os.read(screen, 9999)


def test_scanconvert():
    picture = "".join(f"{'@' * min(row + 1, 20):{':'}<20}\n" for row in range(20))
    assert raypoly("scanconvert", "-1,0", "20,0", "0,20").stdout == picture
    assert (
        raypoly("scanconvert", "--method", "halfspaces", input="0 0\n20 0\n0 20\n").stdout
        == picture
    )
    done = raypoly("scanconvert", 1, 2, "three")
    assert done.returncode == 2 and "vertex 1: 'three' is not a number" in done.stderr
