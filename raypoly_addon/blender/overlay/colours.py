"""A colour for each hit, and the legend that explains them. No GPU calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...casting.results import Result
from ...engines.hits import Hits
from ...geometry.vectors import dots
from ...optics.white_light import arrives_white, leaves_white
from ...support.arrays import Floats, Integers
from ...support.palettes import along_ramp, from_hex, light_colours
from ...surveys.along_rays import thickness_at

# Okabe and Ito's, which can be told apart with the common kinds of colour blindness.
PALETTE = from_hex("e69f00 56b4e9 009e73 f0e442 0072b2 d55e00 cc79a7")
# Without the oranges, which are what Blender selects in.
COOL_PALETTE = from_hex("56b4e9 009e73 cc79a7 ffffff 0072b2 b0ff60 8c5ae0")
_HIT_COLOURS = from_hex("00f0ff ff40ff 40ff40 ffffff")
OTHER, _DULL = from_hex("d9d9d9 6b7a2a")
WHITE = 1.0, 1.0, 1.0, 1.0
FAINT = 1.0, 1.0, 1.0, 0.45
PAPER = 0.0, 0.0, 0.0, 1.0  # of a diagram
WARNING = 1.0, 0.75, 0.2, 1.0


Colour = Sequence[float] | Floats  # sRGB and alpha, or a row of them for each thing drawn


class Legend(NamedTuple):
    title: str
    swatches: list[tuple[str, Floats]]  # each a name and its colour
    span: tuple[float, float] | None = None  # the ends of the ramp, if there is one
    unit: str = "length"  # for the scene's unit of length, or else the text after a number


class Colouring(NamedTuple):
    mode: str  # the scene's `color_by`
    plain: tuple[float, ...]  # the one colour of the mode "SINGLE"
    avoids_selection: bool  # whether to keep clear of the colours that Blender selects in
    span: tuple[float, float] | None  # the ramp's ends in degrees or units, if they are set
    class_names: tuple[tuple[int, str], ...] = ()


def distinct_from(others: Sequence[Sequence[float]]) -> tuple[float, ...]:
    """The first hit colour that is well apart from all of these RGB, or else the furthest."""
    gaps = np.linalg.norm(_HIT_COLOURS[:, None, :3] - np.array(others), axis=2).min(axis=1)
    return tuple(_HIT_COLOURS[np.minimum(gaps, 0.6).argmax()].tolist())


def colour_hits(result: Result, hits: Hits, colouring: Colouring) -> tuple[Floats, Legend | None]:
    """Colours (H, 4) for `hits`, which are some of the result's, and a legend if they need one."""
    mode = colouring.mode
    if mode == "SINGLE" and "wavelength" in hits.extras:
        return segment_colours(result, hits, colouring.plain), None
    if mode == "SINGLE" or not len(hits):
        return np.tile(colouring.plain, (len(hits), 1)), None

    # Categories each get a colour of a palette.
    palette = COOL_PALETTE if colouring.avoids_selection else PALETTE
    if mode == "OBJECT":
        # The most hit get the colours, in an order that holds still while counts change.
        named = sorted(list(result.counts_by_name)[: len(palette)])
        numbers = [named.index(name) if name in named else len(named) for name in hits.names]
        return _categories("Object", named, np.array(numbers, np.int64)[hits.target], palette)
    if mode == "CLASS":
        counts = np.bincount(hits.semantic_class)
        most_hit = np.sort(np.argsort(-counts)[: min(len(palette), np.count_nonzero(counts))])
        places = np.full(len(counts), len(most_hit), np.int64)
        places[most_hit] = np.arange(len(most_hit), dtype=np.int64)
        known = dict(colouring.class_names)
        names = [f"{number} {known.get(number, '')}" for number in most_hit.tolist()]
        return _categories("Class", names, places[hits.semantic_class], palette)
    if mode == "SIDE":
        return _categories("Side", ["Front", "Back"], 1 - hits.front, palette)
    if mode == "BOUNCE":
        count = min(int(hits.bounce.max()) + 1, len(palette))
        names = list(map(str, range(count)))
        return _categories("Bounce", names, np.minimum(hits.bounce, count), palette)

    # Quantities lie along the ramp.
    span = colouring.span
    if mode == "ANGLE":
        cosine = abs(dots(hits.normal, hits.direction))
        angles = np.degrees(np.arccos(np.minimum(cosine, 1)))
        return _ramp("Angle of Incidence", angles, unit="°", span=span or (0.0, 90.0))
    if mode == "INTENSITY":
        values = hits.extras.get("intensity", np.full(len(hits), np.nan))
        return _ramp("Intensity", values, unit="", span=(0.0, 1.0), no_value="Not read")
    if mode == "TIME":
        return _ramp("Time", hits.time, unit=" s", span=None, no_value="Not timed")
    if mode == "CHANNEL":
        channels = np.where(hits.channel < 0, np.nan, hits.channel)
        return _ramp("Channel", channels, unit="", span=None, no_value="No scanner")
    if mode == "THICKNESS" and not result.frames:  # the targets may have moved in those
        lengths = thickness_at(result.world, hits, result.options.engine)
        return _ramp("Thickness Along the Ray", lengths, unit="length", span=span)
    return _ramp("Distance", hits.distance, unit="length", span=span)


def segment_colours(
    result: Result, hits: Hits, plain: Sequence[float], is_leaving: bool = False
) -> Floats:
    """Colours (H, 4) of the light at `hits`: by wavelength, or `plain` if its source has none.

    Wavelengths that arrive together are white. With `is_leaving`, they must go on together too.
    """
    sources = result.sources
    counts = np.array([len(source.wavelengths) for source in sources.each], np.int64)
    wavelength_count = counts[sources.number_of(hits.ray)]
    is_coloured = wavelength_count > 0

    colours = np.tile(np.array(plain, float), (len(hits), 1))
    colours[is_coloured, :3] = light_colours(hits.wavelength[is_coloured])[:, :3]
    if (wavelength_count > 1).any():
        is_white = leaves_white(result, hits) if is_leaving else arrives_white(result, hits)
        colours[is_white, :3] = 1
    return colours


def _categories(
    title: str, names: list[str], numbers: Integers, palette: Floats
) -> tuple[Floats, Legend]:
    """Colours and a legend for `numbers`, which index `names`. One past the end is for the rest."""
    colours = np.vstack([palette[: len(names)], _DULL if palette is COOL_PALETTE else OTHER])
    labels = [*names, "Other"] if numbers.max() == len(names) else names
    return colours[numbers], Legend(title, list(zip(labels, colours, strict=False)))


def _ramp(
    title: str, values: Floats, unit: str, span: tuple[float, float] | None, no_value: str = "Open"
) -> tuple[Floats, Legend]:
    """Colours and a legend for `values`. The legend calls those that are not finite `no_value`."""
    known = np.isfinite(values)
    swatches = [] if known.all() else [(no_value, OTHER)]
    if not known.any():
        return np.tile(OTHER, (len(values), 1)), Legend(title, swatches)

    # Values that differ only by rounding get one colour, not the whole ramp.
    low, high = span or (float(values[known].min()), float(values[known].max()))
    extent = max(abs(high - low), 1e-6 * high, 1e-300)
    share = (values - low) / np.copysign(extent, high - low)
    colours = np.where(known[:, None], along_ramp(share), OTHER)
    return colours, Legend(title, swatches, span=(low, high), unit=unit)
