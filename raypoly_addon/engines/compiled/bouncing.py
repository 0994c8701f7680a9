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
    hits, size = segment.hits, Variable(0)
    with each(0, hits.ray.length, GROUP) as first:
        row, is_real = group_from(first, hits.ray.length)
        ray, target, distance = hits.ray[row], hits.target[row], hits.distance[row]
        own, remaining = path[ray], rows_for(far, ray)[0] - distance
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

        hits.ray[row], hits.distance[row] = own, distance - paths.last_hit[own]
        segment.bounce[row], segment.bend[row] = bounce, bend
        paths.hit_count[own], paths.last_hit[own] = bounce + 1, 0.0
        paths.ending[own] = select(stops, Ending.ABSORBED.value, ending)
        goes_on = is_real & ~stops & ~is_last
        for k in range(GROUP):
            onward.origins.row(size.value, 3).put([axis.lane(k) for axis in position])
            onward.directions.row(size.value, 3).put([axis.lane(k) for axis in leaving])
            onward.far[size.value], onward.path[size.value] = remaining.lane(k), own.lane(k)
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
    hits, count = whole.hits, whole.bounce.length
    # The two results first hold what each hit does to the light, which needs no order.
    with each(0, count, GROUP) as first:
        row, _ = group_from(first, count)
        normal, direction = (vector_at(t.row(row, 3), 0) for t in (hits.normal, hits.direction))
        target, cosine = hits.target[row], abs(dot(direction, normal))
        power[row], path[row] = passing_light(
            cosine, whole.bend[row], reflectance[target], coating[target]
        )
    ray, left, ior, total = Variable(-1), Variable(1.0), Variable(1.0), Variable(0.0)
    with each(0, count) as row:
        is_first, share, step = whole.bounce[row] == 0, power[row], path[row]
        ray.value += is_first
        arriving = select(is_first, 1.0, left.value)
        index = select(is_first, first_iors[ray.value], ior.value)
        total.value = select(is_first, 0.0, total.value) + index * hits.distance[row]
        power[row], path[row] = arriving, total.value
        left.value, ior.value = arriving * share, index * step
