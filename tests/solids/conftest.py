import numpy as np
import pytest

from support.solids import POSES, Pose

# The engines share the code that decides ties and insides, so the slower one takes fewer poses.
SELDOM_WITH_NUMPY = {"as given", "vertices", "float32 matrix"}


def pytest_collection_modifyitems(config, items):
    def is_spared(item):
        chosen = item.callspec.params if hasattr(item, "callspec") else {}
        return chosen.get("engine_name") == "numpy" and chosen.get("pose_kind") in SELDOM_WITH_NUMPY

    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if is_spared(item)])
        items[:] = [item for item in items if not is_spared(item)]


@pytest.fixture(params=POSES)
def pose_kind(request):
    return request.param


@pytest.fixture
def poses(pose_kind, request):
    """Several of one kind, since rounding falls differently in each."""
    count = 20 if request.config.getoption("--full") else 2
    return [Pose(pose_kind, np.random.default_rng(seed)) for seed in range(count)]
