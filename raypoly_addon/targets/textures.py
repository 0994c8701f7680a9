"""A number that varies over a surface: an image under a UV map, and arithmetic on images."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..support.arrays import Floats, Indices
from ..support.palettes import to_linear

RENDER_MAP = ""  # names the UV map that a render uses where a texture names none
UvMaps: TypeAlias = Mapping[str, Floats]  # (H, 2) for each name

OPERATIONS: dict[str, Callable[..., Floats]] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "LESS_THAN": lambda a, b: np.where(a < b, 1.0, 0.0),
    "GREATER_THAN": lambda a, b: np.where(a > b, 1.0, 0.0),
    "ROUND": lambda a: np.floor(a + 0.5),
    "CLAMP": lambda a: np.clip(a, 0, 1),
    "MIX": lambda share, a, b: a + np.clip(share, 0, 1) * (b - a),
}


@dataclass(frozen=True)
class Pixels:
    """One channel of an image. Its checksum stands for it in comparisons."""

    values: Floats = field(compare=False)  # (rows, columns), from the bottom left
    checksum: int
    is_srgb: bool = False  # whether they are encoded. As in Cycles, they are blended that way


@dataclass(frozen=True)
class Image:
    pixels: Pixels
    uv_map: str = RENDER_MAP
    mapping: tuple[float, ...] = (1, 0, 0, 0, 1, 0)  # a 2x3 matrix, applied to (u, v, 1)
    extension: str = "REPEAT"  # beyond its edges; or "EXTEND", "CLIP" or "MIRROR"
    is_nearest: bool = False  # or else bilinear

    def at(self, uvs: UvMaps) -> Floats:
        values = self._as_stored(uvs)
        return to_linear(values) if self.pixels.is_srgb else values

    def _as_stored(self, uvs: UvMaps) -> Floats:
        mapping = np.reshape(self.mapping, (2, 3))
        mapped = np.nan_to_num(uvs[self.uv_map] @ mapping[:, :2].T + mapping[:, 2])
        x, y = np.clip(mapped * self.pixels.values.shape[::-1], -1e15, 1e15).T
        if self.is_nearest:
            return self._texels(np.floor(x).astype(np.int64), np.floor(y).astype(np.int64))

        # Blend the four texels whose middles are round the point.
        left = np.floor(x - 0.5).astype(np.int64)
        below = np.floor(y - 0.5).astype(np.int64)
        mix = OPERATIONS["MIX"]
        lower, upper = (
            mix(x - 0.5 - left, self._texels(left, row), self._texels(left + 1, row))
            for row in (below, below + 1)
        )
        return mix(y - 0.5 - below, lower, upper)

    def _texels(self, column: Indices, row: Indices) -> Floats:
        values = self.pixels.values
        height, width = values.shape
        texels = values[self._wrapped(row, height), self._wrapped(column, width)].astype(float)
        if self.extension == "CLIP":
            texels[(row < 0) | (row >= height) | (column < 0) | (column >= width)] = 0
        return texels

    def _wrapped(self, index: Indices, size: int) -> Indices:
        if self.extension == "REPEAT":
            return index % size
        if self.extension == "MIRROR":
            index = index % (2 * size)
            return np.minimum(index, 2 * size - 1 - index)
        return np.clip(index, 0, size - 1)


@dataclass(frozen=True)
class Operation:
    name: str  # a key of OPERATIONS
    inputs: tuple["Texture", ...]

    def at(self, uvs: UvMaps) -> Floats:
        return OPERATIONS[self.name](*(value_at(each, uvs) for each in self.inputs))


@dataclass(frozen=True)
class Ramp:
    """A curve through evenly spaced values, for an input from 0 to 1."""

    values: tuple[float, ...]
    inputs: tuple["Texture"]

    def at(self, uvs: UvMaps) -> Floats:
        places = np.linspace(0, 1, len(self.values))
        return np.asarray(np.interp(value_at(self.inputs[0], uvs), places, self.values))


Texture: TypeAlias = float | Image | Operation | Ramp


def value_at(texture: Texture, uvs: UvMaps) -> Floats | float:
    """(H,), or one number if it is the same everywhere."""
    return texture if isinstance(texture, float | int) else texture.at(uvs)


def operation(name: str, *inputs: Texture) -> Texture:
    """The result of one of the `OPERATIONS`. It is a plain number if the inputs are."""
    result = Operation(name, inputs)
    return result if uv_maps_of(result) else float(result.at({}))


def uv_maps_of(texture: Texture) -> set[str]:
    """The names of the UV maps that it needs."""
    if isinstance(texture, float | int):
        return set()
    if isinstance(texture, Image):
        return {texture.uv_map}
    return set().union(*map(uv_maps_of, texture.inputs))
