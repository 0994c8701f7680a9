"""What each target does to a ray, as arrays."""

import copy
from functools import cached_property, partial

import numpy as np

from ..support.arrays import Flags, Floats, Indices, Integers
from .glasses import Glass
from .table import TargetTable
from .target import SPLITTER, SURFACES, Target

_RANKS = {name: rank for rank, name in enumerate(SURFACES)} | {SPLITTER: SURFACES.index("mirror")}


class Surfaces:
    """Each array has a row for each target. `rank` is the index of its surface in `SURFACES`."""

    def __init__(self, targets: TargetTable) -> None:
        self.targets = targets
        self._set_ranks(targets.each(lambda target: _RANKS[target.surface], np.int64))
        self.index = targets.each(lambda target: target.medium or target.ior, float)
        self.priority = targets.each(lambda target: target.priority, np.int64)
        self.has_medium = targets.each(lambda target: target.medium is not None, bool)
        self.volumes: dict[int, float] = {}  # of the media that have been compared

    def _set_ranks(self, rank: Integers) -> None:
        self.rank = rank
        self.absorbs = rank == _RANKS["absorb"]
        self.mirrors = rank == _RANKS["mirror"]
        self.refracts = rank == _RANKS["glass"]

    @cached_property
    def splits(self) -> Flags:
        return self.targets.each(lambda target: target.surface == SPLITTER, bool)

    @cached_property
    def smooths(self) -> Flags:
        """Whether light turns by each target's smooth normals."""
        return self.targets.each(lambda target: target.is_smooth, bool) & ~self.absorbs

    @cached_property
    def reflectance(self) -> Floats:
        return self.targets.each(lambda target: target.reflectance, float)

    @cached_property
    def transmittance(self) -> Floats:
        """The share of power that each passes, or NaN where that is not fixed."""
        return self.targets.each(lambda target: target.transmittance, float)

    @cached_property
    def glasses(self) -> dict[Glass, Flags]:
        """Each glass in use, with a flag for the targets that are made of it."""
        used = dict.fromkeys(kind.glass for kind in self.targets.kinds if kind.glass)
        return {glass: self.targets.each(partial(_is_of, glass), bool) for glass in used}

    @cached_property
    def with_clear_splitters(self) -> "Surfaces":
        """A copy for light that passes through splitters, in which they are glass of index 1."""
        clear = copy.copy(self)
        clear._set_ranks(np.where(self.splits, _RANKS["glass"], self.rank))
        clear.index = np.where(self.splits, 1.0, self.index)
        return clear

    def index_at(self, targets: Indices, wavelengths: Floats) -> Floats:
        """The refractive index of each target, at its own wavelength. A target below 0 is air."""
        index = np.where(targets < 0, 1.0, self.index[targets])
        for glass, is_of_it in self.glasses.items():
            rows = np.flatnonzero(is_of_it[targets] & (targets >= 0))
            if len(rows):
                index[rows] = glass.index(wavelengths[rows])
        return index

    def require_wavelengths(self, wavelengths: Floats, ignored: Flags) -> None:
        """Raises a ValueError if a wavelength is out of range for a target that is not ignored."""
        ends = [wavelengths.min(), wavelengths.max()] if len(wavelengths) else []
        for glass, is_of_it in self.glasses.items():
            for index in np.flatnonzero(is_of_it & ~ignored[: len(is_of_it)])[:1]:
                with self.targets[index].named_errors():
                    glass.index(ends)

    @cached_property
    def are_media(self) -> Flags:
        """Whether a medium fills each. With no inside, it acts as the ratio at the surface."""
        return self.targets.each(lambda t: t.medium is not None and t.is_solid, bool)


def _is_of(glass: Glass, target: Target) -> bool:
    return target.glass == glass
