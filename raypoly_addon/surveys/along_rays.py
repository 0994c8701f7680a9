"""How much of a solid lies along a ray. Surveys, the probe, the overlay and baking all ask this."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..bvh.instance_map import label, no_inside
from ..casting.world import World
from ..csg.spans import Spans
from ..engines.hits import Hits
from ..support.arrays import Floats, Indices, run_starts


def spans_from_origins(
    world: World, origins: Floats, directions: Floats, ignore: Iterable[int], engine: str
) -> Spans:
    """A span for each solid that a ray starts inside. Its `leave` is how far the ray stays so."""
    spans = world.spans(origins, directions, engine=engine, ignore=ignore)
    return spans[spans.enter == 0]


def depths_inside(
    world: World, origins: Floats, directions: Floats, targets: Indices, engine: str = "auto"
) -> Floats:
    """(N,): how far each ray stays inside its own one of `targets` (N,), which must be solid.

    That is 0 if it starts outside, and infinite if it never leaves.
    """
    is_unasked = np.bincount(targets, minlength=len(world.table)) == 0
    spans = spans_from_origins(world, origins, directions, ignore=is_unasked, engine=engine)
    is_own = spans.target == targets[spans.ray]
    depths = np.zeros(len(origins))
    depths[spans.ray[is_own]] = spans.leave[is_own]
    return depths


def thickness_at(world: World, hits: Hits, engine: str = "auto") -> Floats:
    """(H,): the length of the span that each hit is on.

    That is 0 at a touch, and NaN on an open target or where the span has no end.
    """
    is_solid = world.bvh.instance_map.have_insides(hits.target)
    hits = hits[is_solid]

    # The span is ahead of a hit that enters, and behind one that leaves.
    ahead = depths_inside(world, hits.position, hits.direction, hits.target, engine)
    behind = depths_inside(world, hits.position, -hits.direction, hits.target, engine)
    depths = ahead + behind

    thickness = np.full(len(is_solid), np.nan)
    thickness[is_solid] = np.where(depths < np.inf, depths, np.nan)
    return thickness


def thickness_along_normal(world: World, hits: Hits, engine: str = "auto") -> Floats:
    """(H,): as `thickness_at`, but along each hit's normal."""
    return thickness_at(world, replace(hits, direction=-hits.normal), engine)


def depths_in_any(
    world: World, targets: Iterable[int], origins: Floats, directions: Floats, engine: str = "auto"
) -> tuple[Floats, list[str]]:
    """(N,): how far rays that start on any of these targets stay inside one, or NaN; and warnings.

    A target with no inside gives the distance to its next surface.
    """
    every = set(range(len(world.table)))
    chosen = set(targets)
    solid = {index for index in chosen if world.table[index].is_solid}

    # No ray has a target of its own, so each takes the longest of its spans that has an end.
    spans = spans_from_origins(world, origins, directions, ignore=every - solid, engine=engine)
    has_end = spans.leave < np.inf
    depths = np.full(len(origins), np.nan)
    np.fmax.at(depths, spans.ray[has_end], spans.leave[has_end])
    if solid == chosen:
        return depths, []

    # With open targets among them, the rays that have no depth take their first hits.
    hits = world.cast(origins, directions, engine=engine, ignore=every - chosen)
    depths = np.where(np.isnan(depths), first_distances(hits, len(origins)), depths)
    open_targets = (world.table[index] for index in sorted(chosen - solid))
    warnings = dict.fromkeys(
        f"{no_inside(label(target.name, 'A target'), target)}: "
        "its thickness is only the distance to its next surface"
        for target in open_targets
    )
    return depths, list(warnings)


def first_distances(hits: Hits, ray_count: int) -> Floats:
    """(N,): the distance to each ray's first hit, or NaN for a ray that has none."""
    distances = np.full(ray_count, np.nan)
    is_first = run_starts(hits.ray)
    distances[hits.ray[is_first]] = hits.distance[is_first]
    return distances
