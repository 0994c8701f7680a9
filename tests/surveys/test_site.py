"""A site, and a new quantity that is measured in one."""

from dataclasses import dataclass

import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.surveys.sampling import Sampler
from raypoly_addon.surveys.site import BatchShape, Quantity, Site
from raypoly_addon.surveys.surveying import Surveyor, finished
from support.surveys import block, ground


@dataclass(frozen=True)
class Headroom(Quantity):
    """The distance straight up to the next surface."""

    key = "headroom"
    title = "Headroom"
    unit = "length"

    def measure(self, site):
        def measure_batch(batch):
            hits = site.cast(site.origins(batch), np.array([0.0, 0, 1]))
            site.values[batch][hits.ray] = hits.distance

        yield from site.in_batches(measure_batch, size=site.rays_at_once)


@pytest.fixture
def world():
    """A floor from -2 to 2, with a roof 3 above the part of it where x > 0.5."""
    return World([ground(size=2), block((0.5, -3, 3), (3, 3, 4))], engine="numpy")


@pytest.fixture
def site(world):
    """The floor's 5 by 5 samples."""
    samples = Sampler(world, [0], "numpy").samples(spacing=1)
    return Site(world, samples, "numpy")


def test_a_new_quantity_needs_only_its_names_and_measure(world):
    survey = finished(Surveyor(world, [0], Headroom(), spacing=1, engine="numpy").steps())
    is_roofed = survey.position[:, 0] > 0.5
    assert survey.value[is_roofed] == pytest.approx(3)
    assert np.isnan(survey.value[~is_roofed]).all()
    assert survey.ray_count == len(survey) == 25
    assert survey.warnings == []  # the floor is open, but this quantity needs no inside


def test_batches_take_each_sample_once_and_report_progress(site):
    batches = []
    shares = list(site.in_batches(batches.append, size=10, start=0.5, stop=0.8))
    assert batches == [slice(0, 10), slice(10, 20), slice(20, 25)]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(0.8)


def test_ray_batches_take_each_ray_of_each_sample_once(site):
    visits = np.zeros((1000, 25), np.int64)

    def visit(rays, batch):
        visits[rays, batch] += 1

    shape = BatchShape(fewest_samples=64, share_cast=1)
    shares = list(site.in_ray_batches(visit, ray_count=1000, shape=shape, stop=1))
    assert (visits == 1).all()
    assert len(shares) > 1


def test_rows_are_grouped_by_target(site):
    groups = site.by_target(np.array([1, 0, 1], np.int64))
    assert [(rows.tolist(), others.tolist()) for rows, others in groups] == [
        ([1], [False, True]),
        ([0, 2], [True, False]),
    ]
