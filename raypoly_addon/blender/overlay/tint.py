"""A survey on its surface, and the legend with its histogram."""

from functools import cached_property
from typing import NamedTuple

import bpy
import gpu
import numpy as np

from ...support.arrays import Floats
from ...support.palettes import RAMP, along_ramp
from ...surveys.scales import MARKED, NO_VALUE, Scale, colours_of, histogram, scale_for
from ...surveys.survey import Survey
from ..reading import units
from ..runtime.state import Measured, SceneState
from .caches import cache_of
from .colours import WHITE, Colour
from .painting import Batch, Painter, SketchBatches, tint_batch
from .pens import LINE, MARGIN, Pen
from .sketch import Label, Sketch

_WIDTH = 224
_BARS_LINES = 3  # the histogram's height, in lines of text
_FAULT = 1.0, 0.3, 1.0, 1.0
_IN_EDIT_MODE = 0.35  # opacity, so that the selection shows


class Look(NamedTuple):
    scale: Scale
    threshold: float  # values below it are marked
    shows_worst: bool


class Tint:
    """A survey as it is drawn: its cells, its histogram, and marks on faults and the worst spot."""

    def __init__(self, survey: Survey, look: Look, scene: bpy.types.Scene) -> None:
        self.survey = survey
        self.look = look
        self.bars = histogram(survey, look.scale, look.threshold)
        self.marks = Sketch()
        for fault in survey.faults:
            self.marks.add_points(fault.points, _FAULT)
        row = survey.worst if look.shows_worst else None
        if row is not None:
            self.marks.add_points(survey.position[[row]], WHITE)
            value = units.measure(scene, survey.quantity.unit, survey.value[row])
            self.marks.labels.append(Label(survey.position[row], value, WHITE))

    @cached_property
    def batches(self) -> tuple[Batch, SketchBatches]:
        """The batches of its cells and of its marks."""
        survey = self.survey
        colours = colours_of(survey, self.look.scale, self.look.threshold)
        return tint_batch(survey.corners, survey.normal, colours), SketchBatches(self.marks)


class _Kept:
    tint: Tint | None = None


def look_of(measured: Measured, scene: bpy.types.Scene) -> Look:
    """How the scene's settings have its survey coloured."""
    settings = scene.raypoly_survey
    survey = measured.survey
    if not settings.use_range:
        scale = scale_for(survey)
    elif survey.quantity.unit == "length":
        scale = Scale(settings.low_length, settings.high_length)
    else:
        scale = Scale(settings.low, settings.high)
    return Look(scale, settings.threshold_of(survey.quantity.key), measured.shows_worst)


def tint_of(state: SceneState, scene: bpy.types.Scene) -> Tint | None:
    """The tint of the scene's survey, or None if it has none. It is kept between redraws."""
    kept = cache_of(state, _Kept)
    measured = state.measured
    if measured is None:
        kept.tint = None
        return None
    survey = measured.survey
    look = look_of(measured, scene)
    if kept.tint is None or kept.tint.survey is not survey or kept.tint.look != look:
        kept.tint = Tint(survey, look, scene)
    return kept.tint


def draw_tint(context: bpy.types.Context, tint: Tint, painter: Painter) -> None:
    cells, marks = tint.batches
    gpu.state.depth_test_set("LESS_EQUAL")
    opacity = _IN_EDIT_MODE if context.mode == "EDIT_MESH" else 1.0
    painter.tint(cells, opacity, shows_backs=bool(tint.survey.faults))
    gpu.state.depth_test_set("NONE")
    painter.sketch(marks, point_size=9, line_width=1)


def draw_legend(pen: Pen, scene: bpy.types.Scene, tint: Tint, right: float, bottom: float) -> float:
    """Draw the legend on a panel with this lower right corner, and return the panel's top."""
    survey = tint.survey
    scale = tint.look.scale
    quantity = survey.quantity
    swatches = _swatches(scene, tint)
    x = right - _WIDTH - MARGIN
    top = pen.panel(x - MARGIN, bottom, _WIDTH, lines=3 + _BARS_LINES + len(swatches))
    y = top - MARGIN - LINE + 4
    pen.text(x, y, f"{quantity.title}, log scale" if scale.is_logarithmic else quantity.title)

    # The histogram stands on the ramp.
    y -= _BARS_LINES * LINE + 4
    _draw_histogram(pen, tint.bars, x, y)
    pen.strip(x, y - 14, width=_WIDTH, height=12, colours=list(RAMP))

    # Under the ramp go the values at its ends and middle. A plus says that some lie beyond it.
    y -= 14 + LINE - 2
    for share in (0, 0.5, 1):
        text = units.measure(scene, quantity.unit, scale.value_at(share), 3)
        if share == 1 and survey.quantiles(1)[0] > 1.001 * scale.high:
            text += "+"
        pen.text(x + share * (_WIDTH - pen.width(text)), y, text)
    pen.swatches(x, y, swatches)
    return top


def _swatches(scene: bpy.types.Scene, tint: Tint) -> list[tuple[str, Colour]]:
    """The names of the colours that are used, and are not on the ramp."""
    survey = tint.survey
    threshold = tint.look.threshold
    swatches: list[tuple[str, Colour]] = []
    if threshold > 0:
        swatches.append((f"Below {units.measure(scene, survey.quantity.unit, threshold)}", MARKED))
    if not survey.has_value.all():
        swatches.append(("No value", NO_VALUE))
    if any(len(fault.points) for fault in survey.faults):
        swatches.append(("Fault in the mesh", _FAULT))
    return swatches


def _draw_histogram(pen: Pen, bars: Floats, x: float, y: float) -> None:
    """`bars` (2, bins) has the area in each bin, and how much of that is marked."""
    count = bars.shape[1]
    heights = bars / (bars.max() or 1) * (_BARS_LINES * LINE - 4)
    whole_heights, marked_heights = np.where(bars > 0, np.maximum(heights, 2), 0)
    lefts = x + _WIDTH * np.arange(count, dtype=np.int64) / count
    width = _WIDTH / count - 1
    colours = along_ramp(np.linspace(0, 1, count))
    colours[:, :3] = 0.15 + 0.85 * colours[:, :3]  # the darkest would be lost in the backdrop
    pen.boxes(lefts, y, width=width, height=whole_heights, colours=colours)
    pen.boxes(lefts, y, width=width, height=marked_heights, colours=MARKED)
