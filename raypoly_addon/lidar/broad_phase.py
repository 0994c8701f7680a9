"""Which rays may meet which boxes, by interval arithmetic on packets of neighbouring rays.

A packet's origins and directions each fill a box. Some ray of it can be within a box's sides at
the distance t only if, for each of the six sides, start + t * slope <= side. For a high side,
start and slope are the packet's least. For a low side they are its greatest, and all is negated.
"""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Flags, Floats, Indices

_SMALL = 16  # rays in a small packet
_LARGE = 16  # small packets in a large one
_TESTS_AT_ONCE = 1 << 15
_PAIRS_AT_ONCE = 1 << 17

# The rows of packets' bounds. Each is the least of its rays' values.
_STARTS = slice(0, 6)
_SLOPES = slice(6, 12)
_NEGATED_FAR = 12


def candidate_pairs(
    origins: Floats, directions: Floats, far: Floats, boxes: Floats
) -> Iterator[tuple[Indices, Indices]]:
    """Batches of a ray and a box that it may meet within `far`. The boxes are (6, M)."""
    if not (len(origins) and boxes.size):
        return
    small = _packets_of(origins, directions, far)
    large = np.minimum.reduceat(small, np.arange(0, small.shape[1], _LARGE, dtype=np.int64), axis=1)
    sides = np.vstack([boxes[3:], -boxes[:3]])

    boxes_at_once = max(_TESTS_AT_ONCE // large.shape[1], 1)
    for first in range(0, boxes.shape[1], boxes_at_once):
        # Try every large packet, and then the small ones in those that pass.
        some_sides = sides[:, first : first + boxes_at_once, None]
        own_box, large_packet = np.nonzero(_may_meet(large[:, None], some_sides))
        packet, box = _members(large_packet, own_box + first, _LARGE, small.shape[1])
        passed = np.flatnonzero(_may_meet(small.take(packet, axis=1), sides.take(box, axis=1)))

        for start in range(0, len(passed), _PAIRS_AT_ONCE // _SMALL):
            some = passed[start : start + _PAIRS_AT_ONCE // _SMALL]
            yield _members(packet[some], box[some], _SMALL, len(origins))


def _packets_of(origins: Floats, directions: Floats, far: Floats) -> Floats:
    """(13, P): the bounds of the small packets."""
    firsts = np.arange(0, len(origins), _SMALL, dtype=np.int64)
    rows = []
    for vectors in (origins, directions):
        rows += [np.minimum.reduceat(axis, firsts) for axis in vectors.T]
        rows += [-np.maximum.reduceat(axis, firsts) for axis in vectors.T]
    return np.array([*rows, -np.maximum.reduceat(far, firsts)]) + 0.0  # which leaves no -0


def _may_meet(packets: Floats, sides: Floats) -> Flags:
    # A rising slope limits t from above, and a falling one from below.
    with np.errstate(all="ignore"):
        limits = (sides - packets[_STARTS]) / packets[_SLOPES]
    is_rising = packets[_SLOPES] >= 0
    latest = np.fmin.reduce(np.where(is_rising, limits, -packets[_NEGATED_FAR]))
    earliest = np.where(is_rising, 0.0, limits).max(axis=0, initial=0)
    return np.asarray(~(earliest > np.fmin(latest, -packets[_NEGATED_FAR])))


def _members(packet: Indices, box: Indices, size: int, count: int) -> tuple[Indices, Indices]:
    """Each pair as one for every member of its packet. There are `count` members in all."""
    member = (packet[:, None] * size + np.arange(size, dtype=np.int64)).ravel()
    exists = member < count
    return member[exists], box.repeat(size)[exists]
