"""Rays against analytic shapes of one kind, in each shape's own space."""

from collections.abc import Iterator

import numpy as np

from ...bvh.instances import world_gradient
from ...geometry.arithmetic import anywhere, dot
from ...geometry.loops import rows_of
from ...geometry.rays import MOST_IN_TURN, Band, Crossing, InTurn, LocalRay
from ...support.arrays import Floats, Indices, Integers
from ...targets.shape import AnyFormulas
from ..contact import shape_code, shape_t_error
from ..counting import (
    COUNTED,
    ENDLESS,
    RIMMED,
    band_of,
    code_at_infinity,
    grazing_code,
    has_role,
    side_at_infinity,
)
from ..crossings import UNCOUNTABLE
from .candidates import Contacts, PairCrossings
from .tables import Chosen, entries_of


def shape_crossings(
    formulas: AnyFormulas, rows: Floats, local: LocalRay, contacts: Contacts, roles: Integers | None
) -> Iterator[PairCrossings]:
    """The crossings of (ray, instance) pairs. `rows` has their parameters, by `gather_shared`.

    `roles` has one for each pair, if the query has any.
    """
    # Drop the pairs that surely miss. A ray may still be inside an endless shape.
    ray = formulas.start(rows, local)
    may_cross = np.broadcast_to(formulas.may_cross(rows, ray), local.origin[0].shape)
    pair = np.flatnonzero(may_cross if roles is None else may_cross | has_role(roles, ENDLESS))
    if not len(pair):
        return
    if len(pair) < len(may_cross):
        rows = entries_of(rows, pair)
        ray = rows_of(ray, pair)
        local = rows_of(local, pair)
    crossings: list[Crossing] = []
    for found in formulas.crossings(rows, ray):
        if isinstance(found, Crossing):
            crossings.append(found)
        elif isinstance(found, InTurn):
            crossings += _in_turn(found)
        elif anywhere(found.may_have):
            crossings += found.crossings()

    flags: Integers = np.zeros(len(pair), np.int64)
    if roles is not None:
        instance, end_error = contacts(pair)
        band = band_of(instance, local, end_error)
        flags, at_infinity = _doubts(formulas, rows, local, ray, crossings, band, roles[pair])
        if len(at_infinity.pair):
            yield at_infinity._replace(pair=pair[at_infinity.pair])

    # Widen the error of each crossing that counts by that of the shape's placement.
    keep, kept = _those_ahead(crossings)
    point, normal = formulas.rough_hit(Chosen(rows, keep), rows_of(ray, keep), kept)
    instance, end_error = contacts(pair[keep])
    direction = rows_of(local.direction, keep)
    t_error = kept.error + shape_t_error(instance, point, normal, direction, end_error)
    code = shape_code(kept) | flags[keep]
    if roles is not None:
        code |= grazing_code(world_gradient(instance, normal), dot(normal, direction))
    yield PairCrossings(pair[keep], kept.t, t_error, code)


def _in_turn(found: InTurn) -> Iterator[Crossing]:
    state = found.first
    for _ in range(MOST_IN_TURN):
        crossing, state = found.following(state)
        yield crossing
        if not state.goes_on.any():
            return


def _those_ahead(crossings: list[Crossing]) -> tuple[Indices, Crossing]:
    """All the crossings that count and are ahead of their rays, and which of the rays each has."""
    keeps = [np.flatnonzero(crossing.counts & (crossing.t > 0)) for crossing in crossings]
    keep = np.concatenate(keeps)
    size = len(keep)
    kept = Crossing(
        counts=np.ones(size, bool),
        t=np.empty(size),
        error=np.empty(size),
        part=np.empty(size, np.int64),
        front=np.empty(size, bool),
        is_tangent=np.empty(size, bool),
    )
    first = 0
    for crossing, own in zip(crossings, keeps, strict=True):
        if len(own):
            for column, values in zip(kept, crossing, strict=True):
                column[first : first + len(own)] = rows_of(values, own)
            first += len(own)
    return keep, kept


def _doubts(
    formulas: AnyFormulas,
    rows: Floats,
    local: LocalRay,
    ray: object,
    crossings: list[Crossing],
    band: Band,
    roles: Integers,
) -> tuple[Integers, PairCrossings]:
    """The flags to add to each ray's crossings, and the crossings that they have at infinity."""
    is_in_doubt = has_role(roles, RIMMED)
    if is_in_doubt.any():
        is_in_doubt &= formulas.nears_rim(rows, local, ray, crossings, band)

    ends_inside = has_role(roles, ENDLESS)
    if ends_inside.any():
        is_inside, is_unsure = side_at_infinity(formulas, rows, local, crossings, band)
        is_in_doubt |= ends_inside & is_unsure
        ends_inside &= is_inside

    chosen = np.flatnonzero((ends_inside | is_in_doubt) & has_role(roles, COUNTED))
    at_infinity = PairCrossings(
        pair=chosen,
        t=np.full(len(chosen), np.inf),
        t_error=np.zeros(len(chosen)),
        code=code_at_infinity(is_in_doubt[chosen]).astype(np.int64),
    )
    return np.where(is_in_doubt, np.int64(UNCOUNTABLE), np.int64(0)), at_infinity
