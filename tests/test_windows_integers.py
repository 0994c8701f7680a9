"""The imitation behind `--windows-integers`, and the fault that it was made to find."""

import subprocess
import sys

import numpy as np
import pytest
import windows_integers

from support import ROOT

pytestmark = pytest.mark.skipif(np.__version__ >= "2", reason="NumPy 2 has 64 bits everywhere")


@pytest.mark.parametrize(
    "expression, bits, is_reported",
    [
        ("np.arange(3)", 32, True),
        ("np.array([1])", 32, True),
        ("np.full(np.int64(2), -1)", 32, True),
        ("np.zeros(2, np.int64).astype(int)", 32, True),
        ("np.ones(2, bool).cumsum()", 32, True),
        ("np.ones((2, 2), bool).sum(axis=0)", 32, False),
        ("4 * np.ones(2, bool)", 32, False),
        ("np.arange(3, dtype=np.int64) << 40", 64, False),
        ("np.flatnonzero([1, 0])", 64, False),
        ("np.cumsum([1, 2], dtype=np.int64)", 64, False),
    ],
)
def test_widths_are_those_of_windows(expression, bits, is_reported):
    names = {"np": np}
    exec(windows_integers.rewritten(f"result = {expression}", "example"), names)
    assert 8 * names["result"].itemsize == bits
    assert bool(windows_integers.unstated) == is_reported
    windows_integers.unstated.clear()


def test_the_numpy_engine_finds_what_blender_does():
    code = """
import windows_integers
windows_integers.install()
import bpy
from raypoly_addon import read_scene
from support.scenes import add, agrees_with_blender
bpy.ops.wm.read_homefile(use_factory_startup=True)
add("monkey", location=(0, 2.5, 0))
add("uv_sphere", location=(2.5, 0, 0))
agrees_with_blender(3, 3000, read_scene(engine="numpy"))
"""
    paths = f"import sys; sys.path += {[str(ROOT / 'tools'), str(ROOT / 'tests')]}"
    no_numba = "sys.modules['numba'] = None"
    subprocess.run([sys.executable, "-c", f"{paths}; {no_numba}{code}"], cwd=ROOT, check=True)
