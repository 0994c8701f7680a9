"""Where the surfaces of a Zemax file are: thicknesses, coordinate breaks, tilts and decentres."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..optics.poses import shifted, turned
from ..support.arrays import Floats
from .zmx_records import Records

_BEFORE = 1  # the two SCBD lines of a surface
_AFTER = 2
_AS_GIVEN = 0  # what the second of them does
_SAME_AGAIN = 1
_UNDONE = 2


def kind_of(record: Records) -> str:
    return record.word("TYPE", "STANDARD").upper()


def parameters_of(record: Records, count: int) -> list[float]:
    """The first so many of a surface's numbered parameters, from 1."""
    given = {row[0]: row[1] for row in record.rows("PARM", least=2, most=2)}
    return [given.get(number, 0.0) for number in range(1, count + 1)]


def poses_of(records: Sequence[Records]) -> Iterator[Floats]:
    """A (4, 4) matrix for each surface. The first starts from the origin, along +z."""
    pose = np.eye(4)
    for number, record in enumerate(records, 1):
        before, after = _own_moves(number, record)
        pose = pose @ before
        if kind_of(record) == "COORDBRK":
            *amounts, order = parameters_of(record, 6)
            pose = pose @ _move(amounts, tilts_first=bool(order))
        yield pose @ _slant(record)

        thickness = record.number("DISZ")
        if not math.isfinite(thickness) and number < len(records):
            raise ValueError(f"surface {number}: only the object can be infinitely far")
        pose = pose @ after @ shifted(z=thickness if number < len(records) else 0.0)


def _move(amounts: Sequence[float], tilts_first: bool) -> Floats:
    """From decentres along x and y, and tilts in degrees. Each acts in the axes that it finds."""
    x, y, *tilts = amounts
    steps = [shifted(x, y), *(turned(axis, math.radians(tilt)) for axis, tilt in enumerate(tilts))]
    return np.asarray(np.linalg.multi_dot(steps[::-1] if tilts_first else steps))


def _own_moves(number: int, record: Records) -> tuple[Floats, Floats]:
    """The tilt and decentre that a surface has before it, and those after it."""
    before: Floats = np.eye(4)
    after: Floats = np.eye(4)
    for side, order, mode, *amounts in sorted(record.rows("SCBD", least=3, most=8)):
        move = _move(amounts, tilts_first=bool(order))
        if side == _BEFORE:
            before = move
        elif side == _AFTER and mode in (_AS_GIVEN, _SAME_AGAIN, _UNDONE):
            after = {
                _AS_GIVEN: move,
                _SAME_AGAIN: before,
                _UNDONE: np.linalg.inv(before).astype(np.float64),
            }[int(mode)]
        else:
            raise ValueError(
                f"surface {number} takes its tilt from another, which is not supported"
            )
    return before, after


def _slant(record: Records) -> Floats:
    """A surface of the type Tilted is the plane z = a x + b y. It does not turn the axis."""
    if kind_of(record) != "TILTSURF":
        return np.eye(4)
    a, b = parameters_of(record, 2)
    return turned(1, -math.atan(a)) @ turned(0, math.atan(b / math.hypot(1, a)))
