"""Finding ratio glass that lies in other glass, where a ratio of indices misleads.

Boxes give the pairs that may overlap, and a few rays through each pair tell whether it does.
"""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..bvh.instance_map import label
from ..csg.intersector import Intersector
from ..csg.spans import spans_along
from ..engines.query import ALL, Query, plain_query
from ..geometry import boxes, patterns
from ..geometry.vectors import dots
from ..support.arrays import Flags, Floats, Indices, ranges
from ..targets.target import Target

_MOST_PAIRS = 256
_RAYS_A_PAIR = 48
_BOX_PADDING = 0.01
_LEAST_DEPTH = 1e-4  # as a share of the diagonal of a pair's common box: less is contact


class _Pair(NamedTuple):
    """Two targets whose boxes overlap."""

    first: int
    second: int
    common_box: Floats  # (2, 3)


def overlap_warnings(intersector: Intersector) -> list[str]:
    """A warning for each pair of glasses that overlap, if either is ratio glass.

    The test samples rays, so a very slight overlap may be missed.
    """
    targets = intersector.instance_map.targets
    surfaces = intersector.surfaces
    glass = np.flatnonzero(surfaces.refracts)
    is_ratio = ~surfaces.has_medium
    if len(glass) < 2 or not is_ratio[glass].any():
        return []

    # Find the pairs that may overlap. One of the two must have an inside, for the other to lie in.
    glass_boxes = np.array([_world_box(targets[index]) for index in glass.tolist()])
    candidates = islice(_pairs_by_boxes(glass, glass_boxes, is_ratio[glass]), _MOST_PAIRS)
    pairs = [
        pair for pair in candidates if targets[pair.first].is_solid or targets[pair.second].is_solid
    ]
    if not pairs:
        return []

    # Each of two glasses may reach into the other, but the pair gets one warning.
    warnings = {}
    for inner, outer in _lying_within(intersector, pairs):
        ratio_glass, other = (inner, outer) if is_ratio[inner] else (outer, inner)
        who = label(targets[ratio_glass].name, f"target {ratio_glass}")
        whom = label(targets[other].name, f"target {other}")
        warnings[frozenset((inner, outer))] = (
            f"{who} overlaps {whom}, but its ior is a ratio to whatever is round it: "
            "give glass within glass a medium"
        )
    return list(warnings.values())


def _world_box(target: Target) -> Floats:
    return boxes.padded(boxes.carried(target.surface_box(), target.matrix), _BOX_PADDING)


def _pairs_by_boxes(glass: Indices, glass_boxes: Floats, is_ratio: Flags) -> Iterator[_Pair]:
    """The pairs with ratio glass whose boxes share a finite box. Each array has a row a glass."""
    # Sweep along x. A box need only be tried against the later ones that start before it ends.
    order = np.argsort(glass_boxes[:, 0, 0])
    glass = glass[order]
    is_ratio = is_ratio[order]
    lows = glass_boxes[order, 0]
    highs = glass_boxes[order, 1]
    stops = np.searchsorted(lows[:, 0], highs[:, 0])

    for row, stop in enumerate(stops.tolist()):
        later = slice(row + 1, stop)
        low = np.maximum(lows[row], lows[later])
        high = np.minimum(highs[row], highs[later])
        overlaps = ((low < high) & np.isfinite(high - low)).all(axis=1)
        has_ratio = is_ratio[row] | is_ratio[later]
        for other in np.flatnonzero(overlaps & has_ratio):
            yield _Pair(glass[row], glass[later][other], np.array([low[other], high[other]]))


def _lying_within(intersector: Intersector, pairs: list[_Pair]) -> list[tuple[int, int]]:
    """(inner, outer) for the pairs in which some of the one's surface is well inside the other."""
    instance_map = intersector.instance_map

    # Give each pair its own rays. These arrays have a row for each ray.
    first = np.array([pair.first for pair in pairs], np.int64).repeat(_RAYS_A_PAIR)
    second = np.array([pair.second for pair in pairs], np.int64).repeat(_RAYS_A_PAIR)
    common_boxes = np.array([pair.common_box for pair in pairs]).repeat(_RAYS_A_PAIR, axis=0)
    query, diagonal = _rays_through(intersector, common_boxes)

    # Find where they hit any of the glasses, and where they are inside those that are solid.
    involved = np.union1d(first, second)
    at_involved = query._replace(ignored=~np.isin(instance_map.owner, involved))
    hits = intersector.cast(at_involved, ALL, sys.maxsize)
    solids = involved[instance_map.have_insides(involved)]
    at_solids = query._replace(ignored=~np.isin(instance_map.owner, solids))
    spans = spans_along(intersector.engine, at_solids, sys.maxsize)

    # Set each hit beside each span of its ray.
    first_span = np.searchsorted(spans.ray, hits.ray)
    span_count = np.searchsorted(spans.ray, hits.ray, "right") - first_span
    span, hit, _ = ranges(first_span, span_count)
    ray = hits.ray[hit]
    inner = hits.target[hit]
    outer = spans.target[span]

    # Measure how deep in the span the hit is. Along the normal, a grazing ray makes it no deeper.
    t = hits.distance[hit]
    cosine = abs(dots(hits.normal, hits.direction))[hit]
    depth = np.minimum(t - spans.enter[span], spans.leave[span] - t) * cosine

    # A ray speaks only for its own pair.
    is_first_in_second = (inner == first[ray]) & (outer == second[ray])
    is_second_in_first = (inner == second[ray]) & (outer == first[ray])
    is_within = (is_first_in_second | is_second_in_first) & (depth > _LEAST_DEPTH * diagonal[ray])
    return sorted(set(zip(inner[is_within].tolist(), outer[is_within].tolist(), strict=True)))


def _rays_through(intersector: Intersector, common_boxes: Floats) -> tuple[Query, Floats]:
    """A ray right across each of (N, 2, 3) boxes, through a random point, and their diagonals."""
    low = common_boxes[:, 0]
    size = common_boxes[:, 1] - low
    diagonal = np.linalg.norm(size, axis=1)
    points = low + np.random.default_rng(0).random(size.shape) * size

    _, all_round = patterns.sphere(_RAYS_A_PAIR)
    directions = np.tile(all_round, (len(common_boxes) // _RAYS_A_PAIR, 1))
    origins = points - diagonal[:, None] * directions
    query = plain_query(origins, directions, intersector.engine.bvh)
    return query._replace(far=2 * diagonal), diagonal
