"""RayPoly is imported within the fixtures, since `--windows-integers` must be set up first."""

import numpy as np
import pytest


@pytest.fixture
def engine_for():
    """Makes the NumPy engine for some targets. Its formulas may divide by 0, as under `World`."""
    from raypoly_addon import World
    from raypoly_addon.engines.engine import Engine

    def make(*targets):
        return Engine(World(targets, engine="numpy").bvh, "auto", "numpy")

    with np.errstate(all="ignore"):
        yield make


@pytest.fixture
def along_x():
    """Makes a query of rays that go along +x, from the given origins."""
    from raypoly_addon.engines.query import plain_query

    def make(engine, *origins):
        return plain_query(np.array(origins, float), np.array([[1.0, 0, 0]]), engine.bvh)

    return make
