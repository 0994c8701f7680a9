"""Rays against quadrics, in each quadric's own space."""

from collections.abc import Iterator

import numpy as np

from ...bvh.instances import LocalRay
from ...geometry.arithmetic import Real
from ...geometry.quadric_caps import cap_crossings, hole_crossings
from ...geometry.quadric_forms import InForm, common_form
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
from ...support.arrays import Array
from ..contact import shape_code, shape_t_error
from .candidates import Contacts, PairCrossings
from .tables import gather_shared, rows_of


def quadric_crossings(
    quadrics: Array, index: Array, forms: Real, local: LocalRay, contacts: Contacts
) -> Iterator[PairCrossings]:
    form, rows = common_form(forms), gather_shared(quadrics, index)
    q, (origin, direction, noise, reach) = InForm(rows, form), local
    line = nearest_line(q, origin, direction)
    possible = ~surely_misses(line, noise, reach) | (q[CAPS] != 0)
    pair = np.flatnonzero(possible & ~passes_ball(q, line, noise, reach))
    if not len(pair):
        return
    rows = rows if rows.ndim == 1 else rows.take(pair, axis=1)
    q, line = InForm(rows, form), Line._make(rows_of(line, pair))
    origin, noise, reach = rows_of((origin, noise, reach), pair)
    near, far = roots(q, centred_line(q, line), origin, noise, reach)
    crossings = [near.crossing, far.crossing]
    if np.any(q[CAPS]):
        caps = cap_crossings(q, line, origin, noise, reach)
        crossings += [cap._replace(counts=cap.counts & (q[CAPS] != 0)) for cap in caps]
    if np.any(q[CAPS] * q[HOLE]):
        walls = hole_crossings(q, line, origin, noise, reach)
        crossings += [wall._replace(counts=wall.counts & (q[CAPS] != 0)) for wall in walls]
    for crossing in crossings:
        if not len(keep := np.flatnonzero(crossing.counts)):
            continue
        kept = Crossing._make(np.broadcast_to(part, pair.shape)[keep] for part in crossing)
        instance, end_error = contacts(pair[keep])
        own_q = InForm(rows if rows.ndim == 1 else rows.take(keep, axis=1), form)
        t_error = shape_t_error(instance, own_q, Line._make(rows_of(line, keep)), kept, end_error)
        yield PairCrossings(pair[keep], kept.t, t_error, shape_code(kept))
