"""Loading the compiled engine, in processes of their own."""

import os
import shutil
import subprocess
import sys

import pytest

from raypoly_addon.tracing.compiled import cache
from support import ROOT

CAST = """
import sys, time
from raypoly_addon import Quadric, World
world = World([Quadric.from_equation("z = 2")])
hits = world.cast((0, 0, 0), (0, 0, 1), engine=sys.argv[1])
while "compiling" in hits.engine_note:
    time.sleep(0.05)
    hits = world.cast((0, 0, 0), (0, 0, 1))
print(hits.distance[0], hits.engine, hits.engine_note, "bpy" in sys.modules)
"""


def cast_in_new_process(engine, prelude="", **variables):
    command = [sys.executable, "-c", prelude + CAST, engine]
    variables = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    return subprocess.check_output(command, cwd=ROOT, env=variables, text=True, timeout=120).strip()


def test_a_filled_cache_serves_the_next_process(kernels):
    assert cast_in_new_process("auto") == "2.0 compiled  False"


@pytest.mark.parametrize("engine", ["auto", "compiled"])
def test_numpy_carries_on_without_numba(engine):
    hidden = "import sys; sys.modules['numba'] = None"
    assert cast_in_new_process(engine, hidden) == "2.0 numpy Numba is not installed False"


@pytest.mark.parametrize("engine", ["auto", "compiled"])
def test_numpy_carries_on_when_numba_is_broken(engine, tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('wrong architecture')")
    printed = cast_in_new_process(engine, PYTHONPATH=tmp_path, RAYPOLY_CACHE=tmp_path / "cache")
    assert printed.startswith("2.0 numpy Numba failed to load:") and "wrong architecture" in printed


def test_changing_a_formula_changes_the_cache_folder(tmp_path):
    package = shutil.copytree(cache.PACKAGE, tmp_path / "copy")
    before = cache.fingerprint(package)
    assert cache.fingerprint(package) == before
    with (package / "geometry" / "planes.py").open("a") as source:
        source.write("\n")
    assert cache.fingerprint(package) != before
