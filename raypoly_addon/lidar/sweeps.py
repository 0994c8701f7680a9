"""What a scanner fires in one frame, from where, and what it reports of the hits."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..casting.sources import Rays, Source
from ..engines.hits import Ending, Hits
from ..geometry import arithmetic
from ..geometry.patterns import Pattern, random_shares
from ..geometry.vectors import moved
from ..support.arrays import Flags, Floats, Indices
from .motion import Motion
from .scanners import Scanner

# Each use of random numbers has a stream of its own.
_DROPOUT = 0
_NOISE_SIZE = 1
_NOISE_PHASE = 2


class Pose(NamedTuple):
    origin: Floats  # (3,)
    rotation: Floats  # 3x3

    @property
    def matrix(self) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3] = self.rotation
        matrix[:3, 3] = self.origin
        return matrix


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
    def motion(self) -> Motion:
        return Motion.between(self.pose.matrix[None], (self.next_pose or self.pose).matrix[None])

    @cached_property
    def columns(self) -> range:
        """The columns that it fires, counted from frame 0. Each turn has `columns_a_turn`."""
        scanner = self.scanner
        each_turn = scanner.columns_a_turn
        if self.next_pose is None:
            return range(self.frame * each_turn, (self.frame + 1) * each_turn)
        steps_a_frame = scanner.rate * scanner.steps / self.fps

        # Neighbouring frames work out their border alike, so no column is lost or fired twice.
        def first_column(frame: int) -> int:
            turn, step = divmod(math.ceil(round(frame * steps_a_frame, 6)), scanner.steps)
            return turn * each_turn + min(step, each_turn)

        return range(first_column(self.frame), first_column(self.frame + 1))

    @property
    def count(self) -> int:
        return len(self.columns) * len(self.scanner.elevations)

    def times(self, index: Indices) -> Floats:
        """When each of these rays is fired, in seconds since frame 0."""
        return self._column_times(index // len(self.scanner.elevations))

    def _column_times(self, column: Indices) -> Floats:
        """As `times`, for columns that are counted from its first."""
        if self.next_pose is None:
            return np.full(len(column), self.frame / self.fps)
        scanner = self.scanner
        step = self.columns.start + column
        if idle_steps := scanner.steps - scanner.columns_a_turn:
            step += step // scanner.columns_a_turn * idle_steps
        return step / (scanner.rate * scanner.steps)

    def shares(self, times: Floats) -> Floats:
        """How much of the frame has gone by at these times."""
        return times * self.fps - self.frame

    def pose_at(self, time: float) -> Pose:
        shares = self.shares(np.array([time], float))
        origin = self.motion.carried(self.pose.origin[None], shares)[0]
        return Pose(origin, self.motion.turned(self.pose.rotation.T, shares).T)

    def rays(self, index: Indices) -> Pattern:
        """The origins and directions (N, 3), in the world, of rays with rising numbers."""
        beams = self.scanner.beams
        channels = beams.shape[1]
        if len(index) < channels or index[-1] - index[0] >= len(index):
            column, channel = np.divmod(index, channels)
            origins, axes = self._column_poses(column)
            return origins, _along_axes(axes, beams.take(channel, axis=1))

        # For rays in a row, it is quicker to make all those of their columns.
        first, skipped = divmod(int(index[0]), channels)
        origins, axes = self._column_poses(
            np.arange(first, index[-1] // channels + 1, dtype=np.int64)
        )
        directions = _along_axes(axes[..., None], beams).reshape(-1, 3)
        rows = slice(skipped, skipped + len(index))
        return origins.repeat(channels, axis=0)[rows], directions[rows]

    def _column_poses(self, column: Indices) -> tuple[Floats, Floats]:
        """Where it is (C, 3) as it fires these columns, and their x, y and z axes (3, 3, C)."""
        shares = self.shares(self._column_times(column))
        cos, sin = self.scanner.headings(self.columns.start + column)
        x, y, z = self.pose.rotation.T[..., None]
        if self.motion.angle.any():
            rotations = self.motion.rotations(shares).transpose(1, 2, 0)
            x, y, z = (np.array(arithmetic.times(rotations, axis)) for axis in (x, y, z))
        axes = np.broadcast_arrays(x * cos + y * sin, y * cos - x * sin, z)
        return self._origins(shares), np.array(axes)

    def _origins(self, shares: Floats) -> Floats:
        return moved(self.motion.pivot, self.motion.shift, shares)

    def own_vectors(self, vectors: Floats, times: Floats) -> Floats:
        """(N, 3) vectors of the world, along the axes that the scanner has at these times."""
        at_start = self.motion.turned(vectors, -self.shares(times))
        return np.einsum("ni,ij->nj", at_start, self.pose.rotation)

    def own_points(self, points: Floats, times: Floats) -> Floats:
        """As `own_vectors`, measured from where the scanner is."""
        return self.own_vectors(points - self._origins(self.shares(times)), times)

    def report(self, hits: Hits, index: Indices, rays: Rays, are_returns: Flags) -> Hits:
        """The hits with dropout, range noise, channels and times. They may be changed in place."""
        scanner = self.scanner
        own = index.take(hits.ray)
        if scanner.noise:
            errors = np.maximum(self.range_errors(own), -hits.distance) * are_returns
            hits.distance += errors
            hits.position += errors[:, None] * hits.direction

        column = own // len(scanner.elevations)
        channel = own - column * len(scanner.elevations)  # NumPy's remainder is far slower
        hits.extras["channel"] = channel.astype(np.int32)
        hits.extras["ring"] = scanner.rings.take(channel)
        hits.extras["scan_angle"] = self._scan_angles(rays.directions).take(hits.ray)
        if scanner.rate or scanner.noise or scanner.dropout:
            hits.extras["time"] = self._column_times(column)
        if not scanner.dropout:
            return hits
        is_dropped = self.are_dropped(index)
        hits.ending[is_dropped] = Ending.ESCAPED
        return hits[~is_dropped[hits.ray]]

    def _scan_angles(self, directions: Floats) -> Floats:
        """Degrees from straight down, which are negative to the left of the scanner's way."""
        shift = self.motion.shift[0]
        ahead_x, ahead_y, _ = shift if shift[:2].any() else self.pose.rotation[:, 0]
        x, y, z = directions.T.astype(np.float32, order="C")  # whose rounding keeps z within 1
        from_down = np.arccos(-z) * np.float32(180 / np.pi)
        return np.copysign(from_down, x * np.float32(ahead_y) - y * np.float32(ahead_x))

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


def _along_axes(axes: Floats, local: Floats) -> Floats:
    """(..., 3) vectors from their components (3, ...) along axes (3, 3, ...)."""
    vectors = np.empty((*np.broadcast_shapes(axes.shape[2:], local.shape[1:]), 3))
    for world_axis in range(3):
        x, y, z = axes[:, world_axis]
        total = x * local[0]
        total += z * local[2]
        if local[1].any():
            total += y * local[1]
        vectors[..., world_axis] = total
    return vectors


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
