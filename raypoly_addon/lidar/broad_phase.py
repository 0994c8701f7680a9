"""Which rays may meet which boxes: packets of neighbouring rays are tried first, and then each ray.

A packet's origins and directions each fill a box. By interval arithmetic, some ray of it can be
within a box's sides at the distance t only if, for each of the six, start + t * slope <= side. For
a high side, start and slope are the packet's least. For a low side they are its greatest, and all
is negated.
"""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Flags, Floats, Indices

_SMALL = 16  # rays in a small packet
_LARGE = 16  # small packets in a large one
_TESTS_AT_ONCE = 1 << 15
_PACKETS_AT_ONCE = 1 << 10  # their rays stay in the processor's cache
_PAIRS_AT_ONCE = 1 << 16

# The rows of packed rays.
_ORIGINS = slice(0, 3)
_DIRECTIONS = slice(3, 6)
_FAR = 6
# The rows of packets' bounds. Each is the least of its rays' values.
_STARTS = slice(0, 6)
_SLOPES = slice(6, 12)
_NEGATED_FAR = 12


def candidate_pairs(
    origins: Floats, directions: Floats, far: Floats, boxes: Floats
) -> Iterator[tuple[Indices, Indices]]:
    """Batches of a ray and a box that it meets within `far`, or nearly. The boxes are (6, M)."""
    if not (len(origins) and boxes.size):
        return
    rays = _packed(origins, directions, far)
    found: list[Indices] = []
    for packet, box in _packet_pairs(rays, boxes):
        pair, place = np.nonzero(_rays_meet(rays.take(packet, axis=2), boxes.take(box, axis=1)).T)
        found.append(np.array([packet[pair] * _SMALL + place, box[pair]], np.int64))
        if sum(part.shape[1] for part in found) >= _PAIRS_AT_ONCE:
            yield _real_pairs(found, len(origins))
    if sum(part.shape[1] for part in found):
        yield _real_pairs(found, len(origins))


def _packed(origins: Floats, directions: Floats, far: Floats) -> Floats:
    """(7, _SMALL, P): the rays by small packet. The last ray is repeated to fill its own."""
    whole = len(origins) // _SMALL
    rays = np.empty((7, _SMALL, -(-len(origins) // _SMALL)))
    for row, values in zip(rays, (*origins.T, *directions.T, far), strict=True):
        row[:, :whole] = values[: whole * _SMALL].reshape(whole, _SMALL).T
        row[:, whole:] = values[-1]
        rest = values[whole * _SMALL :]
        row[: len(rest), -1] = rest
    return rays


def _packet_pairs(rays: Floats, boxes: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Batches of a small packet and a box that it may meet."""
    least = rays[:_FAR].min(axis=1)
    most = rays.max(axis=1)
    bounds = least[_ORIGINS], -most[_ORIGINS], least[_DIRECTIONS], -most[_DIRECTIONS], -most[_FAR]
    small = np.vstack(bounds) + 0.0  # which leaves no -0
    count = small.shape[1]
    large = np.minimum.reduceat(small, np.arange(0, count, _LARGE, dtype=np.int64), axis=1)
    sides = np.vstack([boxes[3:], -boxes[:3]])

    boxes_at_once = max(_TESTS_AT_ONCE // large.shape[1], 1)
    for first in range(0, boxes.shape[1], boxes_at_once):
        # Try every large packet, and then the small ones in those that pass.
        some_sides = sides[:, first : first + boxes_at_once, None]
        own_box, large_packet = np.nonzero(_packets_meet(large[:, None], some_sides))
        packet = (large_packet[:, None] * _LARGE + np.arange(_LARGE, dtype=np.int64)).ravel()
        box = (own_box + first).repeat(_LARGE)
        passes = _packets_meet(small.take(packet, axis=1, mode="clip"), sides.take(box, axis=1))
        passed = np.flatnonzero(passes & (packet < count))
        for start in range(0, len(passed), _PACKETS_AT_ONCE):
            some = passed[start : start + _PACKETS_AT_ONCE]
            yield packet[some], box[some]


def _packets_meet(packets: Floats, sides: Floats) -> Flags:
    # A rising slope limits t from above, and a falling one from below.
    with np.errstate(all="ignore"):
        limits = (sides - packets[_STARTS]) / packets[_SLOPES]
    is_rising = packets[_SLOPES] >= 0
    latest = np.fmin.reduce(np.where(is_rising, limits, np.inf))
    earliest = np.where(is_rising, 0.0, limits).max(axis=0)
    return np.asarray(earliest <= np.fmin(latest, -packets[_NEGATED_FAR]))


def _rays_meet(rays: Floats, boxes: Floats) -> Flags:
    """(_SMALL, P), by the slab test. A ray that runs in a box's side passes."""
    with np.errstate(all="ignore"):
        at_low = (boxes[:3, None] - rays[_ORIGINS]) / rays[_DIRECTIONS]
        at_high = (boxes[3:, None] - rays[_ORIGINS]) / rays[_DIRECTIONS]
    entries = np.fmax.reduce(np.minimum(at_low, at_high), initial=0)
    exits = np.fmin.reduce(np.maximum(at_low, at_high))
    return np.asarray(entries <= np.fmin(exits, rays[_FAR]))


def _real_pairs(found: list[Indices], ray_count: int) -> tuple[Indices, Indices]:
    """Empty the list of (2, N) pairs. Returns them, less those whose rays only filled a packet."""
    ray, box = np.hstack(found)
    found.clear()
    return ray[ray < ray_count], box[ray < ray_count]
