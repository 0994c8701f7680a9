"""RayPoly sleeps until it is used: no handler, timer or drawing runs in a file without it.

Its panel, operators and settings wake it. Besides, it looks once at each file that is opened.
"""

from collections.abc import Sequence
from typing import Protocol

import bpy
from bpy.app.handlers import persistent

from ..properties.notices import Edit, listener
from ..properties.ray_paths import has_relative_path
from ..properties.rays import is_source
from ..properties.solid import is_solid
from ..reading.access import access_obstacle, is_locked
from ..reading.exact_shapes import is_quadric_or_optic
from ..reading.jobs import job_held
from ..reading.solids import has_inside
from .handlers import on_edit
from .solid_copies import complete_copies, mark_carried_parts
from .state import forget_all, state_of


class Part(Protocol):
    """A piece of the add-on that runs only while RayPoly is awake."""

    def start(self) -> None: ...
    def stop(self) -> None: ...


_parts: list[Part] = []
_running: list[Part] = []


def wake() -> None:
    """Start every part, unless they are running already."""
    if not _running:
        for part in _parts:
            _running.append(part)
            part.start()


def _sleep() -> None:
    while _running:
        _running.pop().stop()
    forget_all()


def _wake_if_used() -> float | None:
    """Wake if the file uses RayPoly. As a timer, it returns the seconds until another try."""
    if access_obstacle():
        return 1.0
    scenes = [scene for scene in bpy.data.scenes if scene.is_property_set("raypoly")]
    in_use = any(
        scene.raypoly.live or scene.raypoly.inspect_object or has_relative_path(scene)
        for scene in scenes
    )
    if in_use or any(
        is_quadric_or_optic(obj) or is_solid(obj) or is_source(obj) for obj in bpy.data.objects
    ):
        wake()
        mark_carried_parts(bpy.data.objects)
        complete_copies(bpy.data.objects)
    return None


def _on_edit(edit: Edit, owner: bpy.types.ID) -> None:
    if not is_locked():
        wake()
        on_edit(edit, owner)


def _first_job(scene: bpy.types.Scene) -> str:
    """It is worked out once, so that the sidebar does not change as objects are added."""
    state = state_of(scene)
    state.first_job = state.first_job or job_held(scene)
    return state.first_job


@persistent
def _on_load(*_: object) -> None:
    _sleep()
    _wake_if_used()


@persistent
def _on_import(*_: object) -> None:
    _wake_if_used()


def _arrivals() -> list[tuple[list[object], object]]:
    """Each of Blender's handler lists that tells of new data, with the handler for it.

    Blender tells of appending and linking from 4.3 on.
    """
    handlers = bpy.app.handlers
    return [
        (handlers.load_post, _on_load),
        (getattr(handlers, "blend_import_post", []), _on_import),
    ]


def register(parts: Sequence[Part]) -> None:
    """Connect the property groups to the add-on, and start `parts` once RayPoly is used."""
    _parts[:] = parts
    listener.edited = _on_edit
    listener.result_of = lambda scene: state_of(scene).result
    listener.job_of = _first_job
    listener.has_inside = has_inside
    listener.survey_of = lambda scene: state_of(scene).survey
    for listed, handler in _arrivals():
        listed.append(handler)

    # Blender hides its data from an add-on that it is enabling.
    if hasattr(bpy.data, "scenes"):
        _wake_if_used()
    elif not bpy.app.background:
        bpy.app.timers.register(_wake_if_used)


def unregister() -> None:
    if bpy.app.timers.is_registered(_wake_if_used):
        bpy.app.timers.unregister(_wake_if_used)
    for listed, handler in _arrivals():
        if handler in listed:
            listed.remove(handler)
    _sleep()
    _parts.clear()
