"""One ray against one quadric: p, d and Q, and a plot of the quadratic in t."""

import numpy as np

from ...explain.quadrics import QuadricWorking
from ...support.wording import number, vector
from .cards import PLAIN, Card, Line, Room, draw_card
from .colours import FAINT, WHITE
from .pens import Pen
from .plots import Plot
from .working import KEPT, REJECTED, TEST_RAY

_PLOT_HEIGHT = 200
_IN_CLIP = 0.1, 0.24, 0.2, 1.0
_BEHIND = 0.3, 0.14, 0.12, 1.0


def draw_quadric_card(pen: Pen, title: str, working: QuadricWorking, room: Room) -> None:
    card = Card(
        title=title,
        above=_equation_lines(working),
        plot_height=_PLOT_HEIGHT,
        keys=[("within the clip", _IN_CLIP), ("behind the origin", _BEHIND)],
        below=_root_lines(working),
        least_below=4,
    )
    corner, size = draw_card(pen, card, room)

    # The plot takes in the curve and the t axis, with room for the labels.
    t, values, is_in_clip = working.curve
    least = float(values.min(initial=0.0))
    most = float(values.max(initial=0.0))
    spare = 0.2 * (most - least) or 1.0
    low = np.array([t[0], least - spare])
    high = np.array([t[-1], most + spare / 2])
    plot = Plot(pen, corner, size, low, high)

    plot.cells(is_in_clip[None], _IN_CLIP)
    plot.cells(t[None] <= 0, _BEHIND)
    plot.lines([(t[0], 0), (0, low[1])], [(t[-1], 0), (0, high[1])], FAINT)
    curve = np.column_stack([t, values])
    plot.lines(curve[:-1], curve[1:], TEST_RAY, width=2)

    for root in working.roots:
        colour = KEPT if root.kept else REJECTED
        point = np.array([root.t, 0.0])
        plot.dot(point, colour)
        plot.tag(point, f"t = {number(root.t, 4)}", colour, away=(0, 1))
    plot.tag(low, f"t = {number(t[0], 4)}", PLAIN, away=(1, 1))
    plot.tag(np.array([t[-1], low[1]]), f"t = {number(t[-1], 4)}", PLAIN, away=(-1, 1))
    plot.tag(np.array([t[len(t) // 2], high[1]]), "x'Qx, at x = p + td", TEST_RAY, away=(0, -1))


def _equation_lines(working: QuadricWorking) -> list[Line]:
    a, b, c = (number(value, 6) for value in working.coefficients)
    rows = ["\t".join(number(value, 4) for value in row) for row in working.q]
    return [
        Line(f"In its own space, p = {vector(working.p)}"),
        Line(f"and d = {vector(working.d)}"),
        Line(f"Q =\t{rows[0]}"),
        *(Line(f"\t{row}") for row in rows[1:]),
        Line("x'Qx = a t² + b t + c = 0", WHITE),
        Line(f"a = d'Qd = {a}   b = 2 d'Qp = {b}"),
        Line(f"c = p'Qp = {c}   b² − 4ac = {number(working.discriminant, 6)}"),
        Line(working.case.capitalize(), WHITE),
    ]


def _root_lines(working: QuadricWorking) -> list[Line]:
    lines = []
    for root in working.roots:
        fate, colour = ("kept", KEPT) if root.kept else ("dropped", REJECTED)
        lines.append(Line(f"t = {number(root.t, 8)} is {fate}: {root.reason}", colour))
        if root.kept:
            lines.append(Line(f"Its normal lies along Qx = {vector(root.gradient)}"))
    return lines
