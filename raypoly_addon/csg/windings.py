"""The insides of closed meshes, by counting the crossings of rays that pass near no edge.

That is many times quicker than `intervals`, which is left with the rays that cannot be counted.
"""

from typing import NamedTuple

import numpy as np

from ..engines.crossings import NEAR_EDGE, NEAR_MISS, ON_EDGE, Crossings
from ..engines.engine import Engine
from ..engines.query import ALL, FIRST, Query, plain_query
from ..support.arrays import Flags, Floats, Indices, Integers
from .sides import RUN_UP

_MOST_SHELLS = 16  # that a ray is followed through


class Windings(NamedTuple):
    """Winding numbers on the two sides of points on a mesh. Both are 0 where counting is unsure."""

    behind: Integers
    ahead: Integers  # on the side that the normal points to


def windings_beside(
    engine: Engine,
    points: Floats,
    normals: Floats,
    instances: Indices,
    warp: Floats,
    heading: Floats,
) -> Windings:
    """The winding numbers (N,) on both sides of points (N, 3), counted along a unit heading (3,).

    `warp` is how far the points could be off their faces. It and `instances` have a row for each
    point, or one for all.
    """
    count = len(points)
    cosines = np.einsum("ij,j->i", normals, heading)

    # Cast a ray through each point, at its own mesh alone.
    run_up = RUN_UP * (abs(points).max() + engine.bvh.reach[instances].max())
    query = plain_query(points - run_up * heading, heading[None], engine.bvh)
    crossings = engine.search_all(query._replace(only=instances), ALL)
    entries = crossings.entries()

    # Tell the crossing of the point's own face from those further on.
    t_from_point = crossings.t - run_up
    warp_along_ray = (warp / abs(cosines)).take(crossings.ray)
    is_own = abs(t_from_point) <= crossings.t_error + warp_along_ray
    own = np.flatnonzero(is_own)
    own_rays = crossings.ray.take(own)
    later = np.flatnonzero(~is_own & (t_from_point > 0))

    # The winding number is 0 at infinity. Count back from there to each side of the face.
    later_entries = np.bincount(crossings.ray.take(later), entries.take(later), count)
    after_face = -later_entries.astype(np.int32)
    own_entries = np.zeros(count, np.int32)
    own_entries[own_rays] = entries.take(own)
    before_face = after_face - own_entries

    # The count is sure if just one face is at the point, none is in contact with it, and the ray
    # passes near no edge.
    is_sure = np.bincount(own_rays, minlength=count) == 1
    tied_to_previous = np.flatnonzero(~crossings.point_starts())
    is_tied_with_own = is_own[tied_to_previous] | is_own[tied_to_previous - 1]
    is_sure[crossings.ray[tied_to_previous[is_tied_with_own]]] = False
    is_sure[crossings.ray[crossings.has(NEAR_EDGE)]] = False

    # A ray that goes the way of the normal is behind the face first.
    behind = np.where(cosines > 0, before_face, after_face)
    ahead = np.where(cosines < 0, before_face, after_face)
    return Windings(behind=np.where(is_sure, behind, 0), ahead=np.where(is_sure, ahead, 0))


def exits(engine: Engine, query: Query, windings: Integers) -> Crossings:
    """Where rays leave their meshes, given the winding numbers (N,) at their origins.

    The rows are in no order, and there is none for a ray that cannot be counted.
    """
    parts = []
    original_ray = np.arange(query.ray_count, dtype=np.int32)
    for _ in range(_MOST_SHELLS):
        # Take each ray through its next face.
        crossings = engine.search_all(query, FIRST)
        is_countable = _is_countable(crossings)
        windings = windings.take(crossings.ray) + crossings.entries()

        # It has left when its winding number is 0.
        has_left = is_countable & (windings == 0)
        renumbered = crossings._replace(ray=original_ray.take(crossings.ray))
        parts.append(renumbered if has_left.all() else renumbered.rows(has_left))

        # The others go on from that face.
        still_inside = np.flatnonzero(is_countable & (windings != 0))
        if not len(still_inside):
            break
        rays = crossings.ray[still_inside]
        original_ray = original_ray[rays]
        windings = windings[still_inside]
        query = query.rows(rays)._replace(near=crossings.t[still_inside])
    return Crossings.joined(parts)


def _is_countable(crossings: Crossings) -> Flags:
    """Whether each row is within its face, and its ray has no other but for one near miss."""
    is_countable = ~crossings.has(ON_EDGE)

    # A pair is two consecutive rows of one ray. It is crowded if neither is a near miss.
    pair_starts = np.flatnonzero(crossings.ray[1:] == crossings.ray[:-1])
    flags_of_either = crossings.code[pair_starts] | crossings.code[pair_starts + 1]
    is_crowded = (flags_of_either & NEAR_MISS) == 0

    # Pairs that overlap are three or more rows, which are always too many.
    overlaps_next = np.flatnonzero(np.diff(pair_starts) == 1)
    is_crowded[overlaps_next] = True
    is_crowded[overlaps_next + 1] = True

    crowded_starts = pair_starts[is_crowded]
    is_countable[crowded_starts] = False
    is_countable[crowded_starts + 1] = False
    return is_countable
