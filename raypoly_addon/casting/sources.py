"""Rays that are made on demand, so that a cast can be sliced or thinned, and holds no copy."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..engines.hits import Hits
from ..geometry.arithmetic import Real
from ..support.arrays import Flags, Floats, Indices, run_offsets
from ..support.limits import require_ray_count
from ..targets.glasses import D_LINE

_SIGNATURE_RAYS = 16


class Rays(NamedTuple):
    """Rays that have been made. Their hits count where near < distance <= far."""

    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3), unit
    near: Real = 0.0  # a number, or (N,)
    far: Real = np.inf


class Picture(NamedTuple):
    """Says that a source's rays are the pixels of an image, in reading order."""

    width: int
    height: int
    forward: Floats  # (3,): the direction of view


class Sensor(Protocol):
    """What a source has if it reports something other than its exact hits, as a scanner does."""

    def report(self, hits: Hits, index: Indices, rays: Rays, are_returns: Flags) -> Hits:
        """The hits as it reports them. `index` has the source's own number for each of `rays`.

        The hits that `are_returns` does not flag are only on the way to one.
        """


class Receiver(Protocol):
    """What finds the hits of sensors in a scan over frames, in place of the world."""

    @property
    def warnings(self) -> list[str]:
        """Those of the targets, as a world has them."""

    def returns(
        self, sensor: Sensor, index: Indices, rays: Rays, passed: Collection[int], most_hits: int
    ) -> Hits:
        """What comes back of the sensor's rays with these numbers, which ignore `passed`."""


@dataclass(frozen=True)
class Source:
    """A numbered set of rays, any of which it can make when asked."""

    name: str
    count: int
    make: Callable[[Indices], Rays]  # the rays with these numbers, which are below `count`
    owner: int = 0  # identifies the object that the rays come from, if any
    passes_owner: bool = True  # whether its rays ignore that object
    picture: Picture | None = None
    domain: str = ""  # "POINT" or "FACE", for a ray from each vertex or face of the owner
    inward: bool = False  # whether those rays go against the normals
    made_from: object = None  # compared, to tell whether the rays changed
    warnings: tuple[str, ...] = ()
    wavelengths: tuple[float, ...] = ()  # each has an equal run of the rays; none for uncoloured
    power: float = 1.0  # watts, shared by all its rays
    sensor: Sensor | None = None

    def __post_init__(self) -> None:
        require_ray_count(self.count, f"'{self.name}'")

    def coloured(self, wavelengths: tuple[float, ...]) -> "Source":
        """A source that casts this one's whole pattern once in each wavelength."""
        if len(wavelengths) <= 1:
            return replace(self, wavelengths=wavelengths)

        def make(index: Indices) -> Rays:
            return self.make(index % self.count)

        count = self.count * len(wavelengths)
        return replace(self, count=count, make=make, wavelengths=wavelengths)

    def signature(self) -> tuple[object, ...]:
        """A value that is equal for sources that give the same rays, of which it samples a few."""
        sampled = np.linspace(0, self.count - 1, min(self.count, _SIGNATURE_RAYS))
        sample = self.make(sampled.astype(np.int64))
        sample_bytes = b"".join(np.asarray(column).tobytes() for column in sample)
        labels = self.name, self.owner, self.domain, self.inward, self.warnings
        light = self.wavelengths, self.power
        return self.count, self.passes_owner, self.made_from, sample_bytes, labels, light


def listed_source(name: str, origins: Floats, directions: Floats, **facts: Any) -> Source:
    """A source for rays that are already (N, 3) arrays. `facts` are further fields of `Source`."""

    def make(index: Indices) -> Rays:
        # Scale by the largest component first, so that no square overflows or underflows.
        chosen = directions[index]
        scaled = chosen / abs(chosen).max(axis=1, keepdims=True)
        return Rays(origins[index], scaled / np.linalg.norm(scaled, axis=1, keepdims=True))

    return Source(name, len(origins), make, **facts)


class Sources:
    """Sources end to end, with their rays numbered straight through."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.each = tuple(sources)
        # The number of each source's first ray, and lastly the count of all.
        self.starts = np.cumsum([0] + [source.count for source in sources], dtype=np.int64)
        self.count = int(self.starts[-1])
        require_ray_count(self.count)

    def number_of(self, index: Indices) -> Indices:
        """Which source each of the rays with these numbers is from."""
        return np.searchsorted(self.starts, index, "right") - 1

    @cached_property
    def sensor_names(self) -> list[str]:
        """Those of the sources that have a sensor, each once."""
        return list(dict.fromkeys(source.name for source in self.each if source.sensor))

    @property
    def are_coloured(self) -> bool:
        return any(source.wavelengths for source in self.each)

    def wavelengths(self, index: Indices) -> Floats:
        """The wavelength of each of the rays with these numbers, in nanometres."""
        # Lay the sources' lists of wavelengths end to end.
        lists = [source.wavelengths or (D_LINE,) for source in self.each]
        list_lengths = np.array([len(listed) for listed in lists], np.int64)
        list_starts = run_offsets(list_lengths)

        # A source's rays are in equal runs, one for each entry of its list.
        source = self.number_of(index)
        index_in_source = index - self.starts[source]
        ray_counts = np.diff(self.starts)
        entry = index_in_source * list_lengths[source] // ray_counts[source]
        return np.concatenate(lists)[list_starts[source] + entry]

    def watts(self, index: Indices) -> Floats:
        """The power with which each of the rays with these numbers starts."""
        watts_a_ray = np.array([source.power / max(source.count, 1) for source in self.each])
        return watts_a_ray[self.number_of(index)]

    def rays(self, index: Indices) -> Rays:
        """The rays with these ascending numbers. `near` and `far` have a row for each too."""
        count = len(index)
        first_rows = np.searchsorted(index, self.starts)
        asked = np.flatnonzero(np.diff(first_rows))
        if len(asked) == 1 and (source := self.each[asked[0]]).sensor:  # whose rays need no copy
            made = source.make(index - self.starts[asked[0]])
            return made._replace(near=np.full(count, made.near), far=np.full(count, made.far))
        rays = Rays(
            origins=np.empty((count, 3)),
            directions=np.empty((count, 3)),
            near=np.empty(count),
            far=np.empty(count),
        )

        # Each source that is asked for any makes its own run of the rows.
        for number in asked:
            rows = slice(first_rows[number], first_rows[number + 1])
            made = self.each[number].make(index[rows] - self.starts[number])
            for column, values in zip(rays, made, strict=True):
                column[rows] = values
        return rays
