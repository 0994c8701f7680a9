"""What RayPoly remembers about each scene while Blender runs. None of it is saved.

Undo and loading invalidate references to Blender's data, so only ids and arrays are kept here.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy

from ..tracing.jobs import Job, Result
from ..tracing.rays import Rays


@dataclass
class SceneState:
    request: Any = None  # which sources and targets the user chose
    plan: Any = None  # what `result` was cast from
    result: Result | None = None
    error: str = ""
    out_of_date: bool = False
    unchecked: bool = True  # something changed since the result was compared with the scene
    changed_at: float = 0.0
    snapshot: Any = None
    snapshot_key: Any = None  # None once the targets may have changed
    long_cast: Job | None = None
    fill_in: Job | None = None
    seconds_per_ray: float = 5e-6
    probe: Any = None
    pinned: Rays | None = None
    pinned_in: int = 0  # the address of the 3D View
    inspection: Any = None
    drawn: dict[str, Any] = field(default_factory=dict)  # the overlay's caches

    def clear(self) -> None:
        self.request = self.plan = self.result = self.long_cast = self.fill_in = None
        self.snapshot = self.snapshot_key = self.pinned = self.inspection = None
        self.error, self.out_of_date = "", False
        self.drawn.clear()


_states: dict[int, SceneState] = {}
change_listeners: list[Callable[[], None]] = []


def state_of(scene: Any) -> SceneState:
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


def mark_changed(targets: bool) -> None:
    """Scenes can share objects, so a change concerns them all."""
    for state in _states.values():
        state.unchecked, state.changed_at = True, time.monotonic()
        state.drawn.pop("quadric list", None)
        if targets:
            state.snapshot_key = None
    for listener in change_listeners:
        listener()


def view_areas() -> Iterator[tuple[Any, Any]]:
    """Each 3D View, with its window."""
    for manager in bpy.data.window_managers:
        for window in manager.windows:
            yield from ((window, area) for area in window.screen.areas if area.type == "VIEW_3D")


def redraw_views() -> None:
    for _, area in view_areas():
        area.tag_redraw()
