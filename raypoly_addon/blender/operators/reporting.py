"""Turning the library's errors into Blender's reports."""

from collections.abc import Callable

import bpy

from ...support.limits import message_of
from ..reading.access import access_obstacle, require_access
from ..runtime.activity import wake


def reported(operator: bpy.types.Operator, work: Callable[[], set[str] | None]) -> set[str]:
    """Do `work`, and return the operator's outcome. A refusal is reported, and cancels it."""
    try:
        require_access()
        wake()
        return work() or {"FINISHED"}
    except (ValueError, MemoryError) as error:
        message = message_of(error)
    operator.report({"ERROR"}, message)
    return {"CANCELLED"}


def adding_obstacle(context: bpy.types.Context) -> str:
    """Why no object can be added, or ""."""
    if context.scene.library or context.collection.library or context.collection.override_library:
        return "The scene or its active collection is linked, so nothing can be added to it"
    return ""


class Reporting:
    """Write `run` in place of `execute`, and `obstacle` in place of `poll`."""

    run: Callable[[bpy.types.Context], set[str] | None]
    report: Callable[[set[str], str], None]
    poll_message_set: Callable[[str], None]

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        """Why the operator cannot run, for the tooltip of its disabled button."""
        return ""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if problem := access_obstacle() or cls.obstacle(context):
            cls.poll_message_set(problem)
        return not problem

    def execute(self, context: bpy.types.Context) -> set[str]:
        return reported(self, lambda: self.run(context))
