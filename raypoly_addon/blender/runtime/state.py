"""What RayPoly remembers about each scene while Blender runs. None of it is saved.

Undo and loading invalidate references to Blender's data, so only ids and arrays are kept here.
"""

import time
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import bpy

from ...casting.jobs import Job
from ...casting.results import Result
from ...casting.sources import Rays
from ...engines.hits import Hits
from ...explain.faces import FaceWorking
from ...explain.paths import RayFacts
from ...explain.quadrics import QuadricWorking
from ...explain.solids import SolidWorking
from ...support.arrays import Floats
from ...surveys.places import Place
from ...surveys.scales import Scale
from ...surveys.survey import Survey
from ...targets.tessellation import Tessellation
from ..reading.file_sources import Stamp
from ..reading.keeping import SnapshotCache
from ..reading.updates import Update
from .plans import Plan, Request, SurveyPlan


class Probe(NamedTuple):
    """What the Probe tool found under the mouse."""

    region: int  # its address
    view: bytes  # the label is dropped once the view moves
    mouse: Floats  # (2,), in the region's pixels
    hit: Hits | None
    lines: list[str]  # of the label


class Inspection(NamedTuple):
    """What the inspector shows of one ray and one target."""

    title: str
    origin: Floats | None = None
    direction: Floats | None = None
    working: FaceWorking | QuadricWorking | None = None
    solid: SolidWorking | None = None  # where `working` is of one of its leaves
    facts: RayFacts | None = None


class Shaded(NamedTuple):
    """The hits that are drawn, with what their surface is like."""

    result: Result
    made_at: tuple[int, int]  # the count of changes, and the most hits drawn
    hits: Hits | None
    error: str


class Scanned(NamedTuple):
    """What the scene was like on one frame, when it still fitted a cast over frames."""

    request: Request
    frame: float
    plan: Plan | None  # of a cast on that frame, if there could be one
    animation: bytes  # a stamp of the keyframes
    edits: int  # the count of edits then


class SolidShape(NamedTuple):
    key: Hashable  # what it was made from; None if it is not drawn
    surface: Tessellation  # in its empty's space
    warnings: list[str]


class Ongoing(Protocol):
    """Work that goes on in short steps between Blender's events."""

    stage: str  # such as "Reading"
    progress: float  # of that stage

    def stop(self) -> None: ...


class LiveSurvey(Ongoing, Protocol):
    plan: SurveyPlan | None

    def advance(self, view_layer: bpy.types.ViewLayer, seconds: float) -> Survey | None: ...


@dataclass(eq=False)
class Measured:
    """A scene's survey, and what it was made from."""

    request: Request
    plan: SurveyPlan
    survey: Survey
    is_rough: bool
    out_of_date: bool = False
    error: str = ""  # why it cannot be measured again
    shown_place: Place | None = None  # that the view was turned to
    is_stored: bool = False
    earlier: Survey | None = None  # the last one that this can be compared with
    kept_scale: Scale | None = None  # of the colours, from the first of those


@dataclass(eq=False)
class SceneState:
    first_job: str = ""  # the one that the scene held when the sidebar first asked
    request: Request | None = None
    plan: Plan | None = None  # what `result` was cast from
    result: Result | None = None
    error: str = ""
    out_of_date: bool = False
    unchecked: bool = True  # something changed since the result was compared with the scene
    changed_at: float = 0.0  # by `time.monotonic`
    changes: int = 0  # how many there have been
    edits: int = 0  # how many of them were to objects or settings, and not to the frame
    keeper: SnapshotCache = field(default_factory=SnapshotCache)
    ray_file_stamp: Stamp | None = None
    long_cast: Ongoing | None = None
    fill_in: Job | None = None  # the whole cast, while `result` has only some of its rays
    seconds_per_ray: float = 5e-6  # of the last cast; Live thins its rays by it
    shaded: Shaded | None = None
    scanned: Scanned | None = None  # while `result` gathers several frames
    measured: Measured | None = None
    live_survey: LiveSurvey | None = None
    probe: Probe | None = None
    pinned: Rays | None = None  # the ray that the Probe tool pinned for the inspector
    pinned_in: int = 0  # the address of the 3D View
    inspection: Inspection | None = None
    solid_shapes: dict[int, SolidShape] = field(default_factory=dict)
    shapes_made_at: int = -1  # the count of changes then
    caches: dict[type, object] = field(default_factory=dict)  # the overlay's, one of each class

    @property
    def survey(self) -> Survey | None:
        return self.measured.survey if self.measured else None

    @property
    def shows_stale(self) -> bool:
        """Whether the cast or the survey no longer fits the scene."""
        is_cast_stale = self.result is not None and self.out_of_date
        return is_cast_stale or (self.measured is not None and self.measured.out_of_date)

    def clear(self) -> None:
        """Forget the cast and the pinned ray. The survey stays."""
        self.request = None
        self.plan = None
        self.result = None
        self.long_cast = None
        self.fill_in = None
        self.shaded = None
        self.scanned = None
        self.keeper = SnapshotCache()
        self.pinned = None
        self.inspection = None
        self.error = ""
        self.out_of_date = False
        self.caches.clear()


_states: dict[int, SceneState] = {}
_changed_unseen: list[bool] = []


def state_of(scene: bpy.types.Scene) -> SceneState:
    """The scene's state, which is made when it is first asked for."""
    uid = scene.original.session_uid
    if uid not in _states:
        _states[uid] = SceneState()
    return _states[uid]


def all_states() -> list[SceneState]:
    return list(_states.values())


def forget_all() -> None:
    _states.clear()


def forget_deleted_scenes() -> None:
    for uid in _states.keys() - {scene.session_uid for scene in bpy.data.scenes}:
        del _states[uid]


def mark_changed(targets: bool, updates: list[Update] | None = None) -> None:
    """Have every scene checked again, since scenes can share objects.

    `targets` says that any target may have changed. Otherwise only those in `updates` have.
    """
    for state in _states.values():
        state.unchecked = True
        state.changed_at = time.monotonic()
        state.changes += 1
        if targets:
            state.keeper.doubt_everything()
        elif updates is not None:
            state.keeper.note(updates)


def count_edit() -> None:
    for state in _states.values():
        state.edits += 1


def mark_changed_unseen() -> None:
    """Leave word of a change for `catch_up`.

    That is all that may be done while a job has Blender's data, or from its thread.
    """
    _changed_unseen[:] = [True]


def catch_up() -> None:
    """Doubt every target if something changed while the scene could not be looked at."""
    if _changed_unseen:
        _changed_unseen.clear()
        mark_changed(targets=True)
