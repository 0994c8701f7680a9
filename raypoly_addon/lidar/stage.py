"""A frame's targets as a scanner finds them: those that stand still, and those that move."""

import copy
from collections.abc import Mapping, Sequence
from operator import is_
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..support.arrays import Flags, Floats, Indices
from ..targets.solid import Solid
from ..targets.surfaces import Surfaces
from ..targets.table import CopiedTargets
from ..targets.target import Target
from ..transport.materials import Materials
from .motion import Motion

_RIGID = 1e-4  # of its size: a target that changes by less keeps its shape


class Part(NamedTuple):
    """Some of a stage's targets, in a world of their own."""

    world: World
    targets: Indices  # each one's index in the whole stage


class NextFrame(NamedTuple):
    table: CopiedTargets
    rows: Indices  # each of this frame's targets in `table`, or -1 if it is not known there
    cautions: Mapping[int, str]  # by target


class Stage:
    """The targets stand as they do at the start of the frame, and `motion` takes them to the next.

    It takes over whatever is unchanged from the stage `before`, such as the BVH of the still part.
    """

    def __init__(
        self, table: CopiedTargets, later: NextFrame | None, engine: str, before: "Stage | None"
    ) -> None:
        self.given = table
        self.later = later
        self.cautions = dict(later.cautions) if later else {}  # for when rays hit these targets

        # Clear glass ranks after what it lies on, whether a material or a setting makes it that.
        if before and before.given.kinds is table.kinds:
            self.materials: Materials = before.materials
            kinds: Sequence[Target] = before.table.kinds
        else:
            self.materials = Materials(table.kinds)
            indices = self.materials.uniform("glass_index")
            kinds = [
                _as_glass(k, n) if n > 0 else k for k, n in zip(table.kinds, indices, strict=True)
            ]
        self.table: CopiedTargets = table.with_kinds(kinds)
        self.surfaces = Surfaces(self.table)

        # Part the targets that move from the others.
        movers, self.motion = self._movers(later or NextFrame(table, np.empty(0, np.int64), {}))
        self.mover_of = np.full(len(table), -1, np.int64)  # each target's row in `motion`
        self.mover_of[movers] = np.arange(len(movers), dtype=np.int64)
        still = np.flatnonzero(self.mover_of < 0)
        self.moving = self._part(movers, engine) if len(movers) else None
        if before and before._has_still(table, still):
            self.still: Part = Part(before.still.world, still)
        else:
            self.still = self._part(still, engine)

    @property
    def parts(self) -> list[Part]:
        return [self.still, self.moving] if self.moving else [self.still]

    def is_for(self, table: CopiedTargets, later: NextFrame | None) -> bool:
        """Whether nothing has changed since it was made, and nothing moves."""
        return self.given is table and self.later is None and later is None

    def _part(self, targets: Indices, engine: str) -> Part:
        return Part(World(self.table.only(targets), engine=engine), targets)

    def _has_still(self, table: CopiedTargets, targets: Indices) -> bool:
        """Whether these targets of another table are its own still ones."""
        own = self.given
        kind = table.kind[targets]
        if not np.array_equal(own.kind[self.still.targets], kind):
            return False
        if own.kinds is not table.kinds:
            used = np.unique(kind).tolist()
            if not all(map(is_, (own.kinds[k] for k in used), (table.kinds[k] for k in used))):
                return False
        return np.array_equal(own.poses.matrices[self.still.targets], table.poses.matrices[targets])

    def _movers(self, later: NextFrame) -> tuple[Indices, Motion]:
        """The targets that move, and how. Those that change in other ways get cautions."""
        lasting = np.flatnonzero(later.rows >= 0)
        rows = later.rows[lasting]
        starts = _frames_of(self.given, lasting)
        ends = _frames_of(later.table, rows)
        moves = np.flatnonzero((starts != ends).any(axis=(1, 2)))
        motion = Motion.between(starts[moves], ends[moves])

        changes = _are_reshaped(self.given, lasting, later.table, rows)
        changes[moves] |= _are_resized(starts[moves], ends[moves])
        for target in lasting[changes].tolist():
            self.cautions[target] = (
                f"'{self.given.names[target]}' changes its shape or size: within each frame, "
                "a scan sees only how it moves as a whole. More frames a second follow it better"
            )
        return lasting[moves], motion


def _as_glass(kind: Target, index: float) -> Target:
    glass = copy.copy(kind)
    glass.surface = "glass"
    glass.ior = float(index)
    return glass


def _frames_of(table: CopiedTargets, targets: Indices) -> Floats:
    """(N, 4, 4): their matrices. A solid's parts are in the world, so its first stands for it."""
    matrices = table.poses.matrices.take(targets, axis=0)
    for row in np.flatnonzero(table.are_solids[targets]).tolist():
        matrices[row] = table[targets[row]].shapes[0].matrix
    return matrices


def _are_resized(starts: Floats, ends: Floats) -> Flags:
    """Whether the lengths of the axes of (N, 4, 4) matrices change, or the angles between them."""
    before, after = (m[:, :3, :3].swapaxes(1, 2) @ m[:, :3, :3] for m in (starts, ends))
    return np.asarray(abs(after - before).max(axis=(1, 2)) > _RIGID * before.max(axis=(1, 2)))


def _are_reshaped(
    table: CopiedTargets, targets: Indices, later: CopiedTargets, later_targets: Indices
) -> Flags:
    """Whether each target is another shape in its own space than it is later."""
    if table.kinds is later.kinds:
        return np.zeros(len(targets), bool)
    count = len(later.kinds)
    pairs, which = np.unique(
        table.kind[targets] * count + later.kind[later_targets], return_inverse=True
    )
    kinds = ((table.kinds[pair // count], later.kinds[pair % count]) for pair in pairs.tolist())
    return np.array([a is not b and _differ(a, b) for a, b in kinds], bool)[which]


def _differ(before: Target, after: Target) -> bool:
    if not (isinstance(before, Solid) and isinstance(after, Solid)):
        return getattr(before, "shape_key", None) != getattr(after, "shape_key", None)
    leaves = before.shapes, after.shapes
    if before.csg_tree != after.csg_tree or any(map(_differ, *leaves)):
        return True

    # Each leaf must keep its place beside the first.
    places = [np.linalg.pinv(own[0].matrix) @ [leaf.matrix for leaf in own] for own in leaves]
    return bool(abs(places[1] - places[0]).max() > _RIGID * abs(places[0]).max())
