"""One ray against one face: the plane, the projected polygon with its edges, and 20x20 cells."""

import numpy as np

from ...explain.edges import METHOD_NAMES, QUADRANT_NAMES, Stepping
from ...explain.faces import PROJECTION_PLANES, FaceWorking
from ...geometry.scan_conversion import SIZE, grid_round
from ...support.arrays import Flags, Floats
from ...support.wording import number, vector
from ..runtime.state import SceneState
from .caches import cache_of
from .cards import PLAIN, Card, Line, Room, draw_card
from .colours import FAINT, WARNING, WHITE
from .pens import Pen
from .plots import Plot
from .working import CURRENT, KEPT, MOST_LABELS, REJECTED, TEST_RAY, edge_colours, named_edges

_PLOT_HEIGHT = 320
_INSIDE = 0.16, 0.22, 0.27, 1.0
_MISJUDGED = 0.3, 0.17, 0.36, 1.0
_FINEST_CELL = 2  # pixels
_MOST_EDGE_TESTS = 2_000_000  # to fill the polygon, by one method
_FURTHEST_POINT = 2  # from the polygon that the plot still takes in, in the polygon's sizes


class _Fill:
    """The cells of the plot that the polygon covers, and those that Method 2 alone misjudges."""

    face: FaceWorking | None = None
    made_from: tuple[object, ...] = ()
    is_inside: Flags
    is_misjudged: Flags


def draw_face_card(
    pen: Pen,
    state: SceneState,
    title: str,
    face: FaceWorking,
    stepping: Stepping | None,
    cast_method: str,
    room: Room,
) -> None:
    if stepping is None:
        draw_card(pen, Card(title, _plane_lines(face)), room)
        return

    keys = [("inside", _INSIDE)]
    if face.shape == "concave":
        keys.append(("where Method 2 alone is wrong", _MISJUDGED))
    card = Card(
        title=title,
        above=[*_plane_lines(face), *_projection_lines(face), Line(stepping.edges.rule, WHITE)],
        plot_height=_PLOT_HEIGHT,
        keys=keys,
        below=_outcome_lines(stepping, cast_method),
        least_below=4,
    )
    corner, size = draw_card(pen, card, room)
    plot = Plot(pen, corner, size, *_range_for(face, size))

    _draw_fill(plot, cache_of(state, _Fill), stepping)
    if stepping.edges.uses_half_planes:
        _draw_half_planes(plot, stepping)
    elif stepping.edges.method == "crossings":
        _draw_test_ray(plot, stepping)
    else:
        _draw_quadrants(plot, face)
    _draw_outline(plot, stepping)


def _plane_lines(face: FaceWorking) -> list[Line]:
    lines = [Line(f"p = {vector(face.origin)}   d = {vector(face.direction, 3)}")]
    if face.shape == "warped":
        lines.append(Line("The face is warped, and this is one of its triangles"))
    if not np.isfinite(face.plane).all():
        return [*lines, Line("The face has no area, so no ray hits it", REJECTED)]
    lines.append(Line(f"Plane (A, B, C, D) = {vector(face.plane)}"))
    if not face.meets_plane:
        return [*lines, Line("The ray is parallel to the plane, so it misses", REJECTED)]
    if abs(face.plane[:3] @ face.direction) < 1e-6:
        lines.append(Line("The ray is parallel to the plane, but for rounding", WARNING))
    return [*lines, Line(f"t = {number(face.t, 8)}, at x = p + td = {vector(face.point)}")]


def _projection_lines(face: FaceWorking) -> list[Line]:
    areas = np.where(abs(face.areas) > 1e-12 * abs(face.areas).max(), face.areas, 0)
    named = zip(PROJECTION_PLANES, areas, strict=True)
    u = face.projection_plane[0]
    v = face.projection_plane[1]
    return [
        Line("Projected areas:  " + ",  ".join(f"{name} {number(a, 4)}" for name, a in named)),
        Line(f"{u}{v} is largest, so {'xyz'[face.dropped_axis]} is dropped: u = {u}, v = {v}"),
    ]


def _outcome_lines(stepping: Stepping, cast_method: str) -> list[Line]:
    edges = stepping.edges
    lines = []
    if stepping.current is not None:
        place = f"Step {stepping.tested_count} of {len(edges.counts)}"
        lines.append(Line(f"{place}: {edges.step(stepping.current)}", CURRENT))
    if stepping.is_finished:
        is_inside = edges.face.is_inside[edges.method]
        lines.append(Line(edges.conclusion(), KEPT if is_inside else REJECTED))
        lines.append(Line(edges.remark(cast_method), WARNING))
    return lines


def _range_for(face: FaceWorking, size: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest (u, v) to show at one scale: the polygon, and a nearby point."""
    points = face.projected(face.outline)
    with_point = np.vstack([points, face.projected(face.point)])
    if np.ptp(with_point, axis=0).max() <= (1 + _FURTHEST_POINT) * np.ptp(points, axis=0).max():
        points = with_point
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = 0.6 * size * (np.ptp(points, axis=0) / size).max()
    return middle - reach, middle + reach


def _tested_cells(
    face: FaceWorking, method: str, low: Floats, high: Floats, shape: tuple[int, int]
) -> Flags:
    """(rows, columns), the lowest row first: whether the method has each cell's middle inside."""
    rows, columns = np.indices(shape, np.int64).reshape(2, -1) + 0.5
    shares = np.column_stack([columns / shape[1], rows / shape[0]])
    return face.contains(method, low + shares * (high - low)).reshape(shape)


def _sound_method(stepping: Stepping) -> str:
    """The method that is shown, or else the one that a cast uses in its place."""
    edges = stepping.edges
    return "crossings" if edges.uses_half_planes else edges.method


def _draw_fill(plot: Plot, fill: _Fill, stepping: Stepping) -> None:
    """Fill the polygon by the methods' own tests, which holds for any outline."""
    face = stepping.edges.face
    made_from = _sound_method(stepping), *plot.size, plot.pen.scale
    if fill.face is not face or fill.made_from != made_from:
        fill.face = face
        fill.made_from = made_from
        affordable = np.sqrt(plot.size.prod() * len(face.outline) / _MOST_EDGE_TESTS)
        columns, rows = np.ceil(plot.size / max(_FINEST_CELL / plot.pen.scale, affordable))
        grid = plot.low, plot.high, (int(rows), int(columns))
        fill.is_inside = _tested_cells(face, _sound_method(stepping), *grid)
        fill.is_misjudged = np.zeros_like(fill.is_inside)
        if face.shape == "concave":
            fill.is_misjudged = fill.is_inside != _tested_cells(face, "projection", *grid)
    plot.cells(fill.is_inside, _INSIDE)
    plot.cells(fill.is_misjudged, _MISJUDGED)


def _flat_edges(face: FaceWorking) -> tuple[Floats, Floats, Floats]:
    """Each edge's start, its stop, and a vector that points out of the polygon, all (n, 2)."""
    starts = face.projected(face.outline)
    stops = np.roll(starts, -1, axis=0)
    du, dv = (stops - starts).T
    sense = np.sign(face.areas[face.dropped_axis]) or 1.0
    return starts, stops, sense * np.column_stack([dv, -du])


def _draw_half_planes(plot: Plot, stepping: Stepping) -> None:
    """Draw each tested edge's whole line, and shade the side on which one of them rejects."""
    starts, stops, outward = _flat_edges(stepping.edges.face)
    shaded = stepping.counting[:1] if stepping.current is None else [stepping.current]
    for edge in shaded:
        plot.half_plane(starts[edge], outward[edge], (*REJECTED[:3], 0.09))

    tested = named_edges(stepping)
    tested = tested[tested < stepping.tested_count]
    steps = stops[tested] - starts[tested]
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    steps *= np.linalg.norm(plot.high - plot.low) / np.maximum(lengths, 1e-300)
    colours = edge_colours(stepping)[tested] * (1, 1, 1, 0.4)
    plot.lines(starts[tested] - steps, starts[tested] + steps, colours)


def _draw_test_ray(plot: Plot, stepping: Stepping) -> None:
    face = stepping.edges.face
    point = face.projected(face.point)
    end = np.array([max(plot.high[0], point[0]), point[1]])
    plot.lines(point, end, TEST_RAY, width=2)
    crossings = face.projected(stepping.edges.crossing_points())
    for edge in stepping.counting[:MOST_LABELS]:
        plot.dot(crossings[edge], REJECTED)
        plot.tag(crossings[edge], str(stepping.edges.tallies[edge]), WHITE, away=(0, 1))
    plot.tag(end, "test ray", TEST_RAY, away=(-1, 1))


def _draw_quadrants(plot: Plot, face: FaceWorking) -> None:
    u, v = point = face.projected(face.point)
    (left, bottom), (right, top) = plot.low, plot.high
    plot.lines([(left, v), (u, bottom)], [(right, v), (u, top)], TEST_RAY)
    if plot.shows(point):
        corners = np.array([(right, top), (left, top), (left, bottom), (right, bottom)])
        for name, corner in zip(QUADRANT_NAMES, corners, strict=True):
            plot.tag(corner, name, TEST_RAY, away=np.sign(point - corner))


def _draw_outline(plot: Plot, stepping: Stepping) -> None:
    face = stepping.edges.face
    starts, stops, outward = _flat_edges(face)
    colours = edge_colours(stepping)
    plot.lines(starts, stops, colours, width=2)
    if stepping.current is not None:
        plot.lines(starts[stepping.current], stops[stepping.current], CURRENT, width=4)
        plot.dot(stops[stepping.current], CURRENT)

    point = face.projected(face.point)
    plot.dot(point, WHITE)
    plot.tag(point, "x", WHITE, away=(-1, 0))
    if not plot.shows(point):
        plot.tag(plot.low, "x lies beyond this diagram", FAINT, away=(1, 1))
    for edge in named_edges(stepping).tolist():
        text = stepping.edges.label(edge) if edge < stepping.tested_count else f"e{edge}"
        colour = (*colours[edge, :3], 1.0)
        plot.tag((starts[edge] + stops[edge]) / 2, text, colour, away=outward[edge])


def draw_scan_conversion(pen: Pen, stepping: Stepping, room: Room) -> None:
    """Draw the face as 20x20 characters, by the shown method's own rule."""
    edges = stepping.edges
    low, cell = grid_round(edges.face.projected(edges.face.outline))
    grid = low, low + SIZE * cell, (SIZE, SIZE)
    is_inside = _tested_cells(edges.face, edges.method, *grid)
    is_misjudged = np.zeros_like(is_inside)
    if edges.face.shape == "concave":
        is_misjudged = is_inside != _tested_cells(edges.face, _sound_method(stepping), *grid)

    card = Card(
        title=f"The face as 20×20 cells, by {METHOD_NAMES[edges.method]}",
        above=[],
        plot_height=_PLOT_HEIGHT,
        keys=[("@ inside", _INSIDE), (f"{is_misjudged.sum()} cells wrong", _MISJUDGED)],
    )
    corner, size = draw_card(pen, card, room)
    plot = Plot(pen, corner, size, low=np.zeros(2), high=np.full(2, float(SIZE)))
    plot.cells(is_inside, _INSIDE)
    plot.cells(is_misjudged, _MISJUDGED)
    for row, column in np.ndindex(SIZE, SIZE):
        mark, colour = ("@", WHITE) if is_inside[row, column] else (":", PLAIN)
        x, y = plot.pixels(np.array([column, row], float) + 0.5)
        pen.text(x - pen.width(mark) / 2, y - 4, mark, colour)
