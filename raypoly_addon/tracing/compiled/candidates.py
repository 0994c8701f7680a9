"""One ray's crossings so far.

The list is a table of float64. Row 0 is its header; each later row is a crossing.
"""

from typing import Any

import numpy as np

from ...geometry.arithmetic import Real
from ..found import FRONT, GHOST
from ..query import ALL, ANY, wanted
from .jit import called, inlined

COUNT, LIMIT, NEAR, FAR, GUARD, MODE, SKIP_BACK, CAPACITY = range(8)
T, SLACK, PLACE, CODE = range(4)
ROW = 8


@inlined
def offer(found: Any, t: Real, slack: Real, place: int, code: int) -> None:
    front = code & FRONT != 0
    if not wanted(t, slack, front, found[NEAR], found[FAR], found[GUARD], found[SKIP_BACK] != 0):
        return
    if t - slack > found[LIMIT]:
        return
    if found[MODE] != ALL and not code & GHOST:
        found[LIMIT] = min(found[LIMIT], t + slack)
        if found[MODE] == ANY:
            found[LIMIT], found[COUNT] = -np.inf, 0
    found[COUNT] += 1
    if found[COUNT] <= found[CAPACITY]:
        row = ROW * int(found[COUNT])
        found[row + T], found[row + SLACK] = t, slack
        found[row + PLACE], found[row + CODE] = place, code


@inlined
def _copy(found: Any, source: int, destination: int) -> None:
    for column in range(CODE + 1):
        found[ROW * destination + column] = found[ROW * source + column]


@inlined
def _before(found: Any, a: int, b: int) -> bool:
    for column in (T, PLACE):
        if found[ROW * a + column] != found[ROW * b + column]:
            return bool(found[ROW * a + column] < found[ROW * b + column])
    return bool(found[ROW * a + CODE] < found[ROW * b + CODE])


@called
def put_in_order(found: Any) -> int:
    """Drop what lies beyond the limit, sort the rest from row 1, and return how many there are."""
    count = 0
    for row in range(1, int(found[COUNT]) + 1):
        if found[ROW * row + T] - found[ROW * row + SLACK] <= found[LIMIT]:
            count += 1
            _copy(found, row, count)
    # Shell sort, with the row after the last as the spare.
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for row in range(gap + 1, count + 1):
            _copy(found, row, count + 1)
            while row > gap and _before(found, count + 1, row - gap):
                _copy(found, row - gap, row)
                row -= gap
            _copy(found, count + 1, row)
    return count
