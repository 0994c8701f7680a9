"""Colours for numbers, as sRGB and alpha."""

import numpy as np
from numpy.typing import NDArray

Colours = NDArray[np.float64]


def from_hex(codes: str) -> Colours:
    return np.array([[*bytes.fromhex(code), 255] for code in codes.split()]) / 255


# Viridis, which reads the same with the common kinds of colour blindness.
RAMP = from_hex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725")


def along_ramp(shares: Colours, ramp: Colours = RAMP) -> Colours:
    stops = np.linspace(0, 1, len(ramp))
    return np.stack([np.interp(shares, stops, channel) for channel in ramp.T], axis=-1)
