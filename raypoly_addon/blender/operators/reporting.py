"""Turning the library's errors into Blender's reports."""

from collections.abc import Callable
from typing import Any


def reported(operator: Any, work: Callable[[], set[str] | None]) -> set[str]:
    try:
        return work() or {"FINISHED"}
    except ValueError as error:
        message = str(error)
    except MemoryError:
        message = "Out of memory: use fewer rays"
    operator.report({"ERROR"}, message)
    return {"CANCELLED"}


class Reporting:
    """Write `run` in place of `execute`, and `obstacle` in place of `poll`."""

    run: Callable[[Any], set[str] | None]
    report: Callable[[set[str], str], None]
    poll_message_set: Callable[[str], None]

    @classmethod
    def obstacle(cls, context: Any) -> str:
        """Why the operator cannot run, for the tooltip of its disabled button."""
        return ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        if problem := cls.obstacle(context):
            cls.poll_message_set(problem)
        return not problem

    def execute(self, context: Any) -> set[str]:
        return reported(self, lambda: self.run(context))
