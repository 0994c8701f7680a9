"""One ray's crossings so far, and their reduction to one hit a point.

The list is a table of float64. Row 0 is its header; each later row is a crossing.
"""

from typing import Any

from ...geometry.arithmetic import Real
from ..query import ALL, ANY, same_point, wanted
from .jit import called, inlined

COUNT, LIMIT, NEAR, FAR, MODE, SKIP_BACK, CAPACITY = range(7)
T, ERROR, TARGET, FACE, CODE = range(5)
ROW = 8


@inlined
def offer(
    found: Any, t: Real, error: Real, target: int, face: Real, code: int, front: bool
) -> None:
    if not wanted(t, front, found[NEAR], found[FAR], found[SKIP_BACK] != 0):
        return
    if t - error > found[LIMIT]:
        return
    found[COUNT] += 1
    if found[COUNT] <= found[CAPACITY]:
        row = ROW * int(found[COUNT])
        found[row + T], found[row + ERROR], found[row + TARGET] = t, error, target
        found[row + FACE], found[row + CODE] = face, code
    if found[MODE] != ALL:
        found[LIMIT] = -1.0 if found[MODE] == ANY else min(found[LIMIT], t + error)


@inlined
def _copy(found: Any, source: int, destination: int) -> None:
    for column in range(CODE + 1):
        found[ROW * destination + column] = found[ROW * source + column]


@inlined
def _before(found: Any, a: int, b: int, major: int, minor: int) -> bool:
    first, second = found[ROW * a + major], found[ROW * b + major]
    return bool(
        first < second or (first == second and found[ROW * a + minor] < found[ROW * b + minor])
    )


@called
def _sort(found: Any, count: int, major: int, minor: int) -> None:
    """Shell sort, with the row after the last as the spare."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for row in range(gap + 1, count + 1):
            _copy(found, row, count + 1)
            while row > gap and _before(found, count + 1, row - gap, major, minor):
                _copy(found, row - gap, row)
                row -= gap
            _copy(found, count + 1, row)


@called
def reduce(found: Any) -> int:
    """Leave the hits in order from row 1, and return how many there are."""
    count = 0
    for row in range(1, int(found[COUNT]) + 1):
        if found[ROW * row + T] - found[ROW * row + ERROR] <= found[LIMIT]:
            count += 1
            _copy(found, row, count)
    _sort(found, count, TARGET, T)
    kept, last_t, last_error = 0, 0.0, 0.0
    for row in range(1, count + 1):
        t, error = found[ROW * row + T], found[ROW * row + ERROR]
        same_target = kept > 0 and found[ROW * row + TARGET] == found[ROW * kept + TARGET]
        if not (same_target and same_point(last_t, last_error, t, error)):
            kept += 1
            _copy(found, row, kept)
        elif _before(found, row, kept, FACE, CODE):
            _copy(found, row, kept)
        last_t, last_error = t, error
    _sort(found, kept, T, TARGET)
    return kept if found[MODE] == ALL else min(kept, 1)
