"""From crossings to hits: a mesh or quadric gives one hit a point, however many faces are there."""

import numpy as np

from ..engines.crossings import FRONT, MERGED, NEAR_EDGE, NEAR_MISS, SKIN, TANGENT, TOUCH, Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..support.arrays import Array, Runs
from .intervals import sides_around
from .normals import Facing


def one_hit_a_point(
    engine: Engine, query: Query, found: Crossings, for_bouncing: bool
) -> Crossings:
    """`for_bouncing` also finds out, of every hit near an edge, whether it is only a touch."""
    odd = found.has(NEAR_MISS | (NEAR_EDGE | TANGENT) * for_bouncing)
    if (found.ray[1:] == found.ray[:-1]).any():
        fresh = found.point_starts()
        odd |= ~fresh | ~np.roll(fresh, -1)
    if not odd.any():
        return found
    is_involved = np.zeros(query.ray_count, bool)
    is_involved[found.ray[odd]] = True
    involved = is_involved[found.ray]
    rows = _with_cracks_sealed(found.rows(involved))
    rows = rows.rows(np.argsort(rows.ray.astype(np.int64) << 32 | rows.instance, kind="stable"))
    hits = _merged(engine, query, rows, for_bouncing).in_order()
    whole = Crossings.joined([found.rows(~involved), hits])
    return whole.rows(np.argsort(whole.ray, kind="stable"))


def _with_cracks_sealed(rows: Crossings) -> Crossings:
    """A ray that just misses two targets at one point is in a gap that rounding made."""
    points = Runs(rows.point_starts())
    near_misses = rows.has(NEAR_MISS)
    is_crack = ~points.any(~near_misses) & (
        points.least(rows.instance) != points.most(rows.instance)
    )
    return rows._replace(code=np.where(is_crack[points.of_row], rows.code & ~NEAR_MISS, rows.code))


def _merged(engine: Engine, query: Query, rows: Crossings, for_bouncing: bool) -> Crossings:
    points = Runs(rows.point_starts(rows.instance))
    real = ~rows.has(NEAR_MISS)
    front = rows.has(FRONT)
    is_real = points.any(real)
    first = rows.rows(points.best(~real))
    is_two_sided = points.any(real & front) & points.any(real & ~front)
    is_odd = points.any(rows.has(NEAR_EDGE | TANGENT)) & for_bouncing
    doubtful = is_two_sided | (~is_real & (points.sizes > 1)) | (is_odd & is_real)

    # With no inside to go by, a mesh is touched from its front and a quadric from the ray's side.
    touches = is_two_sided.copy()
    on_front = engine.bvh.is_mesh[first.instance] | first.has(FRONT)
    is_judged = np.zeros(len(points), bool)
    asked = np.flatnonzero(doubtful)
    asked = asked[engine.bvh.instance_map.are_solid(first.instance[asked])]
    if len(asked):
        before, after, known = sides_around(engine, query, first.rows(asked))
        asked = asked[known]
        before = before[known]
        after = after[known]
        touches[asked] = before == after
        on_front[asked] = ~before
        is_judged[asked] = True
        is_real[asked] |= before != after

    wrong_side = front != on_front[points.of_row]
    # A ray must start again from the nearest, or it would be behind that one.
    nearest = rows.t * for_bouncing
    hits = rows.rows(points.best(~real, wrong_side, nearest, engine.faces(rows), rows.code))
    start = points.least(rows.t - rows.t_error)
    end = points.most(rows.t + rows.t_error)
    flags = TOUCH * touches | NEAR_EDGE * points.any(rows.has(NEAR_EDGE))
    flags |= MERGED * (points.sizes > 1)
    if for_bouncing:
        flags = _bouncing_flags(Facing(engine, query, rows, points), flags, is_two_sided, is_judged)
    t_error = np.maximum(end - hits.t, hits.t - start)
    return hits._replace(code=hits.code & ~NEAR_MISS | flags, t_error=t_error).rows(is_real)


def _bouncing_flags(facing: Facing, flags: Array, is_two_sided: Array, is_judged: Array) -> Array:
    is_tangent = facing.groups.any(facing.rows.has(TANGENT)) & facing.is_grazed
    flags = flags | TOUCH * (is_tangent & ~is_judged)
    is_skin = (flags & TOUCH != 0) & is_two_sided & facing.is_parallel & ~facing.is_grazed
    return flags | SKIN * is_skin | NEAR_EDGE * ~facing.is_parallel
