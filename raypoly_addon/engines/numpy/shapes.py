"""Rays against analytic shapes of one kind, in each shape's own space."""

from collections.abc import Iterator

import numpy as np

from ...geometry.rays import Crossing, LocalRay
from ...support.arrays import Floats
from ...targets.shape import AnyFormulas
from ..contact import shape_code, shape_t_error
from .candidates import Contacts, PairCrossings
from .tables import Chosen, entries_of, rows_of


def shape_crossings(
    formulas: AnyFormulas, rows: Floats, local: LocalRay, contacts: Contacts
) -> Iterator[PairCrossings]:
    """The crossings of (ray, instance) pairs. `rows` has their parameters, by `gather_shared`."""
    # Drop the pairs that surely miss.
    ray = formulas.start(rows, local)
    may_cross = np.broadcast_to(formulas.may_cross(rows, ray), local.origin[0].shape)
    pair = np.flatnonzero(may_cross)
    if not len(pair):
        return
    rows = entries_of(rows, pair)
    ray = rows_of(ray, pair)

    # Widen the error of each crossing that counts by that of the shape's placement.
    for crossing in formulas.crossings(rows, ray):
        keep = np.flatnonzero(crossing.counts)
        if not len(keep):
            continue
        kept = Crossing._make(np.broadcast_to(field, pair.shape)[keep] for field in crossing)
        point, normal = formulas.rough_hit(Chosen(rows, keep), rows_of(ray, keep), kept)
        instance, end_error = contacts(pair[keep])
        direction = rows_of(local.direction, pair[keep])
        t_error = kept.error + shape_t_error(instance, point, normal, direction, end_error)
        yield PairCrossings(pair[keep], kept.t, t_error, shape_code(kept))
