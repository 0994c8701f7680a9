"""What a scanner fires in one frame, from where, and what it reports of the hits."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..casting.sources import Rays, Source
from ..engines.hits import Ending, Hits
from ..geometry.patterns import Pattern, random_shares
from ..support.arrays import Array
from ..targets.surfaces import Surfaces
from .scanners import Scanner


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
        start = self.pose
        end = self.next_pose or self.pose
        origins = np.broadcast_to(start.origin, directions.shape)
        if not all(map(np.array_equal, start, end)):
            shares = self.times(index) * self.fps - self.frame
            origins = origins + shares[:, None] * (end.origin - start.origin)
            if not np.array_equal(start.rotation, end.rotation):
                directions = _partly_turned(directions, end.rotation @ start.rotation.T, shares)
        return origins, directions

    def report(self, hits: Hits, index: Array, surfaces: Surfaces) -> Hits:
        """The hits with dropout, range noise, channels and times. They may be changed in place."""
        scanner = self.scanner
        if scanner.dropout:
            is_dropped = self.are_dropped(index)
            hits.ending[is_dropped] = Ending.ESCAPED
            hits = hits[~is_dropped[hits.ray]]
        own = index[hits.ray]
        if scanner.noise:
            # On the way, a hit on a mirror or glass stays where the ray really turned.
            returns = surfaces.absorbs[hits.target] | hits.last
            errors = np.maximum(self.range_errors(own), -hits.distance) * returns
            hits.distance += errors
            hits.position += errors[:, None] * hits.direction
        hits.extras["channel"] = (own % len(scanner.elevations)).astype(np.int32)
        if scanner.rate or scanner.noise or scanner.dropout:
            hits.extras["time"] = self.times(own)
        return hits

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
    cos = np.cos(shares * angle)[:, None]
    sin = np.sin(shares * angle)[:, None]
    along = np.einsum("ni,i->n", vectors, axis)[:, None] * axis
    return along + cos * (vectors - along) + sin * np.cross(axis, vectors)


def scanner_source(name: str, sweep: Sweep, **facts: Any) -> Source:
    scanner = sweep.scanner

    def make(index: Array) -> Rays:
        return Rays(*sweep.rays(index), scanner.min_range, scanner.max_range)

    made_from = scanner, (scanner.noise or scanner.dropout) and sweep.frame
    return Source(name, sweep.count, make, made_from=made_from, sensor=sweep, **facts)


def sweep_of(source: Source) -> Sweep | None:
    return source.sensor if isinstance(source.sensor, Sweep) else None
