"""Walking a dependency graph's objects and instances into arrays, with a row for each target."""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.arithmetic import cross, dot
from ...support.arrays import Flags, Floats, Indices, Integers
from ...targets.solid import Solid
from .kinds import Kind, KindReader
from .meshes import as_c_types

NO_ID = 2**31 - 1  # fills up Blender's persistent ids
_NO_KIND = -1


class Rows(NamedTuple):
    """A scene's targets, with a row for each object or instance."""

    kinds: list[Kind]
    kind: Indices  # (N,) indices into `kinds`
    matrices: Floats  # (N, 4, 4) float32
    paths: Integers  # (N, levels) persistent ids; all NO_ID for what is no instance
    alone: dict[int, int]  # the row of each object that has no part in any other, or in a warning
    items: Flags  # for each of the graph's items, whether it has a row

    def only(self, chosen: Flags) -> "Rows":
        """These rows, with `alone` empty."""
        items = self.items.copy()
        items[self.items] = chosen
        return Rows(
            kinds=self.kinds,
            kind=self.kind[chosen],
            matrices=self.matrices[chosen],
            paths=self.paths[chosen],
            alone={},
            items=items,
        )


def walk(depsgraph: bpy.types.Depsgraph, reader: KindReader) -> Rows:
    """A row for each of the graph's objects and instances that `reader` makes a target of."""
    kinds, kind, entangled = _read_kinds(depsgraph, reader)
    rows = _read_rows(depsgraph, kinds, kind)
    _clear_paths_of_objects(rows)
    rows = _with_solids_placed(rows, reader)
    rows = _with_sound_matrices(rows, reader)

    # Note the objects that can be read again by themselves when they change.
    entangled |= {*reader.warnings.values(), *reader.solids.read}
    is_plain = np.array([each.owner not in entangled for each in rows.kinds], bool)
    for row in np.flatnonzero(is_plain[rows.kind]).tolist():
        owner = rows.kinds[rows.kind[row]].owner
        rows.alone[owner] = row
    return rows


def _read_kinds(
    depsgraph: bpy.types.Depsgraph, reader: KindReader
) -> tuple[list[Kind], Indices, set[int]]:
    """The kinds, the kind of each of the graph's items, and the objects involved in instancing.

    An item that is no target has `_NO_KIND`.
    """
    kinds: list[Kind] = []
    known: dict[tuple[bpy.types.ID | None, ...], int] = {}
    numbers = []
    entangled = set()

    def number_of(kind: Kind | None) -> int:
        if kind is None:
            return _NO_KIND
        kinds.append(kind)
        return len(kinds) - 1

    for item in depsgraph.object_instances:
        instancer = item.parent
        obj = item.object
        if not item.show_self:
            numbers.append(_NO_KIND)
        elif instancer is None:
            numbers.append(number_of(reader.read(obj, None)))
        else:
            # Of an instancer's instances of one thing, only the first is read.
            key = instancer, item.instance_object, obj.data
            number = known.get(key)
            if number is None:
                number = known[key] = number_of(reader.read(obj, instancer))
                entangled |= {instancer.original.session_uid, obj.original.session_uid}
            numbers.append(number)
    return kinds, np.array(numbers, np.int64), entangled


def _read_rows(depsgraph: bpy.types.Depsgraph, kinds: list[Kind], kind: Indices) -> Rows:
    """Copy the matrices and persistent ids of all items at once, and keep those of targets."""
    levels = bpy.types.DepsgraphObjectInstance.bl_rna.properties["persistent_id"].array_length
    paths = np.full((len(kind), levels), NO_ID, np.int32)
    if any(each.source for each in kinds):
        depsgraph.object_instances.foreach_get("persistent_id", as_c_types(paths.ravel()))
    matrices = item_matrices(depsgraph, len(kind))
    rows = Rows(kinds, kind, matrices, paths, alone={}, items=np.ones(len(kind), bool))
    return rows.only(kind != _NO_KIND)


def item_matrices(depsgraph: bpy.types.Depsgraph, count: int) -> Floats:
    """(count, 4, 4) float32, for all the graph's objects and instances."""
    matrices = np.empty((count, 4, 4), np.float32)
    if count:
        depsgraph.object_instances.foreach_get("matrix_world", matrices.ravel())
    return matrices.swapaxes(1, 2)  # Blender stores a matrix column by column


def _clear_paths_of_objects(rows: Rows) -> None:
    """Mark objects as no instances, and also the surfaces of text, curves and metaballs."""
    is_object = np.array([not kind.source for kind in rows.kinds], bool)[rows.kind]
    is_surface = np.array([kind.is_owners_surface for kind in rows.kinds], bool)[rows.kind]
    has_one_level = rows.paths[:, 1] == NO_ID
    rows.paths[is_object | (is_surface & has_one_level)] = NO_ID


def _with_sound_matrices(rows: Rows, reader: KindReader) -> Rows:
    """The rows whose matrices can place their targets. The others are left out with a warning."""
    sound = np.ones(len(rows.kind), bool)
    for row in np.flatnonzero(has_doubtful_matrix(rows)).tolist():
        kind = rows.kinds[rows.kind[row]]
        try:
            kind.target.placed(rows.matrices[row])
        except ValueError as error:
            sound[row] = False
            reader.warn(f"Left out {error}", kind.owner)
    return rows if sound.all() else rows.only(sound)


def has_doubtful_matrix(rows: Rows) -> Flags:
    """(N,): a cheap test of all rows, which leaves only a few for their targets to judge."""
    with np.errstate(all="ignore"):
        # A matrix must be finite and affine.
        doubtful = ~np.isfinite(np.einsum("nij->n", rows.matrices))
        last_row_error = abs(rows.matrices[:, 3] - np.eye(4, dtype=np.float32)[3]) @ np.ones(4)
        doubtful |= last_row_error > 1e-7

        # Unless its target can be flat, its axes must span a volume.
        needs_volume = np.array([not kind.target.can_be_flat for kind in rows.kinds], bool)
        tested = np.flatnonzero(needs_volume[rows.kind])
        axes = rows.matrices[tested, :3, :3].T.astype(float, order="C")
        x, y, z = axes / abs(axes).max(axis=1, keepdims=True, initial=0)
        doubtful[tested] |= ~(abs(dot(x, cross(y, z))) > 1e-12)
    return doubtful


def _with_solids_placed(rows: Rows, reader: KindReader) -> Rows:
    """Each instance of a solid becomes a kind of its own, and its row the identity.

    A matrix that cannot place one stays in the row, to be reported.
    """
    are_solids = np.array([isinstance(kind.target, Solid) for kind in rows.kinds], bool)
    for row in np.flatnonzero(are_solids[rows.kind]).tolist():
        kind = rows.kinds[rows.kind[row]]
        matrix = rows.matrices[row]
        read = reader.solids.read.get(kind.original)
        with np.errstate(all="ignore"), suppress(ValueError):
            # The parts are in the world already, so an instance takes its empty's matrix off first.
            if read and kind.source:
                matrix[:] = matrix.astype(float) @ np.linalg.pinv(read.matrix.astype(float))
            if kind.source or not read:
                rows.kinds.append(kind._replace(target=kind.target.placed(matrix)))
                rows.kind[row] = len(rows.kinds) - 1
            matrix[:] = np.eye(4)
    return rows
