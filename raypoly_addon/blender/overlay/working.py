"""The inspector's and the probe's marks in the viewport. No GPU calls."""

import numpy as np

from ...explain.surfaces import FaceWorking, QuadricWorking
from ...support.arrays import Array
from ..runtime.state import Inspection
from .colours import PALETTE, Colour
from .sketch import Sketch

WHITE = (1.0, 1.0, 1.0, 1.0)
FAINT = (1.0, 1.0, 1.0, 0.45)
_NORMAL = PALETTE[1]
_KEPT = (0.2, 0.9, 0.65, 1.0)
_REJECTED = (1.0, 0.4, 0.15, 1.0)
_MOST_LABELS = 24


def sketch_inspection(inspection: Inspection, method: str, miss_length: float) -> Sketch:
    sketch = Sketch()
    working = inspection.working
    if inspection.origin is None or inspection.direction is None:
        return sketch
    distances = [miss_length]
    if isinstance(working, FaceWorking):
        _add_face(sketch, working, "projection" if method == "projection" else "halfspaces")
        distances = [working.t] if 0 < working.t < np.inf else distances
    elif isinstance(working, QuadricWorking):
        _add_roots(sketch, working)
        distances = [root.t for root in working.roots if root.t > 0] or distances
    _add_line(sketch, inspection.origin, max(distances) * inspection.direction, WHITE)
    return sketch


def sketch_probe(position: Array, normal: Array, length: float) -> Sketch:
    sketch = Sketch()
    sketch.add_points(position[None], WHITE)
    _add_line(sketch, position, length * normal, _NORMAL)
    return sketch


def _add_line(sketch: Sketch, start: Array, offset: Array, colour: Colour) -> None:
    sketch.add_lines(start[None], (start + offset)[None], colour)


def _add_face(sketch: Sketch, working: FaceWorking, method: str) -> None:
    sketch.add_lines(working.face_outline, np.roll(working.face_outline, -1, axis=0), FAINT)
    if not np.isfinite(working.point).all():
        return
    starts = working.outline
    stops = np.roll(working.outline, -1, axis=0)
    rejecting = working.rejecting_edges(method)
    colours = np.where(
        np.isin(np.arange(len(starts), dtype=np.int64), rejecting)[:, None], _REJECTED, _KEPT
    )
    size = np.ptp(starts, axis=0).max()
    lengths = np.linalg.norm(working.edge_vectors, axis=1, keepdims=True)
    middles = (starts + stops) / 2
    tips = middles + 0.15 * size * working.edge_vectors / np.maximum(lengths, 1e-300)
    sketch.add_lines(starts, stops, colours)
    sketch.add_lines(middles, tips, colours)
    for i in range(len(starts)) if len(starts) <= _MOST_LABELS else rejecting[:_MOST_LABELS]:
        sketch.labels.append((tips[i], f"e{i}" + " rejects" * (i in rejecting), colours[i]))
    verdict = _KEPT if working.verdicts["auto"] else _REJECTED
    sketch.add_points(working.point[None], verdict)
    sketch.labels.append((working.point, f"t = {working.t:.5g}", WHITE))
    _add_line(sketch, working.point, 0.3 * size * working.plane[:3], _NORMAL)


def _add_roots(sketch: Sketch, working: QuadricWorking) -> None:
    distances = [root.t for root in working.roots]
    size = (np.ptp(distances) if len(distances) > 1 else sum(map(abs, distances))) / 5
    for root in working.roots:
        colour = _KEPT if root.kept else _REJECTED
        sketch.add_points(root.point[None], colour)
        note = "" if root.kept else f", {root.reason}"
        sketch.labels.append((root.point, f"t = {root.t:.5g}{note}", colour))
        if root.kept:
            _add_line(sketch, root.point, size * root.normal, _NORMAL)
