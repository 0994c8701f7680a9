"""What a dependency graph shows, as targets."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from functools import cached_property, partial

import bpy
import numpy as np

from ...casting.world import World
from ...support.arrays import Array, run_starts
from ...support.progress import UNWATCHED, Progress
from ...targets.solid import Solid
from ...targets.table import CopiedTargets
from ...targets.target import Instance, Target
from .kinds import Kind, KindReader, Solids
from .solids import matrix_of
from .walking import NO_ID, Rows

_MAY_MAKE_INSTANCES = ("NODES", "PARTICLE_SYSTEM")


class Snapshot:
    """A scene's targets. Trees are built only when a world is asked for."""

    def __init__(
        self,
        rows: Rows,
        warnings: list[str],
        involved: set[int],
        solids: Solids,
        read_shaded: Callable[[], list[Kind]] | None,
        instanced_sources: dict[str, str],
    ) -> None:
        """`read_shaded` reads the scene again with its shading, unless this has that already."""
        self.read_shaded = read_shaded
        self.instanced_sources = instanced_sources
        self.rows = rows
        self.warnings = warnings
        self.involved = involved
        self.solids = solids
        self._world: World | None = None

    @cached_property
    def targets(self) -> CopiedTargets:
        rows = self.rows
        numbers = self._instance_numbers()
        kinds = [kind.target for kind in rows.kinds]
        instance_at = partial(_instance_at, rows, numbers)
        return CopiedTargets(kinds, rows.kind, rows.matrices, numbers, instance_at)

    @cached_property
    def cautions(self) -> dict[int, str]:
        """By target, for when rays hit it."""
        texts = [each.caution for each in self.rows.kinds]
        kind = self.rows.kind
        doubtful = np.flatnonzero(np.array(texts, bool)[kind]) if any(texts) else ()
        return {int(row): texts[kind[row]] for row in doubtful}

    def world(self, engine: str, progress: Progress = UNWATCHED) -> World:
        if self._world is None:
            world = World(self.targets, engine=engine, progress=progress)
            if self.read_shaded:
                world.shaded_kinds = partial(_matched, self.rows.kinds, self.read_shaded)
            world.notes = self.warnings
            self._world = world
        return self._world

    def targets_of(self, owner_id: int) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self._owners == owner_id).tolist())

    def targets_among(self, owner_ids: Collection[int]) -> tuple[int, ...]:
        return tuple(np.flatnonzero(np.isin(self._owners, list(owner_ids))).tolist())

    def owner_of(self, target: int) -> int:
        return int(self._owners[target])

    def name_of(self, obj: bpy.types.Object) -> str:
        """What hits on this object are called, or "" if it is no target."""
        return next((self.targets.names[i] for i in self.targets_of(obj.session_uid)), "")

    def same_as(self, other: "Snapshot") -> bool:
        """Whether no result could tell the two apart."""
        if self is other:
            return True
        ours = self.rows
        theirs = other.rows
        return (
            (self.warnings, len(ours.kinds)) == (other.warnings, len(theirs.kinds))
            and self.instanced_sources == other.instanced_sources
            and all(map(np.array_equal, ours[1:4], theirs[1:4]))
            and all(
                a is b or a.facts() == b.facts()
                for a, b in zip(ours.kinds, theirs.kinds, strict=True)
            )
        )

    def with_changes(
        self, changed: Collection[int], depsgraph: bpy.types.Depsgraph, reader: KindReader
    ) -> "Snapshot | None":
        """With only these objects read again, or None if more than they may have changed."""
        before = self.rows
        if not all(uid in before.alone for uid in changed):
            return None
        rows = before._replace(kinds=[*before.kinds], matrices=before.matrices.copy())
        for uid in changed:
            row = rows.alone[uid]
            objects = reader.view_layer.objects
            original = objects.get(rows.kinds[rows.kind[row]].target.name)
            if original is None or original.session_uid != uid:
                return None
            obj = original.evaluated_get(depsgraph)
            may_instance = any(each.type in _MAY_MAKE_INSTANCES for each in obj.modifiers)
            if obj.is_instancer or (may_instance and uid not in reader.meshes):
                return None
            kind = reader.read(obj, None)
            if kind is None or reader.warnings or isinstance(kind.target, Solid):
                return None
            rows.kinds[rows.kind[row]] = kind
            rows.matrices[row] = matrix_of(obj)
            try:
                kind.target.placed(rows.matrices[row])
            except ValueError:
                return None
        return Snapshot(
            rows,
            self.warnings,
            self.involved,
            self.solids,
            self.read_shaded,
            self.instanced_sources,
        )

    @cached_property
    def _owners(self) -> Array:
        owners: Array = np.array([kind.owner for kind in self.rows.kinds], np.int64)[self.rows.kind]
        return owners

    def _instance_numbers(self) -> list[int]:
        """Each owner's count from 0. What is no instance has -1."""
        rows = np.flatnonzero(self.rows.paths[:, 0] != NO_ID)
        numbers = np.full(len(self._owners), -1, np.int64)
        rows, order = (
            rows[np.argsort(self._owners[rows], kind="stable")],
            np.arange(len(rows), dtype=np.int64),
        )
        numbers[rows] = order - np.maximum.accumulate(order * run_starts(self._owners[rows]))
        return list(numbers.tolist())


def _matched(kinds: list[Kind], read_shaded: Callable[[], list[Kind]]) -> list[Target | None]:
    """Each kind as it is now, or None if it is gone or its mesh is another."""

    def key(kind: Kind) -> Hashable:
        return kind.owner, kind.original, kind.source, getattr(kind.target, "geometry", None)

    now: defaultdict[Hashable, list[Target]] = defaultdict(list)
    for kind in reversed(read_shaded()):
        now[key(kind)].append(kind.target)
    return [now[key(kind)].pop() if now[key(kind)] else None for kind in kinds]


def _instance_at(rows: Rows, numbers: list[int], row: int) -> Instance | None:
    path = tuple(number for number in rows.paths[row].tolist() if number != NO_ID)
    return Instance(numbers[row], rows.kinds[rows.kind[row]].source, path) if path else None
