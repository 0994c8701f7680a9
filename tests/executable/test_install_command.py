"""`python3 tools/dev.py install`, from a fresh clone into a clean profile."""

import shutil
import subprocess
import sys

import pytest
from real_blender.profile import Profile

from support import ROOT

pytestmark = pytest.mark.executable
CAST = """
import bpy
bpy.ops.raypoly.cast()
print(bpy.context.scene.raypoly.hits.engine, len(bpy.context.scene.raypoly.hits))
"""


@pytest.fixture
def clone(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "dist", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "clone", ignore=ignored)


def install(clone, profile, *arguments, **variables):
    command = [sys.executable, clone / "tools" / "dev.py", "install", *arguments]
    variables = {**profile.variables, **variables}
    return subprocess.run(command, env=variables, cwd=clone, capture_output=True, text=True)


@pytest.mark.install
@pytest.mark.slow
def test_the_first_cast_after_it_is_compiled(blender, clone, tmp_path):
    profile = Profile(blender, tmp_path / "profile")
    done = install(clone, profile, blender)
    assert done.returncode == 0 and "with the compiled engine" in done.stdout, done.stderr
    assert "compiled 612" in profile.script(CAST, ROOT / "sample_blends" / "algorithms.blend")
    assert not (clone / ".venvs").exists()


def test_without_numba_it_falls_back_to_the_plain_zip(blender, clone, tmp_path):
    profile = Profile(blender, tmp_path / "profile")
    done = install(clone, profile, BLENDER=blender, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path))
    assert done.returncode == 0 and "the plain zip will do" in done.stdout, done.stderr
    assert "numpy 612" in profile.script(CAST, ROOT / "sample_blends" / "algorithms.blend")


@pytest.mark.parametrize("path", ["nowhere", sys.executable])
def test_a_path_that_is_no_blender(path, blender, clone, tmp_path):
    done = install(clone, Profile(blender, tmp_path / "profile"), path)
    assert done.returncode == 1 and "Blender" in done.stderr and "Traceback" not in done.stderr
