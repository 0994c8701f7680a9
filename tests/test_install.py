"""`pip install` into a new environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from environments import find_python

from support import ROOT, SAMPLES, require
from support.command import complaint

pytestmark = pytest.mark.install


def run(*command, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.check_output(list(map(str, command)), cwd=cwd, env=variables, text=True)


def environment(folder, python=(sys.executable,)):
    run(*python, "-m", "venv", "env", cwd=folder)
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin")


def copied_source(folder):
    ignored = shutil.ignore_patterns(".*", "build", "dist")
    return shutil.copytree(ROOT, folder / "source", ignore=ignored)


def test_it_installs_from_git(tmp_path):
    require(shutil.which("git") and (ROOT / ".git").exists(), "a git checkout")
    programs = environment(tmp_path)
    run(
        programs / "pip",
        "install",
        "-q",
        "--no-deps",
        f"git+{ROOT.as_uri()}",
        "numpy",
        cwd=tmp_path,
    )
    assert "@" in run(programs / "raypoly", "scanconvert", 0, 0, 9, 0, 0, 9, cwd=tmp_path)


def test_the_installed_command_runs_on_every_sample(tmp_path):
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "-q",
        "--no-deps",
        copied_source(tmp_path),
        cwd=tmp_path,
    )
    programs = environment(tmp_path)
    run(programs / "pip", "install", "-q", *tmp_path.glob("*.whl"), cwd=tmp_path)
    for sample in SAMPLES:
        lines = run(programs / "raypoly", "cast", sample, cwd=tmp_path).splitlines()
        assert lines[0].startswith("ray,object,face,") and len(lines) > 100
    shutil.rmtree(tmp_path / "env")  # over a gigabyte


def test_the_library_installs_on_a_python_that_has_no_bpy(tmp_path):
    programs = environment(tmp_path, require(find_python("3.12"), "Python 3.12"))
    run(programs / "pip", "install", "-q", copied_source(tmp_path), cwd=tmp_path)
    code = """
from raypoly_addon import Glass, Quadric, World, read_scene
Glass.named("S-LAH64")  # from the data file
print(World([Quadric.from_equation("z = 2")]).cast((0, 0, 0), (0, 0, 1)).distance)
try:
    read_scene()
except ImportError as error:
    print(error)
"""
    assert run(programs / "python", "-c", code, cwd=tmp_path).startswith("[2.]\nthis needs Blender")
    assert "@" in run(programs / "raypoly", "scanconvert", 0, 0, 9, 0, 0, 9, cwd=tmp_path)
    command = [programs / "raypoly", "cast", SAMPLES[0]]
    assert "needs Blender" in complaint(subprocess.run(command, capture_output=True, text=True))
