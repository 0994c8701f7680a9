"""Which medium a ray is in.

Where media overlap, the higher priority wins, then the smaller volume, then the higher index. So a
bubble in glass, or glass under water, needs no priorities.
"""

import sys
from typing import NamedTuple

import numpy as np

from ..bvh.scene import SceneBVH
from ..csg.counting import side_changes
from ..csg.listing import are_doubtful
from ..csg.spans import Spans, spans_along
from ..engines.counting import roles_of
from ..engines.crossings import Crossings
from ..engines.engine import Engine
from ..engines.paths import AIR
from ..engines.query import NO_ROLES, Query, plain_query
from ..geometry import boxes, patterns
from ..support.arrays import Flags, Floats, Indices, Integers, Runs, run_starts
from ..targets.surfaces import Surfaces

_JUST_AFTER_ORIGIN = 1e-300
_VOLUME_RAYS = 8192
_VOLUME_AGREEMENT = 0.02  # the share by which a closed form may differ from the rays' estimate


class Media(NamedTuple):
    """For each ray, a target or AIR."""

    before: Indices
    after: Indices


def roles_for_bouncing(bvh: SceneBVH, surfaces: Surfaces, ignored: Flags) -> Integers:
    """The roles that count solids and media, and watch the rims of whatever turns a ray."""
    if not (bvh.instance_map.has_csg or surfaces.are_media.any() or bvh.has_rims.any()):
        return NO_ROLES
    owner = bvh.instance_map.owner
    is_medium = surfaces.are_media[owner] & ~ignored
    counted = (bvh.is_leaf & ~ignored) | is_medium
    roles = roles_of(bvh, counted, media=is_medium, bouncing=~surfaces.absorbs[owner])
    return roles if roles.any() else NO_ROLES


def counted_media(
    bvh: SceneBVH, listed: Crossings, start: Floats, end: Floats
) -> tuple[Media, Flags]:
    """As `media_around`, from all the crossings of N rays with the media that they meet by `end`.

    It also says which rays that settles: those that can be counted, and are in at most one medium.
    """
    count = len(start)
    is_settled = np.ones(count, bool)
    is_settled[listed.ray[are_doubtful(listed)]] = False
    changes = side_changes(
        bvh.instance_map.csg_trees, listed.ray, listed.instance, listed.entries()
    )

    # The media that a ray is in are those that it goes on to leave. Their sum names a lone one.
    sides = []
    for t in (start, end):
        exits = np.where(listed.t > t[listed.ray], -changes, 0)
        media_count = np.bincount(listed.ray, exits, count)
        media_sum = np.bincount(listed.ray, exits * listed.instance, count)
        sides.append(np.where(media_count == 1, media_sum, AIR).astype(np.int64))
        is_settled &= media_count <= 1
    return Media(*sides), is_settled


def media_around(
    engine: Engine, surfaces: Surfaces, query: Query, start: Floats, end: Floats
) -> Media:
    """What fills the space just before the distance `start` on each ray, and just after `end`."""
    # Find the spans of the rays that are inside a medium, as far as just past `end`.
    is_medium = surfaces.are_media[engine.bvh.instance_map.owner]
    far = np.nextafter(np.maximum(end, _JUST_AFTER_ORIGIN), np.inf)
    at_media = query.unlimited()._replace(far=far, ignored=query.ignored | ~is_medium)
    spans = spans_along(engine, at_media, sys.maxsize)

    # Keep those that hold each distance. One that holds a ray's origin is entered at 0.
    start = np.maximum(start, _JUST_AFTER_ORIGIN)[spans.ray]
    end = end[spans.ray]
    before = spans[(spans.enter < start) & (start <= spans.leave)]
    after = spans[(spans.enter <= end) & (end < spans.leave)]

    return Media(
        before=_winners(engine, surfaces, before, query.ray_count),
        after=_winners(engine, surfaces, after, query.ray_count),
    )


def _winners(engine: Engine, surfaces: Surfaces, spans: Spans, ray_count: int) -> Indices:
    """For each ray, the medium that counts among its spans, or AIR if it has none."""
    rays = Runs(run_starts(spans.ray))
    target = spans.target
    priority = surfaces.priority[target]
    has_top_priority = priority == rays.most(priority)[rays.of_row]

    # A volume costs thousands of rays, so it is found only where it breaks a tie.
    is_tied = has_top_priority & (rays.total(has_top_priority) > 1)[rays.of_row]
    volumes = np.zeros(len(surfaces.targets))
    for rival in np.unique(target[is_tied]).tolist():
        volumes[rival] = known_volume(engine, surfaces, rival)

    best = rays.best(~has_top_priority, volumes[target], -surfaces.index[target])
    winners = np.full(ray_count, AIR, np.int64)
    winners[spans.ray[best]] = target[best]
    return winners


def known_volume(engine: Engine, surfaces: Surfaces, index: int) -> float:
    """A medium's `volume_of`, which is kept with the surfaces once it has been found."""
    if index not in surfaces.volumes:
        surfaces.volumes[index] = volume_of(engine, index)
    return surfaces.volumes[index]


def volume_of(engine: Engine, index: int) -> float:
    """The volume of a solid target in the world: exact if it has a closed form, else estimated."""
    instance_map = engine.bvh.instance_map
    target = instance_map.targets[index]
    box = target.local_box()
    if boxes.is_empty(box):
        return 0.0
    if instance_map.is_endless[index]:
        return np.inf

    # A closed form is only likely to be right, so the rays must bear it out.
    estimate = _estimated_local_volume(engine, index, box)
    closed_form = target.closed_form_volume()
    is_borne_out = abs(closed_form - estimate) <= _VOLUME_AGREEMENT * estimate
    local_volume = closed_form if is_borne_out else estimate

    # With only six digits, equal shapes have equal volumes however they are placed.
    volume = local_volume * abs(np.linalg.det(target.matrix[:3, :3]))
    return float(f"{volume:.5e}")


def _estimated_local_volume(engine: Engine, index: int, box: Floats) -> float:
    """The floor area of a target's local box, times the mean depth of the target above it."""
    instance_map = engine.bvh.instance_map
    matrix = instance_map.targets[index].matrix
    linear = matrix[:3, :3]
    size = box[1] - box[0]

    # Send rays along the local z axis, from a lattice that is a little below the box.
    x, y = patterns.lattice(_VOLUME_RAYS)
    shares = np.column_stack([x, y, np.full(_VOLUME_RAYS, -0.1)])
    origins = (box[0] + shares * size) @ linear.T + matrix[:3, 3]
    z_axis = linear[:, 2]
    query = plain_query(origins, z_axis[None], engine.bvh)
    spans = spans_along(engine, query._replace(ignored=instance_map.owner != index), sys.maxsize)

    total_local_depth = spans.length.sum() / np.linalg.norm(z_axis)
    return total_local_depth / _VOLUME_RAYS * size[0] * size[1]
