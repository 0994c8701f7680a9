"""Turning rays at plain hits, putting the hits of all path segments in order, and summing light."""

from typing import NamedTuple

from ...geometry.arithmetic import dot, select
from ...geometry.refraction import bent, passing_light, usual_bend
from ...support.arrays import Floats, Indices
from ..hits import Ending
from .block import group_from
from .codegen.flow import Variable, each
from .codegen.lanes import Lanes
from .codegen.memory import Table
from .tables import OnwardTables, OpticsTables, PathHitTables, PathTables, value_for, vectors_at
from .workspace import GROUP


class Onward(NamedTuple):
    """The rays of the next path segments. Each array needs a row for each hit, and one to spare."""

    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3)
    far: Floats  # how much further each may go
    path: Indices  # the path that each continues


def turn(
    segment: PathHitTables,
    far: Table,
    path_of_ray: Table,
    paths: PathTables,
    optics: OpticsTables,
    onward: OnwardTables,
) -> tuple[Lanes]:
    """Add one segment's hits to their paths, and start the next. Returns how many rays go on.

    `far` and `path_of_ray` are for the rays that the segment was cast with. Afterwards each hit has
    the number of its path in place of its ray's.
    """
    hits = segment.hits
    onward_count = Variable(0)
    with each(0, hits.ray.length, GROUP) as first:
        # Lanes past the end repeat the last hit, and so store the same values as its own lane.
        rows, is_real = group_from(first, hits.ray.length)
        ray = hits.ray[rows]
        target = hits.target[rows]
        distance = hits.distance[rows]
        path = path_of_ray[ray]
        remaining = value_for(far, ray) - distance
        position = vectors_at(hits.position, rows)
        normal = vectors_at(hits.normal, rows)
        arriving = vectors_at(hits.direction, rows)

        # Reflect or refract, and find which paths end here.
        bend = usual_bend(optics.refracts[target], optics.ior[target], hits.front[rows])
        leaving = bent(arriving, normal, bend)
        bounce = paths.hit_count[path]
        is_absorbed = optics.absorbs[target]
        is_last_bounce = bounce == paths.bounces
        ending = select(is_last_bounce, Ending.BOUNCE_LIMIT.value, paths.ending[path])

        # Add each hit to its path.
        hits.ray[rows] = path
        hits.distance[rows] = distance - paths.t_last_hit[path]
        segment.bounce[rows] = bounce
        segment.bend[rows] = bend
        paths.hit_count[path] = bounce + 1
        paths.t_last_hit[path] = 0.0
        paths.ending[path] = select(is_absorbed, Ending.ABSORBED.value, ending)

        # Store every lane's next ray. One that does not go on is written over by the next.
        goes_on = is_real & ~is_absorbed & ~is_last_bounce
        for k in range(GROUP):
            row = onward_count.value
            onward.origins.row(row, 3).put([component.lane(k) for component in position])
            onward.directions.row(row, 3).put([component.lane(k) for component in leaving])
            onward.far[row] = remaining.lane(k)
            onward.path[row] = path.lane(k)
            onward_count.value += goes_on.lane(k)
    return (onward_count.value,)


def scatter_segment(segment: PathHitTables, first_rows: Table, whole: PathHitTables) -> None:
    """Copy each hit of a segment into `whole`, at its path's first row plus its bounce."""
    with each(0, segment.bounce.length) as row:
        out_row = first_rows[segment.hits.ray[row]] + segment.bounce[row]
        for source, destination in zip(_columns(segment), _columns(whole), strict=True):
            # Only the width of a 1-D table is known while compiling. The others hold vectors.
            width = 1 if isinstance(source.width, int) else 3
            destination.row(out_row, width).put([source[width * row + k] for k in range(width)])


def _columns(path_hits: PathHitTables) -> list[Table]:
    return [*path_hits.hits, path_hits.bounce, path_hits.bend]


def accumulate_power_and_path(
    whole: PathHitTables,
    reflectance: Table,
    coating: Table,
    first_iors: Table,
    power: Table,
    optical_path: Table,
) -> None:
    """Fill in the power and the optical path with which light arrives at each hit.

    The hits are in order along each path. `reflectance` and `coating` have a row for each target,
    and `first_iors` one for each path that has a hit.
    """
    hits = whole.hits
    count = whole.bounce.length

    # What each hit does to the light needs no order. Keep that in the two results for a while.
    shares = power
    ior_ratios = optical_path
    with each(0, count, GROUP) as first:
        rows, _ = group_from(first, count)
        normal = vectors_at(hits.normal, rows)
        direction = vectors_at(hits.direction, rows)
        target = hits.target[rows]
        cosine = abs(dot(direction, normal))
        share, ior_ratio = passing_light(
            cosine, whole.bend[rows], reflectance[target], coating[target]
        )
        shares[rows] = share
        ior_ratios[rows] = ior_ratio

    # Carry the light from hit to hit, starting afresh at each path's first.
    path_number = Variable(-1)
    leaving_power = Variable(1.0)
    leaving_ior = Variable(1.0)
    length = Variable(0.0)
    with each(0, count) as row:
        is_first = whole.bounce[row] == 0
        share = shares[row]
        ior_ratio = ior_ratios[row]
        path_number.value += is_first
        arriving_power = select(is_first, 1.0, leaving_power.value)
        ior = select(is_first, first_iors[path_number.value], leaving_ior.value)
        length.value = select(is_first, 0.0, length.value) + ior * hits.distance[row]
        power[row] = arriving_power
        optical_path[row] = length.value
        leaving_power.value = arriving_power * share
        leaving_ior.value = ior * ior_ratio
