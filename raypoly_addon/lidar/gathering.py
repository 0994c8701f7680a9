"""The results of many frames as one: rays are numbered through, and a target keeps its number."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..casting.results import Options, Result, Totals
from ..casting.sources import Source, Sources, listed_source
from ..casting.world import World
from ..engines.hits import Ending, Hits
from ..support.arrays import Indices
from ..targets.mesh.mesh import Mesh
from ..targets.target import Instance, Target
from ..transport.surface_data import Kinds
from .roster import Roster, rows_among

PREVIEW_HITS = 50_000
_MOST_WARNINGS = 50


class Gathering:
    """Collects frames. It keeps all hits, or else an even share of `most_kept` as a preview."""

    def __init__(
        self, frames: Sequence[int], roster: Roster, with_surface: bool, most_kept: int | None
    ) -> None:
        self.roster = roster
        self.frames = frames
        self.with_surface = with_surface
        self.most_kept = most_kept
        self.ray_count = 0
        self.hit_count = 0
        self.seconds = 0.0
        self.warnings: dict[str, None] = {}
        self._hits_by_name: Counter[str] = Counter()
        self._missed = 0
        self._first: tuple[World, Indices] | None = None  # frame's world, and its targets' numbers
        self._later: dict[int, Target] = {}  # by number: those that it lacks and that were hit
        self._options = Options()
        self._parts: list[Hits] = []
        self._sources: list[Source] = []
        self._kept_count = 0
        self._frames_done = 0

    def add(self, result: Result, numbers: Indices) -> Hits:
        """Take in the next frame, whose targets have these numbers in the roster.

        Returns its hits with those numbers and their further columns, and rays from 0.
        """
        hits = result.with_surface(result.hits, intensity=True, surface=self.with_surface)
        count = len(result.hits)
        hits = result.moment.stamped(hits).with_extras(channel=hits.channel)
        self._options = result.options
        self._note_targets(result, numbers)
        hits = self.roster.renumbered(hits, numbers)

        self._frames_done += 1
        if self.most_kept is None:
            self._sources += result.sources.each
            self._parts.append(replace(hits, ray=hits.ray + self.ray_count))
        else:
            self._keep_some(hits, self.most_kept)

        self.ray_count += hits.ray_count
        self.hit_count += count
        self._hits_by_name.update(result.totals.hits_by_name)
        self._missed += result.totals.missed
        self.seconds += result.seconds
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(result.world.warnings)
        return hits

    def result(self) -> Result:
        """All frames so far as one result. Its world has each target where it was first seen."""
        world = self._world()
        world.warnings = list(self.warnings)
        world.shaded_kinds = _refuse

        written = None
        if self.most_kept is not None:
            hits, sources = self._preview()
            written = Totals(dict(self._hits_by_name.most_common()), self._missed)
        else:
            ending = np.concatenate([part.ending for part in self._parts])
            hits = Hits.joined(self._parts, ending=ending)
            sources = Sources(self._sources)
        hits = replace(hits, ray_count=sources.count, names=world.names, instances=world.instances)
        hits.scanners = self.roster.scanners
        return Result(
            world=world,
            sources=sources,
            options=self._options,
            passed=[()] * len(sources.each),
            hits=hits,
            blocked=~hits.missed,
            seconds=self.seconds,
            subset=None,
            frames=self.frames,
            written=written,
        )

    def _note_targets(self, result: Result, numbers: Indices) -> None:
        self._first = self._first or (result.world, numbers)
        first_numbers = self._first[1]
        if self.most_kept == 0 or numbers is first_numbers:
            return
        hit = np.flatnonzero(np.bincount(result.hits.target))
        for target in hit[rows_among(numbers[hit], first_numbers) < 0].tolist():
            if numbers[target] not in self._later:
                self._later[int(numbers[target])] = result.world.table[target]

    def _world(self) -> World:
        """A target for each number in the roster. One that was never met has no faces."""
        assert self._first
        first, numbers = self._first
        roster = self.roster
        if np.array_equal(numbers, np.arange(len(roster.names), dtype=np.int64)):
            return copy.copy(first)

        known = dict(zip(numbers.tolist(), first.table, strict=True)) | self._later
        nothing = Mesh(np.empty((0, 3)), [])
        targets = []
        for number, name in enumerate(roster.names):
            target = copy.copy(known[number]) if number in known else nothing.placed(None, name)
            if roster.instances[number] >= 0:
                path = target.instance.path if target.instance else ()
                target.instance = Instance(roster.instances[number], roster.sources[number], path)
            targets.append(target)
        return World(targets, lazily=True)

    def _preview(self) -> tuple[Hits, Sources]:
        """The hits that were kept. Each stands alone, as the end of a ray of its own."""
        count = self._kept_count
        hits = replace(self._parts[0][:count], ray=np.arange(count, dtype=np.int64))
        hits.ending = np.full(len(hits), Ending.ABSORBED, np.int8)
        if not len(hits):
            return hits, Sources([])
        starts = hits.position - hits.distance[:, None] * hits.direction
        return hits, Sources([listed_source("Preview", starts, hits.direction)])

    def _keep_some(self, hits: Hits, most: int) -> None:
        # The preview is one part, with room for `most` hits from the start.
        if not self._parts:
            extras = {
                name: np.empty((most, *values.shape[1:]), values.dtype)
                for name, values in hits.extras.items()
            }
            self._parts.append(replace(hits, **Hits.blank(most).arrays(), extras=extras))
        kept = self._parts[0]

        # A frame may use its share of that, and whatever earlier frames left over.
        room = most * self._frames_done // len(self.frames) - self._kept_count
        if room <= 0:
            return
        chosen = _spread(len(hits), room)
        rows = slice(self._kept_count, self._kept_count + len(chosen))
        for name, column in (kept.arrays() | kept.extras).items():
            values = hits.extra(name) if name in kept.extras else getattr(hits, name)
            column[rows] = values.take(chosen, axis=0)
        self._kept_count = rows.stop


def _spread(count: int, most: int) -> Indices:
    """At most `most` of `count` rows, one from each equal run of them."""
    steps = np.arange(min(count, most), dtype=np.int64)
    if count <= most:
        return steps
    # Offsets by the golden ratio favour no channel of a scanner.
    offsets = steps * 0.6180339887 % 1
    return ((steps + offsets) * (count / most)).astype(np.int64)


def _refuse() -> Kinds:
    raise ValueError("the frames were cast without Surface Data: cast them again with it")
