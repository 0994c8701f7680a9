"""The flat part of the overlay: the legend, the probe's label, and names beside marks."""

from collections.abc import Sequence

import blf
import bpy
import gpu
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from gpu_extras.batch import batch_for_shader

from ..reading import units
from ..runtime.probing import view_stamp
from ..runtime.state import Probe, SceneState, state_of
from .caches import cache_of
from .colours import RAMP, Colour, Legend
from .view import Layers, result_layer
from .working import WHITE

_FONT, _TEXT_SIZE, _LINE, _MARGIN = 0, 12, 18, 8
_BACKDROP, _WARNING = (0.08, 0.08, 0.08, 0.82), (1.0, 0.75, 0.2, 1.0)


def draw(context: bpy.types.Context) -> None:
    state, region = state_of(context.scene), context.region
    pen = _Pen(state, context.preferences.system.ui_scale)
    for name in ("foci", "inspection"):
        for point, text, colour in (
            layer.sketch.labels if (layer := cache_of(state, Layers).get(name)) else ()
        ):
            if (place := location_3d_to_region_2d(region, context.region_data, point)) is not None:
                # A point's name goes below it, clear of the names of edges.
                rise = -16 if colour is WHITE else 5
                pen.text(place.x / pen.scale + 7, place.y / pen.scale + rise, text, colour)

    # The toolbar and the redo panel lie over the left of the region, and the sidebar its right.
    sidebar = next((r for r in context.area.regions if r.type == "UI"), None)
    right = (
        min(region.width, sidebar.x - region.x) if sidebar and sidebar.width > 1 else region.width
    )
    right, bottom = right / pen.scale - 2 * _MARGIN, 2 * _MARGIN
    if state.result and state.out_of_date:
        width = pen.width("Out of date")
        pen.panel(right - width - 2 * _MARGIN, bottom, width, 1)
        pen.text(right - width - _MARGIN, bottom + _MARGIN + 4, "Out of date", _WARNING)
        bottom += _LINE + 3 * _MARGIN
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


class _Strips(dict[bytes, gpu.types.GPUBatch]):
    """By their colours."""


class _Pen:
    """Coordinates are in pixels before the interface scale."""

    def __init__(self, state: SceneState, scale: float) -> None:
        self.scale = scale
        self.strips = cache_of(state, _Strips)
        blf.size(_FONT, _TEXT_SIZE * scale)

    def width(self, text: str) -> float:
        return float(blf.dimensions(_FONT, text)[0] / self.scale)

    def text(self, x: float, y: float, text: str, colour: Colour = WHITE) -> None:
        blf.enable(_FONT, blf.SHADOW)
        blf.shadow(_FONT, 3, 0, 0, 0, 1)
        blf.color(_FONT, *colour)
        blf.position(_FONT, round(x * self.scale), round(y * self.scale), 0)
        blf.draw(_FONT, text)
        blf.disable(_FONT, blf.SHADOW)

    def panel(self, x: float, y: float, width: float, lines: int) -> None:
        self.strip(x, y, width + 2 * _MARGIN, lines * _LINE + 2 * _MARGIN, [_BACKDROP] * 2)

    def strip(
        self, x: float, y: float, width: float, height: float, colours: Sequence[Colour]
    ) -> None:
        """A rectangle that runs through the colours from left to right."""
        shader, stops = gpu.shader.from_builtin("SMOOTH_COLOR"), np.array(colours, np.float32)
        if (key := stops.tobytes()) not in self.strips:
            corners = [(u, v, 0) for u in np.linspace(0, 1, len(stops)) for v in (0, 1)]
            content = {"pos": corners, "color": stops.repeat(2, axis=0)}
            self.strips[key] = batch_for_shader(shader, "TRI_STRIP", content)
        gpu.state.blend_set("ALPHA")
        with gpu.matrix.push_pop():
            gpu.matrix.translate((x * self.scale, y * self.scale))
            gpu.matrix.scale((width * self.scale, height * self.scale))
            self.strips[key].draw(shader)


def _draw_legend(
    pen: _Pen, scene: bpy.types.Scene, legend: Legend, right: float, bottom: float
) -> None:
    ends = [
        f"{v:.0f}°" if legend.unit == "°" else units.length(scene, v, 4) for v in legend.span or ()
    ]
    widths = [pen.width(legend.title), *(pen.width(name) + _LINE for name, _ in legend.swatches)]
    width = max(*widths, (sum(map(pen.width, ends)) + 60) * bool(ends))
    lines = 1 + len(ends) + len(legend.swatches)
    pen.panel(right - width - 2 * _MARGIN, bottom, width, lines)
    x, y = right - width - _MARGIN, bottom + _MARGIN + (lines - 1) * _LINE + 4
    pen.text(x, y, legend.title)
    if ends:
        pen.strip(x, y - _LINE - 2, width, 12, list(RAMP))
        y -= 2 * _LINE
        pen.text(x, y, ends[0])
        pen.text(x + width - pen.width(ends[1]), y, ends[1])
    for name, colour in legend.swatches:
        y -= _LINE
        pen.strip(x, y - 1, 11, 11, [colour] * 2)
        pen.text(x + _LINE, y, name)


def _draw_probe(pen: _Pen, probe: Probe, right: float) -> None:
    width, height = max(map(pen.width, probe.lines)), len(probe.lines) * _LINE + 2 * _MARGIN
    x, y = probe.mouse / pen.scale
    x = x + _LINE if x + width + 2 * _LINE < right else max(x - width - 2 * _LINE, 0)
    y = y - _LINE - height if y > height + _LINE else y + _LINE
    pen.panel(x, y, width, len(probe.lines))
    for i, line in enumerate(reversed(probe.lines)):
        pen.text(x + _MARGIN, y + _MARGIN + 4 + i * _LINE, line)
