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


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_runs_on_every_sample(origin, tmp_path):
    if origin == "git":
        require(shutil.which("git") and (ROOT / ".git").exists(), "a git checkout")
        package = f"git+{ROOT.as_uri()}"
    else:
        source = shutil.copytree(
            ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "dist")
        )
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", source, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "pip", "install", "-q", package, cwd=tmp_path)
    for sample in SAMPLES:
        lines = run(programs / "raypoly", "cast", sample, cwd=tmp_path).splitlines()
        assert lines[0].startswith("ray,object,face,") and len(lines) > 100
    shutil.rmtree(tmp_path / "env")  # over a gigabyte


def test_the_library_installs_on_a_python_that_has_no_bpy(tmp_path):
    python = require(find_python("3.12"), "Python 3.12")
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "dist")
    )
    run(*python, "-m", "venv", "env", cwd=tmp_path)
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "pip", "install", "-q", source, cwd=tmp_path)
    code = """
from raypoly_addon import Quadric, World, read_scene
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
