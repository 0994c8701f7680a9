"""Scanners' calibration files."""

import json
import math

import numpy as np
import pytest

from raypoly_addon.sensors import Scanner, read_calibration

ANGLES = [(-0.4, 0.02), (0.1, -0.07), (0.0, 0.0), (-2e-2, 1e-3)]
FLOW = "- {{dist_correction: 1.3, laser_id: {0},\n  rot_correction: {2}, vert_correction: {1}}}\n"
BLOCK = "  - vert_correction: {1}  # radians\n    rot_correction: {2}\n    laser_id: {0}\n"
BEAMS = {"beam_altitude_angles": [10, 0.5, -9], "beam_azimuth_angles": [3.1, 0, -3]}


def yaml_of(style=FLOW, angles=ANGLES, tail="num_lasers: 4\n"):
    lasers = [style.format(number, *pair) for number, pair in enumerate(angles)]
    return "# vert_correction: 7\nlasers:\n" + "".join(reversed(lasers)) + tail


def read(text, tmp_path, encoding="utf-8"):
    (tmp_path / "mine").write_text(text, encoding)
    return read_calibration(tmp_path / "mine")


@pytest.mark.parametrize("style", [FLOW, BLOCK])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_velodyne_points_where_the_ros_driver_puts_its_returns(style, encoding, tmp_path):
    found = read(yaml_of(style), tmp_path, encoding)
    scanner = Scanner(found.elevations, 8, is_clockwise=True, azimuth_offsets=found.azimuth_offsets)
    # The driver takes the correction from a clockwise heading.
    expected = [
        (math.cos(up) * math.cos(way - fix), -math.cos(up) * math.sin(way - fix), math.sin(up))
        for way in np.arange(8.0) * np.pi / 4
        for up, fix in ANGLES
    ]
    assert scanner.pattern()[1] == pytest.approx(np.array(expected), abs=1e-14)
    assert scanner.rings.tolist() == [0, 3, 2, 1] and not found.warnings


@pytest.mark.parametrize("count, tail", [(16, ""), (32, ""), (20, "num_lasers: 20")])
def test_the_zeros_that_fill_up_an_old_file_are_no_lasers(count, tail, tmp_path):
    angles = [(0.01 * n, 0) for n in range(count)] + [(0, 0)] * (64 - count)
    assert len(read(yaml_of(angles=angles, tail=tail), tmp_path).elevations) == count


@pytest.mark.parametrize("is_nested", [False, True])
def test_ouster_metadata_gives_its_angles_and_its_mode(is_nested, tmp_path):
    beams, mode = {**BEAMS, "lidar_origin_to_beam_origin_mm": 15.806}, {"lidar_mode": "512x20"}
    facts = {"beam_intrinsics": beams, "config_params": mode} if is_nested else beams | mode
    found = read(json.dumps(facts), tmp_path)
    assert found[:4] == ((10, 0.5, -9), (-3.1, 0, 3), 512, 20) and "16 mm" in found.warnings[0]


DAMAGED = {
    "no ROS Velodyne calibration": "<xml>",
    "num_lasers is 5, but it lists 4": yaml_of(tail="num_lasers: 5"),
    "num_lasers is 3, but it lists 4": yaml_of(tail="num_lasers: 3"),
    "line 10: vert_correction is '-0,4'": yaml_of().replace("-0.4", "-0,4"),
    "line 9 has no rot_correction": yaml_of().replace("rot_correction: 0.02,", ""),
    "each laser_id from 0 up": yaml_of().replace("laser_id: 2", "laser_id: 1"),
    "line 6 repeats vert_correction": yaml_of(BLOCK).replace(
        "- vert_correction: 0.0", "vert_correction: 0"
    ),
    "from -90 to 90": yaml_of().replace("-0.4", "-15"),
    "vert_correction is '1111": yaml_of().replace("-0.4", "1" * 1_000_000 + "x"),
    "line 1 is not JSON": json.dumps(BEAMS)[:-3],
    "3 channels and 2 offsets": json.dumps({**BEAMS, "beam_azimuth_angles": [1, 2]}),
    "beam_azimuth_angles must be a list": json.dumps({**BEAMS, "beam_azimuth_angles": ["1"] * 3}),
    "offsets must be from": json.dumps({**BEAMS, "beam_azimuth_angles": [math.nan] * 3}),
    "nested too deeply": "[" * 100_000 + '"beam_altitude_angles"',
}


@pytest.mark.parametrize("message", DAMAGED)
def test_a_damaged_file_is_refused_by_name(message, tmp_path):
    with pytest.raises(ValueError, match=f"^mine: .*{message}"):
        read(DAMAGED[message], tmp_path)
