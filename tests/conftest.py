import os
from pathlib import Path

import numpy as np
import pytest
import windows_integers

ENGINES = ["numpy", "compiled"]
ROOT = Path(__file__).resolve().parents[1]
os.environ.setdefault("RAYPOLY_CACHE", str(ROOT / "build" / "kernels"))


def pytest_addoption(parser):
    parser.addoption(
        "--full", action="store_true", help="a million rays in each stress test, and slow tests"
    )
    parser.addoption("--engine", choices=ENGINES, help="of the tests for each engine, only these")
    parser.addoption(
        "--windows-integers",
        action="store_true",
        help="imitate the 32-bit default integers of NumPy 1 on Windows",
    )


def pytest_generate_tests(metafunc):
    if "engine_name" in metafunc.fixturenames:
        chosen = metafunc.config.getoption("--engine")
        metafunc.parametrize("engine_name", [chosen] if chosen else ENGINES)
    if "pose_kind" in metafunc.fixturenames:
        from support.solids import POSES  # not before `--windows-integers` has been set up

        metafunc.parametrize("pose_kind", POSES)


def pytest_configure(config):
    config.addinivalue_line("markers", "executable: needs a real Blender, from $BLENDER or PATH")
    config.addinivalue_line("markers", "install: installs packages, or compiles anew")
    config.addinivalue_line("markers", "slow: compiles the whole engine again; only with --full")
    if config.getoption("--windows-integers"):
        windows_integers.install()


@pytest.fixture(autouse=True)
def integers_have_a_stated_width():
    """Only `--windows-integers` can tell."""
    yield
    places = sorted(windows_integers.unstated)
    windows_integers.unstated.clear()
    assert not places, "these make integer arrays without stating their width"


@pytest.fixture(scope="session")
def kernels():
    from raypoly_addon.engines import compiled

    assert compiled.kernels_for("compiled"), compiled.status()
    yield
    # Arguments of any other type than in the warm-up would have a user wait for the compiler.
    loaded = vars(compiled.kernels).items()
    assert [name for name, kernel in loaded if len(getattr(kernel, "signatures", ())) > 1] == []


@pytest.fixture
def engine(engine_name, kernels):
    return engine_name


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def stress_rays(request):
    return 1_000_000 if request.config.getoption("--full") else 12_000


@pytest.fixture
def scene(kernels):
    """An empty scene in the bpy wheel, with the add-on enabled."""
    import bpy

    import raypoly_addon

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    raypoly_addon.register()
    yield bpy.context.scene
    raypoly_addon.unregister()


# The engines share the code that decides ties and insides, so the slower one takes fewer poses.
SELDOM_WITH_NUMPY = {"as given", "vertices", "float32 matrix"}


def pytest_collection_modifyitems(config, items):
    def is_spared(item):
        if item.get_closest_marker("slow"):
            return True
        chosen = item.callspec.params if hasattr(item, "callspec") else {}
        return chosen.get("engine_name") == "numpy" and chosen.get("pose_kind") in SELDOM_WITH_NUMPY

    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if is_spared(item)])
        items[:] = [item for item in items if not is_spared(item)]


@pytest.fixture
def poses(pose_kind, request):
    """Several of one kind, since rounding falls differently in each."""
    from support.solids import Pose

    count = 20 if request.config.getoption("--full") else 2
    return [Pose(pose_kind, np.random.default_rng(seed)) for seed in range(count)]
