"""Finding glass with a ratio of indices that lies in other glass, where a ratio misleads."""

import sys
from collections.abc import Iterator

import numpy as np

from ..bvh.instance_map import label
from ..csg.intersector import Intersector
from ..csg.spans import spans_along
from ..engines.query import ALL, plain_query
from ..geometry import boxes, patterns
from ..geometry.vectors import dots
from ..support.arrays import Array, ranges
from ..targets.target import Target

_MOST_PAIRS = 256
_RAYS_A_PAIR = 48
_DEPTH = 1e-4  # of the overlap's size: less is contact


def overlap_warnings(intersector: Intersector) -> list[str]:
    """By rays through where two boxes overlap, so a very slight overlap may be missed."""
    targets = intersector.instance_map.targets
    surfaces = intersector.surfaces
    glass = np.flatnonzero(surfaces.refracts)
    ratios = ~surfaces.has_medium
    if len(glass) < 2 or not ratios[glass].any():
        return []
    extents = np.array([_extent(targets[i]) for i in glass.tolist()])
    pairs = [(glass[a], glass[b], box) for a, b, box in _meeting(extents, ratios[glass])]
    pairs = [pair for pair in pairs if targets[pair[0]].is_solid or targets[pair[1]].is_solid]
    if not pairs:
        return []
    first, second, regions = map(np.array, zip(*pairs, strict=True))
    warnings = {}
    for inner, outer in _lying_within(intersector, first, second, regions):
        named, other = (inner, outer) if ratios[inner] else (outer, inner)
        who, whom = (label(targets[i].name, f"target {i}") for i in (named, other))
        warnings[frozenset((inner, outer))] = (
            f"{who} overlaps {whom}, but its ior is a ratio to whatever is round it: "
            "give glass within glass a medium"
        )
    return list(warnings.values())


def _extent(target: Target) -> Array:
    return boxes.padded(boxes.carried(target.surface_box(), target.matrix), 0.01)


def _meeting(extents: Array, ratios: Array) -> Iterator[tuple[int, int, Array]]:
    """Pairs of boxes that overlap in a finite box, by a sweep along x."""
    order = np.argsort(extents[:, 0, 0])
    count = 0
    extents = extents[order]
    ratios = ratios[order]
    for a, stop in enumerate(np.searchsorted(extents[:, 0, 0], extents[:, 1, 0]).tolist()):
        low = np.maximum(extents[a, 0], extents[a + 1 : stop, 0])
        high = np.minimum(extents[a, 1], extents[a + 1 : stop, 1])
        meets = ((low < high) & np.isfinite(high - low)).all(axis=1)
        for b in np.flatnonzero(meets & (ratios[a] | ratios[a + 1 : stop])):
            yield order[a], order[a + 1 + b], np.array([low[b], high[b]])
            if (count := count + 1) == _MOST_PAIRS:
                return


def _lying_within(
    intersector: Intersector, first: Array, second: Array, regions: Array
) -> list[tuple[int, int]]:
    """(inner, outer) where some of the one's surface is well inside the other."""
    pair = np.arange(len(first), dtype=np.int64).repeat(_RAYS_A_PAIR)
    rng = np.random.default_rng(0)
    sizes = regions[pair, 1] - regions[pair, 0]
    directions = np.tile(patterns.sphere(_RAYS_A_PAIR)[1], (len(first), 1))
    reach = np.linalg.norm(sizes, axis=1)
    origins = regions[pair, 0] + rng.random(sizes.shape) * sizes - reach[:, None] * directions
    engine = intersector.engine
    owner = intersector.instance_map.owner
    involved = np.union1d(first, second)
    query = plain_query(origins, directions, engine.bvh)._replace(far=2 * reach)
    hits = intersector.cast(query._replace(ignored=~np.isin(owner, involved)), ALL, sys.maxsize)
    solid = involved[intersector.instance_map.are_solid(involved)]
    spans = spans_along(engine, query._replace(ignored=~np.isin(owner, solid)), sys.maxsize)

    starts = np.searchsorted(spans.ray, hits.ray)
    span, hit, _ = ranges(starts, np.searchsorted(spans.ray, hits.ray, "right") - starts)
    ray = hits.ray[hit]
    t = hits.distance[hit]
    cosine = abs(dots(hits.normal, hits.direction))[hit]
    depth = np.minimum(t - spans.enter[span], spans.leave[span] - t) * cosine
    inner = hits.target[hit]
    outer = spans.target[span]
    a = first[pair[ray]]
    b = second[pair[ray]]
    is_pair = ((inner == a) & (outer == b)) | ((inner == b) & (outer == a))
    deep = is_pair & (depth > _DEPTH * reach[ray])
    return sorted(set(zip(inner[deep].tolist(), outer[deep].tolist(), strict=True)))
