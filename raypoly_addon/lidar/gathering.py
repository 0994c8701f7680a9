"""The results of many frames as one: rays are numbered through, and a target keeps its number."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..casting.jobs import Options, Result, Totals
from ..casting.sources import Source, Sources, listed_source
from ..casting.world import World
from ..engines.hits import Ending, Hits
from ..support.arrays import Indices
from ..targets.target import Target
from ..transport.surface_data import Kinds

PREVIEW_HITS = 50_000
_MOST_WARNINGS = 50


class Gathering:
    """Collects frames. It keeps all hits, or else an even share of `most_kept` as a preview."""

    def __init__(self, frames: Sequence[int], with_surface: bool, most_kept: int | None) -> None:
        self.frames = frames
        self.with_surface = with_surface
        self.most_kept = most_kept
        self.ray_count = 0
        self.hit_count = 0
        self.seconds = 0.0
        self.warnings: dict[str, None] = {}
        self._hits_by_name: Counter[str] = Counter()
        self._missed = 0
        self._targets: _Targets | None = None
        self._options = Options()
        self._parts: list[Hits] = []
        self._sources: list[Source] = []
        self._kept_count = 0
        self._frames_done = 0

    def add(self, result: Result) -> Hits:
        """Take in the next frame. Returns its hits with their further columns, and rays from 0."""
        hits = result.with_surface(result.hits, intensity=True, surface=self.with_surface)
        count = len(result.hits)
        hits = result.moment.stamped(hits).with_extras(channel=hits.channel)
        self._targets = self._targets or _Targets(result.world)
        self._options = result.options
        hits = self._targets.renumbered(hits, result.world)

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
        assert self._targets
        world = self._targets.world()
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


class _Targets:
    """Numbers the targets of the first frame, and then any that are hit later."""

    def __init__(self, first: World) -> None:
        self._first = first
        self.names = first.names
        self.instances = first.instances
        self._numbers: dict[tuple[str, int], int] = {}
        self._later: list[Target] = []

    def renumbered(self, hits: Hits, world: World) -> Hits:
        """A frame's hits, with their targets numbered as in the whole gathering."""
        if world.table is not self._first.table and _keys(world) != _keys(self._first):
            hits = replace(hits, target=self._numbers_for(hits, world)[hits.target])
        return replace(hits, names=self.names, instances=self.instances)

    def _numbers_for(self, hits: Hits, world: World) -> Indices:
        """The number of each of the world's targets that is hit. New ones get the next numbers."""
        first = self._first
        if not self._numbers:
            self._numbers = {key: number for number, key in enumerate(_keys(first))}
        numbers = np.zeros(len(world.names), np.int32)
        for index in np.flatnonzero(np.bincount(hits.target)).tolist():
            key = world.names[index], world.instances[index]
            if key not in self._numbers:
                self._numbers[key] = len(first.names) + len(self._later)
                self._later.append(world.table[index])
            numbers[index] = self._numbers[key]

        later = list(self._numbers)[len(self._numbers) - len(self._later) :]
        self.names = [*first.names, *(name for name, _ in later)]
        self.instances = [*first.instances, *(instance for _, instance in later)]
        return numbers

    def world(self) -> World:
        return World([*self._first.table, *self._later]) if self._later else copy.copy(self._first)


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


def _keys(world: World) -> list[tuple[str, int]]:
    return list(zip(world.names, world.instances, strict=True))
