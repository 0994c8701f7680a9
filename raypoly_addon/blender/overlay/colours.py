"""A colour for each hit, and the legend that explains them. No GPU calls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Array
from ...tracing.hits import Hits
from ...tracing.jobs import Result
from ...tracing.thickness import thickness_at


def _from_hex(codes: str) -> Array:
    return np.array([[*bytes.fromhex(code), 255] for code in codes.split()]) / 255


# Both can be told apart with the common kinds of colour blindness: viridis, and Okabe and Ito's.
RAMP = _from_hex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725")
PALETTE = _from_hex("e69f00 56b4e9 009e73 f0e442 0072b2 d55e00 cc79a7")
OTHER = _from_hex("d9d9d9")[0]


Colour = Sequence[float] | Array  # sRGB and alpha, or a row of them for each thing drawn


class Legend(NamedTuple):
    title: str
    swatches: list[tuple[str, Array]]
    span: tuple[float, float] | None = None  # the ends of the ramp, if there is one
    unit: str = "length"


def colour_hits(result: Result, hits: Hits, mode: str, plain: Array) -> tuple[Array, Legend | None]:
    """(H, 4) sRGB for `hits`, which are some of the result's."""
    if mode == "SINGLE" or not len(hits):
        return np.tile(plain, (len(hits), 1)), None
    if mode == "OBJECT":
        # The most hit get the colours, in an order that holds still while counts change.
        named = sorted(list(result.counts_by_name)[: len(PALETTE)])
        numbers = [named.index(name) if name in named else len(named) for name in hits.names]
        return _categories("Object", named, np.array(numbers)[hits.target])
    if mode == "SIDE":
        return _categories("Side", ["Front", "Back"], 1 - hits.front)
    if mode == "BOUNCE":
        count = min(int(hits.bounce.max()) + 1, len(PALETTE))
        return _categories("Bounce", list(map(str, range(count))), np.minimum(hits.bounce, count))
    if mode == "ANGLE":
        cosine = abs(np.einsum("ij,ij->i", hits.normal, hits.direction))
        return _ramp("Angle of Incidence", np.degrees(np.arccos(np.minimum(cosine, 1))), "°")
    if mode == "THICKNESS":
        return _ramp("Thickness", thickness_at(result.world, hits, result.options.engine), "length")
    return _ramp("Distance", hits.distance, "length")


def _categories(title: str, names: list[str], numbers: Array) -> tuple[Array, Legend]:
    colours = np.vstack([PALETTE[: len(names)], OTHER])
    labels = [*names, "Other"] if numbers.max() == len(names) else names
    return colours[numbers], Legend(title, list(zip(labels, colours, strict=False)))


def _ramp(title: str, values: Array, unit: str) -> tuple[Array, Legend]:
    known = np.isfinite(values)
    swatches = [] if known.all() else [("Open", OTHER)]
    if not known.any():
        return np.tile(OTHER, (len(values), 1)), Legend(title, swatches)
    low, high = (0.0, 90.0) if unit == "°" else (values[known].min(), values[known].max())
    # Values that differ only by rounding get one colour, not the whole ramp.
    share = (values - low) / max(high - low, 1e-6 * high, 1e-300)
    stops = np.linspace(0, 1, len(RAMP))
    colours = np.column_stack([np.interp(share, stops, channel) for channel in RAMP.T])
    return np.where(known[:, None], colours, OTHER), Legend(title, swatches, (low, high), unit)
