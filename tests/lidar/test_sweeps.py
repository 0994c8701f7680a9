"""What a scanner fires, and when."""

import numpy as np
import pytest

from raypoly_addon.lidar.sweeps import Pose, Sweep
from raypoly_addon.sensors import PRESETS, Scanner

STILL = Pose(np.zeros(3), np.eye(3))


def fired(scanner, frames, fps):
    sweeps = [Sweep(scanner, "", frame, fps, STILL, STILL) for frame in frames]
    rays = [(sweep, np.arange(sweep.count, dtype=np.int64)) for sweep in sweeps]
    directions = np.concatenate([sweep.rays(index)[1] for sweep, index in rays])
    return directions, np.concatenate([sweep.times(index) for sweep, index in rays])


@pytest.mark.parametrize("fps", [4, 10, 24, 240])
def test_a_field_of_view_is_one_wedge_a_turn_at_the_scanners_own_pace(fps):
    scanner = Scanner((0.0,), steps=360, rate=10, is_clockwise=True, field_of_view=90)
    directions, times = fired(scanner, range(-fps // 2, fps // 2), fps)
    azimuths = np.degrees(np.arctan2(directions[:, 1], directions[:, 0]))
    assert azimuths == pytest.approx(np.tile(np.linspace(45, -45, 91), 10), abs=1e-12)
    turns, steps = np.mgrid[-5.0:5, 0.0:91]
    assert times == pytest.approx((turns / 10 + steps / 3600).ravel(), abs=1e-14)


def test_rings_rise_with_elevation():
    assert PRESETS["VLP-16"].rings[:4].tolist() == [0, 8, 1, 9]
    assert PRESETS["OS1-64"].rings.tolist() == list(range(63, -1, -1))


def test_points_in_the_scanners_frame_are_its_pattern_however_it_moves():
    turned = np.array([(0.6, -0.8, 0), (0, 0, -1), (0.8, 0.6, 0)])
    scanner = Scanner((-20.0, 5.0), steps=50, rate=1, azimuth_offsets=(3.0, -8.0))
    sweep = Sweep(
        scanner, "", 0, 1, Pose(np.ones(3), turned), Pose(np.array([4.0, 0, 2]), turned.T)
    )
    index = np.arange(100, dtype=np.int64)
    origins, directions = sweep.rays(index)
    own = sweep.own_points(origins + 7 * directions, sweep.times(index))
    assert own == pytest.approx(7 * scanner.pattern()[1], abs=1e-13)
    assert sweep.pose_at(1).matrix == pytest.approx(sweep.next_pose.matrix, abs=1e-14)
