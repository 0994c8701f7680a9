"""The one rule that tells a wall or a neck from an edge: a ball fits between its two sides.

A chord runs through a solid from one surface to another. Take the ball that has it as a diameter.
Between opposite sides that ball just fits. By an edge, or under a letter, some surface cuts into
it. Sides count as opposite within `MOST_TAPER`, and the ball may stick out as far as those cut it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import patterns
from ..geometry.vectors import frames_of, lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from .ends import Ends, far_sides
from .site import Site, in_chunks

MOST_TAPER = math.radians(30)
LEAST_FIT = math.cos(MOST_TAPER / 2)  # the share of the ball's radius that must be clear

# A chord may end on a crease, which a ray can pass by a hair. So a few rays go to each end.
_TO_END = np.vstack([(0, 0, 1), patterns.cone(4, math.radians(2))[1]])
_END_REACH = 1.25  # radii

# Each pass has more rays than the last, and only for the balls that still fit.
_PASSES = [patterns.sphere(count)[1] for count in (10, 120)]


class Chords(NamedTuple):
    start: Floats  # (N, 3)
    stop: Floats  # (N, 3)
    sample: Indices  # (N,): a row of the site that lies by its start

    @property
    def length(self) -> Floats:
        return lengths(self.stop - self.start)

    @property
    def middle(self) -> Floats:
        return (self.start + self.stop) / 2

    def rows(self, chosen: Flags | Indices) -> "Chords":
        return Chords._make(column[chosen] for column in self)

    @classmethod
    def joined(cls, parts: "list[Chords]") -> "Chords":
        none = cls(np.empty((0, 3)), np.empty((0, 3)), np.empty(0, np.int64))
        return cls._make(map(np.concatenate, zip(none, *parts, strict=True)))


class Interior:
    """Casts short rays within the solids of a site."""

    def __init__(self, site: Site, is_buried: Flags) -> None:
        self.site = site
        buried_targets = site.samples.target[is_buried]
        self.has_buried_faces = np.bincount(buried_targets, minlength=site.target_count) > 0

    def ends(self, origins: Floats, directions: Floats, far: Floats, targets: Indices) -> Ends:
        """Where each ray leaves its own target, if that is within `far`."""
        site = self.site
        ends = Ends.blank(len(origins))
        for rows, others in site.by_target(targets):
            hits = site.cast(origins[rows], directions[rows], far[rows], ignore=others)
            ends.put_hits(rows[hits.ray], hits)

        # The first face may be a buried one, and then the solid goes on.
        doubtful = np.flatnonzero((ends.target >= 0) & self.has_buried_faces[targets])
        if len(doubtful):
            found = far_sides(site, origins[doubtful], directions[doubtful], targets[doubtful])
            is_within = found.length <= far[doubtful]
            ends.put_ends(doubtful, Ends.blank(len(doubtful)))
            ends.put_ends(doubtful[is_within], found.rows(np.flatnonzero(is_within)))
        return ends

    def _distances(self, chords: Chords, directions: Floats, radii: float) -> Floats:
        """(N, K): how far rays (N, K, 3) go from the chords' middles, or inf past `radii`."""
        count = directions.shape[1]
        ends = self.ends(
            chords.middle.repeat(count, axis=0),
            directions.reshape(-1, 3),
            far=(radii * chords.length / 2).repeat(count),
            targets=self.site.samples.target[chords.sample].repeat(count),
        )
        return np.where(ends.target >= 0, ends.length, np.inf).reshape(-1, count)

    def ball_fits(self, chords: Chords) -> Flags:
        """(N,): whether no surface cuts far into the ball on each chord."""
        fitting: Indices = np.arange(len(chords.sample), dtype=np.int64)
        for pattern in _PASSES:
            kept = [fitting[:0]]
            for rows in in_chunks(fitting, self.site.rays_at_once // len(pattern)):
                some = chords.rows(rows)
                distances = self._distances(some, _about_chords(some, pattern), LEAST_FIT)
                kept.append(rows[np.isinf(distances).all(axis=1)])
            fitting = np.concatenate(kept)
        return np.bincount(fitting, minlength=len(chords.sample)) > 0

    def measured(self, chords: Chords) -> Chords:
        """Those of some proposed chords that do end on a surface both ways, with those ends."""
        each = np.arange(len(chords.sample), dtype=np.int64)
        tips = []
        for pattern in (-_TO_END, _TO_END):
            directions = _about_chords(chords, pattern)
            distances = self._distances(chords, directions, _END_REACH)
            nearest = distances.argmin(axis=1)
            tips.append(moved(chords.middle, directions[each, nearest], distances[each, nearest]))
        start, stop = tips
        found = Chords(start, stop, chords.sample)

        # One that comes out much shorter has met some other surface on its way.
        return found.rows(np.isfinite(found.length) & (found.length > LEAST_FIT * chords.length))


def _about_chords(chords: Chords, pattern: Floats) -> Floats:
    """(N, K, 3): directions (K, 3), with their z turned along each chord."""
    frames = frames_of(unit_or_zero(chords.stop - chords.start))
    return np.asarray(np.einsum("ki,inj->nkj", pattern, frames))
