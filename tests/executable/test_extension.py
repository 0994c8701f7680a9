"""The zips, installed into a clean profile of a real Blender, under `blender -b`."""

import platform
import re
import sys
import zipfile

import bpy
import numpy as np
import pytest
from real_blender.profile import MODULE, Profile
from zips import PYTHONS, build_fast_zip

from support import ROOT, SAMPLES

pytestmark = pytest.mark.executable


def test_the_zip_is_valid_and_small(profile, archive):
    assert "Success" in profile.run("--command", "extension", "validate", archive).stdout
    top = {name.split("/")[0] for name in zipfile.ZipFile(archive).namelist()}
    assert top == {"__init__.py", "blender_manifest.toml", "LICENSE", "README.md", "raypoly_addon"}
    assert archive.stat().st_size < 1_000_000


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_the_command_gives_the_same_hits_as_the_wheel(sample, profile, scene, tmp_path):
    profile.run("-b", sample, "--command", "raypoly", "cast", "--out", tmp_path / "hits.npz")
    bpy.ops.wm.open_mainfile(filepath=str(sample))
    bpy.ops.raypoly.cast()
    theirs, ours = np.load(tmp_path / "hits.npz"), bpy.context.scene.raypoly.hits
    assert np.array_equal(theirs["ray"], ours.ray)
    assert np.array_equal(theirs["names"][theirs["target"]], np.array(ours.names)[ours.target])
    assert theirs["distance"] == pytest.approx(ours.distance, abs=1e-5)


def test_the_command_fails_with_one_line(profile):
    done = profile.run(
        "-b", SAMPLES[0], "--command", "raypoly", "cast", "--source", "Moon", check=False
    )
    assert (
        done.returncode == 2
        and "no object named 'Moon'" in done.stderr
        and "Traceback" not in done.stderr
    )


def test_the_operator_casts_after_disabling_and_enabling(profile):
    code = f"""
import bpy
bpy.ops.preferences.addon_disable(module={MODULE!r})
assert not hasattr(bpy.types.Scene, "raypoly")
bpy.ops.preferences.addon_enable(module={MODULE!r})
bpy.ops.raypoly.cast()
print("hits:", len(bpy.context.scene.raypoly.hits))
"""
    assert "hits: 612" in profile.script(code, ROOT / "sample_blends" / "algorithms.blend")


def test_the_docs_import_from_the_installed_extension(profile):
    page = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    (code,) = (
        block for block in re.findall(r"```python\n(.*?)```", page, re.S) if "bl_ext" in block
    )
    assert "['Cube']" in profile.script(code)


@pytest.mark.install
@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="runs the Linux zip"
)
def test_the_fast_zip_compiles_in_the_background_and_then_runs_compiled(blender, tmp_path):
    profile = Profile(blender, tmp_path / "profile")
    version = re.search(
        r"Python (3\.\d+)", profile.script("import sys; print('Python', sys.version)")
    )[1]
    assert version in PYTHONS
    profile.install(build_fast_zip(tmp_path, "linux-x64", version))
    code = """
import bpy, time
settings = bpy.context.scene.raypoly
while bpy.ops.raypoly.cast() and "compiling" in (hits := settings.hits).engine_note:
    print("meanwhile:", hits.engine, len(hits))
    time.sleep(2)
import sys
kernel = sys.modules[type(hits).__module__.replace("hits", "compiled.kernels")].search
print("then:", hits.engine, len(hits), "compiled here:", len(kernel.stats.cache_misses))
"""
    sample = ROOT / "sample_blends" / "algorithms.blend"
    first, second = profile.script(code, sample), profile.script(code, sample)
    assert "meanwhile: numpy 612" in first and "meanwhile" not in second
    assert all("then: compiled 612 compiled here: 0" in printed for printed in (first, second))
    assert not list((profile.folder / "extensions" / "user_default").rglob("*.nbi"))
