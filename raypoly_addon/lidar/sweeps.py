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
from ..support.arrays import Flags, Floats, Indices
from ..targets.surfaces import Surfaces
from .scanners import Scanner

# Each use of random numbers has a stream of its own.
_DROPOUT = 0
_NOISE_SIZE = 1
_NOISE_PHASE = 2


class Pose(NamedTuple):
    origin: Floats  # (3,)
    rotation: Floats  # 3x3


@dataclass(frozen=True, eq=False)
class Sweep:
    """A scanner's rays in one frame: a whole turn, or what it fires until the next frame."""

    scanner: Scanner
    name: str  # so that two scanners with one seed have different noise
    frame: int
    fps: float
    pose: Pose
    next_pose: Pose | None = None  # with None, it fires one whole turn in an instant

    def until(self, next_pose: Pose) -> "Sweep":
        """The same sweep, spread over the time until the next frame."""
        return replace(self, next_pose=next_pose)

    @cached_property
    def columns(self) -> range:
        """The columns that it fires, counted from frame 0."""
        if self.next_pose is None:
            return range(self.scanner.steps)
        each_frame = self.scanner.rate * self.scanner.steps / self.fps

        # Neighbouring frames work out their border alike, so no column is lost or fired twice.
        def first_column(frame: int) -> int:
            return math.ceil(round(frame * each_frame, 6))

        return range(first_column(self.frame), first_column(self.frame + 1))

    @property
    def count(self) -> int:
        return len(self.columns) * len(self.scanner.elevations)

    def times(self, index: Indices) -> Floats:
        """When each of these rays is fired, in seconds since frame 0."""
        if self.next_pose is None:
            return np.full(len(index), self.frame / self.fps)
        column = self.columns.start + index // len(self.scanner.elevations)
        return column / (self.scanner.rate * self.scanner.steps)

    def rays(self, index: Indices) -> Pattern:
        """The origins and directions (N, 3) of these rays, in the world."""
        start = self.pose
        first = self.columns.start % self.scanner.steps * len(self.scanner.elevations)
        _, local = self.scanner.pattern(first + index)
        directions = np.einsum("nj,ij->ni", local, start.rotation)
        origins = np.broadcast_to(start.origin, directions.shape)

        # Between the poses it moves in a line, and turns about one axis.
        end = self.next_pose or start
        turns = not np.array_equal(start.rotation, end.rotation)
        if turns or not np.array_equal(start.origin, end.origin):
            shares = self.times(index) * self.fps - self.frame
            origins = origins + shares[:, None] * (end.origin - start.origin)
            if turns:
                directions = _partly_turned(directions, end.rotation @ start.rotation.T, shares)
        return origins, directions

    def report(self, hits: Hits, index: Indices, surfaces: Surfaces) -> Hits:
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

    def _random(self, index: Indices, use: int) -> Floats:
        """Only the scanner, the frame and the ray decide it, and not how the work is divided."""
        name = zlib.crc32(self.name.encode(errors="replace"))
        return random_shares(index, (self.scanner.seed, name, self.frame % 2**32, use))

    def are_dropped(self, index: Indices) -> Flags:
        return self._random(index, _DROPOUT) < self.scanner.dropout

    def range_errors(self, index: Indices) -> Floats:
        """Normally distributed errors for these rays, by Box and Muller's method."""
        sizes = np.sqrt(-2 * np.log1p(-self._random(index, _NOISE_SIZE)))
        return self.scanner.noise * sizes * np.cos(2 * np.pi * self._random(index, _NOISE_PHASE))


def _partly_turned(vectors: Floats, rotation: Floats, shares: Floats) -> Floats:
    """Turn each vector (N, 3) by its own share of a 3x3 rotation."""
    # The antisymmetric part is the axis times the angle's sine. That fades toward half a turn,
    # so for large angles the axis comes from the symmetric part.
    sines = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    angle = math.atan2(np.linalg.norm(sines), (rotation.trace() - 1) / 2)
    axis = sines
    if angle > 1:
        _, eigenvectors = np.linalg.eigh(rotation + rotation.T)
        axis = eigenvectors[:, -1]
    axis = axis / (math.copysign(np.linalg.norm(axis), axis @ sines) or 1)

    # Rodrigues' formula.
    cos = np.cos(shares * angle)[:, None]
    sin = np.sin(shares * angle)[:, None]
    along = np.einsum("ni,i->n", vectors, axis)[:, None] * axis
    return along + cos * (vectors - along) + sin * np.cross(axis, vectors)


def scanner_source(name: str, sweep: Sweep, **facts: Any) -> Source:
    """A source of the sweep's rays. `facts` are further fields of `Source`."""
    scanner = sweep.scanner

    def make(index: Indices) -> Rays:
        origins, directions = sweep.rays(index)
        return Rays(origins, directions, near=scanner.min_range, far=scanner.max_range)

    # With noise or dropout, each frame gives other hits even if nothing moves.
    made_from = scanner, (scanner.noise or scanner.dropout) and sweep.frame
    return Source(name, sweep.count, make, made_from=made_from, sensor=sweep, **facts)


def sweep_of(source: Source) -> Sweep | None:
    return source.sensor if isinstance(source.sensor, Sweep) else None
