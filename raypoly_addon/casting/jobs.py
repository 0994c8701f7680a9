"""A whole cast from sources, run a slice at a time, and what it leaves."""

import copy
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..engines.hits import Ending, Hits
from ..support.arrays import Array
from ..support.limits import LEAST_POWER, HitBudget, HitBudgetError
from ..support.wording import counted
from ..targets.glasses import D_LINE
from ..transport.surface_data import intensities, surface_at
from .sources import Sources
from .world import World

_FIRST_SLICE = 4096
_LARGEST_SLICE = 1 << 19


class Options(NamedTuple):
    query: str = "FIRST"  # or "ALL", or "OCCLUDED"
    method: str = "auto"
    engine: str = "auto"
    bounces: int = 0
    max_distance: float = np.inf
    skip_back_faces: bool = False
    min_power: float = LEAST_POWER


class Moment(NamedTuple):
    frame: int = 0
    seconds: float = 0.0

    def stamped(self, hits: Hits) -> Hits:
        """A spinning scanner's hits keep their own times."""
        times = np.where(np.isnan(hits.time), self.seconds, hits.time)
        return hits.with_extras(frame=np.full(len(hits), self.frame, np.int32), time=times)


@dataclass(eq=False)
class Result:
    world: World
    sources: Sources
    options: Options
    passed: Sequence[tuple[int, ...]]  # for each source, the targets that its rays ignore
    hits: Hits
    blocked: Array  # (N,) bool
    seconds: float
    subset: Array | None  # the rays that were cast, if not all
    frames: Sequence[int] = ()  # if it gathers several
    is_preview: bool = False  # of hits that went to a file
    moment: Moment = field(default_factory=Moment)

    @property
    def cast_count(self) -> int:
        return self.sources.count if self.subset is None else len(self.subset)

    @cached_property
    def blocked_count(self) -> int:
        return int(np.count_nonzero(self.blocked))

    @cached_property
    def counts_by_name(self) -> dict[str, int]:
        """Hits on each object, the most first."""
        counts: dict[str, int] = {}
        per_target = np.bincount(self.hits.target)
        for target in np.flatnonzero(per_target):
            name = self.world.names[target]
            counts[name] = counts.get(name, 0) + int(per_target[target])
        return dict(sorted(counts.items(), key=lambda item: -item[1]))

    def with_surface(self, hits: Hits, intensity: bool = False, surface: bool = False) -> Hits:
        """Some of its hits, with columns that are worked out only when they are asked for."""
        intensity &= "intensity" not in hits.extras
        surface &= "uv" not in hits.extras
        if not (intensity or surface):
            return hits
        table = self.world.table
        kinds = self.world.shaded_kinds()
        more = {"intensity": intensities(table, kinds, hits)} if intensity else {}
        return hits.with_extras(
            **more, **(surface_at(table, kinds, hits)._asdict() if surface else {})
        )

    def summary(self) -> str:
        found = counted(len(self.hits), "hit")
        if self.options.query == "OCCLUDED":
            found = f"{self.blocked_count:,} blocked"
        took = f"{self.seconds:.2f} s" if self.seconds >= 1 else f"{self.seconds * 1e3:.0f} ms"
        if self.frames:
            return (
                f"{counted(len(self.frames), 'frame')}, {found}{' shown' * self.is_preview}, {took}"
            )
        return f"{counted(self.cast_count, 'ray')}, {found}, {took}"


class Job:
    """Holds only arrays, so it can outlive any change to the scene that it was made from.

    `cautions` has a warning for some targets, which the result gives only if rays hit them.
    """

    def __init__(
        self,
        world: World,
        sources: Sources,
        options: Options,
        passed: Sequence[tuple[int, ...]],
        budget: HitBudget,
        cautions: Mapping[int, str],
        most_rays: int | None = None,
        moment: Moment | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.warnings = warnings
        self.budget = budget
        self.cautions = cautions
        self.moment = moment or Moment()
        self._hit_count = 0
        self._was_hit = np.zeros(len(world.table), bool)
        self.world = world
        self.sources = sources
        self.options = options
        self.passed = passed
        self.subset = None
        if most_rays is not None and most_rays < sources.count:
            self.subset = spread_sample(sources.count, most_rays)
        self.total = sources.count if self.subset is None else len(self.subset)
        self.done = 0
        self.seconds = 0.0
        self._parts: list[Hits] = []
        self._blocked = np.zeros(sources.count, bool)
        self._ending = np.zeros(sources.count, np.int8)
        # A slice ends where the ignored targets change, and has at most one scanner.
        kinds = [(own, source.sensor) for own, source in zip(passed, sources.each, strict=True)]
        changes = [i for i in range(1, len(kinds)) if kinds[i] != kinds[i - 1]]
        self._breaks = sources.starts[[*changes, -1]]

    @property
    def progress(self) -> float:
        return self.done / max(self.total, 1)

    def advance(self, seconds: float = np.inf) -> bool:
        """Cast for about this long. Returns whether the job is finished."""
        deadline = time.perf_counter() + seconds
        while self.done < self.total:
            started = time.perf_counter()
            size = _LARGEST_SLICE
            if seconds < np.inf:
                affordable = self.done / self.seconds * seconds if self.done else _FIRST_SLICE
                size = int(min(max(affordable, 256), 4 * self.done + _FIRST_SLICE, size))
            with self._within_limits():
                self._cast_slice(size)
            self.seconds += time.perf_counter() - started
            if time.perf_counter() + seconds / 2 >= deadline and seconds < np.inf:
                break
        return self.done == self.total

    def finish(self) -> Result:
        self.advance()
        parts = self._parts or [self.world.cast(np.empty((0, 3)), (0, 0, 1), **self._choices())]
        with self._within_limits():
            hits = Hits.joined(parts, ray_count=self.sources.count, ending=self._ending)
        facts = self._world_with_warnings(), self.sources, self.options, self.passed
        return Result(*facts, hits, self._blocked, self.seconds, self.subset, moment=self.moment)

    @property
    def _is_bouncing(self) -> bool:
        has_bounces = self.options.query == "FIRST" and self.options.bounces > 0
        return has_bounces and not self.world.surfaces.absorbs.all()

    @contextmanager
    def _within_limits(self) -> Iterator[None]:
        """A job that runs out of hits or memory lets go of what it has, and would start again."""
        with self.budget.explaining(self._is_bouncing, self.options.query == "ALL"):
            try:
                yield
            except (HitBudgetError, MemoryError):
                self._parts.clear()
                self.done = self._hit_count = 0
                raise

    def _world_with_warnings(self) -> World:
        more = [warning for source in self.sources.each for warning in source.warnings]
        more += self.warnings
        more += [text for target, text in self.cautions.items() if self._was_hit[target]]
        cut_off = np.count_nonzero(self._ending == Ending.BOUNCE_LIMIT)
        if cut_off and self.options.bounces:
            who = "1 ray was" if cut_off == 1 else f"{cut_off:,} rays were"
            more.append(f"{who} cut off at the bounce limit: raise {self.budget.bounces_name}")
        if not more:
            return self.world
        world = copy.copy(self.world)
        world.warnings = list(dict.fromkeys([*world.warnings, *more]))
        return world

    def _choices(self) -> dict[str, Any]:
        options = self.options
        return {name: getattr(options, name) for name in ("method", "engine", "skip_back_faces")}

    def _cast_slice(self, size: int) -> None:
        index = np.arange(self.done, min(self.done + size, self.total), dtype=np.int64)
        index = index if self.subset is None else self.subset[index]
        index = index[index < self._breaks[np.searchsorted(self._breaks, index[0], "right")]]
        origins, directions, near, far = self.sources.rays(index)
        world = self.world
        options = self.options
        choices = self._choices()
        choices |= {"min_distance": near, "max_distance": np.minimum(far, options.max_distance)}
        choices["ignore"] = self.passed[number := self.sources.number_of(index[0])]
        self.done += len(index)
        if options.query == "OCCLUDED":
            self._blocked[index] = world.occluded(origins, directions, **choices)
            if doubtful := self.cautions.keys() - set(choices["ignore"]):
                choices["ignore"] = set(range(len(world.table))) - doubtful
                self._was_hit[world.cast(origins, directions, **choices).target] = True
            return
        choices["max_hits"] = self.budget.most - self._hit_count
        colours = self.sources.wavelengths(index) if self.sources.are_coloured else D_LINE
        if self._is_bouncing:
            choices |= {"wavelength": colours, "min_power": options.min_power}
            hits = world.trace(origins, directions, options.bounces, **choices)
        else:
            hits = world.cast(origins, directions, options.query == "ALL", **choices)
        if isinstance(colours, np.ndarray):
            hits.extras["wavelength"] = colours[hits.ray]
        if sensor := self.sources.each[number].sensor:
            hits = sensor.report(hits, index - self.sources.starts[number], world.surfaces)
        self._hit_count += len(hits)
        self._was_hit[hits.target] = True
        self._ending[index] = hits.ending
        self._parts.append(replace(hits, ray=index[hits.ray]))
        self._blocked[self._parts[-1].ray] = True


def spread_sample(count: int, most: int) -> Array:
    """At most `most` ascending indices below `count`, jittered so that grids show no stripes."""
    if count <= most:
        return np.arange(count, dtype=np.int64)
    bounds = np.arange(most + 1, dtype=np.int64) * count // most
    return bounds[:-1] + np.random.default_rng(0).integers(np.diff(bounds))
