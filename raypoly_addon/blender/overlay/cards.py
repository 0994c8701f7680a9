"""A panel of the viewport that has lines of text above and below one plot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.wording import wrapped
from .colours import WHITE, Colour
from .pens import LINE, MARGIN, Pen

WIDTH = 340  # within the margins
PLAIN = 0.8, 0.8, 0.8, 1.0
_LEAST_PLOT = 150
_COLUMN = 66  # from one cell of a line to the next


class Line(NamedTuple):
    text: str  # tabs part it into columns
    colour: Colour = PLAIN


class Room(NamedTuple):
    """Where a card may go: its lower right corner, and the height that it may reach."""

    right: float
    bottom: float
    top: float


class Card(NamedTuple):
    title: str
    above: Sequence[Line]
    plot_height: float = 0  # if there is room
    keys: Sequence[tuple[str, Colour]] = ()
    below: Sequence[Line] = ()
    least_below: int = 0  # lines that are kept free, so that the plot stays put as they change


def draw_card(pen: Pen, card: Card, room: Room) -> tuple[Floats, Floats]:
    """Draw all but the plot, and return the lower left corner and the size that are left for it."""
    above = _fitted(pen, [Line(card.title, WHITE), *card.above])
    below = _fitted(pen, card.below)
    below += [Line("")] * (card.least_below - len(below))
    lines_below = len(below) + bool(card.keys)

    # The plot gives way in a low view.
    text_height = (len(above) + lines_below) * LINE + 3 * MARGIN
    plot_height = min(card.plot_height, max(room.top - room.bottom - text_height, _LEAST_PLOT))
    left = room.right - WIDTH - MARGIN
    height = text_height + plot_height - 2 * MARGIN
    top = pen.panel(left - MARGIN, room.bottom, WIDTH, lines=height / LINE)

    plot_bottom = room.bottom + 1.5 * MARGIN + lines_below * LINE
    _write(pen, above, left, top - MARGIN)
    pen.keys(left, plot_bottom, card.keys)
    _write(pen, below, left, room.bottom + MARGIN + len(below) * LINE)
    return np.array([left, plot_bottom]), np.array([WIDTH, plot_height], float)


def _fitted(pen: Pen, lines: Sequence[Line]) -> list[Line]:
    return [
        Line(part, colour)
        for text, colour in lines
        for part in ([text] if "\t" in text else wrapped(text, lambda t: pen.width(t) <= WIDTH))
    ]


def _write(pen: Pen, lines: Sequence[Line], left: float, top: float) -> None:
    for row, (text, colour) in enumerate(lines, 1):
        for column, cell in enumerate(text.split("\t")):
            pen.text(left + column * _COLUMN, top - row * LINE + 4, cell, colour)
