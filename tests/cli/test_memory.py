"""Casts that run out of memory, under a real limit on the size of their process."""

import subprocess
import sys

import bpy
import pytest

from support.command import VARIABLES
from support.scenes import add, add_source, assign

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
LIMITED = """
import resource, sys
import numpy as np, raypoly_addon
from raypoly_addon import Quadric, World, cli

def limit_memory():
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000, resource.RLIM_INFINITY))

trace = World.trace
World.trace = lambda *given, **options: limit_memory() or trace(*given, **options)
World([Quadric(np.eye(4))]).cast((0, 0, 0), (0, 0, 1), engine="compiled")
"""


def run_limited(code, *arguments):
    command = [sys.executable, "-c", LIMITED + code, *map(str, arguments)]
    variables = {**VARIABLES, "NUMBA_NUM_THREADS": "1"}
    return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=300)


@pytest.fixture
def hall_of_mirrors(scene, tmp_path):
    add().raypoly.surface = "MIRROR"
    add_source((0.1, 0.2, 0.3), pattern="SPHERE", count=20_000)
    assign(scene.raypoly, source="SELECTED", bounces=2000)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "hall.blend"))
    return tmp_path / "hall.blend"


def test_the_command_line_names_its_flags(hall_of_mirrors):
    done = run_limited("sys.exit(cli.main())", "cast", hall_of_mirrors)
    assert done.returncode == 2 and "Unable to allocate" not in done.stderr
    assert "ran out of memory" in done.stderr and "lower --bounces" in done.stderr


def test_the_panel_names_its_settings(hall_of_mirrors):
    code = """
import bpy
raypoly_addon.register()
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
try:
    bpy.ops.raypoly.cast()
except RuntimeError as error:
    print(error)
"""
    printed = run_limited(code, hall_of_mirrors).stdout
    assert "ran out of memory" in printed and "lower Options > Bounces" in printed


def test_the_library_names_its_arguments(kernels):
    code = """
ball = World([Quadric(np.diag([1, 1, 1, -1]), surface="mirror")])
try:
    ball.trace((0.1, 0.2, 0.3), np.ones((20_000, 3)), 2000)
except MemoryError as error:
    print(error)
"""
    assert "before its budget of 50,000,000 hits: lower bounces" in run_limited(code).stdout
