"""The flat part of the overlay: legends, diagrams, the probe's label, and names beside marks."""

from typing import NamedTuple

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...explain.quadrics import QuadricWorking
from ...support.palettes import RAMP
from ..reading import units
from ..reading.views import main_region
from ..runtime.inspector import shown_edges, shown_inspection
from ..runtime.probing import view_stamp
from ..runtime.state import state_of
from .caches import cache_of
from .cards import WIDTH, Room
from .colours import WARNING, Legend
from .diagrams import draw_picture, picture_of
from .face_cards import draw_face_card, draw_scan_conversion
from .pens import LINE, MARGIN, Pen
from .quadric_cards import draw_quadric_card
from .sketch import Sketch
from .tint import draw_legend, tint_of
from .view import Layers, result_layer

CARD_STEP = WIDTH + 3 * MARGIN
_BESIDE_CARDS = 360
_LEAST_CARD_HEIGHT = 460
_LEAST_CARD_SCALE = 0.7  # at which text can still be read


class Screen(NamedTuple):
    """What is drawn on: a 3D View, or a picture of one. Sizes are in its own pixels."""

    size: tuple[int, int]
    free_size: tuple[int, int]  # from its lower left corner, up to what lies over it
    scale: float  # of text and lines
    view: Matrix  # from the world to the eye
    to_clip: Matrix  # from the world
    has_cards: bool = True


def screen_of(context: bpy.types.Context) -> Screen:
    """The context's 3D View. The sidebar lies over its right, and the headers over its top.

    The left is of no use for panels, because the toolbar and the redo panel lie over that.
    """
    region = context.region
    free_width = region.width
    free_height = region.height
    for other in context.area.regions:
        if other.type == "UI" and other.width > 1:
            free_width = min(free_width, other.x - region.x)
        elif "HEADER" in other.type and other.alignment == "TOP" and other.height > 1:
            free_height = min(free_height, other.y - region.y)
    return Screen(
        size=(region.width, region.height),
        free_size=(free_width, free_height),
        scale=context.preferences.system.ui_scale,
        view=context.region_data.view_matrix,
        to_clip=context.region_data.perspective_matrix,
        has_cards=region == main_region(context.area),  # of a quad view's four
    )


def draw(scene: bpy.types.Scene, screen: Screen) -> None:
    """Draw the names, the diagrams and the legends."""
    state = state_of(scene)
    pen = Pen(state, screen.scale)
    tint = tint_of(state, scene)

    # Name the marks that are in the scene.
    layers = cache_of(state, Layers)
    for name in ("foci", "inspection"):
        if layer := layers.get(name):
            _draw_labels(pen, screen, layer.sketch)
    if tint:
        _draw_labels(pen, screen, tint.marks)

    # The inspector's cards stand side by side from the lower right corner.
    taken = _draw_cards(scene, screen) if screen.has_cards else 0.0
    pen = Pen(state, screen.scale)
    right = (screen.free_size[0] - taken) / pen.scale - 2 * MARGIN
    bottom = 2.0 * MARGIN

    # The other panels are stacked beside them.
    if state.shows_stale:
        bottom = _draw_out_of_date(pen, right, bottom) + MARGIN
    if tint:
        bottom = draw_legend(pen, scene, tint, screen.view, right=right, bottom=bottom) + MARGIN
    if picture := picture_of(state, scene):
        bottom = draw_picture(pen, scene, picture, right=right, bottom=bottom) + MARGIN
    layer = result_layer(state, scene.raypoly)
    if layer and layer.sketch.legend:
        _draw_legend(pen, scene, layer.sketch.legend, right=right, bottom=bottom)
    gpu.state.blend_set("NONE")


def card_scale(screen: Screen, count: int) -> float:
    """The scale of so many cards. They shrink a little, to leave the scene some room."""
    width, height = np.divide(screen.free_size, screen.scale)
    fitting = min(width / (count * CARD_STEP + _BESIDE_CARDS), height / _LEAST_CARD_HEIGHT)
    return max(screen.scale * min(fitting, 1.0), min(screen.scale, _LEAST_CARD_SCALE))


def _draw_cards(scene: bpy.types.Scene, screen: Screen) -> float:
    """Draw the inspected ray's working, if it has any, and return how many pixels wide that is."""
    inspection = shown_inspection(scene)
    if inspection is None or inspection.working is None:
        return 0.0
    settings = scene.raypoly
    stepping = shown_edges(scene)
    count = 2 if stepping and settings.show_scan_conversion else 1
    pen = Pen(state_of(scene), card_scale(screen, count))
    right, top = np.divide(screen.free_size, pen.scale) - 2 * MARGIN
    room = Room(right, 2.0 * MARGIN, top)

    if isinstance(inspection.working, QuadricWorking):
        draw_quadric_card(pen, inspection.title, inspection.working, room)
    else:
        draw_face_card(
            pen,
            state_of(scene),
            title=inspection.title,
            face=inspection.working,
            stepping=stepping,
            cast_method=settings.method.lower(),
            room=room,
        )

    if stepping and settings.show_scan_conversion:
        draw_scan_conversion(pen, stepping, room._replace(right=right - CARD_STEP))
    return count * CARD_STEP * pen.scale


def _draw_labels(pen: Pen, screen: Screen, sketch: Sketch) -> None:
    to_clip = np.array(screen.to_clip)
    half_size = np.divide(screen.size, 2 * pen.scale)
    for point, text, colour, away in sketch.labels:
        x, y, _, w = to_clip @ np.append(point, 1.0)
        if w <= 0:  # behind the eye
            continue
        pixel = (np.array([x, y]) / w + 1) * half_size
        if away is None:
            pen.tag(pixel, text, colour)
        else:
            # A small step that way moves the pixel along the derivative of (x, y) / w.
            dx, dy, _, dw = to_clip @ np.append(away, 0.0)
            pen.tag(pixel, text, colour, away=(dx * w - x * dw, dy * w - y * dw) * half_size)


def _draw_out_of_date(pen: Pen, right: float, bottom: float) -> float:
    """Draw the warning on a panel with this lower right corner, and return the panel's top."""
    width = pen.width("Out of date")
    top = pen.panel(right - width - 2 * MARGIN, bottom, width, lines=1)
    pen.text(right - width - MARGIN, bottom + MARGIN + 4, "Out of date", WARNING)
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


def draw_probe(context: bpy.types.Context, screen: Screen) -> None:
    """Draw the probe's label. It shows only in the view that it was made in, until that moves."""
    state = state_of(context.scene)
    probe = state.probe
    region = context.region
    if not (probe and probe.lines):
        return
    if probe.region != region.as_pointer() or probe.view != view_stamp(region):
        return
    pen = Pen(state, screen.scale)
    right = screen.free_size[0] / pen.scale - 2 * MARGIN
    width = max(map(pen.width, probe.lines))
    height = len(probe.lines) * LINE + 2 * MARGIN

    # The label goes below the mouse and to its right, or to the other side where that has no room.
    x, y = probe.mouse / pen.scale
    x = x + LINE if x + width + 2 * LINE < right else max(x - width - 2 * LINE, 0)
    y = y - LINE - height if y > height + LINE else y + LINE
    pen.panel(x, y, width, len(probe.lines))
    for i, line in enumerate(reversed(probe.lines)):
        pen.text(x + MARGIN, y + MARGIN + 4 + i * LINE, line)
    gpu.state.blend_set("NONE")
