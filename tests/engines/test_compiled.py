"""Loading the compiled engine, in processes of their own."""

import os
import shutil
import subprocess
import sys

import pytest

from raypoly_addon.engines.compiled import cache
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


SHARED = """
import multiprocessing, threading, sys
import numpy as np
from raypoly_addon import Mesh, World, patterns
from support.shapes import bumpy_ball

def count(seed):
    world = World([Mesh(*bumpy_ball(np.random.default_rng(seed % 2), 30))], engine="compiled")
    hits = world.cast(*patterns.sphere(50_000), engine="compiled")
    return hits.engine, len(hits)
"""


def run_script(code, **variables):
    variables = {**os.environ, "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'tests'}", **variables}
    command = [sys.executable, "-c", SHARED + code]
    return subprocess.check_output(command, env=variables, text=True, timeout=120).strip()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_pool_casts_after_its_parent_has(kernels):
    code = """
from concurrent.futures import ProcessPoolExecutor
count(0)
with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    print(set(pool.map(count, range(4))))
"""
    assert run_script(code) == "{('compiled', 50000)}"


@pytest.mark.parametrize("layer", ["workqueue", "default"])
def test_threads_cast_at_once_and_none_is_left_running(layer, kernels):
    code = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(4) as pool:
    found = set(pool.map(count, range(24)))
print(found, threading.active_count())
"""
    assert run_script(code, NUMBA_THREADING_LAYER=layer) == "{('compiled', 50000)} 1"


def test_one_thread_builds_while_another_loads_the_engine(kernels):
    code = """
import time
first = threading.Thread(target=World([]).cast, args=([(0, 0, 0)] * 9, (0, 0, 1)), daemon=True)
first.start()
time.sleep(0.05)
print(count(0))
"""
    assert run_script(code) == "('compiled', 50000)"


FIRST_CAST = """
print(World([]).cast((0, 0, 0), (0, 0, 1)).engine_note)
"""


def test_a_new_host_name_starts_compiled(kernels):
    renamed = "import platform, socket; platform.node = socket.gethostname = lambda: 'elsewhere'"
    assert run_script(renamed + FIRST_CAST) == ""


def test_a_new_processor_compiles_in_the_background(kernels, tmp_path):
    shutil.copytree(cache.default_root(), tmp_path / "cache")
    # The claim stands for a child that is at work, and spares the test that minute.
    code = f"""
from raypoly_addon.engines.compiled import cache
folder = cache.default_root() / cache.fingerprint()
folder.mkdir(exist_ok=True)
(folder / "compiling").touch()
{FIRST_CAST}"""
    variables = {"RAYPOLY_CACHE": str(tmp_path / "cache"), "NUMBA_CPU_NAME": "x86-64"}
    assert run_script(code, **variables) == "still compiling in the background"


def test_a_copied_installation_keeps_its_cache_though_dates_change(tmp_path):
    package = shutil.copytree(cache.PACKAGE, tmp_path / "copy")
    before = cache.fingerprint(package)
    for path in package.rglob("*.py"):
        os.utime(path, (0, 0))
    assert cache.fingerprint(package) == before


@pytest.mark.install
@pytest.mark.slow
def test_a_processor_without_vector_extensions_gets_the_same_hits(tmp_path):
    """As Apple's have no AVX2."""
    chosen = "test_bundles_find or test_a_special_form or test_a_long_outline_is_hit"
    command = [sys.executable, "-m", "pytest", "-q", "-x", "--engine=compiled", "-k", chosen]
    variables = {**os.environ, "NUMBA_CPU_NAME": "generic", "RAYPOLY_CACHE": str(tmp_path)}
    subprocess.run([*command, "tests/engines"], cwd=ROOT, env=variables, check=True, timeout=600)
