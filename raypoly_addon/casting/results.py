"""What a cast from sources leaves, with the options and the moment that it was made with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..engines.hits import Hits
from ..support.arrays import Array, Flags, Indices
from ..support.limits import LEAST_POWER
from ..support.wording import counted
from ..transport.materials import Materials
from ..transport.surface_data import surface_at
from .sources import Sources
from .world import World


class Options(NamedTuple):
    """How to cast. All but `query` are as the arguments of `World.trace`."""

    query: str = "FIRST"  # or "ALL", or "OCCLUDED"
    method: str = "auto"
    engine: str = "auto"
    bounces: int = 0
    max_distance: float = np.inf
    skip_back_faces: bool = False
    min_power: float = LEAST_POWER
    alpha: bool = False
    scan_alpha: bool = True  # `alpha` for a receiver


class Moment(NamedTuple):
    """When in an animation a cast is made."""

    frame: int = 0
    seconds: float = 0.0

    def stamped(self, hits: Hits) -> Hits:
        """The hits with this frame and time. A spinning scanner's keep their own times."""
        is_untimed = np.isnan(hits.time)
        times = np.where(is_untimed, self.seconds, hits.time) if is_untimed.any() else hits.time
        return hits.with_extras(frame=np.full(len(hits), self.frame, np.int32), time=times)


class Totals(NamedTuple):
    """The counts of a whole cast, whether or not its hits were kept."""

    hits_by_name: dict[str, int]  # for each object that has any, the most first
    missed: int  # rays


@dataclass(eq=False)
class Result:
    """A finished cast, with all that went into it. Rays have their numbers in `sources`."""

    world: World
    sources: Sources
    options: Options
    passed: Sequence[tuple[int, ...]]  # for each source, the targets that its rays ignore
    hits: Hits
    blocked: Flags  # (N,): whether each ray hit anything
    seconds: float  # how long the casting took
    subset: Indices | None  # the rays that were cast, if not all
    frames: Sequence[int] = ()  # if it gathers several
    written: Totals | None = None  # of the hits that went to a file, if these are only a few
    moment: Moment = field(default_factory=Moment)

    @property
    def is_preview(self) -> bool:
        return self.written is not None

    @property
    def totals(self) -> Totals:
        return self.written or Totals(self.counts_by_name, self.cast_count - self.blocked_count)

    @property
    def cast_count(self) -> int:
        return self.sources.count if self.subset is None else len(self.subset)

    @cached_property
    def blocked_count(self) -> int:
        return int(np.count_nonzero(self.blocked))

    @cached_property
    def counts_by_name(self) -> dict[str, int]:
        """The number of hits on each object that has any, the most first."""
        counts: dict[str, int] = {}
        per_target = np.bincount(self.hits.target)
        hit = np.flatnonzero(per_target)
        for target, count in zip(hit.tolist(), per_target[hit].tolist(), strict=True):
            name = self.world.names[target]
            counts[name] = counts.get(name, 0) + count
        most_first = sorted(counts, key=lambda name: -counts[name])
        return {name: counts[name] for name in most_first}

    def with_surface(self, hits: Hits, intensity: bool = False, surface: bool = False) -> Hits:
        """Some of its hits, with their intensity and class, or their `SurfaceData`, as columns."""
        adds_intensity = intensity and "intensity" not in hits.extras
        adds_surface = surface and "uv" not in hits.extras
        if not (adds_intensity or adds_surface):
            return hits

        table = self.world.table
        kinds = self.world.shaded_kinds()
        columns: dict[str, Array] = {}
        if adds_intensity:
            materials = Materials(kinds)
            columns["intensity"] = materials.intensities(table, hits)
            columns["semantic_class"] = materials.classes(table, hits.target)
        if adds_surface:
            columns.update(surface_at(table, kinds, hits)._asdict())
        return hits.with_extras(**columns)

    def summary(self) -> str:
        """One line, such as "100 rays, 42 hits, 3 ms"."""
        if self.options.query == "OCCLUDED":
            outcome = f"{self.blocked_count:,} blocked"
        else:
            outcome = counted(len(self.hits), "hit")
        took = f"{self.seconds:.2f} s" if self.seconds >= 1 else f"{self.seconds * 1e3:.0f} ms"
        if not self.frames:
            return f"{counted(self.cast_count, 'ray')}, {outcome}, {took}"
        if self.written:
            outcome = counted(sum(self.written.hits_by_name.values()), "hit")
        return f"{counted(len(self.frames), 'frame')}, {outcome}, {took}"
