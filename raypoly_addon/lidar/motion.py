"""How rigid bodies move from one frame to the next."""

from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING, columns, times
from ..geometry.vectors import lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices, Integers

# The errors in a matrix that Blender works out through a few parents.
_SHIFT_ROUNDING = 4 * SINGLE_ROUNDING
_TWIST_ROUNDING = 16 * SINGLE_ROUNDING


class Motion(NamedTuple):
    """A row for each body. Its pivot moves in a line, and it turns evenly about one axis.

    A share is how much of the frame has gone by. Methods take a row of points or vectors and a
    share for each body, or any number of rows if there is one body.
    """

    pivot: Floats  # (M, 3), at the start
    shift: Floats  # (M, 3)
    axis: Floats  # (M, 3), unit or zero
    angle: Floats  # (M,), from 0 to pi

    @classmethod
    def between(cls, starts: Floats, ends: Floats) -> "Motion":
        """From (M, 4, 4) matrices to others, the shortest way. Their origins are the pivots."""
        starts = starts.astype(float)
        ends = ends.astype(float)
        axis = np.zeros((len(starts), 3))
        angle = np.zeros(len(starts))
        turns = np.flatnonzero((starts[:, :3, :3] != ends[:, :3, :3]).any(axis=(1, 2)))
        if len(turns):
            quaternions = _best_rotations(starts[turns, :3, :3], ends[turns, :3, :3])
            axis[turns] = unit_or_zero(quaternions[:, 1:])
            angle[turns] = 2 * np.arctan2(lengths(quaternions[:, 1:]), quaternions[:, 0])
        return cls(starts[:, :3, 3], ends[:, :3, 3] - starts[:, :3, 3], axis, angle)

    def rows(self, chosen: Indices) -> "Motion":
        return Motion._make(column.take(chosen, axis=0) for column in self)

    @property
    def is_still(self) -> bool:
        return not (self.shift.any() or self.angle.any())

    def rotations(self, shares: Floats) -> Floats:
        """(N, 3, 3), by Rodrigues' formula. A negative share gives the inverse."""
        angle = self.angle * shares
        x, y, z = self.axis.T
        cosine = np.cos(angle)
        sx, sy, sz = self.axis.T * np.sin(angle)
        vx, vy, vz = self.axis.T * (1 - cosine)
        entries = (
            (vx * x + cosine, vx * y - sz, vx * z + sy),
            (vy * x + sz, vy * y + cosine, vy * z - sx),
            (vz * x - sy, vz * y + sx, vz * z + cosine),
        )
        return np.array(entries).transpose(2, 0, 1)

    def turned(self, vectors: Floats, shares: Floats) -> Floats:
        """(N, 3): directions that the bodies carry. Negative shares turn them back."""
        if not self.angle.any():
            return vectors
        return columns(times(self.rotations(shares).transpose(1, 2, 0), vectors.T))

    def carried(self, points: Floats, shares: Floats) -> Floats:
        """(N, 3): where the bodies take points that are on them at the start."""
        if self.angle.any():
            points = self.turned(points - self.pivot, shares) + self.pivot
        return moved(points, self.shift, shares)

    def turned_in_runs(self, vectors: Floats, shares: Floats, counts: Integers) -> Floats:
        """As `turned`, where each body and its share stand for a run of `counts` vectors."""
        if not self.angle.any():
            return vectors
        rotations = self.rotations(shares).transpose(1, 2, 0)
        return columns(times(rotations.repeat(counts, axis=2), vectors.T.copy()))

    def carried_back(self, points: Floats, shares: Floats) -> Floats:
        """The inverse of `carried`."""
        points = moved(points, self.shift, -shares)
        if self.angle.any():
            points = self.turned(points - self.pivot, -shares) + self.pivot
        return points

    def are_fixed_to(self, carrier: "Motion") -> Flags:
        """(M,): whether each body ends the frame where one other body would have carried it."""
        ends = self.pivot + self.shift
        gaps = abs(carrier.carried(self.pivot, np.ones(1)) - ends).max(axis=1)
        sizes = np.maximum(abs(self.pivot), abs(ends)).max(axis=1) + abs(carrier.pivot).max()
        twists = self.axis * self.angle[:, None] - carrier.axis * carrier.angle
        return np.asarray((gaps <= _SHIFT_ROUNDING * sizes) & (lengths(twists) <= _TWIST_ROUNDING))

    def swept(self, boxes: Floats) -> Floats:
        """(6, M) boxes, low and high, round all that the bodies' own pass through in the frame."""
        low = boxes[:3]
        high = boxes[3:]

        # A turn moves no point further than its arc, nor than across its circle.
        radii = lengths(np.maximum(high - self.pivot.T, self.pivot.T - low), axis=0)
        room = np.where(self.angle > 0, radii, 0) * np.minimum(self.angle, 2)
        low = low + np.minimum(self.shift.T, 0) - room
        high = high + np.maximum(self.shift.T, 0) + room
        return np.vstack([low, high])


def _best_rotations(starts: Floats, ends: Floats) -> Floats:
    """(M, 4) quaternions, with w first and not negative, that best turn axes (M, 3, 3) to others.

    This is Davenport's q-method, to which scales and mirrorings make no difference.
    """
    start_axes = unit_or_zero(starts.swapaxes(1, 2))
    end_axes = unit_or_zero(ends.swapaxes(1, 2))
    profile = np.einsum("mki,mkj->mij", end_axes, start_axes)
    trace = np.einsum("mii->m", profile)

    # The quaternion is the eigenvector of this matrix that has the largest eigenvalue.
    davenport = np.empty((len(profile), 4, 4))
    davenport[:, 0, 0] = trace
    davenport[:, 0, 1:] = (profile - profile.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]]
    davenport[:, 1:, 0] = davenport[:, 0, 1:]
    davenport[:, 1:, 1:] = profile + profile.swapaxes(1, 2) - trace[:, None, None] * np.eye(3)
    quaternions = np.linalg.eigh(davenport)[1][..., -1]
    return np.where(quaternions[:, :1] < 0, -quaternions, quaternions)
