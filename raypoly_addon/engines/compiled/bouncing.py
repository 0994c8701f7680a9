"""Turning rays at plain hits, putting the hits of all path segments in order, and summing light."""

from typing import NamedTuple

from ...geometry.arithmetic import Real, Vec, dot, greater, select
from ...geometry.refraction import (
    REFLECTED,
    bent,
    passing_light,
    turning_normal,
    way_through_contact,
)
from ...support.arrays import Floats, Indices, Integers
from ..crossings import MERGED
from ..hits import Ending
from ..paths import AIR
from .block import group_from
from .codegen.flow import Variable, each, when
from .codegen.lanes import DOUBLE, Lanes, constants
from .codegen.memory import Table
from .tables import (
    ArrivalTables,
    OnwardTables,
    OpticsTables,
    PathHitTables,
    PathTables,
    value_for,
    vectors_at,
)
from .workspace import GROUP


class Arrivals(NamedTuple):
    """What is known of one segment besides its hits. A table that is not needed has no rows."""

    # These have a row for each ray that was cast.
    far: Floats
    path: Indices

    indices: Floats  # (colours, glasses)

    # These have one for each hit.
    code: Integers
    t_error: Floats  # of a hit whose code has MERGED
    media: Indices  # (H, 2): before it, and after it
    smooth_normals: Floats  # (H, 3)


class Onward(NamedTuple):
    """The rays of the next path segments. Each array needs a row for each hit, and one to spare."""

    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3)
    near: Floats
    far: Floats  # how much further each may go
    path: Indices  # the path that each continues


def turn(
    segment: PathHitTables,
    arrivals: ArrivalTables,
    paths: PathTables,
    optics: OpticsTables,
    onward: OnwardTables,
) -> tuple[Lanes]:
    """Add one segment's hits to their paths, and start the next. Returns how many rays go on.

    Afterwards each hit has the number of its path in place of its ray's.
    """
    hits = segment.hits
    onward_count = Variable(0)
    with each(0, hits.ray.length, GROUP) as first:
        # Lanes past the end repeat the last hit, and so store the same values as its own lane.
        rows, is_real = group_from(first, hits.ray.length)
        ray = hits.ray[rows]
        target = hits.target[rows]
        distance = hits.distance[rows]
        path = arrivals.path[ray]
        remaining = value_for(arrivals.far, ray) - distance
        position = vectors_at(hits.position, rows)
        normal = vectors_at(hits.normal, rows)
        arriving = vectors_at(hits.direction, rows)

        bounce = paths.hit_count[path]

        # Ratio glass is as a medium with air on its front. A real medium's sides were searched for.
        is_front = hits.front[rows]
        before = Variable(select(is_front, AIR, target))
        after = Variable(select(is_front, target, AIR))
        with when(optics.media.length > 0):
            media = arrivals.media.row(rows, 2)
            is_medium = optics.is_medium[target]
            before.value = select(is_medium, media[0], before.value)
            after.value = select(is_medium, media[1], after.value)
            paths.first_medium[path] = select(bounce == 0, media[0], paths.first_medium[path])

        # Reflect or refract.
        index_before = _index_of(before.value, path, paths, optics, arrivals.indices)
        index_after = _index_of(after.value, path, paths, optics, arrivals.indices)
        bend = select(optics.refracts[target], index_before / index_after, REFLECTED)
        turning = _turning_normal(arrivals.smooth_normals, rows, arriving, normal, bend)
        leaving = bent(arriving, turning, bend)

        # A ray that leaves a cemented face must get past both its surfaces.
        near = Variable(constants([0.0] * GROUP, DOUBLE))
        is_cemented = (arrivals.code[rows] & MERGED) != 0
        with when(is_cemented.any()):
            way = way_through_contact(arrivals.t_error[rows], arriving, leaving, normal)
            near.value = select(is_cemented, way, 0.0)

        # Find which paths end here.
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
            onward.near[row] = near.value.lane(k)
            onward.far[row] = remaining.lane(k)
            onward.path[row] = path.lane(k)
            onward_count.value += goes_on.lane(k)
    return (onward_count.value,)


def _index_of(
    medium: Lanes, path: Lanes, paths: PathTables, optics: OpticsTables, indices: Table
) -> Real:
    """The index of each lane's target, or of AIR, in the colour of its path."""
    target = greater(medium, 0)
    index = Variable(optics.ior[target])
    with when(indices.length > 0):
        glass = optics.glass[target]
        in_colour = indices[paths.colour[path] * indices.width + greater(glass, 0)]
        index.value = select(glass >= 0, in_colour, index.value)
    return select(medium == AIR, 1.0, index.value)


def _turning_normal(
    smooth_normals: Table, rows: Lanes, direction: Vec, face_normal: Vec, bend: Real
) -> Vec:
    """The normal that turns each ray. `smooth_normals` has no rows if nothing is smooth."""
    normal = [Variable(component) for component in face_normal]
    with when(smooth_normals.length > 0):
        turning = turning_normal(direction, vectors_at(smooth_normals, rows), face_normal, bend)
        for variable, component in zip(normal, turning, strict=True):
            variable.value = component
    return [variable.value for variable in normal]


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
    smooth_normals: Table,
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
        bend = whole.bend[rows]
        cosine = abs(dot(direction, _turning_normal(smooth_normals, rows, direction, normal, bend)))
        share, ior_ratio = passing_light(cosine, bend, reflectance[target], coating[target])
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
