"""Asking an engine for the crossings from which rays' sides follow, and sorting out the doubts."""

from typing import NamedTuple

import numpy as np

from ..engines.counting import APART, can_count, roles_of, sets_horizon
from ..engines.crossings import DOUBTS, FRONT, NEAR_MISS, Crossings
from ..engines.engine import Engine
from ..engines.query import ALL, Query
from ..support.arrays import Flags, Floats


class Listing(NamedTuple):
    """All the crossings of N rays with each leaf that they meet before their horizons."""

    crossings: Crossings  # each ray's are together, and in order along it
    at_infinity: Crossings  # where countable rays leave endless leaves
    is_countable: Flags  # (N,): whether all its crossings are clean
    horizon: Floats  # (N,): sides are known up to this t. It is infinite unless countable


def uncounted(engine: Engine, query: Query) -> Listing:
    """Every crossing of one batch of rays, none of which is taken for countable."""
    return Listing(
        crossings=engine.every_crossing(query),
        at_infinity=Crossings.blank(),
        is_countable=np.zeros(query.ray_count, bool),
        horizon=np.full(query.ray_count, np.inf),
    )


def listing_of(engine: Engine, query: Query, mode: int = ALL) -> Listing:
    """For one batch of rays, at all the instances that are not ignored, which must have insides.

    The horizon is the query's `far`. In the mode FIRST it is the first likely hit, if nearer.
    """
    bvh = engine.bvh
    if engine.careful.takes_all or not can_count(bvh, ~query.ignored):
        engine.careful.rays += query.ray_count
        return uncounted(engine, query)

    # Without a top BVH, every ray tries every instance anyway.
    mode = mode if len(bvh.arrays.top_nodes) else ALL
    query = query._replace(roles=roles_of(bvh, counted=~query.ignored))
    crossings = engine.counted_crossings(query, mode)
    horizon = np.array(np.broadcast_to(query.far, query.ray_count))
    if mode != ALL:
        _bring_in(horizon, query, crossings)

    is_countable = np.ones(query.ray_count, bool)
    is_countable[crossings.ray[are_doubtful(crossings)]] = False
    is_finite = crossings.t < np.inf
    if is_countable.all() and is_finite.all():
        return Listing(crossings, Crossings.blank(), is_countable, horizon)

    # A sample may lie anywhere along its ray, so the doubtful rays are cast again to their ends.
    is_kept = is_countable[crossings.ray]
    parts = [crossings.rows(is_kept & is_finite)]
    doubtful = np.flatnonzero(~is_countable)
    if len(doubtful):
        engine.careful.rays += len(doubtful)
        again = engine.every_crossing(query.rows(doubtful))
        parts.append(again._replace(ray=doubtful[again.ray].astype(np.int32)))
        horizon[doubtful] = np.inf
    at_infinity = crossings.rows(is_kept & ~is_finite)
    return Listing(Crossings.joined(parts), at_infinity, is_countable, horizon)


def up_to_first_hits(query: Query, crossings: Crossings) -> Crossings:
    """Of a search for first hits on shapes that had roles, what it finds without them."""
    is_wanted = are_wanted(query, crossings) & (crossings.t < np.inf)
    hides = is_wanted & ~crossings.has(NEAR_MISS)
    limit = np.full(query.ray_count, np.inf)
    np.minimum.at(limit, crossings.ray[hides], (crossings.t + crossings.t_error)[hides])
    is_in_sight = crossings.t - crossings.t_error <= limit[crossings.ray]
    return crossings.rows(np.flatnonzero(is_wanted & is_in_sight))


def are_doubtful(crossings: Crossings) -> Flags:
    """Whether each is not clean, or is neither in contact with the one before it nor apart."""
    is_doubtful = crossings.has(DOUBTS)
    gaps = np.diff(crossings.t)
    errors = crossings.t_error[1:] + crossings.t_error[:-1]
    is_same_ray = crossings.ray[1:] == crossings.ray[:-1]
    is_doubtful[1:] |= is_same_ray & (gaps > errors) & (gaps <= APART * errors)
    return is_doubtful


def _bring_in(horizon: Floats, query: Query, crossings: Crossings) -> None:
    """Bring each ray's horizon in as the engine did its limit."""
    roles = query.roles[crossings.instance]
    sets_limit = are_wanted(query, crossings) & sets_horizon(roles, crossings.code)
    limits = crossings.t + crossings.t_error
    np.minimum.at(horizon, crossings.ray[sets_limit], limits[sets_limit])


def are_wanted(query: Query, crossings: Crossings) -> Flags:
    """Whether each crossing is one that the query asks for."""
    return query.wants(crossings.ray, crossings.t, crossings.t_error, crossings.has(FRONT))
