"""A survey is cut into batches, which the cores share."""

import threading
import tracemalloc
from unittest import mock

import numpy as np
import pytest

from raypoly_addon import Mesh, World, surveys
from raypoly_addon.engines import compiled
from raypoly_addon.surveys.quantities.coverage import Coverage, as_viewpoints
from raypoly_addon.surveys.surveying import Surveyor
from support.shapes import CUBE_FACES
from support.surveys import REVERSED, ground, shells

QUANTITIES = [
    surveys.Thickness(cone=50, rays=3),
    surveys.Clearance(),
    surveys.SkyView(rays=5),
    Coverage(as_viewpoints([(9, 1, 2), (-3, 5, 9), (1.5, 1.5, 1.5)])),
]


@pytest.fixture
def world():
    part = Mesh(*shells((0, 4, CUBE_FACES), (1, 2, REVERSED), (3, 6, CUBE_FACES)))
    return World([part, ground()])


def on_threads(count):
    return mock.patch.object(compiled.kernels_for("compiled"), "most_threads", return_value=count)


@pytest.mark.parametrize("quantity", QUANTITIES, ids=lambda quantity: quantity.key)
def test_values_are_the_same_on_any_number_of_cores(quantity, world, kernels):
    def run(threads):
        with on_threads(threads):
            return surveys.finished(Surveyor(world, [0], quantity, 0.06, "compiled").steps())

    alone, shared = run(1), run(5)
    assert np.array_equal(alone.value, shared.value, equal_nan=True)
    assert alone.ray_count == shared.ray_count and len(alone) > 40_000


def test_between_steps_no_thread_runs_and_progress_rises(world, kernels):
    before, shares = threading.active_count(), []
    with on_threads(3):
        for share in Surveyor(world, [0], surveys.SkyView(2500), 1, "compiled").steps():
            assert threading.active_count() == before
            shares.append(share)
    assert len(shares) > 3 and shares == sorted(shares) and shares[-1] == pytest.approx(1)


def test_an_error_on_another_core_ends_the_survey(world, kernels):
    def fail_elsewhere(self, origins, *_, **__):
        if threading.current_thread() is threading.main_thread():
            assert failed.wait(30)
            return np.zeros(len(origins), bool)
        failed.set()
        raise MemoryError

    failed, occluded = threading.Event(), mock.patch.object(World, "occluded", fail_elsewhere)
    with on_threads(2), occluded, pytest.raises(MemoryError, match="raise the spacing"):
        surveys.sky_view(world, 0, 0.5, engine="compiled")


def test_a_cones_memory_does_not_grow_with_its_rays(world, kernels):
    peaks = []
    for rays in (400, 4000):
        tracemalloc.start()
        with on_threads(1):
            survey = surveys.thickness(world, 0, 0.9, cone=60, rays=rays, engine="compiled")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert survey.ray_count > 1e6 and peaks[1] < 1.3 * peaks[0]
