"""Spinning scanners: their channels, when each column fires, and the noise in what they measure."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .geometry.arithmetic import Array, columns
from .patterns import Pattern, random_shares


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


class Pose(NamedTuple):
    origin: Array
    rotation: Array  # 3x3


@dataclass(frozen=True, eq=False)
class Sweep:
    """A scanner's rays in one frame: a whole turn, or what it fires until the next frame."""

    scanner: Scanner
    name: str  # so that two scanners with one seed have different noise
    frame: int
    fps: float
    pose: Pose
    next_pose: Pose | None = None

    def until(self, next_pose: Pose) -> "Sweep":
        return replace(self, next_pose=next_pose)

    @cached_property
    def columns(self) -> range:
        """Counted from frame 0. Neighbouring frames work out their border alike."""
        if self.next_pose is None:
            return range(self.scanner.steps)
        each_frame = self.scanner.rate * self.scanner.steps / self.fps
        return range(*(math.ceil(round(f * each_frame, 6)) for f in (self.frame, self.frame + 1)))

    @property
    def count(self) -> int:
        return len(self.columns) * len(self.scanner.elevations)

    def times(self, index: Array) -> Array:
        """Seconds since frame 0."""
        if self.next_pose is None:
            return np.full(len(index), self.frame / self.fps)
        column = self.columns.start + index // len(self.scanner.elevations)
        return column / (self.scanner.rate * self.scanner.steps)

    def rays(self, index: Array) -> Pattern:
        """In the world. Between the poses it moves in a line, and turns about one axis."""
        first = self.columns.start % self.scanner.steps * len(self.scanner.elevations)
        directions = np.einsum(
            "nj,ij->ni", self.scanner.pattern(first + index)[1], self.pose.rotation
        )
        start, end = self.pose, self.next_pose or self.pose
        origins = np.broadcast_to(start.origin, directions.shape)
        if not all(map(np.array_equal, start, end)):
            shares = self.times(index) * self.fps - self.frame
            origins = origins + shares[:, None] * (end.origin - start.origin)
            if not np.array_equal(start.rotation, end.rotation):
                directions = _partly_turned(directions, end.rotation @ start.rotation.T, shares)
        return origins, directions

    def _random(self, index: Array, use: int) -> Array:
        """Only the scanner, the frame and the ray decide it, and not how the work is divided."""
        name = zlib.crc32(self.name.encode(errors="replace"))
        return random_shares(index, (self.scanner.seed, name, self.frame % 2**32, use))

    def are_dropped(self, index: Array) -> Array:
        return self._random(index, 0) < self.scanner.dropout

    def range_errors(self, index: Array) -> Array:
        sizes = np.sqrt(-2 * np.log1p(-self._random(index, 1)))
        return self.scanner.noise * sizes * np.cos(2 * np.pi * self._random(index, 2))


def _partly_turned(vectors: Array, rotation: Array, shares: Array) -> Array:
    sines = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    angle = math.atan2(np.linalg.norm(sines), (rotation.trace() - 1) / 2)
    axis = np.linalg.eigh(rotation + rotation.T)[1][:, -1] if angle > 1 else sines
    axis = axis / (math.copysign(np.linalg.norm(axis), axis @ sines) or 1)
    cos, sin = np.cos(shares * angle)[:, None], np.sin(shares * angle)[:, None]
    along = np.einsum("ni,i->n", vectors, axis)[:, None] * axis
    return along + cos * (vectors - along) + sin * np.cross(axis, vectors)
