"""The detector's picture in the viewport's corner: spot diagrams, or an irradiance map."""

import math
from typing import NamedTuple

import bpy
import numpy as np

from ...casting.jobs import spread_sample
from ...support.arrays import Array
from ...support.palettes import HEAT, along_ramp, light_colours
from ..reading import units
from ..runtime.detecting import Detection, detection_of
from ..runtime.state import SceneState
from .caches import cache_of
from .colours import Colour
from .pens import LINE, MARGIN, Pen
from .working import WHITE

_SIDE = 170
_MOST_DIAGRAMS = 3
_MOST_POINTS = 3000
_MOST_PIXELS = 128
_MOST_NAMED = 4
_PAPER = 0.0, 0.0, 0.0, 1.0


class Diagram(NamedTuple):
    caption: str
    corners: Array  # (N, 2) of its dots or pixels, in shares of its side
    dot: float
    colours: Array


class Picture(NamedTuple):
    title: str
    side: float  # of each diagram, in the scene
    diagrams: list[Diagram]
    keys: list[tuple[str, Colour]]


class _Kept:
    made_from: tuple[object, ...] = ()
    picture: Picture | None = None


def picture_of(state: SceneState, scene: bpy.types.Scene) -> Picture | None:
    kept = cache_of(state, _Kept)
    settings = scene.raypoly
    made_from = (
        state.result,
        state.changes,
        settings.detector,
        settings.detector_view,
        settings.map_resolution,
    )
    if kept.made_from != made_from:
        kept.made_from = made_from
        kept.picture = None
        detection = detection_of(scene)
        if detection and detection.spots and settings.detector_view != "NONE":
            kept.picture = (_spots if settings.detector_view == "SPOTS" else _map)(scene, detection)
    return kept.picture


def _spots(scene: bpy.types.Scene, detection: Detection) -> Picture:
    spots = detection.leading
    axes = detection.axes
    spots = [
        spots[i] for i in np.unique(np.linspace(0, len(spots) - 1, _MOST_DIAGRAMS).astype(np.int64))
    ]
    # Shuffled, so that no colour lies on top of the others.
    shuffle = np.random.default_rng(0).permutation
    drawn = [spot.hits[shuffle(spread_sample(spot.hit_count, _MOST_POINTS))] for spot in spots]
    flats = [
        (h.position - spot.centroid) @ axes[:2].T for h, spot in zip(drawn, spots, strict=True)
    ]
    rounding = 1e-9 * max(float(hits.distance.max()) for hits in drawn)
    side = 2.2 * max(rounding, *(float(abs(flat).max()) for flat in flats))
    diagrams = []
    for spot, hits, flat in zip(spots, drawn, flats, strict=True):
        is_coloured = "wavelength" in hits.extras
        dot = (3 if len(hits) < 400 else 2) / _SIDE
        colours = light_colours(hits.wavelength) if is_coloured else np.array(WHITE)
        caption = f"{spot.source[:12]}  RMS {units.fitting_length(scene, spot.rms_radius)}".strip()
        diagrams.append(Diagram(caption, flat / side + 0.5 - dot / 2, dot, colours))
    used = np.unique(np.concatenate([hits.extras.get("wavelength", []) for hits in drawn]))
    used = used if len(used) <= _MOST_NAMED else used[[0, len(used) // 2, -1]]
    keys: list[tuple[str, Colour]] = [
        (f"{colour:.0f} nm", light_colours(colour)) for colour in used
    ]
    return Picture(f"Spot on {detection.detector.name}", side, diagrams, keys)


def _map(scene: bpy.types.Scene, detection: Detection) -> Picture:
    count = min(scene.raypoly.map_resolution, _MOST_PIXELS)
    pixels, side = detection.irradiance(count)
    peak = float(pixels.max())
    rows, columns = np.indices(pixels.shape, np.int64).reshape(2, -1)
    corners = np.column_stack([columns, count - 1 - rows]) / count
    caption = f"Peak {units.number(peak / units.metres_in_a_unit(scene) ** 2, 3)} W/m²"
    diagram = Diagram(caption, corners, 1 / count, along_ramp(pixels.ravel() / (peak or 1), HEAT))
    keys: list[tuple[str, Colour]] = [("0", HEAT[0]), ("half", HEAT[3]), ("peak", HEAT[-1])]
    return Picture(f"Irradiance on {detection.detector.name}", side, [diagram], keys)


def draw_picture(
    pen: Pen, scene: bpy.types.Scene, picture: Picture, right: float, bottom: float
) -> float:
    """Returns its top."""
    keys_width = sum(pen.width(name) + LINE + MARGIN for name, _ in picture.keys) - MARGIN
    width = max(
        len(picture.diagrams) * (_SIDE + MARGIN) - MARGIN, keys_width, pen.width(picture.title)
    )
    left = right - width - MARGIN
    lines = 3 + bool(picture.keys) + _SIDE / LINE
    top = pen.panel(left - MARGIN, bottom, width, lines)
    pen.text(left, top - MARGIN - LINE + 4, picture.title)
    y = top - MARGIN - LINE - _SIDE - 2
    for number, diagram in enumerate(picture.diagrams):
        x = left + number * (_SIDE + MARGIN)
        dot = _SIDE * diagram.dot
        pen.strip(x, y, _SIDE, _SIDE, [_PAPER] * 2)
        pen.boxes(
            x + _SIDE * diagram.corners[:, 0],
            y + _SIDE * diagram.corners[:, 1],
            dot,
            dot,
            diagram.colours,
        )
        pen.text(x, y - LINE + 4, diagram.caption)
    metres = units.metres_in_a_unit(scene)
    y = y - 2 * LINE + 4
    bar = _round_below(0.55 * picture.side * metres) / metres
    pen.strip(left, y + 3, _SIDE * bar / picture.side, 3, [WHITE] * 2)
    pen.text(left + _SIDE * bar / picture.side + MARGIN, y, units.fitting_length(scene, bar))
    for name, colour in picture.keys:
        pen.swatches(left, y, [(name, colour)])
        left += pen.width(name) + LINE + MARGIN
    return top


def _round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in (2, 5) if step * power <= value), default=1)
