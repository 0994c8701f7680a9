"""From crossings to hits, on targets that are not `Solid`s.

A ray through an edge or a corner crosses several faces at one point, and these are tied. A mesh or
quadric gives one hit there, however many faces meet.
"""

from typing import NamedTuple

import numpy as np

from ..engines.crossings import FRONT, MERGED, NEAR_EDGE, NEAR_MISS, SKIN, TANGENT, TOUCH, Crossings
from ..engines.engine import Engine
from ..engines.query import Query
from ..support.arrays import Flags, Indices, Integers, Runs, run_starts
from .intervals import sides_around
from .normals import Facing


class _Outcomes(NamedTuple):
    """How the ray gets past each point of one instance. All have a row for each point."""

    is_hit: Flags
    is_touch: Flags  # the ray stays on the side that it was on
    from_front: Flags
    is_two_sided: Flags  # it meets both fronts and backs of faces there
    is_judged: Flags  # the target's inside decided, and not the faces alone


def one_hit_per_point(
    engine: Engine, query: Query, crossings: Crossings, for_bouncing: bool
) -> Crossings:
    """A row for each instance at each point where a ray hits it, by ray and then along it.

    `for_bouncing` also finds out, of every hit near an edge or tangent, whether it is only a touch.
    """
    # Most crossings are their instance's only one at their point, and are hits as they stand.
    doubtful_flags = (NEAR_MISS | NEAR_EDGE | TANGENT) if for_bouncing else NEAR_MISS
    is_doubtful = crossings.has(doubtful_flags)
    if (crossings.ray[1:] == crossings.ray[:-1]).any():
        is_doubtful |= _may_repeat_instance(crossings)
    if not is_doubtful.any():
        return crossings

    # Set aside all the crossings of the rays that have any other kind.
    ray_has_doubt = np.zeros(query.ray_count, bool)
    ray_has_doubt[crossings.ray[is_doubtful]] = True
    is_set_aside = ray_has_doubt[crossings.ray]
    tied = _with_cracks_sealed(crossings.rows(is_set_aside))

    # Merge them, instance by instance.
    ray_then_instance = (tied.ray.astype(np.int64) << 32) | tied.instance
    tied = tied.rows(np.argsort(ray_then_instance, kind="stable"))
    merged = _merged(engine, query, tied, for_bouncing).in_order()

    hits = Crossings.joined([crossings.rows(~is_set_aside), merged])
    return hits.rows(np.argsort(hits.ray, kind="stable"))


def _may_repeat_instance(crossings: Crossings) -> Flags:
    """True at a point's second crossing if it has the first's instance, and at any third."""
    is_later = ~crossings.point_starts()
    return is_later & (~run_starts(crossings.instance) | np.roll(is_later, 1))


def _with_cracks_sealed(crossings: Crossings) -> Crossings:
    """The crossings, with near misses made real where a ray slips between two targets.

    A ray that just misses both at one point is in a gap that rounding made.
    """
    points = Runs(crossings.point_starts())
    only_misses = ~points.any(~crossings.has(NEAR_MISS))
    has_two_targets = points.least(crossings.instance) != points.most(crossings.instance)
    in_crack = (only_misses & has_two_targets)[points.of_row]
    return crossings._replace(code=np.where(in_crack, crossings.code & ~NEAR_MISS, crossings.code))


def _merged(engine: Engine, query: Query, crossings: Crossings, for_bouncing: bool) -> Crossings:
    """A row for each point that is a hit, from crossings sorted by ray, instance and then t."""
    points = Runs(crossings.point_starts(crossings.instance))
    outcomes = _outcomes_at(engine, query, crossings, points, for_bouncing)
    hits = crossings.rows(_best_crossings(engine, crossings, points, outcomes, for_bouncing))

    # Say what else is at each point.
    code = hits.code & ~NEAR_MISS
    code |= np.where(outcomes.is_touch, TOUCH, 0)
    code |= np.where(points.any(crossings.has(NEAR_EDGE)), NEAR_EDGE, 0)
    code |= np.where(points.sizes > 1, MERGED, 0)
    if for_bouncing:
        code |= _bouncing_flags(Facing(engine, query, crossings, points), outcomes)

    # A hit's error covers its whole point.
    t_start = points.least(crossings.t - crossings.t_error)
    t_end = points.most(crossings.t + crossings.t_error)
    t_error = np.maximum(t_end - hits.t, hits.t - t_start)
    return hits._replace(code=code, t_error=t_error).rows(outcomes.is_hit)


def _outcomes_at(
    engine: Engine, query: Query, crossings: Crossings, points: Runs, for_bouncing: bool
) -> _Outcomes:
    """Whether the ray crosses, touches or misses at each point, and from which side."""
    is_real = ~crossings.has(NEAR_MISS)
    is_front = crossings.has(FRONT)
    first_real = crossings.rows(points.best(~is_real))  # or else the first near miss

    # Go by the faces first. A ray that meets both a front and a back only touches: a mesh from its
    # front, and a quadric from the side that it meets first.
    is_hit = points.any(is_real)
    is_two_sided = points.any(is_real & is_front) & points.any(is_real & ~is_front)
    is_touch = is_two_sided.copy()
    from_front = engine.bvh.is_mesh[first_real.instance] | first_real.has(FRONT)

    # The faces can mislead where they disagree, and where the ray just misses several.
    is_doubtful = is_two_sided | (~is_hit & (points.sizes > 1))
    if for_bouncing:
        is_doubtful |= is_hit & points.any(crossings.has(NEAR_EDGE | TANGENT))

    # There, a target that has an inside is asked which side the ray is on, before and after.
    is_judged = np.zeros(len(points), bool)
    asked = np.flatnonzero(is_doubtful)
    asked = asked[engine.bvh.instance_map.have_insides(first_real.instance[asked])]
    if len(asked):
        sides = sides_around(engine, query, first_real.rows(asked))
        judged = asked[sides.is_known]
        inside_before = sides.inside_before[sides.is_known]
        changes_side = inside_before != sides.inside_after[sides.is_known]
        is_hit[judged] |= changes_side
        is_touch[judged] = ~changes_side
        from_front[judged] = ~inside_before
        is_judged[judged] = True

    return _Outcomes(
        is_hit=is_hit,
        is_touch=is_touch,
        from_front=from_front,
        is_two_sided=is_two_sided,
        is_judged=is_judged,
    )


def _best_crossings(
    engine: Engine, crossings: Crossings, points: Runs, outcomes: _Outcomes, for_bouncing: bool
) -> Indices:
    """The row that stands for each point: no near miss, met from the right side, lowest face."""
    from_wrong_side = crossings.has(FRONT) != outcomes.from_front[points.of_row]
    is_near_miss = crossings.has(NEAR_MISS)
    faces = engine.faces(crossings)
    if for_bouncing:
        # A ray must start again from the nearest, or it would be behind that one.
        return points.best(is_near_miss, from_wrong_side, crossings.t, faces, crossings.code)
    return points.best(is_near_miss, from_wrong_side, faces, crossings.code)


def _bouncing_flags(facing: Facing, outcomes: _Outcomes) -> Integers:
    """The further flags of each point that only its normals can tell."""
    # A tangent is a touch, unless the target's inside has said otherwise.
    is_tangent = facing.runs.any(facing.crossings.has(TANGENT)) & facing.is_grazed
    is_touch = outcomes.is_touch | (is_tangent & ~outcomes.is_judged)

    # A touch that goes straight through a front and a back is two sides in contact.
    is_skin = is_touch & outcomes.is_two_sided & facing.is_parallel & ~facing.is_grazed

    flags = np.where(is_touch, TOUCH, 0)
    flags |= np.where(is_skin, SKIN, 0)
    flags |= np.where(facing.is_parallel, 0, NEAR_EDGE)
    return flags
