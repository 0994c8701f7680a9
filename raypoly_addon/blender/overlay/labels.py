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
from .sketch import Sketch
from .tint import draw_legend, tint_of
from .view import Layers, result_layer
from .working import WHITE

_WARNING = 1.0, 0.75, 0.2, 1.0


def draw(context: bpy.types.Context) -> None:
    """Draw all that lies flat on the screen, in the context's 3D View."""
    state = state_of(context.scene)
    region = context.region
    pen = Pen(state, context.preferences.system.ui_scale)
    tint = tint_of(state, context.scene)

    # Name the marks that are in the scene.
    layers = cache_of(state, Layers)
    for name in ("foci", "inspection"):
        if layer := layers.get(name):
            _draw_labels(pen, context, layer.sketch)
    if tint:
        _draw_labels(pen, context, tint.marks)

    # Stack the panels upward from the lower right corner.
    right = _uncovered_width(context) / pen.scale - 2 * MARGIN
    bottom = 2.0 * MARGIN
    if (state.result and state.out_of_date) or (state.measured and state.measured.out_of_date):
        bottom = _draw_out_of_date(pen, right, bottom) + MARGIN
    if tint:
        bottom = draw_legend(pen, context.scene, tint, right=right, bottom=bottom) + MARGIN
    if picture := picture_of(state, context.scene):
        bottom = draw_picture(pen, context.scene, picture, right=right, bottom=bottom) + MARGIN
    layer = result_layer(state, context.scene.raypoly)
    if layer and layer.sketch.legend:
        _draw_legend(pen, context.scene, layer.sketch.legend, right=right, bottom=bottom)

    # The probe's label shows only in the view that it was made in, and until that moves.
    probe = state.probe
    if probe and probe.lines:
        is_current = probe.region == region.as_pointer() and probe.view == view_stamp(region)
        if is_current:
            _draw_probe(pen, probe, right)
    gpu.state.blend_set("NONE")


def _draw_labels(pen: Pen, context: bpy.types.Context, sketch: Sketch) -> None:
    for point, text, colour in sketch.labels:
        pixel = location_3d_to_region_2d(context.region, context.region_data, point)
        if pixel is not None:
            # A point's name goes below it, clear of the names of edges.
            rise = -16 if colour is WHITE else 5
            pen.text(pixel.x / pen.scale + 7, pixel.y / pen.scale + rise, text, colour)


def _uncovered_width(context: bpy.types.Context) -> float:
    """The region's width up to the sidebar, which lies over its right.

    The left is of no use for panels, because the toolbar and the redo panel lie over that.
    """
    region = context.region
    sidebar = next((other for other in context.area.regions if other.type == "UI"), None)
    if sidebar and sidebar.width > 1:
        return min(region.width, sidebar.x - region.x)
    return region.width


def _draw_out_of_date(pen: Pen, right: float, bottom: float) -> float:
    """Draw the warning on a panel with this lower right corner, and return the panel's top."""
    width = pen.width("Out of date")
    top = pen.panel(right - width - 2 * MARGIN, bottom, width, lines=1)
    pen.text(right - width - MARGIN, bottom + MARGIN + 4, "Out of date", _WARNING)
    return top


def _draw_legend(
    pen: Pen, scene: bpy.types.Scene, legend: Legend, right: float, bottom: float
) -> None:
    ends = [
        units.length(scene, end, 4) if legend.unit == "length" else f"{end:.4g}{legend.unit}"
        for end in legend.span or ()
    ]

    # The panel fits the title, the swatches, and the ramp with the values at its ends.
    widths = [pen.width(legend.title)]
    widths += [pen.width(name) + LINE for name, _ in legend.swatches]
    if ends:
        widths.append(sum(map(pen.width, ends)) + 60)
    width = max(widths)
    lines = 1 + len(ends) + len(legend.swatches)
    pen.panel(right - width - 2 * MARGIN, bottom, width, lines)

    # Fill it from the top down.
    x = right - width - MARGIN
    y = bottom + MARGIN + (lines - 1) * LINE + 4
    pen.text(x, y, legend.title)
    if ends:
        pen.strip(x, y - LINE - 2, width=width, height=12, colours=list(RAMP))
        y -= 2 * LINE
        pen.text(x, y, ends[0])
        pen.text(x + width - pen.width(ends[1]), y, ends[1])
    pen.swatches(x, y, legend.swatches)


def _draw_probe(pen: Pen, probe: Probe, right: float) -> None:
    width = max(map(pen.width, probe.lines))
    height = len(probe.lines) * LINE + 2 * MARGIN

    # The label goes below the mouse and to its right, or to the other side where that has no room.
    x, y = probe.mouse / pen.scale
    x = x + LINE if x + width + 2 * LINE < right else max(x - width - 2 * LINE, 0)
    y = y - LINE - height if y > height + LINE else y + LINE
    pen.panel(x, y, width, len(probe.lines))
    for i, line in enumerate(reversed(probe.lines)):
        pen.text(x + MARGIN, y + MARGIN + 4 + i * LINE, line)
