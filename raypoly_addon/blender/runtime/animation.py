"""Casts at one frame after another. Only what a frame changes is read again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ...casting.sources import Source, Sources
from ...lidar.sweeps import scanner_source, sweep_of
from ..reading.access import is_locked
from ..reading.evaluation import is_borrowing
from ..reading.keeping import SnapshotCache
from ..reading.snapshot import Snapshot
from ..reading.updates import Update, updates_of
from .casting import choice_for
from .plans import Request
from .playhead import Playhead

SourceReader = Callable[[bpy.types.ViewLayer], list[Source]]


class Frames:
    """Reads a scene's targets and sources frame by frame.

    It holds none of Blender's data between calls.
    """

    def __init__(
        self, request: Request, read_sources: SourceReader, as_rendered: bool, with_shading: bool
    ) -> None:
        self.request = request
        self.read_sources = read_sources
        self.as_rendered = as_rendered
        self.with_shading = with_shading
        self._keeper = SnapshotCache()
        self._playhead: Playhead | None = None
        self._ahead: tuple[int, list[Source]] | None = None  # the frame last read, with its sources

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Hear of Blender's changes for as long as this context lasts."""
        handlers = bpy.app.handlers
        hear = self._hear
        doubt = self._doubt
        entries = (
            (handlers.frame_change_post, hear),
            (handlers.depsgraph_update_post, hear),
            (handlers.undo_post, doubt),
            (handlers.redo_post, doubt),
        )
        for listed, handler in entries:
            listed.append(handler)
        try:
            yield
        finally:
            for listed, handler in entries:
                if handler in listed:
                    listed.remove(handler)

    def read(self, view_layer: bpy.types.ViewLayer, frame: int | None) -> tuple[Snapshot, Sources]:
        """The targets and the sources at a frame. The scene may be left on the next.

        None is the frame that the scene is on, as a still.
        """
        sources = self._sources_at(view_layer, frame)

        # Blender does not report every keyed setting of an object.
        keyed = [
            Update(obj.session_uid, may_have_surface=False, is_object=True, is_reshaped=False)
            for obj in bpy.data.objects
            if obj.animation_data
        ]
        self._keeper.note(keyed)
        choice = choice_for(view_layer, self.request, self.as_rendered)
        snapshot = self._keeper.current(view_layer, choice._replace(with_shading=self.with_shading))

        # A scanner that spins at its own rate moves toward its next pose during the frame.
        if frame is not None and any(map(_spins, sources)):
            later = {source.owner: source for source in self._sources_at(view_layer, frame + 1)}
            sources = [_swept(source, later.get(source.owner, source)) for source in sources]
        return snapshot, Sources([source for source in sources if source.count])

    def go_to(self, scene: bpy.types.Scene, frame: int | None) -> None:
        self._playhead = self._playhead or Playhead(scene)
        self._playhead.go_to(scene, frame)

    def _sources_at(self, view_layer: bpy.types.ViewLayer, frame: int | None) -> list[Source]:
        scene = view_layer.id_data
        if self._ahead:
            frame_read, sources = self._ahead
            if frame_read == frame == scene.frame_current:
                return sources

        self.go_to(scene, frame)
        frame_read = scene.frame_current
        sources = self.read_sources(view_layer)
        self._ahead = frame_read, sources
        return sources

    def _hear(self, scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
        if is_locked():
            self._doubt()
        elif depsgraph.mode == "VIEWPORT" and not is_borrowing():
            self._keeper.note(updates_of(depsgraph))

    def _doubt(self, *_: object) -> None:
        self._keeper.doubt_everything()


def _spins(source: Source) -> bool:
    sweep = sweep_of(source)
    return bool(sweep and sweep.scanner.rate)


def _swept(source: Source, later: Source) -> Source:
    """A spinning scanner that moves to the pose of `later`. Any other source stays as it is."""
    sweep = sweep_of(source)
    if not (sweep and sweep.scanner.rate):
        return source
    sweep = sweep.until((sweep_of(later) or sweep).pose)
    return scanner_source(source.name, sweep, owner=source.owner, passes_owner=source.passes_owner)
