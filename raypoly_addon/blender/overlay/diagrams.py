"""The detector's picture in the viewport's corner: spot diagrams, or an irradiance map."""

import math
from typing import NamedTuple

import bpy
import numpy as np

from ...casting.jobs import spread_sample
from ...casting.results import Result
from ...engines.hits import Hits
from ...support.arrays import Floats
from ...support.palettes import HEAT, along_ramp, light_colours
from ...support.wording import number
from ..reading import units
from ..runtime.detecting import Detection, detection_of, radius_text
from ..runtime.state import SceneState
from .caches import cache_of
from .colours import PAPER, WHITE, Colour, segment_colours
from .pens import LINE, MARGIN, Pen

_SIDE = 170  # of a diagram, in pixels
_MOST_DIAGRAMS = 3
_MOST_POINTS = 3000
_MOST_PIXELS = 128
_MOST_NAMED = 4  # wavelengths in the key


class Diagram(NamedTuple):
    caption: str
    corners: Floats  # (N, 2) of its dots or pixels, in shares of its side
    dot: float  # the side of each, in the same measure
    colours: Floats  # (N, 4), or (4,) for all


class Picture(NamedTuple):
    title: str
    side: float  # of each diagram, in the scene
    diagrams: list[Diagram]
    keys: list[tuple[str, Colour]]  # what the colours mean


class _Kept:
    made_from: tuple[object, ...] = ()
    picture: Picture | None = None


def picture_of(state: SceneState, scene: bpy.types.Scene) -> Picture | None:
    """The detector's picture, or None if there is none to show. It is kept between redraws."""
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
        if state.result and detection and detection.spots and settings.detector_view != "NONE":
            if settings.detector_view == "SPOTS":
                kept.picture = _spot_diagrams(scene, state.result, detection)
            else:
                kept.picture = _irradiance_map(scene, detection)
    return kept.picture


def _spot_diagrams(scene: bpy.types.Scene, result: Result, detection: Detection) -> Picture:
    # Choose a few spots, evenly from the first to the last.
    leading = detection.leading
    chosen = np.unique(np.linspace(0, len(leading) - 1, _MOST_DIAGRAMS).astype(np.int64))
    spots = [leading[i] for i in chosen]

    # Shuffle their hits, so that no colour lies on top of the others.
    shuffle = np.random.default_rng(0).permutation
    drawn = [spot.hits[shuffle(spread_sample(spot.hit_count, _MOST_POINTS))] for spot in spots]

    # Measure the hits from their centroids, in the detector's plane, and fit one scale to all.
    to_plane = detection.axes[:2].T
    offsets = [
        (hits.position - spot.centroid) @ to_plane for hits, spot in zip(drawn, spots, strict=True)
    ]
    rounding = 1e-9 * max(float(hits.distance.max()) for hits in drawn)
    side = 2.2 * max(rounding, *(float(abs(offset).max()) for offset in offsets))

    diagrams = []
    for spot, hits, offset in zip(spots, drawn, offsets, strict=True):
        dot = (3 if len(hits) < 400 else 2) / _SIDE
        colours = segment_colours(result, hits, plain=WHITE)
        size = "A point" if spot.is_a_point else f"RMS {radius_text(scene, spot, digits=3)}"
        caption = f"{spot.source[:12]}  {size}".strip()
        corners = offset / side + 0.5 - dot / 2
        diagrams.append(Diagram(caption, corners, dot, colours))
    return Picture(f"Spot on {detection.detector.name}", side, diagrams, _wavelength_keys(drawn))


def _wavelength_keys(drawn: list[Hits]) -> list[tuple[str, Colour]]:
    """A key for each wavelength, or of many for the shortest, the middle and the longest."""
    used = np.unique(np.concatenate([hits.extras.get("wavelength", []) for hits in drawn]))
    if len(used) > _MOST_NAMED:
        used = used[[0, len(used) // 2, -1]]
    return [(f"{wavelength:.0f} nm", light_colours(wavelength)) for wavelength in used]


def _irradiance_map(scene: bpy.types.Scene, detection: Detection) -> Picture:
    count = min(scene.raypoly.map_resolution, _MOST_PIXELS)
    pixels, side = detection.irradiance(count)
    peak = float(pixels.max())
    rows, columns = np.indices(pixels.shape, np.int64).reshape(2, -1)
    corners = np.column_stack([columns, count - 1 - rows]) / count
    caption = f"Peak {number(peak / units.metres_in_a_unit(scene) ** 2, 3)} W/m²"
    colours = along_ramp(pixels.ravel() / (peak or 1), HEAT)
    diagram = Diagram(caption, corners, dot=1 / count, colours=colours)
    keys: list[tuple[str, Colour]] = [("0", HEAT[0]), ("half", HEAT[3]), ("peak", HEAT[-1])]
    return Picture(f"Irradiance on {detection.detector.name}", side, [diagram], keys)


def draw_picture(
    pen: Pen, scene: bpy.types.Scene, picture: Picture, right: float, bottom: float
) -> float:
    """Draw the picture on a panel with this lower right corner, and return the panel's top."""
    keys_width = sum(pen.width(name) + LINE + MARGIN for name, _ in picture.keys) - MARGIN
    diagrams_width = len(picture.diagrams) * (_SIDE + MARGIN) - MARGIN
    width = max(diagrams_width, keys_width, pen.width(picture.title))
    left = right - width - MARGIN
    text_lines = 4 if picture.keys else 3
    top = pen.panel(left - MARGIN, bottom, width, lines=text_lines + _SIDE / LINE)
    pen.text(left, top - MARGIN - LINE + 4, picture.title)

    # The diagrams stand side by side, under the title.
    y = top - MARGIN - LINE - _SIDE - 2
    for column, diagram in enumerate(picture.diagrams):
        _draw_diagram(pen, diagram, left + column * (_SIDE + MARGIN), y)

    # A bar of a round length gives their scale.
    metres = units.metres_in_a_unit(scene)
    bar_length = _round_below(0.55 * picture.side * metres) / metres
    bar_width = _SIDE * bar_length / picture.side
    y = y - 2 * LINE + 4
    pen.strip(left, y + 3, width=bar_width, height=3, colours=[WHITE] * 2)
    pen.text(left + bar_width + MARGIN, y, units.fitting_length(scene, bar_length))

    # The keys share the last line.
    pen.keys(left, y, picture.keys)
    return top


def _draw_diagram(pen: Pen, diagram: Diagram, x: float, y: float) -> None:
    dot = _SIDE * diagram.dot
    pen.strip(x, y, width=_SIDE, height=_SIDE, colours=[PAPER] * 2)
    pen.boxes(
        x=x + _SIDE * diagram.corners[:, 0],
        y=y + _SIDE * diagram.corners[:, 1],
        width=dot,
        height=dot,
        colours=diagram.colours,
    )
    pen.text(x, y - LINE + 4, diagram.caption)


def _round_below(value: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is at most `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in (2, 5) if step * power <= value), default=1)
