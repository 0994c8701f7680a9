"""A world's targets as arrays, so that an instance costs a row and no Python object."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Flags, Floats, Indices
from .solid import Solid
from .target import Instance, Target


class Poses(NamedTuple):
    """The fields of `Target` that say where it is, with a row for each."""

    matrices: Floats  # (N, 4, 4)
    are_single: Flags  # whether the matrix came as float32
    rounded_lengths: Floats  # the position is as uncertain as a float32 of this size

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Poses":
        return cls(
            np.array([target.matrix for target in targets]).reshape(-1, 4, 4),
            np.array([target.is_placed_in_single for target in targets], bool),
            np.array([target.rounded_length for target in targets], float),
        )


class TargetTable:
    """Target i has the shape, surface and name of `kinds[kind[i]]`, and row i of `poses`."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.kinds = targets
        self.kind: Indices = np.arange(len(targets), dtype=np.int64)
        self.poses = Poses.of(targets)
        self.names = [target.name for target in targets]
        self.instances = [t.instance.number if t.instance else -1 for t in targets]

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, index: int) -> Target:
        return self.kinds[index]

    def __iter__(self) -> Iterator[Target]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def matrix_rows(self) -> Floats:
        """(N, 16) float64."""
        return np.array(self.poses.matrices, np.float64, order="C").reshape(-1, 16)

    def each(self, value: Callable[[Target], object], dtype: type) -> Array:
        """(N,): `value` of each target. It must not depend on where the target is."""
        return np.array([value(target) for target in self.kinds], dtype)[self.kind]


class CopiedTargets(TargetTable):
    """Few kinds under many float32 matrices, which must be sound. Solids are placed already."""

    def __init__(
        self,
        kinds: Sequence[Target],
        kind: Indices,
        matrices: Floats,
        instances: list[int],
        instance_at: Callable[[int], Instance | None],
    ) -> None:
        self.kinds = kinds
        self.kind = kind
        self.instances = instances
        self.names = np.array([target.name for target in kinds], object)[kind].tolist()
        self._instance_at = instance_at
        self._place(matrices)

    def _place(self, matrices: Floats) -> None:
        shifts = abs(np.ascontiguousarray(matrices[:, :3, 3].T, float))
        self.poses = Poses(matrices, np.ones(len(matrices), bool), shifts.max(axis=0))
        self._made: dict[int, Target] = {}
        vars(self).pop("matrix_rows", None)

    @cached_property
    def are_solids(self) -> Flags:
        return self.each(lambda target: isinstance(target, Solid), bool)

    def placed_at(self, matrices: Floats) -> "CopiedTargets":
        """The same targets under other matrices."""
        table = copy.copy(self)
        table._place(matrices)
        return table

    def with_kinds(self, kinds: Sequence[Target]) -> "CopiedTargets":
        """The same targets, whose kinds have other surfaces."""
        table = copy.copy(self)
        table.kinds = kinds
        table._made = {}
        return table

    def only(self, targets: Indices) -> "CopiedTargets":
        """These of its targets, with no kinds to spare."""
        used, kind = np.unique(self.kind[targets], return_inverse=True)
        instance_at = self._instance_at
        return CopiedTargets(
            kinds=[self.kinds[index] for index in used.tolist()],
            kind=kind,
            matrices=self.poses.matrices.take(targets, axis=0),
            instances=[self.instances[index] for index in targets.tolist()],
            instance_at=lambda index: instance_at(targets[index]),
        )

    def __getitem__(self, index: int) -> Target:
        if index not in self._made:
            kind = self.kinds[self.kind[index]]
            matrix = self.poses.matrices[index]
            target = copy.copy(kind) if isinstance(kind, Solid) else kind.placed(matrix)
            target.instance = self._instance_at(index)
            self._made[index] = target
        return self._made[index]
