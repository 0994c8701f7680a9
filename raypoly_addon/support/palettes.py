"""Colours for numbers, as sRGB and alpha."""

import numpy as np
from numpy.typing import NDArray

Colours = NDArray[np.float64]


def from_hex(codes: str) -> Colours:
    return np.array([[*bytes.fromhex(code), 255] for code in codes.split()], float) / 255


# Viridis, which reads the same with the common kinds of colour blindness.
RAMP = from_hex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725")


def along_ramp(shares: Colours, ramp: Colours = RAMP) -> Colours:
    stops = np.linspace(0, 1, len(ramp))
    return np.stack([np.interp(shares, stops, channel) for channel in ramp.T], axis=-1)


_SPECTRUM = dict(
    zip(
        (380, 420, 450, 486, 510, 550, 588, 610, 650, 780),
        from_hex("8040c0 9040ff 4060ff 00b8ff 00f080 70ff00 ffe000 ff8c00 ff2820 a02020"),
        strict=True,
    )
)
HEAT = from_hex("000004 320a5e 781c6d bc3754 ed6925 fbb61a fcffa4")  # inferno


def light_colours(nanometres: Colours) -> Colours:
    """Bright enough to tell apart on grey. Ultraviolet and infrared take those of the ends."""
    channels = np.array(list(_SPECTRUM.values())).T
    return np.stack([np.interp(nanometres, list(_SPECTRUM), c) for c in channels], axis=-1)
