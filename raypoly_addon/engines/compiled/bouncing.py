"""Turning rays at plain hits, and putting the hits of all legs in order."""

from typing import NamedTuple

from ...geometry.arithmetic import Real, dot, select, vector_at
from ...geometry.refraction import bent, passing_light, usual_bend
from ...support.arrays import Array
from ..hits import Ending
from .block import Traced, group_from
from .codegen.flow import Variable, each
from .codegen.memory import Table
from .starting import rows_for
from .workspace import GROUP


class Onward(NamedTuple):
    """The next legs. Each array needs a row to spare."""

    origins: Array
    directions: Array
    far: Array
    path: Array


def turn(
    segment: Traced, far: Table, path: Table, paths: Traced, optics: Traced, onward: Traced
) -> tuple[Real]:
    """Renumber a leg's hits by their paths, and start the next legs. Returns how many there are.

    `far` and `path` are for the rays that the leg was cast with.
    """
    hits = segment.hits
    size = Variable(0)
    with each(0, hits.ray.length, GROUP) as first:
        row, is_real = group_from(first, hits.ray.length)
        ray = hits.ray[row]
        target = hits.target[row]
        distance = hits.distance[row]
        own = path[ray]
        remaining = rows_for(far, ray)[0] - distance
        position, normal, direction = (
            vector_at(table.row(row, 3), 0)
            for table in (hits.position, hits.normal, hits.direction)
        )
        bend = usual_bend(optics.refracts[target], optics.ior[target], hits.front[row])
        leaving = bent(direction, normal, bend)
        bounce = paths.hit_count[own]
        stops = optics.absorbs[target]
        is_last = bounce == paths.bounces
        ending = select(is_last, Ending.BOUNCE_LIMIT.value, paths.ending[own])

        hits.ray[row] = own
        hits.distance[row] = distance - paths.last_hit[own]
        segment.bounce[row] = bounce
        segment.bend[row] = bend
        paths.hit_count[own] = bounce + 1
        paths.last_hit[own] = 0.0
        paths.ending[own] = select(stops, Ending.ABSORBED.value, ending)
        goes_on = is_real & ~stops & ~is_last
        for k in range(GROUP):
            onward.origins.row(size.value, 3).put([axis.lane(k) for axis in position])
            onward.directions.row(size.value, 3).put([axis.lane(k) for axis in leaving])
            onward.far[size.value] = remaining.lane(k)
            onward.path[size.value] = own.lane(k)
            size.value += goes_on.lane(k)
    return (size.value,)


def scatter_segment(segment: Traced, first_rows: Table, whole: Traced) -> None:
    """Copy each hit to its path's first row plus its bounce."""
    with each(0, segment.bounce.length) as row:
        instance = first_rows[segment.hits.ray[row]] + segment.bounce[row]
        for source, table in zip(
            (*segment.hits, *segment[1:]), (*whole.hits, *whole[1:]), strict=True
        ):
            width = 1 if isinstance(source.width, int) else 3
            table.row(instance, width).put([source[width * row + k] for k in range(width)])


def accumulate_power_and_path(
    whole: Traced, reflectance: Table, coating: Table, first_iors: Table, power: Table, path: Table
) -> None:
    """Fill in each hit's power and optical path. `first_iors` is for the rays that have a hit."""
    hits = whole.hits
    count = whole.bounce.length
    # The two results first hold what each hit does to the light, which needs no order.
    with each(0, count, GROUP) as first:
        row, _ = group_from(first, count)
        normal, direction = (vector_at(t.row(row, 3), 0) for t in (hits.normal, hits.direction))
        target = hits.target[row]
        cosine = abs(dot(direction, normal))
        power[row], path[row] = passing_light(
            cosine, whole.bend[row], reflectance[target], coating[target]
        )
    ray = Variable(-1)
    left = Variable(1.0)
    ior = Variable(1.0)
    total = Variable(0.0)
    with each(0, count) as row:
        is_first = whole.bounce[row] == 0
        share = power[row]
        step = path[row]
        ray.value += is_first
        arriving = select(is_first, 1.0, left.value)
        index = select(is_first, first_iors[ray.value], ior.value)
        total.value = select(is_first, 0.0, total.value) + index * hits.distance[row]
        power[row] = arriving
        path[row] = total.value
        left.value = arriving * share
        ior.value = index * step
