"""The flat part of the overlay: the legend, the probe's label, and names beside marks."""

import bpy
import gpu
from bpy_extras.view3d_utils import location_3d_to_region_2d

from ...support.palettes import RAMP
from ..reading import units
from ..runtime.probing import view_stamp
from ..runtime.state import Probe, state_of
from .caches import cache_of
from .colours import Legend
from .diagrams import draw_picture, picture_of
from .pens import LINE, MARGIN, Pen
from .tint import draw_legend, tint_of
from .view import Layers, result_layer
from .working import WHITE

_WARNING = 1.0, 0.75, 0.2, 1.0


def draw(context: bpy.types.Context) -> None:
    state = state_of(context.scene)
    region = context.region
    pen = Pen(state, context.preferences.system.ui_scale)
    tint = tint_of(state, context.scene)
    layers = filter(None, map(cache_of(state, Layers).get, ("foci", "inspection")))
    for sketch in [*(layer.sketch for layer in layers), *([tint.marks] if tint else [])]:
        for point, text, colour in sketch.labels:
            if (place := location_3d_to_region_2d(region, context.region_data, point)) is not None:
                # A point's name goes below it, clear of the names of edges.
                rise = -16 if colour is WHITE else 5
                pen.text(place.x / pen.scale + 7, place.y / pen.scale + rise, text, colour)

    # The toolbar and the redo panel lie over the left of the region, and the sidebar its right.
    sidebar = next((r for r in context.area.regions if r.type == "UI"), None)
    right = (
        min(region.width, sidebar.x - region.x) if sidebar and sidebar.width > 1 else region.width
    )
    right = right / pen.scale - 2 * MARGIN
    bottom = 2.0 * MARGIN
    if (state.result and state.out_of_date) or (state.measured and state.measured.out_of_date):
        width = pen.width("Out of date")
        top = pen.panel(right - width - 2 * MARGIN, bottom, width, 1)
        pen.text(right - width - MARGIN, bottom + MARGIN + 4, "Out of date", _WARNING)
        bottom = top + MARGIN
    if tint:
        bottom = draw_legend(pen, context.scene, tint, right, bottom) + MARGIN
    if picture := picture_of(state, context.scene):
        bottom = draw_picture(pen, context.scene, picture, right, bottom) + MARGIN
    layer = result_layer(state, context.scene.raypoly)
    if layer and layer.sketch.legend:
        _draw_legend(pen, context.scene, layer.sketch.legend, right, bottom)
    probe = state.probe
    if (
        probe
        and probe.lines
        and (probe.region, probe.view) == (region.as_pointer(), view_stamp(region))
    ):
        _draw_probe(pen, probe, right)
    gpu.state.blend_set("NONE")


def _draw_legend(
    pen: Pen, scene: bpy.types.Scene, legend: Legend, right: float, bottom: float
) -> None:
    ends = [
        units.length(scene, v, 4) if legend.unit == "length" else f"{v:.4g}{legend.unit}"
        for v in legend.span or ()
    ]
    widths = [pen.width(legend.title), *(pen.width(name) + LINE for name, _ in legend.swatches)]
    width = max(*widths, (sum(map(pen.width, ends)) + 60) * bool(ends))
    lines = 1 + len(ends) + len(legend.swatches)
    pen.panel(right - width - 2 * MARGIN, bottom, width, lines)
    x = right - width - MARGIN
    y = bottom + MARGIN + (lines - 1) * LINE + 4
    pen.text(x, y, legend.title)
    if ends:
        pen.strip(x, y - LINE - 2, width, 12, list(RAMP))
        y -= 2 * LINE
        pen.text(x, y, ends[0])
        pen.text(x + width - pen.width(ends[1]), y, ends[1])
    pen.swatches(x, y, legend.swatches)


def _draw_probe(pen: Pen, probe: Probe, right: float) -> None:
    width = max(map(pen.width, probe.lines))
    height = len(probe.lines) * LINE + 2 * MARGIN
    x, y = probe.mouse / pen.scale
    x = x + LINE if x + width + 2 * LINE < right else max(x - width - 2 * LINE, 0)
    y = y - LINE - height if y > height + LINE else y + LINE
    pen.panel(x, y, width, len(probe.lines))
    for i, line in enumerate(reversed(probe.lines)):
        pen.text(x + MARGIN, y + MARGIN + 4 + i * LINE, line)
