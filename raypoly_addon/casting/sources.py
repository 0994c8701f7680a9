"""Rays that are made on demand, so that a cast can be sliced or thinned, and holds no copy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..engines.hits import Hits
from ..support.arrays import Array
from ..support.limits import require_ray_count
from ..targets.glasses import D_LINE
from ..targets.surfaces import Surfaces


class Rays(NamedTuple):
    origins: Array  # (N, 3)
    directions: Array  # (N, 3), unit
    near: Any = 0.0  # a number, or (N,)
    far: Any = np.inf


class Picture(NamedTuple):
    """Says that a source's rays are the pixels of an image, in reading order."""

    width: int
    height: int
    forward: Array


class Sensor(Protocol):
    """What a source has if it reports something other than its exact hits, as a scanner does."""

    def report(self, hits: Hits, index: Array, surfaces: Surfaces) -> Hits:
        """`index` has the source's own number for each ray that was cast."""


@dataclass(frozen=True)
class Source:
    name: str
    count: int
    make: Callable[[Array], Rays]  # from indices
    owner: int = 0  # identifies the object that the rays come from
    passes_owner: bool = True
    picture: Picture | None = None
    domain: str = ""  # "POINT" or "FACE", for a ray from each vertex or face of the owner
    inward: bool = False
    made_from: object = None  # compared, to tell whether the rays changed
    warnings: tuple[str, ...] = ()
    wavelengths: tuple[float, ...] = ()  # each has an equal run of the rays; none for uncoloured
    power: float = 1.0  # watts, shared by all its rays
    sensor: Sensor | None = None

    def __post_init__(self) -> None:
        require_ray_count(self.count, f"'{self.name}'")

    def coloured(self, wavelengths: tuple[float, ...]) -> "Source":
        """Its whole pattern, once in each."""
        count = self.count
        make = self.make
        return replace(
            self,
            count=count * max(len(wavelengths), 1),
            make=(lambda index: make(index % count)) if len(wavelengths) > 1 else make,
            wavelengths=wavelengths,
        )

    def signature(self) -> tuple[Any, ...]:
        """Equal for sources that give the same rays."""
        sample = self.make(np.linspace(0, self.count - 1, min(self.count, 16)).astype(np.int64))
        numbers = b"".join(np.asarray(part).tobytes() for part in sample)
        labels = self.name, self.owner, self.domain, self.inward, self.warnings
        light = self.wavelengths, self.power
        return self.count, self.passes_owner, self.made_from, numbers, labels, light


def listed_source(name: str, origins: Array, directions: Array, **facts: Any) -> Source:
    """A source for rays that are already arrays."""

    def make(index: Array) -> Rays:
        headings = directions[index] / abs(directions[index]).max(axis=1, keepdims=True)
        return Rays(origins[index], headings / np.linalg.norm(headings, axis=1, keepdims=True))

    return Source(name, len(origins), make, **facts)


class Sources:
    """Sources end to end, with their rays numbered straight through."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.each = tuple(sources)
        self.starts = np.cumsum([0] + [source.count for source in sources], dtype=np.int64)
        self.count = int(self.starts[-1])
        require_ray_count(self.count)

    def number_of(self, index: Any) -> Any:
        """Which source each ray is from."""
        return np.searchsorted(self.starts, index, "right") - 1

    @property
    def are_coloured(self) -> bool:
        return any(source.wavelengths for source in self.each)

    def wavelengths(self, index: Array) -> Array:
        """Of the rays with these numbers."""
        listed = [source.wavelengths or (D_LINE,) for source in self.each]
        counts = np.array(list(map(len, listed)), np.int64)
        number = self.number_of(index)
        run = (index - self.starts[number]) * counts[number] // np.diff(self.starts)[number]
        return np.concatenate(listed)[(counts.cumsum() - counts)[number] + run]

    def watts(self, index: Array) -> Array:
        return np.array([source.power / source.count for source in self.each])[
            self.number_of(index)
        ]

    def rays(self, index: Array) -> Rays:
        """The rays with these ascending numbers."""
        count = len(index)
        rays = Rays(np.empty((count, 3)), np.empty((count, 3)), np.empty(count), np.empty(count))
        cuts = np.searchsorted(index, self.starts)
        for i in np.flatnonzero(np.diff(cuts)):
            rows = slice(cuts[i], cuts[i + 1])
            made = self.each[i].make(index[rows] - self.starts[i])
            for whole, part in zip(rays, made, strict=True):
                whole[rows] = part
        return rays
