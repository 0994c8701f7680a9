"""A survey on its surface, and the legend with its histogram."""

from functools import cached_property
from typing import NamedTuple

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...geometry.vectors import unit_or_zero
from ...support.arrays import Floats
from ...support.palettes import RAMP, along_ramp
from ...surveys.quantities.sun_hours import SunHours
from ...surveys.scales import EDGE, MARKED, NO_VALUE, Scale, colours_of, histogram, scale_for
from ..properties.survey import Limits
from ..reading import units
from ..runtime.state import Measured, SceneState
from .caches import cache_of
from .cards import PLAIN
from .colours import WHITE, Colour
from .painting import Batch, Painter, SketchBatches, tint_batch
from .pens import LINE, MARGIN, Pen
from .sketch import Label, Sketch

_WIDTH = 224
_COMPASS = 15  # its radius
_BARS_LINES = 3  # the histogram's height, in lines of text
_FAULT = 1.0, 0.3, 1.0, 1.0
_IN_EDIT_MODE = 0.35  # opacity, so that the selection shows


class Look(NamedTuple):
    scale: Scale
    limits: Limits


class Tint:
    """A survey as it is drawn: its cells, its histogram, and marks on faults and the worst spot."""

    def __init__(self, measured: Measured, look: Look, scene: bpy.types.Scene) -> None:
        self.survey = survey = measured.survey
        self.place = measured.shown_place
        self.look = look
        self.bars = histogram(survey, look.scale, *look.limits)
        self.has_edges = bool(survey.marks(*look.limits).is_edge.any())
        self.marks = Sketch()
        for fault in survey.faults:
            self.marks.add_points(fault.points, _FAULT)
        if self.place:
            self.marks.add_points(self.place.position[None], WHITE)
            value = units.measure(scene, survey.quantity.unit, self.place.value)
            self.marks.labels.append(Label(self.place.position, value, WHITE))

    @cached_property
    def batches(self) -> tuple[Batch, SketchBatches]:
        """The batches of its cells and of its marks."""
        survey = self.survey
        colours = colours_of(survey, self.look.scale, *self.look.limits)
        return tint_batch(survey.corners, survey.normal, colours), SketchBatches(self.marks)


class _Kept:
    tint: Tint | None = None


def look_of(measured: Measured, scene: bpy.types.Scene) -> Look:
    """How the scene's settings have its survey coloured."""
    settings = scene.raypoly_survey
    survey = measured.survey
    if not settings.use_range:
        scale = measured.kept_scale or scale_for(survey)
    elif survey.quantity.unit == "length":
        scale = Scale(settings.low_length, settings.high_length)
    else:
        scale = Scale(settings.low, settings.high)
    return Look(scale, settings.limits_of(survey))


def tint_of(state: SceneState, scene: bpy.types.Scene) -> Tint | None:
    """The tint of the scene's survey, or None if it has none. It is kept between redraws."""
    kept = cache_of(state, _Kept)
    measured = state.measured
    if measured is None:
        kept.tint = None
        return None
    look = look_of(measured, scene)
    tint = kept.tint
    is_same = tint and tint.survey is measured.survey and tint.place is measured.shown_place
    if not (tint and is_same and tint.look == look):
        kept.tint = Tint(measured, look, scene)
    return kept.tint


def draw_tint(context: bpy.types.Context, tint: Tint, painter: Painter) -> None:
    cells, marks = tint.batches
    gpu.state.depth_test_set("LESS_EQUAL")
    opacity = _IN_EDIT_MODE if context.mode == "EDIT_MESH" else 1.0
    painter.tint(cells, opacity, shows_backs=bool(tint.survey.faults))
    gpu.state.depth_test_set("NONE")
    painter.sketch(marks, point_size=9, line_width=1)


def draw_legend(
    pen: Pen, scene: bpy.types.Scene, tint: Tint, view: Matrix, right: float, bottom: float
) -> float:
    """Draw the legend on a panel with this lower right corner, and return the panel's top.

    `view` carries the world to the eye.
    """
    survey = tint.survey
    scale = tint.look.scale
    quantity = survey.quantity
    swatches = _swatches(scene, tint)
    conditions = quantity.conditions
    x = right - _WIDTH - MARGIN
    top = pen.panel(
        x - MARGIN, bottom, _WIDTH, lines=3 + len(conditions) + _BARS_LINES + len(swatches)
    )
    y = top - MARGIN - LINE + 4
    pen.text(x, y, f"{quantity.title}, log scale" if scale.is_logarithmic else quantity.title)
    if isinstance(quantity, SunHours):
        _draw_compass(pen, np.array([x + _WIDTH - _COMPASS - 8, y - 9]), quantity.north, view)
    for line in conditions:
        y -= LINE
        pen.text(x, y, line, PLAIN)

    # The histogram stands on the ramp.
    y -= _BARS_LINES * LINE + 4
    _draw_histogram(pen, tint.bars, x, y)
    pen.strip(x, y - 14, width=_WIDTH, height=12, colours=list(RAMP))

    # Under the ramp go the values at its ends and middle. A sign says that some lie beyond it.
    y -= 14 + LINE - 2
    for share in (0, 0.5, 1):
        text = units.measure(scene, quantity.unit, scale.value_at(share), 3)
        if share == 1 and survey.quantiles(1)[0] > 1.001 * scale.high:
            text += "+"
        if share == 0 and survey.quantiles(0)[0] < 0.999 * scale.low:
            text = f"≤ {text}"
        pen.text(x + share * (_WIDTH - pen.width(text)), y, text)
    pen.swatches(x, y, swatches)
    return top


def _draw_compass(pen: Pen, middle: Floats, north: float, view: Matrix) -> None:
    """Draw an arrow that points north as the view sees it. `north` is in degrees from +y."""
    angle = np.radians(north)
    seen = np.array(view)[:3, :2] @ (-np.sin(angle), np.cos(angle))

    # From the side, north may lead away from the eye. That is drawn as up.
    way = unit_or_zero(np.array([seen[0], seen[1] - 0.05 * seen[2]]))
    across = np.array([-way[1], way[0]])
    corners = [0.55 * way, -0.9 * way + 0.45 * across, -0.6 * way, -0.9 * way - 0.45 * across]
    for half, colour in ((corners[:3], WHITE), ([corners[0], *corners[2:]], PLAIN)):
        pen.convex(middle + _COMPASS * np.array(half), colour)
    x, y = middle + 1.05 * _COMPASS * way
    pen.text(x - pen.width("N") / 2, y - 4, "N")


def _swatches(scene: bpy.types.Scene, tint: Tint) -> list[tuple[str, Colour]]:
    """The names of the colours that are used, and are not on the ramp."""
    survey = tint.survey
    threshold = tint.look.limits.threshold
    swatches: list[tuple[str, Colour]] = []
    if threshold > 0:
        swatches.append((f"Below {units.measure(scene, survey.quantity.unit, threshold)}", MARKED))
    if tint.has_edges:
        swatches.append(("Only a sharp edge", EDGE))
    if not survey.has_value.all():
        swatches.append(("Covered" if survey.is_covered.any() else "No value", NO_VALUE))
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
