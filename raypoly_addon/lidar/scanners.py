"""Spinning scanners: their channels, rates, ranges and noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.arithmetic import columns
from ..geometry.patterns import Pattern
from ..support.arrays import Floats, Indices


@dataclass(frozen=True)
class Scanner:
    """A column of channels that spins round z from +x. All of a column fire at once."""

    elevations: tuple[float, ...]  # degrees, in the order of the channels
    steps: int  # columns in a turn
    rate: float = 0.0  # turns a second; with 0, each frame has one whole turn
    is_clockwise: bool = False  # from above
    min_range: float = 0.0
    max_range: float = math.inf
    noise: float = 0.0  # the standard deviation of the range
    dropout: float = 0.0  # the share of rays that return nothing
    seed: int = 0

    def __post_init__(self) -> None:
        if not (self.elevations and all(abs(angle) <= 90.001 for angle in self.elevations)):
            raise ValueError("elevations must be one or more angles from -90 to 90 degrees")
        if not (self.steps >= 1 and 0 <= self.rate < math.inf and 0 <= self.noise < math.inf):
            raise ValueError("steps must be 1 or more, and the rate and the noise 0 or more")
        if not (0 <= self.min_range < self.max_range and 0 <= self.dropout <= 1):
            raise ValueError("its range must rise from 0 or more, and its dropout be from 0 to 1")

    def pattern(self, index: Indices | None = None) -> Pattern:
        """Local origins and directions (N, 3): one turn, or these rays of its endless run."""
        channels = len(self.elevations)
        if index is None:
            index = np.arange(channels * self.steps, dtype=np.int64)
        column, channel = np.divmod(index, channels)
        levels, rises = self._tilts
        level = levels.take(channel)

        # For many rays, looking the azimuths up is quicker than working each one out.
        if len(index) > self.steps:
            cosines, sines = self._turned(np.arange(self.steps, dtype=np.int64))
            cos = cosines.take(column, mode="wrap")
            sin = sines.take(column, mode="wrap")
        else:
            cos, sin = self._turned(column % self.steps)
        return np.zeros((len(index), 3)), columns((level * cos, level * sin, rises.take(channel)))

    def _turned(self, column: Indices) -> tuple[Floats, Floats]:
        azimuth = (-2 if self.is_clockwise else 2) * np.pi * column / self.steps
        return np.cos(azimuth), np.sin(azimuth)

    @cached_property
    def _tilts(self) -> tuple[Floats, Floats]:
        return np.cos(np.radians(self.elevations)), np.sin(np.radians(self.elevations))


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
