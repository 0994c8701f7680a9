"""One classic method's test of a point against a face, an edge at a time, in numbers and words."""

from typing import NamedTuple

import numpy as np

from ..geometry.containment import CLASSIC_TESTS
from ..support.arrays import Array, Floats, Indices, Integers
from ..support.wording import counted, number
from .faces import FaceWorking

METHOD_NAMES = {
    "auto": "Auto",
    "halfspaces": "Method 1",
    "projection": "Method 2",
    "crossings": "Crossings",
    "winding": "Winding",
}
QUADRANT_NAMES = ("I", "II", "III", "IV")
_RULES = {
    "halfspaces": "inside if (x − v)·e ≤ 0 for each edge, in 3-D",
    "projection": "inside if e(u, v) < 0 for each edge",
    "crossings": "inside if an odd number of edges is crossed",
    "winding": "inside if the sum of quarter turns is not 0",
}


class EdgeWorking(NamedTuple):
    """What one method makes of each edge of a face."""

    face: FaceWorking
    method: str
    counts: Integers  # (n,): 1 if an edge rejects or is crossed, or else its quarter turns

    @property
    def values(self) -> Array:
        return self.face.values[self.method]

    @property
    def tallies(self) -> Integers:
        """(n,): the sum of the counts, up to and with each edge."""
        return np.cumsum(self.counts, dtype=np.int64)

    @property
    def uses_half_planes(self) -> bool:
        return CLASSIC_TESTS[self.method].convex_only

    @property
    def rule(self) -> str:
        return f"{METHOD_NAMES[self.method]}: {_RULES[self.method]}"

    def crossing_points(self) -> Floats:
        """(n, 3): where each edge's line is level with the point. Only crossed edges mean it."""
        face = self.face
        starts = face.outline
        stops = np.roll(starts, -1, axis=0)
        rises = face.projected(stops - starts)[:, 1]
        heights = face.projected(face.point - starts)[:, 1]
        shares = np.divide(heights, rises, out=np.zeros(len(rises)), where=rises != 0)
        return np.asarray(starts + shares[:, None] * (stops - starts))

    def value_text(self, edge: int) -> str:
        """What the method finds at an edge, in a word or a number."""
        if self.method == "crossings":
            return "yes" if self.counts[edge] else "no"
        if self.method == "winding":
            return f"{self.counts[edge]:+}" if self.counts[edge] else "0"
        return number(self.values[edge], 3)

    def label(self, edge: int) -> str:
        """An edge's name, with its turn or its rejection. Crossings are numbered where they are."""
        name = f"e{edge}"
        if not self.counts[edge] or self.method == "crossings":
            return name
        if self.method == "winding":
            return f"{name}: {self.value_text(edge)}, sum {self.tallies[edge]}"
        return f"{name} rejects: {self.value_text(edge)}"

    def step(self, edge: int) -> str:
        """A sentence on one edge."""
        counts = self.counts[edge]
        tally = self.tallies[edge]
        if self.method == "crossings":
            return f"e{edge} is {'crossed' if counts else 'not crossed'}: {tally} so far"
        if self.method == "winding":
            corners = self.face.quadrants.take([edge, edge + 1], mode="wrap")
            start, stop = (QUADRANT_NAMES[corner] for corner in corners)
            if not counts:
                return f"e{edge} stays in quadrant {start}, so the sum stays {tally}"
            return (
                f"e{edge} goes from quadrant {start} to {stop}: {counts:+}, so the sum is {tally}"
            )
        outcome = "rejects" if counts else "keeps"
        return f"e{edge} gives {self.value_text(edge)}, so it {outcome} the point"

    def conclusion(self) -> str:
        """A sentence on all the edges, by the method's own rule."""
        total = int(self.tallies[-1])
        side = "inside" if self.face.is_inside[self.method] else "outside"
        if self.method == "crossings":
            return (
                f"{counted(total, 'crossing')}, which is {'odd' if total % 2 else 'even'}: {side}"
            )
        if self.method == "winding":
            return f"The quarter turns add up to {total}: {side}"
        return f"Rejected by {counted(total, 'edge') if total else 'no edge'}: {side}"

    def remark(self, cast_method: str) -> str:
        """Why the conclusion is not the cast's, or why Method 2 would not do, or else ""."""
        face = self.face
        is_inside = face.is_inside[self.method]
        if face.t <= 0:
            return "But t is not above 0, so the ray misses"

        # Half-planes cannot judge a concave face.
        if face.shape == "concave" and self.uses_half_planes:
            is_right = is_inside == face.is_inside["crossings"]
            lead = "That happens to be right, but" if is_right else "That is wrong:"
            return f"{lead} the face is concave, so a cast counts crossings instead"

        # On an edge, and where an outline overlaps itself, the methods' rules differ.
        if is_inside != face.verdicts[cast_method]:
            outcome = "hits" if face.verdicts[cast_method] else "misses"
            return f"The rules differ here: by {METHOD_NAMES[cast_method]}, the ray {outcome}"
        if face.shape == "concave" and is_inside != face.is_inside["projection"]:
            return f"Method 2 alone would say {'outside' if is_inside else 'inside'}"
        return ""


class Stepping(NamedTuple):
    """A method's working, as far as one edge."""

    edges: EdgeWorking
    current: int | None  # the edge that is being tested, or None once all have been

    @property
    def tested_count(self) -> int:
        return len(self.edges.counts) if self.current is None else self.current + 1

    @property
    def is_finished(self) -> bool:
        return self.tested_count == len(self.edges.counts)

    @property
    def counting(self) -> Indices:
        """The edges that have been tested, and that add to the tally."""
        return np.flatnonzero(self.edges.counts[: self.tested_count])


def explain_edges(face: FaceWorking, method: str) -> EdgeWorking:
    """The working of a classic method. The face's plane must meet the ray."""
    values = face.values[method]
    # Method 1 keeps the boundary, and Method 2 drops it.
    if method == "halfspaces":
        values = values > 0
    elif method == "projection":
        values = values >= 0
    return EdgeWorking(face, method, counts=values.astype(np.int64))


def deciding_method(face: FaceWorking, cast_method: str) -> str:
    """The classic method whose working gives the verdict of a cast by `cast_method`."""
    is_concave = face.shape == "concave"
    if cast_method != "auto":
        is_handed_over = is_concave and CLASSIC_TESTS[cast_method].convex_only
        return "crossings" if is_handed_over else cast_method

    # Auto is a watertight form of these. It keeps the boundary, and an outline's overlaps.
    usual, other = ("crossings", "winding") if is_concave else ("projection", "halfspaces")
    verdict = face.verdicts["auto"]
    if face.t > 0 and face.is_inside[usual] != verdict == face.is_inside[other]:
        return other
    return usual
