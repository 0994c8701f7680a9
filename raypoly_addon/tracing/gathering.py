"""The results of many frames as one: rays are numbered through, and a target keeps its number."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geometry.arithmetic import Array
from .hierarchy.targets import AnyTarget
from .hits import Hits
from .jobs import Result, spread_sample
from .rays import Source, Sources, listed_source
from .world import World

PREVIEW_RAYS = 200_000
_MOST_WARNINGS = 50


class Gathering:
    """It keeps all hits, none, or an even share of `most_kept` rays for a preview."""

    def __init__(self, frames: Sequence[int], with_surface: bool, most_kept: int | None) -> None:
        self.frames, self.with_surface, self.most_kept = frames, with_surface, most_kept
        self.ray_count, self.hit_count, self.seconds = 0, 0, 0.0
        self.warnings: dict[str, None] = {}
        self._first: Result | None = None
        self._numbers: dict[tuple[str, int], int] = {}
        self._later_targets: list[AnyTarget] = []
        self._parts: list[Hits] = []
        self._sources: list[Source] = []
        self._kept_rays = self._done = 0

    def add(self, frame: int, time: float, result: Result) -> Hits:
        """The frame's hits with their further columns. Their rays still count from 0."""
        hits, count = result.with_surface(result.hits, True, self.with_surface), len(result.hits)
        hits.extras["frame"] = np.full(count, frame, np.int32)
        hits.extras["channel"] = np.asarray(hits.channel)
        times = np.full(count, time)
        hits.extras["time"] = np.where(hits.channel < 0, times, hits.extras.get("time", times))
        self._first = self._first or replace(result, hits=hits[np.empty(0, int)])
        hits = self._renumbered(hits, result.world, self._first.world)
        self.ray_count, self.hit_count = self.ray_count + hits.ray_count, self.hit_count + count
        self.seconds += result.seconds
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(result.world.warnings)
        self._keep(hits, result.sources)
        return hits

    def result(self) -> Result:
        """Its world has each target where it was first seen."""
        assert self._first
        world = self._first.world
        world = (
            World([*world.table, *self._later_targets]) if self._later_targets else copy.copy(world)
        )
        world.warnings, sources = list(self.warnings), Sources(self._sources)
        ending = np.concatenate([np.empty(0, np.int8), *(part.ending for part in self._parts)])
        facts = {"ray_count": sources.count, "names": world.names, "instances": world.instances}
        hits = Hits.joined(self._parts or [self._first.hits], ending=ending, **facts)
        passed, is_preview = [()] * len(sources.each), self.most_kept is not None
        options = self._first.options
        return Result(
            world,
            sources,
            options,
            passed,
            hits,
            ~hits.missed,
            self.seconds,
            None,
            self.frames,
            is_preview,
        )

    def _renumbered(self, hits: Hits, world: World, first: World) -> Hits:
        if world.names is not first.names and (world.names, world.instances) != (
            first.names,
            first.instances,
        ):
            if not self._numbers:
                self._numbers = {
                    key: n for n, key in enumerate(zip(first.names, first.instances, strict=True))
                }
            numbers = np.zeros(len(world.names), np.int32)
            for index in np.flatnonzero(np.bincount(hits.target)).tolist():
                if (key := (world.names[index], world.instances[index])) not in self._numbers:
                    self._numbers[key] = len(first.names) + len(self._later_targets)
                    self._later_targets.append(world.table[index])
                numbers[index] = self._numbers[key]
            hits = replace(hits, target=numbers[hits.target])
        if not self._later_targets:
            return replace(hits, names=first.names, instances=first.instances)
        names = [*first.names, *(target.name for target in self._later_targets)]
        later = (t.instance.number if t.instance else -1 for t in self._later_targets)
        return replace(hits, names=names, instances=[*first.instances, *later])

    def _keep(self, hits: Hits, sources: Sources) -> None:
        self._done += 1
        if self.most_kept is None:
            self._sources += sources.each
        else:
            share = self.most_kept * self._done // len(self.frames) - self._kept_rays
            if share <= 0 or not sources.count:
                return
            rays: Array = spread_sample(sources.count, share)
            hits = hits[np.isin(hits.ray, rays)]
            hits = replace(
                hits,
                ray=np.searchsorted(rays, hits.ray),
                ray_count=len(rays),
                ending=hits.ending[rays],
            )
            self._sources.append(listed_source(sources.each[0].name, *sources.rays(rays)[:2]))
        self._parts.append(replace(hits, ray=hits.ray + self._kept_rays))
        self._kept_rays += hits.ray_count
