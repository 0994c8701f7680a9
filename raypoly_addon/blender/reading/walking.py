"""Walking a dependency graph's objects and instances into arrays, with a row for each target."""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry.arithmetic import cross, dot
from ...support.arrays import Array
from ...targets.solid import Solid
from .kinds import Kind, KindReader
from .meshes import as_c_types

NO_ID = 2**31 - 1  # fills up Blender's persistent ids
_NO_KIND = -1


class Rows(NamedTuple):
    kinds: list[Kind]
    kind: Array  # (N,) indices into `kinds`
    matrices: Array  # (N, 4, 4) float32
    paths: Array  # (N, levels) persistent ids; all NO_ID for what is no instance
    alone: dict[int, int]  # the row of each object that has no part in any other, or in a warning

    def only(self, chosen: Array) -> "Rows":
        return Rows(self.kinds, self.kind[chosen], self.matrices[chosen], self.paths[chosen], {})


def walk(depsgraph: bpy.types.Depsgraph, reader: KindReader) -> Rows:
    kinds, kind, entangled = _read_kinds(depsgraph, reader)
    items = depsgraph.object_instances
    shown = np.flatnonzero(kind != _NO_KIND)
    levels = bpy.types.DepsgraphObjectInstance.bl_rna.properties["persistent_id"].array_length
    matrices = np.empty((len(kind), 4, 4), np.float32)
    paths = np.empty((len(kind), levels), np.int32)
    paths[:] = NO_ID
    if len(shown):
        items.foreach_get("matrix_world", matrices.ravel())
    if any(each.source for each in kinds):
        items.foreach_get("persistent_id", as_c_types(paths.ravel()))
    rows = Rows(kinds, kind, matrices.swapaxes(1, 2), paths, {}).only(shown)
    _clear_paths_of_objects(rows)
    rows = _with_sound_matrices(_with_solids_placed(rows, reader), reader)
    entangled |= {*reader.warnings.values(), *reader.solids.read}
    is_plain = np.array([each.owner not in entangled for each in rows.kinds], bool)
    for row in np.flatnonzero(is_plain[rows.kind]).tolist():
        rows.alone[rows.kinds[rows.kind[row]].owner] = row
    return rows


def _read_kinds(
    depsgraph: bpy.types.Depsgraph, reader: KindReader
) -> tuple[list[Kind], Array, set[int]]:
    """Also each item's kind, and the objects that make instances or are instanced."""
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
            key = instancer, item.instance_object, obj.data
            if (number := known.get(key)) is None:
                number = known[key] = number_of(reader.read(obj, instancer))
                entangled |= {instancer.original.session_uid, obj.original.session_uid}
            numbers.append(number)
    return kinds, np.array(numbers, np.int64), entangled


def _clear_paths_of_objects(rows: Rows) -> None:
    is_object = np.array([not kind.source for kind in rows.kinds], bool)[rows.kind]
    is_surface = np.array([kind.is_owners_surface for kind in rows.kinds], bool)[rows.kind]
    rows.paths[is_object | (is_surface & (rows.paths[:, 1] == NO_ID))] = NO_ID


def _with_sound_matrices(rows: Rows, reader: KindReader) -> Rows:
    """The targets themselves are asked about those few that a cheap test leaves in doubt."""
    with np.errstate(all="ignore"):
        doubtful = ~np.isfinite(np.einsum("nij->n", rows.matrices))
        doubtful |= abs(rows.matrices[:, 3] - np.eye(4, dtype=np.float32)[3]) @ np.ones(4) > 1e-7
        needs_volume = np.array([not kind.target.can_be_flat for kind in rows.kinds], bool)
        quadrics = np.flatnonzero(needs_volume[rows.kind])
        axes = rows.matrices[quadrics, :3, :3].T.astype(float, order="C")
        x, y, z = axes / abs(axes).max(axis=1, keepdims=True, initial=0)
        doubtful[quadrics] |= ~(abs(dot(x, cross(y, z))) > 1e-12)
    sound = np.ones(len(doubtful), bool)
    for row in np.flatnonzero(doubtful).tolist():
        kind = rows.kinds[rows.kind[row]]
        try:
            kind.target.placed(rows.matrices[row])
        except ValueError as error:
            sound[row] = False
            reader.warn(f"Left out {error}", kind.owner)
    return rows if sound.all() else rows.only(sound)


def _with_solids_placed(rows: Rows, reader: KindReader) -> Rows:
    """Each lens and each instance of a solid becomes a kind of its own, and its row the identity.

    A matrix that cannot place one stays in the row, to be reported.
    """
    are_solids = np.array([isinstance(kind.target, Solid) for kind in rows.kinds], bool)
    for row in np.flatnonzero(are_solids[rows.kind]).tolist():
        kind = rows.kinds[rows.kind[row]]
        matrix = rows.matrices[row]
        read = reader.solids.read.get(kind.original)
        with np.errstate(all="ignore"), suppress(ValueError):
            if read and kind.source:
                matrix[:] = matrix.astype(float) @ np.linalg.pinv(read.matrix.astype(float))
            if kind.source or not read:
                rows.kinds.append(kind._replace(target=kind.target.placed(matrix)))
                rows.kind[row] = len(rows.kinds) - 1
            matrix[:] = np.eye(4)
    return rows
