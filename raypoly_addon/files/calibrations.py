"""A scanner's own angles, from a ROS Velodyne calibration (YAML) or Ouster's metadata (JSON)."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..lidar.scanners import Scanner
from .text_layout import whole_text

MAX_BYTES = 4 << 20
MAX_CHANNELS = 4096
_NOTICEABLE = 1e-3  # metres
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
# In YAML, the dash or brace that starts an item, or else a key with its value.
_TOKEN = re.compile(
    r"""(?P<start>(?:^|(?<=\s))-(?=\s|$)|\{)|(?<![\w.])(?P<key>\w+)["']?[ \t]*:[ \t]*"""
    r"(?P<value>(?:[^\s,{}\[\]]|,(?=\d))*)"
)


class Calibration(NamedTuple):
    """Its angles are in degrees, in the order of the channels, as `Scanner` takes them."""

    elevations: tuple[float, ...]
    azimuth_offsets: tuple[float, ...]  # counterclockwise from above
    steps: int = 0  # in a turn, or 0 if the file does not say
    rate: float = 0.0  # turns a second, likewise
    warnings: tuple[str, ...] = ()


def read_calibration(path: str | Path) -> Calibration:
    """Raises a ValueError that names the file, if it is neither kind or is damaged."""
    path = Path(path)
    try:
        text = whole_text(path, MAX_BYTES).replace("\ufeff", "").replace("−", "-")
        if "beam_altitude_angles" in text:
            calibration = _ouster(text)
        elif "vert_correction" in text:
            calibration = _velodyne(text)
        else:
            raise ValueError("it is no ROS Velodyne calibration, and no Ouster metadata")
        if len(calibration.elevations) > MAX_CHANNELS:
            raise ValueError(f"it has more than {MAX_CHANNELS:,} channels")
        Scanner(calibration.elevations, 1, azimuth_offsets=calibration.azimuth_offsets)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    return calibration


def _ouster(text: str) -> Calibration:
    # Firmware versions nest the same keys in different ways, so gather them from every level.
    found: dict[str, object] = {}
    try:
        json.loads(text, object_hook=found.update, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno} is not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None

    # A mode such as 1024x10 has the steps and the rate. Ouster's azimuths run clockwise.
    mode = re.fullmatch(r"([1-9]\d{0,5})x([1-9]\d{0,2})", str(found.get("lidar_mode")))
    millimetres = found.get("lidar_origin_to_beam_origin_mm")
    return Calibration(
        elevations=_angles(found, "beam_altitude_angles"),
        azimuth_offsets=tuple(0.0 - angle for angle in _angles(found, "beam_azimuth_angles")),
        steps=int(mode[1]) if mode else 0,
        rate=float(mode[2]) if mode else 0.0,
        warnings=_origin_warnings(millimetres / 1000 if isinstance(millimetres, float) else 0),
    )


def _angles(found: dict[str, object], key: str) -> tuple[float, ...]:
    values = found.get(key)
    if not (isinstance(values, list) and values and all(isinstance(v, float) for v in values)):
        raise ValueError(f"{key} must be a list of numbers")
    return tuple(values)


def _velodyne(text: str) -> Calibration:
    # Put the lasers in the order of their numbers.
    items = list(_items(text))
    lasers = [item for item in items if item.keys() & {"laser_id", "vert_correction"}]
    numbers = [_number(laser, "laser_id") for laser in lasers]
    if sorted(numbers) != list(range(len(lasers))) or not lasers:
        raise ValueError("its lasers must have each laser_id from 0 up, once")
    lasers.sort(key=lambda laser: _number(laser, "laser_id"))
    elevations = [math.degrees(_number(laser, "vert_correction")) for laser in lasers]
    offsets = [math.degrees(_number(laser, "rot_correction")) for laser in lasers]

    # Older files fill their list up to 64 with zeros, and may not say how many lasers are real.
    count = len(lasers)
    if stated := [item for item in items if "num_lasers" in item]:
        count = int(_number(stated[0], "num_lasers"))
    elif count == 64 and not any(elevations[32:] + offsets[32:]):
        count = 32 if any(elevations[16:]) else 16
    if not 0 < count <= len(lasers) or any(elevations[count:]):
        raise ValueError(f"num_lasers is {count}, but it lists {len(lasers)}")

    keys = ("vert_offset_correction", "horiz_offset_correction")
    shifts = [abs(_number(laser, key)) for laser in lasers for key in keys if key in laser]
    return Calibration(
        elevations=tuple(elevations[:count]),
        azimuth_offsets=tuple(offsets[:count]),
        warnings=_origin_warnings(max(shifts, default=0)),
    )


_Item = dict[str, tuple[int, str]]  # for each key, its line and its value


def _items(text: str) -> Iterator[_Item]:
    """The keys from the start of each item of a YAML list to the next, in block or flow style."""
    item: _Item = {}
    for line_number, line in enumerate(text.splitlines(), 1):
        for token in _TOKEN.finditer(line.partition("#")[0]):
            if token["start"]:
                yield item
                item = {}
            elif token["key"] in item:
                raise ValueError(f"line {line_number} repeats {token['key'][:30]}")
            else:
                item[token["key"]] = line_number, token["value"].strip("\"'")
    yield item


def _number(item: _Item, key: str) -> float:
    if key not in item:
        first_line, _ = next(iter(item.values()))
        raise ValueError(f"the laser at line {first_line} has no {key}")
    line_number, word = item[key]
    if not (_NUMBER.fullmatch(word) and abs(float(word)) < 1e9):
        raise ValueError(f"line {line_number}: {key} is {word[:30]!r}, which is no usable number")
    return float(word)


def _origin_warnings(metres: float) -> tuple[str, ...]:
    if metres < _NOTICEABLE:
        return ()
    return (f"Its beams start up to {1000 * metres:.0f} mm off its origin, which is left out",)
