"""Telling how far a long job has come, which is also its chance to be stopped."""

from collections.abc import Callable
from typing import NamedTuple


class Progress(NamedTuple):
    """One stretch of a job. The listener hears the share of the whole, and may raise to stop it."""

    listener: Callable[[float], None] | None = None
    start: float = 0.0
    stop: float = 1.0

    def reach(self, share: float) -> None:
        """Tell the listener that this share of the stretch, from 0 to 1, is done."""
        if self.listener:
            self.listener(self.of_whole(share))

    def part(self, start: float, stop: float) -> "Progress":
        """The part of this stretch that is between two shares of it."""
        return Progress(self.listener, self.of_whole(start), self.of_whole(stop))

    def of_whole(self, share: float) -> float:
        return self.start + share * (self.stop - self.start)


UNWATCHED = Progress()
