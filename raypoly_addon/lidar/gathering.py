"""The results of many frames as one: rays are numbered through, and a target keeps its number."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..casting.jobs import Options, Result
from ..casting.sources import Source, Sources, listed_source
from ..casting.world import World
from ..engines.hits import Ending, Hits
from ..support.arrays import Array
from ..targets.target import Target
from ..transport.surface_data import Kinds

PREVIEW_HITS = 50_000
_MOST_WARNINGS = 50


class Gathering:
    """It keeps all hits, or else an even share of `most_kept` as a preview."""

    def __init__(self, frames: Sequence[int], with_surface: bool, most_kept: int | None) -> None:
        self.frames = frames
        self.with_surface = with_surface
        self.most_kept = most_kept
        self.ray_count = 0
        self.hit_count = 0
        self.seconds = 0.0
        self.warnings: dict[str, None] = {}
        self._targets: _Targets | None = None
        self._options = Options()
        self._parts: list[Hits] = []
        self._sources: list[Source] = []
        self._kept_count = self._done = 0

    def add(self, result: Result) -> Hits:
        """The frame's hits with their further columns. Their rays still count from 0."""
        hits = result.with_surface(result.hits, True, self.with_surface)
        count = len(result.hits)
        hits = result.moment.stamped(hits).with_extras(channel=hits.channel)
        self._targets = self._targets or _Targets(result.world)
        self._options = result.options
        hits = self._targets.renumbered(hits, result.world)
        self._done = self._done + 1
        if self.most_kept is None:
            self._sources += result.sources.each
            self._parts.append(replace(hits, ray=hits.ray + self.ray_count))
        else:
            self._keep_some(hits, self.most_kept)
        self.ray_count = self.ray_count + hits.ray_count
        self.hit_count = self.hit_count + count
        self.seconds += result.seconds
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(result.world.warnings)
        return hits

    def result(self) -> Result:
        """Its world has each target where it was first seen."""
        assert self._targets
        world = self._targets.world()
        is_preview = self.most_kept is not None
        world.warnings = list(self.warnings)
        world.shaded_kinds = _refuse
        if is_preview:  # each hit stands alone, as a ray of its own
            hits = replace(
                self._parts[0][: self._kept_count], ray=np.arange(self._kept_count, dtype=np.int64)
            )
            starts = hits.position - hits.distance[:, None] * hits.direction
            self._sources = [listed_source("Preview", starts, hits.direction)] * bool(len(hits))
            hits.ending = np.full(len(hits), Ending.ABSORBED, np.int8)
        else:
            hits = Hits.joined(self._parts, ending=np.concatenate([p.ending for p in self._parts]))
        sources = Sources(self._sources)
        hits = replace(hits, ray_count=sources.count, names=world.names, instances=world.instances)
        facts = world, sources, self._options, [()] * len(sources.each), hits, ~hits.missed
        return Result(*facts, self.seconds, None, self.frames, is_preview)

    def _keep_some(self, hits: Hits, most: int) -> None:
        if not self._parts:
            extras = {n: np.empty((most, *v.shape[1:]), v.dtype) for n, v in hits.extras.items()}
            self._parts.append(replace(hits, **Hits.blank(most).arrays(), extras=extras))
        if (share := most * self._done // len(self.frames) - self._kept_count) > 0:
            kept = self._parts[0]
            some = _spread(len(hits), share)
            rows = slice(self._kept_count, self._kept_count + len(some))
            for name, column in (kept.arrays() | kept.extras).items():
                values = hits.extra(name) if name in kept.extras else getattr(hits, name)
                column[rows] = values.take(some, axis=0)
            self._kept_count = rows.stop


class _Targets:
    """Those of the first frame, and then any that are hit later."""

    def __init__(self, first: World) -> None:
        self._first = first
        self.names = first.names
        self.instances = first.instances
        self._numbers: dict[tuple[str, int], int] = {}
        self._later: list[Target] = []

    def renumbered(self, hits: Hits, world: World) -> Hits:
        first = self._first
        if world.table is not first.table and _keys(world) != _keys(first):
            self._numbers = self._numbers or {key: n for n, key in enumerate(_keys(first))}
            numbers = np.zeros(len(world.names), np.int32)
            for index in np.flatnonzero(np.bincount(hits.target)).tolist():
                if (key := (world.names[index], world.instances[index])) not in self._numbers:
                    self._numbers[key] = len(first.names) + len(self._later)
                    self._later.append(world.table[index])
                numbers[index] = self._numbers[key]
            hits = replace(hits, target=numbers[hits.target])
            later = list(self._numbers)[len(self._numbers) - len(self._later) :]
            self.names = [*first.names, *(name for name, _ in later)]
            self.instances = [*first.instances, *(instance for _, instance in later)]
        return replace(hits, names=self.names, instances=self.instances)

    def world(self) -> World:
        return World([*self._first.table, *self._later]) if self._later else copy.copy(self._first)


def _spread(count: int, most: int) -> Array:
    """By the golden ratio, which favours no channel of a scanner."""
    steps = np.arange(min(count, most), dtype=np.int64)
    return (
        steps
        if count <= most
        else ((steps + steps * 0.6180339887 % 1) * (count / most)).astype(np.int64)
    )


def _refuse() -> Kinds:
    raise ValueError("the frames were cast without Surface Data: cast them again with it")


def _keys(world: World) -> list[tuple[str, int]]:
    return list(zip(world.names, world.instances, strict=True))
