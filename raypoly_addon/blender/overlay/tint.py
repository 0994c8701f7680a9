"""A survey on its surface, and the legend with its histogram."""

from functools import cached_property
from typing import NamedTuple

import bpy
import gpu
import numpy as np

from ...support.palettes import RAMP, along_ramp
from ...surveys.scales import MARKED, NO_VALUE, Scale, colours_of, histogram, scale_for
from ...surveys.survey import Survey
from ..reading import units
from ..runtime.state import SceneState
from .caches import cache_of
from .painting import Batch, Painter, SketchBatches, tint_batch
from .pens import LINE, MARGIN, Pen
from .sketch import Sketch
from .working import WHITE

_WIDTH = 224
_BARS_LINES = 3
_FAULT = 1.0, 0.3, 1.0, 1.0
_IN_EDIT_MODE = 0.35  # opacity, so that the selection shows


class Look(NamedTuple):
    scale: Scale
    threshold: float
    shows_worst: bool


class Tint:
    def __init__(self, survey: Survey, look: Look, scene: bpy.types.Scene) -> None:
        self.survey = survey
        self.look = look
        self.bars = histogram(survey, look.scale, look.threshold)
        self.marks = Sketch()
        for fault in survey.faults:
            self.marks.add_points(fault.points, _FAULT)
        if look.shows_worst and (row := survey.worst) is not None:
            self.marks.add_points(survey.position[[row]], WHITE)
            value = units.measure(scene, survey.quantity.unit, survey.value[row])
            self.marks.labels.append((survey.position[row], value, WHITE))

    @cached_property
    def batches(self) -> tuple[Batch, SketchBatches]:
        survey = self.survey
        colours = colours_of(self.survey, *self.look[:2])
        return tint_batch(survey.corners, survey.normal, colours), SketchBatches(self.marks)


class _Kept:
    tint: Tint | None = None


def tint_of(state: SceneState, scene: bpy.types.Scene) -> Tint | None:
    kept = cache_of(state, _Kept)
    measured = state.measured
    if measured is None:
        kept.tint = None
        return None
    settings = scene.raypoly_survey
    survey = measured.survey
    scale = Scale(settings.low, settings.high)
    if not settings.use_range:
        scale = scale_for(survey)
    elif survey.quantity.unit == "length":
        scale = Scale(settings.low_length, settings.high_length)
    look = Look(scale, settings.threshold_of(survey.quantity.key), measured.shows_worst)
    if kept.tint is None or kept.tint.survey is not survey or kept.tint.look != look:
        kept.tint = Tint(survey, look, scene)
    return kept.tint


def draw_tint(context: bpy.types.Context, tint: Tint, painter: Painter) -> None:
    cells, marks = tint.batches
    gpu.state.depth_test_set("LESS_EQUAL")
    opacity = _IN_EDIT_MODE if context.mode == "EDIT_MESH" else 1.0
    painter.tint(cells, opacity, shows_backs=bool(tint.survey.faults))
    gpu.state.depth_test_set("NONE")
    painter.sketch(marks, 9, 1)


def draw_legend(pen: Pen, scene: bpy.types.Scene, tint: Tint, right: float, bottom: float) -> float:
    """Returns its top."""
    survey = tint.survey
    scale, threshold, _ = tint.look
    quantity = tint.survey.quantity
    swatches = [(f"Below {units.measure(scene, quantity.unit, threshold)}", MARKED)] * (
        threshold > 0
    )
    swatches += [("No value", NO_VALUE)] * (not survey.has_value.all())
    swatches += [("Fault in the mesh", _FAULT)] * any(len(f.points) for f in survey.faults)
    lines = 3 + _BARS_LINES + len(swatches)
    x = right - _WIDTH - MARGIN
    top = pen.panel(x - MARGIN, bottom, _WIDTH, lines)
    y = top - MARGIN - LINE + 4
    pen.text(x, y, quantity.title + ", log scale" * scale.is_logarithmic)

    y -= _BARS_LINES * LINE + 4
    count = tint.bars.shape[1]
    heights = tint.bars / (tint.bars.max() or 1) * (_BARS_LINES * LINE - 4)
    heights = np.where(tint.bars > 0, np.maximum(heights, 2), 0)
    lefts = x + _WIDTH * np.arange(count, dtype=np.int64) / count
    colours = along_ramp(np.linspace(0, 1, count))
    colours[:, :3] = 0.15 + 0.85 * colours[:, :3]  # the darkest would be lost in the backdrop
    for tops, paint in zip(heights, (colours, MARKED), strict=True):
        pen.boxes(lefts, y, _WIDTH / count - 1, tops, paint)
    pen.strip(x, y - 14, _WIDTH, 12, list(RAMP))
    y -= 14 + LINE - 2
    for share in (0, 0.5, 1):
        text = units.measure(scene, quantity.unit, scale.value_at(share), 3)
        text += "+" * bool(share == 1 and survey.quantiles(1)[0] > 1.001 * scale.high)
        pen.text(x + share * (_WIDTH - pen.width(text)), y, text)
    pen.swatches(x, y, swatches)
    return top
