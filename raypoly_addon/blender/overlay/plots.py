"""A rectangle of the screen with coordinates of its own, which clips what is drawn in it."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Flags, Floats
from .colours import PAPER, Colour
from .pens import Pen

_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)


class Plot:
    """Shows the coordinates from `low` to `high`, in pixels of this `size` from this `corner`."""

    def __init__(self, pen: Pen, corner: Floats, size: Floats, low: Floats, high: Floats) -> None:
        self.pen = pen
        self.corner = corner
        self.size = size
        self.low = low
        self.high = high
        x, y = corner
        pen.strip(x, y, width=size[0], height=size[1], colours=[PAPER] * 2)

    def pixels(self, points: Floats) -> Floats:
        return self.corner + (points - self.low) / (self.high - self.low) * self.size

    def shows(self, point: Floats) -> bool:
        return bool(((self.low <= point) & (point <= self.high)).all())

    def lines(self, starts: ArrayLike, stops: ArrayLike, colours: Colour, width: float = 1) -> None:
        """Draw lines between points (N, 2), with one colour for all or one for each."""
        start = np.reshape(starts, (-1, 2))
        step = np.reshape(stops, (-1, 2)) - start

        # Clip each line to the two slabs.
        with np.errstate(divide="ignore", invalid="ignore"):
            to_low = (self.low - start) / step
            to_high = (self.high - start) / step
        enter = np.fmax.reduce(np.minimum(to_low, to_high), axis=1, initial=0.0)
        leave = np.fmin.reduce(np.maximum(to_low, to_high), axis=1, initial=1.0)
        rows = np.flatnonzero(enter < leave)

        first = start[rows] + enter[rows, None] * step[rows]
        last = start[rows] + leave[rows, None] * step[rows]
        paint = np.broadcast_to(colours, (len(start), 4))[rows]
        self.pen.lines(self.pixels(first), self.pixels(last), paint, width)

    def half_plane(self, point: Floats, normal: Floats, colour: Colour) -> None:
        """Fill the side of the line through `point` that `normal` points to."""
        corners = self.low + _SQUARE * (self.high - self.low)
        heights = (corners - point) @ normal
        kept = []
        for here in range(len(corners)):
            before = here - 1
            if (heights[before] > 0) != (heights[here] > 0):
                share = heights[before] / (heights[before] - heights[here])
                kept.append(corners[before] + share * (corners[here] - corners[before]))
            if heights[here] > 0:
                kept.append(corners[here])
        self.pen.convex(self.pixels(np.reshape(kept, (-1, 2))), colour)

    def cells(self, is_filled: Flags, colour: Colour) -> None:
        """Fill these of the cells (rows, columns) that cover the plot. Row 0 is the lowest."""
        changes = np.diff(is_filled.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
        rows, firsts = np.nonzero(changes > 0)
        _, afters = np.nonzero(changes < 0)
        width, height = self.size / is_filled.shape[::-1]
        x, y = self.corner
        self.pen.boxes(
            x + width * firsts, y + height * rows, width * (afters - firsts), height, colour
        )

    def dot(self, point: Floats, colour: Colour, radius: float = 4) -> None:
        if self.shows(point):
            self.pen.convex(self.pixels(point) + radius * _CIRCLE, colour)

    def tag(self, point: Floats, text: str, colour: Colour, away: ArrayLike) -> None:
        if self.shows(point):
            sides = self.corner[0], self.corner[0] + self.size[0]
            self.pen.tag(self.pixels(point), text, colour, away, within=sides)
