"""Rays against quadrics, in each quadric's own space."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geometry.arithmetic import Array
from ...geometry.quadric_caps import cap_crossings
from ...geometry.quadric_hits import (
    CAPS,
    Line,
    centred_line,
    nearest_line,
    passes_ball,
    roots,
    surely_misses,
)
from ..query import hit_code
from .candidates import Crossings
from .tables import gather_shared


def quadric_crossings(quadrics: Array, index: Array, local: Any) -> Iterator[Crossings]:
    origin, direction, noise, reach = local
    q = gather_shared(quadrics, index)
    line = nearest_line(q, origin, direction)
    possible = ~surely_misses(line, noise, reach) | (q[CAPS] != 0)
    pair = np.flatnonzero(possible & ~passes_ball(q, line, noise, reach))
    if not len(pair):
        return
    q, origin, reach = gather_shared(quadrics, index[pair]), _rows(origin, pair), reach[pair]
    noise = _rows(noise, pair) if np.ndim(noise[0]) else noise
    line = Line(*(_rows(part, pair) for part in line))
    near, far = roots(q, centred_line(q, line), origin, noise, reach)
    crossings = [near.crossing, far.crossing]
    if np.any(q[CAPS]):
        caps = cap_crossings(q, line, origin, noise, reach)
        crossings += [cap._replace(counts=cap.counts & (q[CAPS] != 0)) for cap in caps]
    for counts, t, error, part, front in crossings:
        keep = np.flatnonzero(counts)
        front = np.broadcast_to(front, t.shape)[keep]
        code = hit_code(part[keep], False, front)
        yield Crossings(pair[keep], t[keep], error[keep], np.full(len(keep), -1.0), code, front)


def _rows(values: Any, rows: Array) -> Any:
    return tuple(part[rows] for part in values) if isinstance(values, tuple) else values[rows]
