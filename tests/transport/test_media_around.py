import numpy as np
import pytest

from raypoly_addon import Quadric, Solid
from raypoly_addon.transport.media import AIR, media_around, volume_of
from support.shapes import affine
from support.solids import ball, box
from support.transport import DOWN, WITHOUT_FLOAT_WARNINGS, intersector_of, rays_at

pytestmark = WITHOUT_FLOAT_WARNINGS


def media_at(height, *targets):
    """The media just above and just below this height, on a line near the z axis."""
    intersector = intersector_of(*targets)
    query, _ = rays_at(intersector, (0.1, 0.2, 10), DOWN)
    t = np.array([10.0 - height])
    media = media_around(
        intersector.engine, intersector.surfaces, query, start=t - 1e-9, end=t + 1e-9
    )
    return media.before.item(), media.after.item()


def test_outside_every_medium_is_air():
    assert media_at(3, box(-3, 3, medium=1.333)) == (AIR, 0)


def test_the_smaller_volume_wins_whatever_the_order():
    water = box(-3, 3, medium=1.333)
    bubble = box(-1, 1, medium=1.0)
    assert media_at(1, water, bubble) == (0, 1)
    assert media_at(1, bubble, water) == (1, 0)


def test_priority_comes_before_volume():
    assert media_at(1, box(-3, 3, medium=1.333, priority=1), box(-1, 1, medium=1.5)) == (0, 0)


def test_between_equal_volumes_the_higher_index_wins():
    assert media_at(1, box(-1, 1, medium=1.333), box(-1, 1, medium=1.5)) == (AIR, 1)


@pytest.mark.parametrize(
    "target, volume, tolerance",
    [
        (box(-1, 1, matrix=affine(np.diag([1, 2, 3]))), 48, 1e-5),
        (ball(2), 4 / 3 * np.pi * 8, 1e-3),
        (Solid("difference", [box(-2, 2), ball()]), 64 - 4 / 3 * np.pi, 1e-3),
        (Quadric.from_equation("z = 9", caps=True), np.inf, 0),
    ],
    ids=["stretched box", "ball", "hollow box", "half-space"],
)
def test_volumes(target, volume, tolerance):
    assert volume_of(intersector_of(target).engine, 0) == pytest.approx(volume, rel=tolerance)
