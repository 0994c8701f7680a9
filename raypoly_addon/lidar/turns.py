"""A scan as its scanners see it: in their own frames, and a whole turn at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..casting.sources import Sources
from ..engines.hits import Hits
from ..support.arrays import Floats, Indices, Integers
from .sweeps import Pose, Sweep, sweep_of


def in_scanner_frames(hits: Hits, sources: Sources) -> Hits:
    """The hits of these sources, each in the frame that its scanner had when it fired."""
    names = ["normal", "direction", *hits.extras.keys() & {"smooth_normal"}]
    given = hits.arrays() | hits.extras
    own = {name: given[name].copy() for name in ("position", *names)}
    first_rows = np.searchsorted(hits.ray, sources.starts)
    for number, source in enumerate(sources.each):
        sweep = sweep_of(source)
        if sweep is None:
            raise ValueError(f"'{source.name}' is no scanner, so its hits have no scanner's frame")
        rows = slice(first_rows[number], first_rows[number + 1])
        times = sweep.times(hits.ray[rows] - sources.starts[number])
        own["position"][rows] = sweep.own_points(hits.position[rows], times)
        for name in names:
            own[name][rows] = sweep.own_vectors(given[name][rows], times)
    hits = replace(hits, position=own.pop("position"), normal=own.pop("normal"))
    return replace(hits, direction=own.pop("direction")).with_extras(**own)


class Points(NamedTuple):
    """In the order of firing."""

    position: Floats  # (N, 3), in the scanner's frame
    time: Floats  # seconds since the start of the turn
    intensity: Floats
    semantic_class: Integers
    target: Indices


@dataclass
class Turn:
    scanner: str
    start: float  # seconds since frame 0
    pose: Pose  # at its start
    next_column: int  # counted from frame 0
    parts: list[Points] = field(default_factory=list)

    @property
    def points(self) -> Points:
        return Points._make(map(np.concatenate, zip(*self.parts, strict=True)))


class TurnCutter:
    """Cuts frames into turns. It holds only the turn that each scanner is in.

    A point is in the frame that its scanner had when it fired, as from a real one. With `deskew`,
    it is in the frame that the scanner had at the start of the turn.
    """

    def __init__(self, deskew: bool) -> None:
        self.deskew = deskew
        self.broken_count = 0  # turns that were begun, and of which frames were left out
        self._open: dict[str, Turn] = {}

    def whole_turns(self, hits: Hits, sources: Sources) -> Iterator[Turn]:
        """The turns that end in this frame, whose hits have their intensities and classes."""
        for source, first_ray in zip(sources.each, sources.starts.tolist(), strict=False):
            if sweep := sweep_of(source):
                yield from self._turns_in(sweep, hits, first_ray)

    def _turns_in(self, sweep: Sweep, hits: Hits, first_ray: int) -> Iterator[Turn]:
        each_turn = sweep.scanner.columns_a_turn
        channels = len(sweep.scanner.elevations)
        column = sweep.columns.start
        while column < sweep.columns.stop:
            # Take the columns up to the end of the turn, or of the frame.
            stop = min((column // each_turn + 1) * each_turn, sweep.columns.stop)
            index = (np.array([column, stop], np.int64) - sweep.columns.start) * channels

            # They start a turn, or follow on in one. Otherwise its start was not cast.
            turn = self._open.pop(sweep.name, None)
            if turn and turn.next_column != column:
                self.broken_count += 1
                turn = None
            if column % each_turn == 0:
                start = float(sweep.times(index)[0])
                turn = Turn(sweep.name, start, sweep.pose_at(start), column)
            column = stop
            if turn is None:
                continue

            rows = slice(*np.searchsorted(hits.ray, first_ray + index))
            turn.parts.append(self._points(turn, sweep, hits[rows]))
            turn.next_column = stop
            if stop % each_turn:
                self._open[sweep.name] = turn
            else:
                yield turn

    def _points(self, turn: Turn, sweep: Sweep, hits: Hits) -> Points:
        if self.deskew:
            position = np.einsum("ni,ij->nj", hits.position - turn.pose.origin, turn.pose.rotation)
        else:
            position = sweep.own_points(hits.position, hits.time)
        return Points(
            position=position,
            time=hits.time - turn.start,
            intensity=hits.extra("intensity"),
            semantic_class=hits.semantic_class,
            target=hits.target,
        )
