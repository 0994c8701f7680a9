"""A whole cast from sources, run a slice at a time."""

import copy
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypedDict

import numpy as np

from ..engines.hits import Ending, Hits
from ..support.arrays import Floats, Indices
from ..support.limits import HitBudget, HitBudgetError
from ..targets.glasses import D_LINE
from .results import Moment, Options, Result
from .sources import Rays, Receiver, Sources
from .world import World

# The sizes of slices, in rays.
_FIRST_SLICE = 4096
_SMALLEST_SLICE = 256
_LARGEST_SLICE = 1 << 19


class _Choices(TypedDict):
    """The keyword arguments that a world's `cast`, `trace` and `occluded` have in common."""

    method: str
    engine: str
    skip_back_faces: bool
    min_distance: Floats
    max_distance: Floats
    ignore: Collection[int]
    alpha: bool


class Job:
    """A cast in progress: call `advance` while there is time, and then `finish`.

    It holds only arrays, so it can outlive any change to the scene that it was made from.

    `passed` has, for each source, the targets that its rays ignore. `cautions` has a warning for
    some targets, which the result gives only if rays hit them; `warnings` it always gives. With
    `most_rays`, only an even sample of that many is cast. With a `receiver`, sensors report what it
    returns.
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
        receiver: Receiver | None = None,
    ) -> None:
        self.world = world
        self.sources = sources
        self.options = options
        self.passed = passed
        self.budget = budget
        self.cautions = cautions
        self.moment = moment or Moment()
        self.warnings = warnings
        self.receiver = receiver

        # The rays to cast, and how far it has got with them.
        self.subset = None
        if most_rays is not None and most_rays < sources.count:
            self.subset = spread_sample(sources.count, most_rays)
        self.total = sources.count if self.subset is None else len(self.subset)
        self.done = 0
        self.seconds = 0.0

        # What they have found.
        self._parts: list[Hits] = []
        self._hit_count = 0
        self._was_hit = np.zeros(len(world.table), bool)
        self._blocked = np.zeros(sources.count, bool)
        self._ending = np.zeros(sources.count, np.int8)

        # A slice ends where the ignored targets change, and has at most one scanner.
        setups = [(own, source.sensor) for own, source in zip(passed, sources.each, strict=True)]
        changes = [i for i in range(1, len(setups)) if setups[i] != setups[i - 1]]
        self._slice_ends = sources.starts[[*changes, -1]]

    @property
    def progress(self) -> float:
        return self.done / max(self.total, 1)

    def advance(self, seconds: float = np.inf) -> bool:
        """Cast for about this long. Returns whether the job is finished."""
        is_timed = seconds < np.inf
        deadline = time.perf_counter() + seconds
        while self.done < self.total:
            started = time.perf_counter()
            size = self._slice_size_for(seconds) if is_timed else _LARGEST_SLICE
            with self._within_limits():
                self._cast_slice(size)
            self.seconds += time.perf_counter() - started

            # Another slice is begun only while over half of the time is left.
            if is_timed and time.perf_counter() + seconds / 2 >= deadline:
                break
        return self.done == self.total

    def finish(self) -> Result:
        """Cast whatever is left, and gather the slices."""
        self.advance()
        parts = self._parts or [self._no_hits()]
        with self._within_limits():
            hits = Hits.joined(parts, ray_count=self.sources.count, ending=self._ending)
        hits.scanners = self.sources.sensor_names
        return Result(
            world=self._world_with_warnings(),
            sources=self.sources,
            options=self.options,
            passed=self.passed,
            hits=hits,
            blocked=self._blocked,
            seconds=self.seconds,
            subset=self.subset,
            moment=self.moment,
        )

    def _slice_size_for(self, seconds: float) -> int:
        """How many rays would take about this long, at the rate so far."""
        affordable = self.done / self.seconds * seconds if self.done else _FIRST_SLICE
        # The rate of a few rays says little about many, so slices grow by steps.
        trusted = 4 * self.done + _FIRST_SLICE
        return int(min(max(affordable, _SMALLEST_SLICE), trusted, _LARGEST_SLICE))

    def _no_hits(self) -> Hits:
        """A cast of no rays, which still has the world's names and says which engine ran."""
        scanners = [number for number, each in enumerate(self.sources.each) if each.sensor]
        if self.receiver and scanners:
            none = np.empty(0, np.int64)
            return self._reported(scanners[0], none, self.sources.rays(none))
        return self.world.cast(
            origins=np.empty((0, 3)),
            directions=(0, 0, 1),
            method=self.options.method,
            engine=self.options.engine,
            skip_back_faces=self.options.skip_back_faces,
        )

    @property
    def _is_bouncing(self) -> bool:
        has_bounces = self.options.query == "FIRST" and self.options.bounces > 0
        return has_bounces and not self.world.surfaces.absorbs.all()

    @contextmanager
    def _within_limits(self) -> Iterator[None]:
        """A job that runs out of hits or memory lets go of what it has, and would start again."""
        all_hits = self.options.query == "ALL"
        with self.budget.explaining(bouncing=self._is_bouncing, all_hits=all_hits):
            try:
                yield
            except (HitBudgetError, MemoryError):
                self._parts.clear()
                self._hit_count = 0
                self.done = 0
                raise

    def _world_with_warnings(self) -> World:
        """The world, or a copy if this cast has warnings to add, since other casts may share it."""
        more = [warning for source in self.sources.each for warning in source.warnings]
        more += self.warnings
        more += [text for target, text in self.cautions.items() if self._was_hit[target]]
        cut_off = np.count_nonzero(self._ending == Ending.BOUNCE_LIMIT)
        if cut_off and self.options.bounces:
            who = "1 ray was" if cut_off == 1 else f"{cut_off:,} rays were"
            who = "Some rays were" if self.receiver else who  # one warning for all frames
            more.append(f"{who} cut off at the bounce limit: raise {self.budget.bounces_name}")
        if not (more or self.receiver):
            return self.world

        world = copy.copy(self.world)
        own = [*world.notes, *self.receiver.warnings] if self.receiver else world.warnings
        world.warnings = list(dict.fromkeys([*own, *more]))
        return world

    def _cast_slice(self, size: int) -> None:
        """Cast up to this many more rays, and note what they find."""
        index = self._next_rays(size)
        rays = self.sources.rays(index)
        source_number = int(self.sources.number_of(index[0]))
        self.done += len(index)
        if self.options.query == "OCCLUDED":
            self._find_blocked(index, rays, self._choices(source_number, rays))
            return
        hits = self._reported(source_number, index, rays)

        # Keep the hits, under their rays' numbers in the whole job.
        hits.ray = index.take(hits.ray)
        self._parts.append(hits)
        self._hit_count += len(hits)
        if self.cautions:
            self._was_hit[hits.target] = True
        self._blocked[hits.ray] = True
        rows = slice(index[0], index[-1] + 1) if self.subset is None else index
        self._ending[rows] = hits.ending

    def _choices(self, source_number: int, rays: Rays) -> _Choices:
        return _Choices(
            method=self.options.method,
            engine=self.options.engine,
            skip_back_faces=self.options.skip_back_faces,
            min_distance=rays.near,
            max_distance=np.minimum(rays.far, self.options.max_distance),
            ignore=self.passed[source_number],
            alpha=self.options.alpha,
        )

    def _reported(self, source_number: int, index: Indices, rays: Rays) -> Hits:
        """The hits of one slice, as its sensor reports them if it has one."""
        source = self.sources.each[source_number]
        if not source.sensor:
            return self._hits_of(index, rays, self._choices(source_number, rays))

        own = index - self.sources.starts[source_number]
        if self.receiver:
            hits_left = self.budget.most - self._hit_count
            passed = self.passed[source_number]
            hits = self.receiver.returns(source.sensor, own, rays, passed, hits_left)
            hits = self._with_columns_of_paths(hits)
            are_returns = np.ones(1, bool)
        else:
            # On the way, a hit on a mirror or glass stays where the ray really turned.
            hits = self._hits_of(index, rays, self._choices(source_number, rays))
            are_returns = self.world.surfaces.absorbs[hits.target] | hits.last
        hits = source.sensor.report(hits, own, rays, are_returns)
        scanner = self.sources.sensor_names.index(source.name)
        hits.extras["scanner"] = np.full(len(hits), scanner, np.int32)
        return hits

    def _with_columns_of_paths(self, returns: Hits) -> Hits:
        """Files have the same columns in the same places, with a receiver or without."""
        names = ["power", "optical_path"] if self._is_bouncing else []
        if names and self.world.surfaces.splits.any():
            names += ["branch", "parent_branch"]
        columns = {name: np.array(returns.extra(name)) for name in names}
        returns.extras.pop("power", None)
        returns.extras |= columns
        return returns

    def _next_rays(self, size: int) -> Indices:
        """The numbers of the next rays, as far as they can be cast together."""
        index: Indices = np.arange(self.done, min(self.done + size, self.total), dtype=np.int64)
        if self.subset is not None:
            index = self.subset[index]
        end = self._slice_ends[np.searchsorted(self._slice_ends, index[0], "right")]
        return index[: np.searchsorted(index, end)]

    def _find_blocked(self, index: Indices, rays: Rays, choices: _Choices) -> None:
        world = self.world
        self._blocked[index] = world.occluded(rays.origins, rays.directions, **choices)

        # That does not say what was hit, so cast again at only the targets that have cautions.
        cautioned = self.cautions.keys() - set(choices["ignore"])
        if cautioned:
            at_cautioned = choices.copy()
            at_cautioned["ignore"] = set(range(len(world.table))) - cautioned
            hits = world.cast(rays.origins, rays.directions, **at_cautioned)
            self._was_hit[hits.target] = True

    def _hits_of(self, index: Indices, rays: Rays, choices: _Choices) -> Hits:
        """The exact hits of the rays with these numbers. `hits.ray` counts within the slice."""
        hits_left = self.budget.most - self._hit_count
        wavelength = self.sources.wavelengths(index) if self.sources.are_coloured else D_LINE
        if self._is_bouncing:
            hits = self.world.trace(
                rays.origins,
                rays.directions,
                bounces=self.options.bounces,
                max_hits=hits_left,
                wavelength=wavelength,
                min_power=self.options.min_power,
                **choices,
            )
        else:
            hits = self.world.cast(
                rays.origins,
                rays.directions,
                all_hits=self.options.query == "ALL",
                max_hits=hits_left,
                **choices,
            )
        if isinstance(wavelength, np.ndarray):
            hits.extras["wavelength"] = wavelength[hits.ray]
        return hits


def spread_sample(count: int, most: int) -> Indices:
    """At most `most` ascending indices below `count`, jittered so that grids show no stripes."""
    if count <= most:
        return np.arange(count, dtype=np.int64)

    # Take one at random from each of `most` equal runs.
    bounds = np.arange(most + 1, dtype=np.int64) * count // most
    return bounds[:-1] + np.random.default_rng(0).integers(np.diff(bounds))
