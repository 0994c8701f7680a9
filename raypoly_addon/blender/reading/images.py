"""One channel of an image, as a shader sees it."""

import zlib

import bpy
import numpy as np

from ...support.arrays import Floats
from ...support.palettes import to_linear, to_srgb
from ...targets.textures import Pixels

LUMINANCE = 0.2126, 0.7152, 0.0722
CHANNELS = ("Red", "Green", "Blue", "Alpha")
# By the image's session_uid, and then by the other arguments of `pixels_of`.
KnownImages = dict[int, dict[tuple[str, int | None], Pixels]]


class UnfollowableError(Exception):
    """A shader's value comes from something that RayPoly does not work out. The text names it."""


def pixels_of(
    image: bpy.types.Image, channel: str, longest_side: int | None, known: KnownImages
) -> Pixels:
    """`channel` is one of CHANNELS, or "Color" for the luminance. A longer image is shrunk."""
    readings = known.setdefault(image.session_uid, {})
    if (channel, longest_side) not in readings:
        readings[channel, longest_side] = _read(image, channel, longest_side)
    return readings[channel, longest_side]


def _read(image: bpy.types.Image, channel: str, longest_side: int | None) -> Pixels:
    if image.source not in ("FILE", "GENERATED"):
        raise UnfollowableError(f"'{image.name}', which is no single image")
    was_loaded = image.has_data
    width, height = image.size
    if not width * height:
        raise UnfollowableError(f"the image '{image.name}', whose file is missing")
    texels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(texels.ravel())
    if longest_side:
        texels = _shrunk(texels, longest_side)

    # Blender hands over the colours of a byte image as they are encoded.
    space = image.colorspace_settings
    is_linear = image.is_float or space.is_data or space.name.startswith("Linear")
    is_srgb = channel != "Alpha" and not is_linear
    colours = [texels[..., min(index, image.channels - 1)] for index in range(3)]
    if channel == "Alpha":
        has_alpha = image.channels == 4 and image.alpha_mode != "NONE"
        values = texels[..., 3] if has_alpha else np.ones((1, 1))
    elif channel == "Color":
        values = _luminance(colours, is_srgb)
    else:
        values = colours[CHANNELS.index(channel)]
    if not was_loaded:
        image.buffers_free()

    # Half precision is finer than a byte, and keeps a scene's textures small.
    kept = np.clip(np.nan_to_num(values), -6e4, 6e4).astype(np.float16)
    return Pixels(kept, zlib.crc32(kept.data, zlib.crc32(repr(kept.shape).encode())), is_srgb)


def _shrunk(texels: Floats, longest_side: int) -> Floats:
    """(rows, columns, K), each the mean of a block."""
    for axis in (0, 1):
        size = texels.shape[axis]
        if size > longest_side:
            bounds = np.arange(longest_side + 1, dtype=np.int64) * size // longest_side
            counts = np.expand_dims(np.diff(bounds).astype(np.float32), (1 - axis, 2))
            texels = np.add.reduceat(texels, bounds[:-1], axis=axis) / counts
    return texels


def _luminance(colours: list[Floats], is_srgb: bool) -> Floats:
    """Encoded as the red, green and blue are."""
    decoded = to_linear(np.linspace(0, 1, 256, dtype=np.float32))
    total = np.zeros(colours[0].shape, np.float32)
    for weight, values in zip(LUMINANCE, colours, strict=True):
        total += weight * (
            decoded.take((values * 255 + 0.5).astype(np.uint8)) if is_srgb else values
        )
    return to_srgb(total) if is_srgb else total
