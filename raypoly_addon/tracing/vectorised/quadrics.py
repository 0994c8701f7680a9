"""Rays against quadrics, in each quadric's own space."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...geometry.arithmetic import Array
from ...geometry.quadric_caps import cap_crossings, hole_crossings
from ...geometry.quadric_hits import (
    CAPS,
    HOLE,
    Crossing,
    Line,
    centred_line,
    nearest_line,
    passes_ball,
    roots,
    surely_misses,
)
from ..contact import quadric_code, quadric_slack
from .candidates import Contacts, Crossings
from .tables import gather_shared


def quadric_crossings(
    quadrics: Array, index: Array, local: Any, contacts: Contacts
) -> Iterator[Crossings]:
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
    if np.any(q[CAPS] * q[HOLE]):
        walls = hole_crossings(q, line, origin, noise, reach)
        crossings += [wall._replace(counts=wall.counts & (q[CAPS] != 0)) for wall in walls]
    for crossing in crossings:
        keep = np.flatnonzero(crossing.counts)
        kept = Crossing._make(np.broadcast_to(part, pair.shape)[keep] for part in crossing)
        place, guard = contacts(pair[keep])
        own_q, own_line = q if q.ndim == 1 else q[:, keep], Line._make(_rows(p, keep) for p in line)
        slack = quadric_slack(place, own_q, own_line, kept, guard)
        yield Crossings(pair[keep], kept.t, slack, quadric_code(kept))


def _rows(values: Any, rows: Array) -> Any:
    return tuple(part[rows] for part in values) if isinstance(values, tuple) else values[rows]
