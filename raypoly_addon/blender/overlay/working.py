"""The inspector's and the probe's marks in the viewport. No GPU calls."""

import numpy as np

from ...explain.faces import FaceWorking
from ...explain.quadrics import QuadricWorking
from ...support.arrays import Floats
from ..runtime.state import Inspection
from .colours import PALETTE, Colour
from .sketch import Label, Sketch

WHITE = (1.0, 1.0, 1.0, 1.0)
FAINT = (1.0, 1.0, 1.0, 0.45)
_NORMAL = PALETTE[1]
_KEPT = (0.2, 0.9, 0.65, 1.0)
_REJECTED = (1.0, 0.4, 0.15, 1.0)
_MOST_LABELS = 24


def sketch_inspection(inspection: Inspection, method: str, miss_length: float) -> Sketch:
    """The sketch of the inspected ray, with its working against a face or a quadric."""
    sketch = Sketch()
    working = inspection.working
    if inspection.origin is None or inspection.direction is None:
        return sketch

    # The ray is drawn to the furthest solution that lies ahead of it, or else as a miss.
    distances = [miss_length]
    if isinstance(working, FaceWorking):
        _add_face(sketch, working, "projection" if method == "projection" else "halfspaces")
        if 0 < working.t < np.inf:
            distances = [working.t]
    elif isinstance(working, QuadricWorking):
        _add_roots(sketch, working)
        distances = [root.t for root in working.roots if root.t > 0] or distances
    _add_line(sketch, inspection.origin, max(distances) * inspection.direction, WHITE)
    return sketch


def sketch_probe(position: Floats, normal: Floats, length: float) -> Sketch:
    """The sketch of the point under the mouse, with its normal."""
    sketch = Sketch()
    sketch.add_points(position[None], WHITE)
    _add_line(sketch, position, length * normal, _NORMAL)
    return sketch


def _add_line(sketch: Sketch, start: Floats, offset: Floats, colour: Colour) -> None:
    sketch.add_lines(start[None], (start + offset)[None], colour)


def _add_face(sketch: Sketch, working: FaceWorking, method: str) -> None:
    sketch.add_lines(working.face_outline, np.roll(working.face_outline, -1, axis=0), FAINT)
    if not np.isfinite(working.point).all():
        return

    # Draw each edge and its outward vector, in the colour of its verdict.
    starts = working.outline
    stops = np.roll(working.outline, -1, axis=0)
    rejecting = working.rejecting_edges(method)
    rejects = np.isin(np.arange(len(starts), dtype=np.int64), rejecting)
    colours = np.where(rejects[:, None], _REJECTED, _KEPT)
    size = np.ptp(starts, axis=0).max()
    lengths = np.linalg.norm(working.edge_vectors, axis=1, keepdims=True)
    middles = (starts + stops) / 2
    tips = middles + 0.15 * size * working.edge_vectors / np.maximum(lengths, 1e-300)
    sketch.add_lines(starts, stops, colours)
    sketch.add_lines(middles, tips, colours)

    # Name the edges, or of many only those that reject the point.
    named = range(len(starts)) if len(starts) <= _MOST_LABELS else rejecting[:_MOST_LABELS]
    for edge in named:
        text = f"e{edge} rejects" if rejects[edge] else f"e{edge}"
        sketch.labels.append(Label(tips[edge], text, colours[edge]))

    # Mark where the ray meets the plane, with the plane's normal.
    verdict = _KEPT if working.verdicts["auto"] else _REJECTED
    sketch.add_points(working.point[None], verdict)
    sketch.labels.append(Label(working.point, f"t = {working.t:.5g}", WHITE))
    _add_line(sketch, working.point, 0.3 * size * working.plane[:3], _NORMAL)


def _add_roots(sketch: Sketch, working: QuadricWorking) -> None:
    distances = [root.t for root in working.roots]
    size = (np.ptp(distances) if len(distances) > 1 else sum(map(abs, distances))) / 5
    for root in working.roots:
        colour = _KEPT if root.kept else _REJECTED
        sketch.add_points(root.point[None], colour)
        note = "" if root.kept else f", {root.reason}"
        sketch.labels.append(Label(root.point, f"t = {root.t:.5g}{note}", colour))
        if root.kept:
            _add_line(sketch, root.point, size * root.normal, _NORMAL)
