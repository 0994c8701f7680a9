"""Numbers for targets, instances and scanners that last for a whole scan.

They are given in order of first appearance. So they are the same in every part of a scan, if each
part is shown all the frames before its own.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engines.hits import Hits
from ..support.arrays import Indices, Integers


class Origin(NamedTuple):
    """What the targets of one kind are."""

    name: str  # of the object that they are, or that instances them
    source: str  # the name of what is instanced, or ""


class Roster:
    """Its lists have an entry for each number. They are replaced when they grow, never changed."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.instances: list[int] = []  # counts an object's instances from 0; -1 for itself
        self.sources: list[str] = []
        self.scanners: list[str] = []
        self._origins: dict[Origin, int] = {}
        self._numbers: dict[Hashable, int] = {}
        self._instance_counts: Counter[str] = Counter()

    def numbers_of(
        self, origins: Sequence[Origin], kind: Indices, paths: Integers, instances: Sequence[int]
    ) -> Indices:
        """The number of each of a frame's targets. Those that are new get the next ones.

        `kind` picks each one's origin, `paths` (N, levels) has its persistent id, and `instances`
        has -1 if it is no instance.
        """
        # A target is known by its origin and its path, as one string of bytes.
        of_kind = [self._origins.setdefault(origin, len(self._origins)) for origin in origins]
        rows = np.column_stack([np.array(of_kind, np.int32)[kind], paths]).astype(
            np.int32, order="C"
        )
        keys: list[Hashable] = rows.view(f"V{4 * rows.shape[1]}").ravel().tolist()
        if len(set(keys)) < len(keys):
            keys = _told_apart(keys)

        first_new = len(self._numbers)
        known = self._numbers
        numbers = np.array([known.setdefault(key, len(known)) for key in keys], np.int32)
        new = np.flatnonzero(numbers >= first_new).tolist()
        if new:
            added = [origins[kind[row]] for row in new]
            counted = [
                self._next_instance(origin.name) if instances[row] >= 0 else -1
                for row, origin in zip(new, added, strict=True)
            ]
            self.names = self.names + [origin.name for origin in added]
            self.sources = self.sources + [origin.source for origin in added]
            self.instances = self.instances + counted
        return numbers

    def renumbered(self, hits: Hits, numbers: Indices) -> Hits:
        """A frame's hits with lasting numbers. `numbers` are those of that frame's targets."""
        if hits.scanners != self.scanners:
            self.scanners = list(dict.fromkeys([*self.scanners, *hits.scanners]))
            of_scanner = np.array([*map(self.scanners.index, hits.scanners), -1], np.int32)
            hits = hits.with_extras(scanner=of_scanner[hits.scanner]) if hits.scanners else hits
        return replace(
            hits,
            target=numbers.take(hits.target),
            names=self.names,
            instances=self.instances,
            scanners=self.scanners,
        )

    def _next_instance(self, name: str) -> int:
        self._instance_counts[name] += 1
        return self._instance_counts[name] - 1


def rows_among(numbers: Indices, others: Indices) -> Indices:
    """The row of `others` that has each of these numbers, or -1."""
    rows = np.full(max(numbers.max(initial=0), others.max(initial=0)) + 1, -1, np.int64)
    rows[others] = np.arange(len(others), dtype=np.int64)
    return rows[numbers]


def _told_apart(keys: list[Hashable]) -> list[Hashable]:
    """Keys that repeat an earlier one are paired with how often they do."""
    seen: Counter[Hashable] = Counter()
    distinct: list[Hashable] = []
    for key in keys:
        distinct.append((key, seen[key]) if seen[key] else key)
        seen[key] += 1
    return distinct
