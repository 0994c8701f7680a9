"""Spinning scanners: their channels, rates, ranges and noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.arithmetic import columns
from ..geometry.patterns import Pattern
from ..support.arrays import Array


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

    def pattern(self, index: Array | None = None) -> Pattern:
        """One turn, or these rays of its endless run, as in `patterns`."""
        channels = len(self.elevations)
        index = np.arange(channels * self.steps, dtype=np.int64) if index is None else index
        column, channel = np.divmod(index, channels)
        level, rise = (part.take(channel) for part in self._tilts)
        if len(index) > self.steps:
            cos, sin = (
                part.take(column, mode="wrap")
                for part in self._turned(np.arange(self.steps, dtype=np.int64))
            )
        else:
            cos, sin = self._turned(column % self.steps)
        return np.zeros((len(index), 3)), columns((level * cos, level * sin, rise))

    def _turned(self, column: Array) -> tuple[Array, Array]:
        azimuth = (-2 if self.is_clockwise else 2) * np.pi * column / self.steps
        return np.cos(azimuth), np.sin(azimuth)

    @cached_property
    def _tilts(self) -> tuple[Array, Array]:
        return np.cos(np.radians(self.elevations)), np.sin(np.radians(self.elevations))


def _interleaved(lowest: float, step: float, count: int) -> tuple[float, ...]:
    """Velodyne fires the lower and the upper half by turns, from the bottom up."""
    return tuple(round(lowest + step * (n // 2 + n % 2 * count // 2), 2) for n in range(count))


def _downward(highest: float, count: int) -> tuple[float, ...]:
    return tuple(np.linspace(highest, -highest, count).round(3).tolist())


# From the makers' data sheets, at 10 turns a second. Ranges are in metres.
PRESETS = {
    "VLP-16": Scanner(_interleaved(-15, 2, 16), 1800, 10, True, 0, 100),
    "HDL-32E": Scanner(_interleaved(-92 / 3, 4 / 3, 32), 2170, 10, True, 0, 100),
    "OS1-64": Scanner(_downward(16.6, 64), 1024, 10, True, 0.8, 120),
    "OS1-128": Scanner(_downward(22.5, 128), 1024, 10, True, 0.8, 120),
}
