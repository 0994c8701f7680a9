"""Depth, normal and irradiance images and pictures, in uncompressed float32 OpenEXR or in PNG."""

import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..casting.results import Result
from ..support.arrays import Floats
from ..support.palettes import HEAT, along_ramp
from .atomic import replacing

NO_DEPTH = 1e10  # what Blender's own depth pass holds where there is nothing


def image_paths(path: Path) -> list[Path]:
    """The depth and the normal image that a name stands for."""
    return [path.with_name(f"{path.stem}_{name}.exr") for name in ("depth", "normal")]


def write_images(path: Path, result: Result) -> list[Path]:
    """Write NAME_depth.exr and NAME_normal.exr from first hits. Alpha is 0 at a miss."""
    picture = result.sources.each[0].picture
    if picture is None or len(result.sources.each) > 1 or result.options.query == "OCCLUDED":
        raise ValueError(f"cannot write {path}: images need the hits of one camera or view grid")
    hits = result.hits[result.hits.first]
    depth, normal = np.zeros((2, picture.width * picture.height, 4), np.float32)
    depth[:, :3] = NO_DEPTH
    depth[hits.ray, :3] = (hits.distance * (hits.direction @ picture.forward))[:, None]
    normal[hits.ray, :3] = hits.normal
    depth[hits.ray, 3] = 1
    normal[hits.ray, 3] = 1

    depth_path, normal_path = image_paths(path)
    with replacing(depth_path) as depth_stream, replacing(normal_path) as normal_stream:
        _write_exr(depth_stream, depth.reshape(picture.height, picture.width, 4))
        _write_exr(normal_stream, normal.reshape(picture.height, picture.width, 4))
    return [depth_path, normal_path]


def write_map(path: Path, values: Floats) -> None:
    """Write values (rows, columns), top row first: as they are in EXR, or as colours in PNG."""
    if path.suffix.lower() not in (".exr", ".png"):
        raise ValueError(f"cannot write {path}: the name must end in .png or .exr")
    with replacing(path) as stream:
        if path.suffix.lower() == ".exr":
            _write_exr(stream, np.stack([values, values, values, np.ones(values.shape)], axis=-1))
        else:
            colours = along_ramp(values / (values.max() or 1), HEAT)
            _write_png(stream, np.round(255 * colours).astype(np.uint8))


def write_picture(path: Path, pixels: NDArray[np.uint8]) -> None:
    """Write sRGB pixels (rows, columns, RGBA), top row first, as PNG."""
    with replacing(path) as stream:
        _write_png(stream, pixels)


def _write_png(stream: BinaryIO, pixels: NDArray[np.uint8]) -> None:
    """From (rows, columns, RGBA), the top row first."""
    height, width, _ = pixels.shape
    rows = pixels.reshape(height, -1)
    rows = np.pad(rows, ((0, 0), (1, 0)))  # each starts with its filter, and 0 is none
    header = struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0)  # 8 bits a channel, RGBA
    stream.write(b"\x89PNG\r\n\x1a\n")
    for kind, data in ((b"IHDR", header), (b"IDAT", zlib.compress(rows.tobytes())), (b"IEND", b"")):
        checksum = zlib.crc32(kind + data)
        stream.write(struct.pack(">I", len(data)) + kind + data + struct.pack(">I", checksum))


def _write_exr(stream: BinaryIO, pixels: Floats) -> None:
    """From (rows, columns, RGBA), the top row first."""
    height, width, _ = pixels.shape

    # The header lists the channels in alphabetical order, each as float32 at full resolution.
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    channels = b"".join(struct.pack("<2si4x2i", bytes([name]), 2, 1, 1) for name in b"ABGR")
    attributes = [
        ("channels", "chlist", channels + b"\0"),
        ("compression", "compression", b"\0"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
        ("pixelAspectRatio", "float", struct.pack("<f", 1)),
        ("screenWindowCenter", "v2f", struct.pack("<2f", 0, 0)),
        ("screenWindowWidth", "float", struct.pack("<f", 1)),
    ]
    header = struct.pack("<2i", 20000630, 2)  # the magic number and the version
    for name, kind, value in attributes:
        header += f"{name}\0{kind}\0".encode() + struct.pack("<i", len(value)) + value

    # A table of where each scan line starts follows it, and then the lines, channel by channel.
    lines = np.empty(height, [("y", "<i4"), ("size", "<i4"), ("values", "<f4", (4, width))])
    lines["y"] = np.arange(height, dtype=np.int64)
    lines["size"] = 16 * width
    lines["values"] = pixels[:, :, ::-1].swapaxes(1, 2)
    offsets = len(header) + 1 + 8 * height + lines.itemsize * np.arange(height, dtype=np.int64)
    stream.write(header + b"\0" + offsets.astype("<u8").tobytes() + lines.tobytes())
