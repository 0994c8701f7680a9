"""Ray patterns, in a space whose +z is the way the source points.

Each gives origins and unit directions, both (N, 3). With `index`, it gives only those rays of the
pattern, so a large one can be made a slice at a time. With `seed`, rays are scattered at random
rather than spread evenly, the same way for the same seed. Angles are in radians.
"""

import numpy as np

from ..support.arrays import Floats, Indices, Integers
from ..support.checks import require_count
from ..support.limits import MAX_RAYS
from .arithmetic import columns

Pattern = tuple[Floats, Floats]
LEAST_FALLOFF = -5.0  # below 0, a beam is densest at its edge
_GOLDEN_TURN = (3 - 5**0.5) / 2  # the golden angle, as a share of a whole turn


def fan(count: int, angle: float, index: Indices | None = None) -> Pattern:
    """Evenly across `angle`, in the xz plane."""
    # Round a whole circle there is also a gap between the last ray and the first.
    is_closed = angle >= 2 * np.pi - 1e-6
    gaps = count if is_closed else count - 1
    turn = angle * (_indices(count, index) - (count - 1) / 2) / max(gaps, 1)
    return _from_origin(np.sin(turn), 0.0, np.cos(turn))


def cone(
    count: int, angle: float, seed: int | None = None, index: Indices | None = None
) -> Pattern:
    """Equal solid angles, within a cone whose full opening is `angle`."""
    share, azimuth = _spiral(count, seed, index)
    drop = share * 2 * np.sin(angle / 4) ** 2  # 1 - cos, which grows as the solid angle does
    width = np.sqrt(drop * (2 - drop))
    return _from_origin(width * np.cos(azimuth), width * np.sin(azimuth), 1 - drop)


def sphere(count: int, seed: int | None = None, index: Indices | None = None) -> Pattern:
    """Equal solid angles, in every direction."""
    return cone(count, 2 * np.pi, seed, index)


def disc(
    count: int,
    diameter: float,
    hole: float = 0.0,
    seed: int | None = None,
    index: Indices | None = None,
) -> Pattern:
    """Parallel rays from equal areas of a disc, leaving out a middle of diameter `hole`."""
    if not 0 <= hole <= diameter:
        raise ValueError(f"the hole ({hole:g}) must fit within the diameter ({diameter:g})")
    share, azimuth = _spiral(count, seed, index)
    radius = np.sqrt(hole**2 + share * (diameter**2 - hole**2)) / 2
    return _parallel(radius * np.cos(azimuth), radius * np.sin(azimuth))


def gaussian_disc(
    count: int,
    diameter: float,
    hole: float,
    falloff: float,
    seed: int | None = None,
    index: Indices | None = None,
) -> Pattern:
    """As `disc`, with rays as dense as exp(-2 falloff r^2), where r is 1 at its edge."""
    if not 0 <= hole <= diameter:
        raise ValueError(f"the hole ({hole:g}) must fit within the diameter ({diameter:g})")
    share, azimuth = _spiral(count, seed, index)
    radius = gaussian_radii(share, falloff, hole / (diameter or 1)) * diameter / 2
    return _parallel(radius * np.cos(azimuth), radius * np.sin(azimuth))


def gaussian_cone(
    count: int, angle: float, falloff: float, seed: int | None = None, index: Indices | None = None
) -> Pattern:
    """Rays from a point to those of a `gaussian_disc`, which it sees under this full angle."""
    if angle >= np.pi:
        raise ValueError("a cone with a falloff must be narrower than 180 degrees")
    share, azimuth = _spiral(count, seed, index)
    tilt = np.arctan(gaussian_radii(share, falloff) * np.tan(angle / 2))
    width = np.sin(tilt)
    return _from_origin(width * np.cos(azimuth), width * np.sin(azimuth), np.cos(tilt))


def gaussian_radii(share: Floats | float, falloff: Floats | float, inner: float = 0.0) -> Floats:
    """The radii, from `inner` to 1, that hold these shares of a Gaussian beam's power."""
    lost = np.expm1(-2 * falloff * (1 - inner**2))
    return np.asarray(np.sqrt(inner**2 - np.log1p(share * lost) / (2 * falloff)))


def grid(
    across: int, down: int, width: float, height: float, index: Indices | None = None
) -> Pattern:
    """Parallel rays from the middles of a rectangle's cells."""
    x, y = cell_centres(across, down, index)
    return _parallel((x - 0.5) * width, (y - 0.5) * height)


def scanner(
    channels: int, steps: int, lowest: float, highest: float, index: Indices | None = None
) -> Pattern:
    """A column of channels, between two elevations, spun once round z from +x."""
    step, channel = np.divmod(_indices(channels * steps, index), channels)
    share = channel / (channels - 1) if channels > 1 else 0.5 + channel
    elevation = lowest + (highest - lowest) * share
    azimuth = 2 * np.pi * step / steps
    level = np.cos(elevation)
    return _from_origin(level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation))


def cell_centres(across: int, down: int, index: Indices | None = None) -> tuple[Floats, Floats]:
    """x and y in the unit square, in reading order from the top left."""
    row, column = np.divmod(_indices(across * down, index), across)
    return (column + 0.5) / across, 1 - (row + 0.5) / down


def lattice(count: int) -> tuple[Floats, Floats]:
    """x and y spread evenly over the unit square, in no rows or columns."""
    share, azimuth = _spiral(count, None, None)
    return share, (azimuth / (2 * np.pi) + 0.5 / count) % 1


def grid_shape(count: int, aspect: float) -> tuple[int, int]:
    """Columns and rows of nearly square cells, at most `count` in all."""
    down = min(max(round((count / aspect) ** 0.5), 1), count)
    return count // down, down


def _indices(count: int, index: Indices | None) -> Indices:
    require_count("the number of rays", count, 1, MAX_RAYS)
    return np.arange(count, dtype=np.int64) if index is None else index


def _spiral(count: int, seed: int | None, index: Indices | None) -> tuple[Floats, Floats]:
    """A share of the area in [0, 1), and an azimuth."""
    index = _indices(count, index)
    if seed is not None:
        return random_shares(2 * index, seed), 2 * np.pi * random_shares(2 * index + 1, seed)
    turns = index * _GOLDEN_TURN
    offset = 0.5 if count > 1 else 0.0  # a lone ray is at the very middle
    return (index + offset) / count, 2 * np.pi * (turns - np.floor(turns))


def random_shares(counter: Integers, seed: int | tuple[int, ...]) -> Floats:
    """A number in [0, 1) for each counter, by SplitMix64, which needs none of those before it."""
    start = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    bits = start + counter.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return (bits >> np.uint64(11)) / 2.0**53


def _from_origin(x: Floats, y: Floats | float, z: Floats) -> Pattern:
    return np.zeros((len(x), 3)), columns((x, y, z))


def _parallel(x: Floats, y: Floats) -> Pattern:
    return columns((x, y, 0.0)), columns((np.zeros(len(x)), 0.0, 1.0))
