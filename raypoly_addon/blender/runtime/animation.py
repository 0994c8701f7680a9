"""Casts at one frame after another. Only what a frame changes is read again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import bpy

from ...casting.results import Options
from ...casting.sources import Source, Sources
from ...lidar.roster import Origin, Roster, rows_among
from ...lidar.stage import NextFrame, Stage
from ...lidar.sweeps import scanner_source, sweep_of
from ...support.arrays import Indices
from ..reading.access import is_locked
from ..reading.evaluation import is_borrowing
from ..reading.keeping import SnapshotCache
from ..reading.keyframes import is_keyed_beyond_its_place, may_bring_targets
from ..reading.renumbering import renumbered_instances
from ..reading.scanners import moment_of
from ..reading.snapshot import Snapshot
from ..reading.updates import Update, updates_of
from ..reading.walking import Rows
from .casting import choice_for
from .plans import Plan, Request
from .playhead import Playhead

SourceReader = Callable[[bpy.types.ViewLayer], list[Source]]


class Wanted(NamedTuple):
    """What a cast over frames needs to have read."""

    as_rendered: bool
    with_shading: bool  # a scanner gets it in any case
    with_surface: bool  # the columns of `SurfaceData`
    lasting_numbers: bool = True  # that do not depend on the frame where the cast starts


class _Frame(NamedTuple):
    number: int
    sources: list[Source]
    snapshot: Snapshot
    targets: Indices  # each one's number in the roster


class Frames:
    """Reads a scene's targets and sources frame by frame.

    It holds none of Blender's data between calls.
    """

    def __init__(self, request: Request, read_sources: SourceReader, wanted: Wanted) -> None:
        self.request = request
        self.read_sources = read_sources
        self.wanted = wanted
        self.roster = Roster()
        self._keeper = SnapshotCache(trusts_moves=True)
        self._playhead: Playhead | None = None
        self._last: _Frame | None = None
        self._stage: Stage | None = None

        # The roster has seen the frames from 0 up to this one, or None if it needs no more.
        self._unseen: int | None = 0 if wanted.lasting_numbers else None
        self._numbered: tuple[Rows, Indices] | None = None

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

    def look_back(self, view_layer: bpy.types.ViewLayer, frame: int) -> bool:
        """Show the roster one more of the frames before this. Returns False if it needs none."""
        if self._unseen is None or self._unseen >= max(frame, 1):
            return False
        self.go_to(view_layer.id_data, self._unseen)
        self._numbers_in(self._snapshot(view_layer), self._unseen)
        return True

    def plan_at(self, view_layer: bpy.types.ViewLayer, frame: int | None, options: Options) -> Plan:
        """The cast at a frame. The scene may be left on the next.

        None is the frame that the scene is on, as a plain cast.
        """
        moment = moment_of(view_layer.id_data, frame)
        as_rendered = self.wanted.as_rendered
        if frame is None:
            self.go_to(view_layer.id_data, None)
            sources = Sources(self.read_sources(view_layer))
            return Plan(self._snapshot(view_layer), sources, options, as_rendered, moment)

        now = self._read(view_layer, frame)
        plan = Plan(now.snapshot, Sources(now.sources), options, as_rendered, moment)
        plan.numbers = now.targets
        plan.with_surface = self.wanted.with_surface
        if not any(map(sweep_of, now.sources)):
            return plan

        # While a scanner spins at its own rate, it and its targets move on toward the next frame.
        next_frame = None
        if any(map(_spins, now.sources)):
            later = self._read(view_layer, frame + 1)
            by_owner = {source.owner: source for source in later.sources}
            swept = [_swept(source, by_owner.get(source.owner, source)) for source in now.sources]
            plan.given_sources = Sources(swept)
            if later.snapshot is not now.snapshot:
                rows = rows_among(now.targets, later.targets)
                cautions = renumbered_instances(now.snapshot, later.snapshot, rows)
                rows[list(cautions)] = -1
                next_frame = NextFrame(later.snapshot.targets, rows, cautions)

        table = now.snapshot.targets
        if not (self._stage and self._stage.is_for(table, next_frame)):
            self._stage = Stage(table, next_frame, options.engine, before=self._stage)
        plan.stage = self._stage
        return plan

    def go_to(self, scene: bpy.types.Scene, frame: int | None) -> None:
        self._playhead = self._playhead or Playhead(scene)
        self._playhead.go_to(scene, frame)

    def _read(self, view_layer: bpy.types.ViewLayer, frame: int) -> _Frame:
        if self._last and self._last.number == frame:
            return self._last
        while self.look_back(view_layer, frame):
            pass
        self.go_to(view_layer.id_data, frame)
        sources = self.read_sources(view_layer)
        if any(map(sweep_of, sources)):
            self.wanted = self.wanted._replace(with_shading=True)
        snapshot = self._snapshot(view_layer)
        self._last = _Frame(frame, sources, snapshot, self._numbers_in(snapshot, frame))
        return self._last

    def _snapshot(self, view_layer: bpy.types.ViewLayer) -> Snapshot:
        self._keeper.note(self._unreported)
        choice = choice_for(view_layer, self.request, self.wanted.as_rendered)
        choice = choice._replace(with_shading=self.wanted.with_shading)
        return self._keeper.current(view_layer, choice)

    @cached_property
    def _unreported(self) -> list[Update]:
        """Blender does not report every keyed setting of an object."""
        return [
            Update(obj.session_uid, may_have_surface=False, is_object=True, is_reshaped=False)
            for obj in bpy.data.objects
            if is_keyed_beyond_its_place(obj)
        ]

    def _numbers_in(self, snapshot: Snapshot, frame: int) -> Indices:
        """The roster's number for each of a frame's targets."""
        rows = snapshot.rows
        if not (self._numbered and self._numbered[0].paths is rows.paths):
            origins = [Origin(kind.target.name, kind.source) for kind in rows.kinds]
            instances = snapshot.targets.instances
            self._numbered = rows, self.roster.numbers_of(origins, rows.kind, rows.paths, instances)

        # In most scenes the first frame has all the targets that there will ever be.
        if frame == self._unseen:
            is_complete = frame == 0 and not may_bring_targets(rows.kinds)
            self._unseen = None if is_complete else frame + 1
        return self._numbered[1]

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
