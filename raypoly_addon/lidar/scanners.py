"""Spinning scanners: their channels, rates, ranges and noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.arithmetic import columns
from ..geometry.patterns import Pattern
from ..support.arrays import Floats, Indices, Integers


@dataclass(frozen=True)
class Scanner:
    """A column of channels that spins round z. All of a column fire at once.

    A turn starts at +x, or at the edge of a narrower field of view, whose middle is +x.
    """

    elevations: tuple[float, ...]  # degrees, in the order of the channels
    steps: int  # in a turn
    rate: float = 0.0  # turns a second; with 0, each frame has one whole turn
    is_clockwise: bool = False  # from above
    min_range: float = 0.0
    max_range: float = math.inf
    noise: float = 0.0  # the standard deviation of the range
    dropout: float = 0.0  # the share of rays that return nothing
    seed: int = 0
    field_of_view: float = 360.0  # degrees round z, outside which it does not fire
    azimuth_offsets: tuple[float, ...] = ()  # degrees counterclockwise, for each channel or none

    def __post_init__(self) -> None:
        if not (self.elevations and all(abs(angle) <= 90.001 for angle in self.elevations)):
            raise ValueError("elevations must be one or more angles from -90 to 90 degrees")
        if not (self.steps >= 1 and 0 <= self.rate < math.inf and 0 <= self.noise < math.inf):
            raise ValueError("steps must be 1 or more, and the rate and the noise 0 or more")
        if not (0 <= self.min_range < self.max_range and 0 <= self.dropout <= 1):
            raise ValueError("its range must rise from 0 or more, and its dropout be from 0 to 1")
        if not 0 <= self.field_of_view <= 360.001:
            raise ValueError("its field of view must be from 0 to 360 degrees")
        if len(self.azimuth_offsets) not in (0, len(self.elevations)):
            counts = f"{len(self.elevations)} channels and {len(self.azimuth_offsets)} offsets"
            raise ValueError(f"each channel needs an azimuth offset, but it has {counts}")
        if not all(abs(angle) <= 360 for angle in self.azimuth_offsets):
            raise ValueError("azimuth offsets must be from -360 to 360 degrees")

    @cached_property
    def columns_a_turn(self) -> int:
        """How many of a turn's steps it fires at. They are the first ones."""
        # Count the steps in half of the field. One on its very edge is inside, despite rounding.
        each_side = math.floor(self.steps * self.field_of_view / 720 + 1e-6)
        return min(2 * each_side + 1, self.steps)

    @cached_property
    def rings(self) -> Integers:
        """Each channel's number in order of elevation, from 0 for the lowest."""
        return np.argsort(np.argsort(self.elevations, kind="stable")).astype(np.int32)

    def pattern(self, index: Indices | None = None) -> Pattern:
        """Local origins and directions (N, 3): one turn, or these rays of its endless run."""
        if index is None:
            index = np.arange(len(self.elevations) * self.columns_a_turn, dtype=np.int64)
        column, channel = np.divmod(index, len(self.elevations))
        cos, sin = self.headings(column)
        x, y, z = self.beams.take(channel, axis=1)
        return np.zeros((len(index), 3)), columns((x * cos - y * sin, y * cos + x * sin, z))

    def headings(self, column: Indices) -> tuple[Floats, Floats]:
        """The cosine and the sine of the azimuth of each of these columns of its endless run."""
        step = column % self.columns_a_turn
        if self.columns_a_turn < self.steps:
            step -= self.columns_a_turn // 2
        azimuth = (-2 if self.is_clockwise else 2) * np.pi * step / self.steps
        return np.cos(azimuth), np.sin(azimuth)

    @cached_property
    def beams(self) -> Floats:
        """(3, K): each channel's direction in a column that heads along +x."""
        elevations = np.radians(self.elevations)
        offsets = np.radians(self.azimuth_offsets or 0.0)
        level = np.cos(elevations)
        return np.array([level * np.cos(offsets), level * np.sin(offsets), np.sin(elevations)])


def _interleaved(lowest: float, step: float, count: int) -> tuple[float, ...]:
    """Velodyne fires the lower and the upper half by turns, from the bottom up."""
    return tuple(round(lowest + step * (n // 2 + n % 2 * count // 2), 2) for n in range(count))


def _downward(highest: float, count: int) -> tuple[float, ...]:
    return tuple(np.linspace(highest, -highest, count).round(3).tolist())


def _velodyne(elevations: tuple[float, ...], steps: int) -> Scanner:
    return Scanner(elevations, steps, rate=10, is_clockwise=True, min_range=0, max_range=100)


def _ouster(elevations: tuple[float, ...]) -> Scanner:
    return Scanner(elevations, steps=1024, rate=10, is_clockwise=True, min_range=0.8, max_range=120)


# From the makers' data sheets, at 10 turns a second. Ranges are in metres.
PRESETS = {
    "VLP-16": _velodyne(_interleaved(lowest=-15, step=2, count=16), steps=1800),
    "HDL-32E": _velodyne(_interleaved(lowest=-92 / 3, step=4 / 3, count=32), steps=2170),
    "OS1-64": _ouster(_downward(highest=16.6, count=64)),
    "OS1-128": _ouster(_downward(highest=22.5, count=128)),
}
