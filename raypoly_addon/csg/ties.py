"""From crossings to hits: a mesh or quadric gives one hit a point, however many faces are there."""

import numpy as np

from ..bvh.instances import ROOT
from ..engines.crossings import FRONT, GHOST, MERGED, NEAR_EDGE, SKIN, TANGENT, TOUCH, Found
from ..engines.engine import Engine
from ..engines.query import Query
from ..support.arrays import Array, Groups
from .intervals import sides_around
from .normals import Facing


def one_hit_a_point(engine: Engine, query: Query, found: Found, for_bouncing: bool) -> Found:
    """`for_bouncing` also finds out, of every hit near an edge, whether it is only a touch."""
    odd = found.has(GHOST | (NEAR_EDGE | TANGENT) * for_bouncing)
    if (found.ray[1:] == found.ray[:-1]).any():
        fresh = found.point_starts()
        odd |= ~fresh | ~np.roll(fresh, -1)
    if not odd.any():
        return found
    is_involved = np.zeros(query.ray_count, bool)
    is_involved[found.ray[odd]] = True
    involved = is_involved[found.ray]
    rows = _with_cracks_sealed(found.rows(involved))
    rows = rows.rows(np.argsort(rows.ray.astype(np.int64) << 32 | rows.place, kind="stable"))
    hits = _merged(engine, query, rows, for_bouncing).in_order()
    whole = Found.joined([found.rows(~involved), hits])
    return whole.rows(np.argsort(whole.ray, kind="stable"))


def _with_cracks_sealed(rows: Found) -> Found:
    """A ray that just misses two targets at one point is in a gap that rounding made."""
    points, ghosts = Groups(rows.point_starts()), rows.has(GHOST)
    is_crack = ~points.any(~ghosts) & (points.least(rows.place) != points.most(rows.place))
    return rows._replace(code=np.where(is_crack[points.of_row], rows.code & ~GHOST, rows.code))


def _merged(engine: Engine, query: Query, rows: Found, for_bouncing: bool) -> Found:
    points, real, front = Groups(rows.point_starts(rows.place)), ~rows.has(GHOST), rows.has(FRONT)
    is_real, first = points.any(real), rows.rows(points.best(~real))
    is_two_sided = points.any(real & front) & points.any(real & ~front)
    is_odd = points.any(rows.has(NEAR_EDGE | TANGENT)) & for_bouncing
    doubtful = is_two_sided | (~is_real & (points.sizes > 1)) | (is_odd & is_real)

    # With no inside to go by, a mesh is touched from its front and a quadric from the ray's side.
    touches = is_two_sided.copy()
    on_front = (engine.layout.arrays.places[first.place, ROOT] >= 0) | first.has(FRONT)
    is_judged = np.zeros(len(points), bool)
    asked = np.flatnonzero(doubtful)
    asked = asked[engine.layout.bodies.are_solid(first.place[asked])]
    if len(asked):
        before, after, known = sides_around(engine, query, first.rows(asked))
        asked, before, after = asked[known], before[known], after[known]
        touches[asked], on_front[asked], is_judged[asked] = before == after, ~before, True
        is_real[asked] |= before != after

    wrong_side = front != on_front[points.of_row]
    # A ray must start again from the nearest, or it would be behind that one.
    nearest = rows.t * for_bouncing
    hits = rows.rows(points.best(~real, wrong_side, nearest, engine.faces(rows), rows.code))
    start, end = points.least(rows.t - rows.slack), points.most(rows.t + rows.slack)
    flags = TOUCH * touches | NEAR_EDGE * points.any(rows.has(NEAR_EDGE))
    flags |= MERGED * (points.sizes > 1)
    if for_bouncing:
        flags = _bouncing_flags(Facing(engine, query, rows, points), flags, is_two_sided, is_judged)
    slack = np.maximum(end - hits.t, hits.t - start)
    return hits._replace(code=hits.code & ~GHOST | flags, slack=slack).rows(is_real)


def _bouncing_flags(facing: Facing, flags: Array, is_two_sided: Array, is_judged: Array) -> Array:
    is_tangent = facing.groups.any(facing.rows.has(TANGENT)) & facing.is_grazed
    flags = flags | TOUCH * (is_tangent & ~is_judged)
    is_skin = (flags & TOUCH != 0) & is_two_sided & facing.is_parallel & ~facing.is_grazed
    return flags | SKIN * is_skin | NEAR_EDGE * ~facing.is_parallel
