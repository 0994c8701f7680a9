"""Running a generator's work for a while."""

import time
from collections.abc import Generator
from typing import TypeVar

_Answer = TypeVar("_Answer")


def run_until(steps: Generator[None, None, _Answer], deadline: float) -> _Answer | None:
    """Take at least one step, and more until the deadline, which is by `time.perf_counter`.

    Returns what the generator returns, or None while it has more to do.
    """
    try:
        next(steps)
        while time.perf_counter() < deadline:
            next(steps)
    except StopIteration as stop:
        answer: _Answer = stop.value
        return answer
    return None
