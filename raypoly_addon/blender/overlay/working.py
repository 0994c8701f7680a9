"""The inspector's and the probe's marks in the viewport. No GPU calls."""

import numpy as np

from ...explain.edges import Stepping
from ...explain.faces import FaceWorking
from ...explain.quadrics import QuadricWorking
from ...support.arrays import Floats, Indices
from ..runtime.state import Inspection
from .colours import FAINT, PALETTE, WHITE, Colour
from .sketch import Label, Sketch

KEPT = (0.2, 0.9, 0.65, 1.0)
REJECTED = (1.0, 0.5, 0.25, 1.0)
CURRENT = (1.0, 0.93, 0.2, 1.0)
TEST_RAY = (0.4, 0.75, 1.0, 1.0)
_UNTESTED = (0.75, 0.75, 0.75, 0.8)
_NORMAL = PALETTE[1]
MOST_LABELS = 16
_LONGEST = 1e3  # of a drawn ray, over the scene's size: the graphics card loses a longer one


def sketch_inspection(
    inspection: Inspection, stepping: Stepping | None, miss_length: float
) -> Sketch:
    """The sketch of the inspected ray, with its working against a face or a quadric."""
    sketch = Sketch()
    working = inspection.working
    if inspection.origin is None or inspection.direction is None:
        return sketch

    # The ray is drawn to the furthest solution that lies ahead of it, or else as a miss.
    distances = [miss_length]
    if isinstance(working, FaceWorking):
        sketch.add_lines(working.face_outline, np.roll(working.face_outline, -1, axis=0), FAINT)
        if 0 < working.t < np.inf:
            distances = [working.t]
    elif isinstance(working, QuadricWorking):
        _add_roots(sketch, working)
        distances = [root.t for root in working.roots if root.t > 0] or distances
    length = min(max(distances), _LONGEST * (miss_length + float(abs(inspection.origin).max())))
    _add_line(sketch, inspection.origin, length * inspection.direction, WHITE)
    sketch.labels.append(Label(inspection.origin, "p", WHITE, away=-inspection.direction))
    if stepping:
        _add_edges(sketch, stepping)
    return sketch


def edge_colours(stepping: Stepping) -> Floats:
    """(n, 4): whether each edge has been tested, and whether it adds to the tally."""
    colours = np.tile(_UNTESTED, (len(stepping.edges.counts), 1))
    colours[: stepping.tested_count] = KEPT
    colours[stepping.counting] = REJECTED
    if stepping.current is not None:
        colours[stepping.current] = CURRENT
    return colours


def named_edges(stepping: Stepping) -> Indices:
    """The edges to label, the most telling first. Of many, only those that matter."""
    count = len(stepping.edges.counts)
    current = [] if stepping.current is None else [stepping.current]
    others = range(count) if count <= MOST_LABELS else ()
    ranked = dict.fromkeys([*current, *stepping.counting[:MOST_LABELS].tolist(), *others])
    return np.array(list(ranked), np.int64)


def sketch_probe(position: Floats, normal: Floats, length: float) -> Sketch:
    """The sketch of the point under the mouse, with its normal."""
    sketch = Sketch()
    sketch.add_points(position[None], WHITE)
    _add_line(sketch, position, length * normal, _NORMAL)
    return sketch


def _add_line(sketch: Sketch, start: Floats, offset: Floats, colour: Colour) -> None:
    sketch.add_lines(start[None], (start + offset)[None], colour)


def _add_edges(sketch: Sketch, stepping: Stepping) -> None:
    edges = stepping.edges
    face = edges.face
    starts = face.outline
    stops = np.roll(starts, -1, axis=0)
    middles = (starts + stops) / 2
    size = np.ptp(starts, axis=0).max()
    colours = edge_colours(stepping)
    sketch.add_lines(starts, stops, colours)

    # Mark where the ray meets the plane.
    sketch.add_points(face.point[None], WHITE)
    sketch.labels.append(Label(face.point, "x", WHITE, away=face.direction))

    # Draw what the method tests with: each edge's outward vector, the test ray, or the quadrants.
    named = named_edges(stepping)
    flat_point = face.projected(face.point)
    low = np.minimum(face.projected(starts).min(axis=0), flat_point) - 0.1 * size
    high = np.maximum(face.projected(starts).max(axis=0), flat_point) + 0.1 * size
    u, v = flat_point
    ends = face.lifted(np.array([(high[0], v), (u, high[1]), (low[0], v), (u, low[1])]))
    if edges.uses_half_planes:
        lengths = np.linalg.norm(face.edge_vectors[named], axis=1, keepdims=True)
        tips = middles[named] + 0.08 * size * face.edge_vectors[named] / np.maximum(lengths, 1e-300)
        sketch.add_lines(middles[named], tips, colours[named])
        middles[named] = tips
    elif edges.method == "crossings":
        sketch.add_lines(face.point[None], ends[:1], TEST_RAY)
        sketch.add_points(edges.crossing_points()[stepping.counting], REJECTED)
    else:
        sketch.add_lines(ends[:2], ends[2:], TEST_RAY)

    for edge in named.tolist():
        colour = (*colours[edge, :3], 1.0)
        sketch.labels.append(Label(middles[edge], f"e{edge}", colour, away=face.edge_vectors[edge]))


def _add_roots(sketch: Sketch, working: QuadricWorking) -> None:
    distances = [root.t for root in working.roots]
    size = (np.ptp(distances) if len(distances) > 1 else sum(map(abs, distances))) / 5
    for root in working.roots:
        colour = KEPT if root.kept else REJECTED
        sketch.add_points(root.point[None], colour)
        note = "" if root.kept else f", {root.reason}"
        sketch.labels.append(Label(root.point, f"t = {root.t:.5g}{note}", colour))
        if root.kept:
            _add_line(sketch, root.point, size * root.normal, _NORMAL)
