"""What a dependency graph shows, as targets."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from functools import cached_property, partial

import bpy
import numpy as np

from ...casting.world import World
from ...support.arrays import Floats, Indices, Integers, ranks_in_runs
from ...support.progress import UNWATCHED, Progress
from ...targets.solid import Solid
from ...targets.table import CopiedTargets
from ...targets.target import Instance, Target
from ...transport.surface_data import Kinds
from .kinds import Kind, KindReader, Solids
from .solids import matrix_of
from .walking import NO_ID, Rows, has_doubtful_matrix, item_matrices

MAY_MAKE_INSTANCES = ("NODES", "PARTICLE_SYSTEM")


class Snapshot:
    """A scene's targets. BVHs are built only when a world is asked for."""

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
        self.instanced_sources = instanced_sources  # the name of each, and of an instancer
        self.rows = rows
        self.warnings = warnings
        self.involved = involved  # every object that had a part in the reading
        self.solids = solids
        self._world: World | None = None

    @cached_property
    def targets(self) -> CopiedTargets:
        rows = self.rows
        numbers = self._instance_numbers()
        return CopiedTargets(
            kinds=[kind.target for kind in rows.kinds],
            kind=rows.kind,
            matrices=rows.matrices,
            instances=numbers,
            instance_at=partial(_instance_at, rows, numbers),
        )

    @cached_property
    def cautions(self) -> dict[int, str]:
        """What to tell the user if rays hit a target, by the target's index."""
        texts = [each.caution for each in self.rows.kinds]
        kind = self.rows.kind
        doubtful = np.flatnonzero(np.array(texts, bool)[kind]) if any(texts) else ()
        return {int(row): texts[kind[row]] for row in doubtful}

    def world(self, engine: str, progress: Progress = UNWATCHED, lazily: bool = False) -> World:
        """The world of these targets. The first call builds it, and later ones get the same."""
        if self._world is None:
            world = World(self.targets, engine=engine, progress=progress, lazily=lazily)
            if self.read_shaded:
                world.shaded_kinds = partial(_matched, self.rows.kinds, self.read_shaded)
            world.notes = self.warnings
            self._world = world
        return self._world

    def moved_by(self, offset: Floats | None, engine: str) -> "Snapshot":
        """A copy whose world has every target moved by a vector (3,), in float64."""
        if offset is None:
            return self
        shift = np.eye(4)
        shift[:3, 3] = offset
        moved = copy.copy(self)
        targets = [target.placed(shift @ target.matrix) for target in self.targets]
        moved._world = World(targets, engine=engine)
        moved._world.notes = self.warnings
        if self.read_shaded:
            read_kinds = partial(_matched, self.rows.kinds, self.read_shaded)
            moved._world.shaded_kinds = partial(_for_each_row, read_kinds, self.rows.kind)
        return moved

    def targets_of(self, owner_id: int) -> tuple[int, ...]:
        """The indices of the targets that are this object or its instances."""
        return tuple(np.flatnonzero(self._owners == owner_id).tolist())

    def targets_among(self, owner_ids: Collection[int]) -> tuple[int, ...]:
        """As `targets_of`, for several objects."""
        return tuple(np.flatnonzero(np.isin(self._owners, list(owner_ids))).tolist())

    def owner_of(self, target: int) -> int:
        """The session_uid of the object that a target is, or that instances it."""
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
            self.warnings == other.warnings
            and len(ours.kinds) == len(theirs.kinds)
            and self.instanced_sources == other.instanced_sources
            and np.array_equal(ours.kind, theirs.kind)
            and np.array_equal(ours.matrices, theirs.matrices)
            and np.array_equal(ours.paths, theirs.paths)
            and all(
                a is b or a.facts() == b.facts()
                for a, b in zip(ours.kinds, theirs.kinds, strict=True)
            )
        )

    def with_changes(
        self, changed: Collection[int], depsgraph: bpy.types.Depsgraph, reader: KindReader
    ) -> "Snapshot | None":
        """A copy with only these objects read again, or None if more than they may have changed."""
        before = self.rows
        if not all(uid in before.alone for uid in changed):
            return None

        rows = before._replace(kinds=[*before.kinds], matrices=before.matrices.copy())
        if not all(_read_row_again(rows, uid, depsgraph, reader) for uid in changed):
            return None
        return self._with_rows(rows)

    def with_moves(self, moved: Collection[int], graph: bpy.types.Depsgraph) -> "Snapshot | None":
        """A copy with new matrices for these objects and their instances, or None as above."""
        before = self.rows
        if all(uid in before.alone for uid in moved):
            matrices = before.matrices.copy()
            for uid in moved:
                row = before.alone[uid]
                obj = graph.objects.get(before.kinds[before.kind[row]].target.name)
                if obj is None or obj.original.session_uid != uid or self.targets.are_solids[row]:
                    return None
                matrices[row] = obj.matrix_world
        elif self.warnings or self.solids.read or len(graph.object_instances) != len(before.items):
            return None
        else:
            matrices = item_matrices(graph, len(before.items))[before.items]

        rows = before._replace(matrices=matrices)
        if has_doubtful_matrix(rows).any():
            return None
        snapshot = self._with_rows(rows)
        snapshot.targets = self.targets.placed_at(matrices)
        snapshot.cautions = self.cautions
        snapshot._owners = self._owners
        return snapshot

    def _with_rows(self, rows: Rows) -> "Snapshot":
        return Snapshot(
            rows=rows,
            warnings=self.warnings,
            involved=self.involved,
            solids=self.solids,
            read_shaded=self.read_shaded,
            instanced_sources=self.instanced_sources,
        )

    @cached_property
    def _owners(self) -> Integers:
        """(N,): the session_uid of each target's owner."""
        owner_of_kind = np.array([kind.owner for kind in self.rows.kinds], np.int64)
        return owner_of_kind[self.rows.kind]

    def _instance_numbers(self) -> list[int]:
        """Each target's number among its owner's instances, from 0. What is no instance has -1."""
        # Sort the instances into a run for each owner.
        rows = np.flatnonzero(self.rows.paths[:, 0] != NO_ID)
        rows = rows[np.argsort(self._owners[rows], kind="stable")]

        # Count from the start of each run.
        numbers = np.full(len(self._owners), -1, np.int64)
        numbers[rows] = ranks_in_runs(self._owners[rows])
        return list(numbers.tolist())


def _read_row_again(
    rows: Rows, uid: int, depsgraph: bpy.types.Depsgraph, reader: KindReader
) -> bool:
    """Update the row of an object in `rows.alone`. Returns False if the scene needs a new walk."""
    row = rows.alone[uid]
    kind_index = rows.kind[row]

    # It must still have its name, and must not have begun to make instances.
    original = reader.view_layer.objects.get(rows.kinds[kind_index].target.name)
    if original is None or original.session_uid != uid:
        return False
    obj = original.evaluated_get(depsgraph)
    may_instance = any(each.type in MAY_MAKE_INSTANCES for each in obj.modifiers)
    if obj.is_instancer or (may_instance and uid not in reader.meshes):
        return False

    # It must still be one shape that gives no warning, with a matrix that can place it.
    kind = reader.read(obj, instancer=None)
    if kind is None or reader.warnings or isinstance(kind.target, Solid):
        return False
    rows.kinds[kind_index] = kind
    rows.matrices[row] = matrix_of(obj)
    try:
        kind.target.placed(rows.matrices[row])
    except ValueError:
        return False
    return True


def _matched(kinds: list[Kind], read_shaded: Callable[[], list[Kind]]) -> list[Target | None]:
    """Each kind's target read again with shading, or None if it is gone or its mesh is another."""

    def key(kind: Kind) -> Hashable:
        return kind.owner, kind.original, kind.source, getattr(kind.target, "geometry", None)

    now: defaultdict[Hashable, list[Target]] = defaultdict(list)
    for kind in reversed(read_shaded()):
        now[key(kind)].append(kind.target)
    return [now[key(kind)].pop() if now[key(kind)] else None for kind in kinds]


def _for_each_row(read_kinds: Callable[[], Kinds], kind: Indices) -> Kinds:
    kinds = read_kinds()
    return [kinds[index] for index in kind.tolist()]


def _instance_at(rows: Rows, numbers: list[int], row: int) -> Instance | None:
    path = tuple(number for number in rows.paths[row].tolist() if number != NO_ID)
    return Instance(numbers[row], rows.kinds[rows.kind[row]].source, path) if path else None
