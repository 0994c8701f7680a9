"""Colours for numbers, as sRGB and alpha."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats

Colours = NDArray[np.float64]


def from_hex(codes: str) -> Colours:
    """(N, 4) opaque colours, from codes such as "ff8c00" with spaces between."""
    return np.array([[*bytes.fromhex(code), 255] for code in codes.split()], float) / 255


# Viridis, which reads the same with the common kinds of colour blindness.
RAMP = from_hex("440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725")
HEAT = from_hex("000004 320a5e 781c6d bc3754 ed6925 fbb61a fcffa4")  # inferno

# The colour of light at some wavelengths, in nanometres.
_WAVELENGTHS = (380, 420, 450, 486, 510, 550, 588, 610, 650, 780)
_SPECTRUM = from_hex("8040c0 9040ff 4060ff 00b8ff 00f080 70ff00 ffe000 ff8c00 ff2820 a02020")


def along_ramp(shares: Floats, ramp: Colours = RAMP) -> Colours:
    """(..., 4): the colour at each share of the ramp, from 0 to 1."""
    return _interpolated(shares, np.linspace(0, 1, len(ramp)), ramp)


def light_colours(nanometres: Floats) -> Colours:
    """(..., 4): the colour of each wavelength, bright enough to tell apart on grey.

    Ultraviolet and infrared take those of the ends.
    """
    return _interpolated(nanometres, _WAVELENGTHS, _SPECTRUM)


def _interpolated(values: Floats, stops: ArrayLike, colours: Colours) -> Colours:
    stops = np.asarray(stops, np.float64)
    return np.stack([np.interp(values, stops, channel) for channel in colours.T], axis=-1)


def to_linear(srgb: Floats) -> Floats:
    """The linear light of sRGB values, both from 0 to 1."""
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: Floats) -> Floats:
    """The inverse of `to_linear`."""
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
