"""Keeping a scene's snapshot current by reading only what has changed."""

from collections.abc import Iterator
from contextlib import suppress

import bpy

from ..properties.common import settings_of
from .cautions import viewport_misses_changes
from .evaluation import depsgraph_of
from .images import KnownImages
from .kinds import KindReader, KnownMeshes, geometry_of, is_reported
from .scene import Choice, take_snapshot
from .snapshot import Snapshot
from .updates import Update


class SnapshotCache:
    """A scene's last snapshot, its meshes, and what Blender has reported as changed since.

    With `trusts_moves`, an object that is reported as moved and not reshaped has changed in no
    other way. That holds while only the frame changes, if other keyed settings are noted too.
    """

    def __init__(self, trusts_moves: bool = False) -> None:
        self.trusts_moves = trusts_moves
        self.snapshot: Snapshot | None = None
        self._choice: Choice | None = None  # what `snapshot` is of, or None if it needs a new walk
        self._changed: set[int] = set()  # the objects to read again
        self._moved: set[int] = set()  # those of which only the matrices are
        self._meshes: KnownMeshes = {}
        self._meshes_layer = ""
        self._images: KnownImages = {}
        self._distrusts_updates = False  # a target may change without being reported

    def doubt_everything(self) -> None:
        """Have the next snapshot read the whole scene, meshes included."""
        self._choice = None
        self._meshes.clear()
        self._images.clear()

    def note(self, updates: list[Update]) -> None:
        """Record what the next snapshot must read again."""
        involved = self.snapshot.involved if self.snapshot else ()
        if self._distrusts_updates:
            self._choice = None
        for uid, may_have_surface, is_object, is_reshaped, is_moved in updates:
            self._images.pop(uid, None)
            if is_reshaped:
                self._meshes.pop(uid, None)
            # An object with no surface now may have had one in the snapshot.
            if is_object and (may_have_surface or uid in involved):
                is_only_moved = self.trusts_moves and is_moved and not is_reshaped
                (self._moved if is_only_moved else self._changed).add(uid)
            elif may_have_surface:
                self._choice = None

    def current(self, view_layer: bpy.types.ViewLayer, choice: Choice) -> Snapshot:
        """The scene's snapshot: the same one as before, if no result could tell the difference."""
        before = self.snapshot
        fresh = None
        meshes = self._meshes_for(view_layer, choice)

        # With the same choice of targets, try reading only the objects that changed.
        if before and choice == self._choice:
            if not (self._changed or self._moved):
                return before
            if not choice.as_rendered:
                reader = KindReader(
                    view_layer,
                    owners=choice.owners,
                    solids=before.solids,
                    as_rendered=False,
                    meshes=meshes,
                    images=self._images if choice.with_shading else None,
                )
                graph = depsgraph_of(view_layer.id_data, view_layer)
                fresh = (
                    before.with_changes(self._changed, graph, reader) if self._changed else before
                )
                if fresh and self._moved:
                    fresh = fresh.with_moves(self._moved - self._changed, graph)

        # Otherwise walk the whole scene, and forget the meshes that it no longer has.
        if fresh is None:
            fresh = take_snapshot(view_layer, choice, meshes, self._images)
            for uid in meshes.keys() - fresh.involved:
                del meshes[uid]
            is_blind = choice.as_rendered and viewport_misses_changes(view_layer)
            self._distrusts_updates = is_blind or fresh.solids.has_hidden_parts

        # The old snapshot may have built its world already, so it stays if it is as good.
        if before and fresh.same_as(before):
            before.rows = fresh.rows
            before.involved = fresh.involved
            before.solids = fresh.solids
            fresh = before

        self.snapshot = fresh
        self._choice = choice
        self._changed = set()
        self._moved = set()
        return fresh

    def read_ahead(
        self, view_layer: bpy.types.ViewLayer, choice: Choice, first: int
    ) -> Iterator[int]:
        """Read the meshes of the layer's objects from `first` on. Yields how many are done.

        A shared mesh is left for the walk, which reads it once.
        """
        graph = depsgraph_of(view_layer.id_data, view_layer)
        meshes = self._meshes_for(view_layer, choice)
        for done, obj in enumerate(view_layer.objects[first:], first + 1):
            is_wanted = obj.session_uid in choice.owners and not settings_of(obj, "raypoly").ignore
            if obj.type == "MESH" and is_wanted and is_reported(obj) and obj.data.users == 1:
                # A fault is reported with the rest of the reading.
                with suppress(ValueError):
                    if geometry := geometry_of(obj.evaluated_get(graph)):
                        meshes[obj.session_uid] = geometry
            yield done

    def _meshes_for(self, view_layer: bpy.types.ViewLayer, choice: Choice) -> KnownMeshes:
        """The meshes that need no reading. A render's are never kept."""
        if self._meshes_layer != view_layer.name:
            self._meshes = {}
            self._meshes_layer = view_layer.name
        return {} if choice.as_rendered else self._meshes
