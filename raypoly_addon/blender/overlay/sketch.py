"""Points and lines to draw for a result, as plain arrays. No GPU calls."""

import numpy as np

from ...casting.jobs import Result, spread_sample
from ...engines.hits import Hits
from ...support.arrays import Array, ranges
from ..runtime.shaded_hits import drawn_hits
from .colours import Colour, Legend, colour_hits, leg_colours
from .style import MOST_FITTED_NORMALS, Style

_FAINTEST = 0.3  # a weak branch's share of the rays' opacity


class Sketch:
    def __init__(self) -> None:
        self.points = np.empty((0, 3))
        self.point_colours = np.empty((0, 4))
        self.ends = np.empty((0, 2, 3))
        self.end_colours = np.empty((0, 2, 4))
        self.in_glass = np.empty(0, np.int64)  # lines that show through whatever they are in
        self.labels: list[tuple[Array, str, Colour]] = []
        self.legend: Legend | None = None

    def add_points(self, points: Array, colours: Colour) -> None:
        self.points = np.concatenate([self.points, points])
        colours = np.broadcast_to(colours, (len(points), 4))
        self.point_colours = np.concatenate([self.point_colours, colours])

    def add_lines(self, starts: Array, stops: Array, colour: Colour, fade: bool = False) -> None:
        colours = np.full((len(starts), 4), colour, float)[:, None].repeat(2, axis=1)
        colours[:, 1, 3] *= 0.1 if fade else 1
        self.ends = np.concatenate([self.ends, np.stack([starts, stops], axis=1)])
        self.end_colours = np.concatenate([self.end_colours, colours])


def sketch_result(result: Result, style: Style, shaded: Hits | None = None) -> Sketch:
    """`shaded` has the hits to draw, with what their surface is like."""
    sketch = Sketch()
    hits = shaded or drawn_hits(result, style.most_hits_drawn)
    normal_length, miss_length = style.lengths_for(result)
    if style.show_hits:
        colours, sketch.legend = colour_hits(result, hits, style.colouring)
        sketch.add_points(hits.position, colours)
    if style.show_normals:
        if style.normal_length is None:
            hits = hits[spread_sample(len(hits), MOST_FITTED_NORMALS)]
        normals = (
            hits.extras.get("smooth_normal", hits.normal) if style.smooth_normals else hits.normal
        )
        tips = hits.position + normal_length * normals
        sketch.add_lines(hits.position, tips, style.normal_color)
    _add_rays(sketch, result, style, miss_length)
    return sketch


def ray_shares(result: Result, style: Style) -> tuple[int, int]:
    """How many rays that hit are drawn, and how many that miss, when hits come first."""
    hitting = result.blocked_count * style.show_rays
    missing = (result.cast_count - result.blocked_count) * style.show_misses
    hitting = min(hitting, style.most_rays_drawn - min(missing, style.most_rays_drawn // 5))
    return hitting, min(missing, style.most_rays_drawn - hitting)


def _drawn_rays(result: Result, style: Style) -> Array:
    if style.favor_hits:
        blocked = result.blocked if result.subset is None else result.blocked[result.subset]
        kinds = zip((blocked, ~blocked), ray_shares(result, style), strict=True)
        pools = [(np.flatnonzero(chosen), count) for chosen, count in kinds if count]
        samples = [rays[spread_sample(len(rays), count)] for rays, count in pools]
        index = np.sort(np.concatenate([np.empty(0, np.int64), *samples]))
    else:
        index = spread_sample(result.cast_count, style.most_rays_drawn)
    return index if result.subset is None else result.subset[index]


def _are_in_glass(result: Result, legs: Hits) -> Array:
    """Those that reach glass from inside, or that have entered more of it than they have left."""
    is_glass = result.world.surfaces.refracts[legs.target]
    steps = np.where(legs.front, 1, -1) * (is_glass & (legs.bend > 0))
    before = np.cumsum(steps, dtype=np.int64) - steps
    depths = before - before[np.searchsorted(legs.ray, legs.ray)]
    return np.asarray((depths > 0) | (is_glass & ~legs.front))


def _add_rays(sketch: Sketch, result: Result, style: Style, miss_length: float) -> None:
    index = _drawn_rays(result, style)
    origins, directions, _, far = result.sources.rays(index)
    far = np.minimum(far, result.options.max_distance)
    blocked = result.blocked[index]
    stops = origins + directions * np.minimum(far, miss_length)[:, None]
    if style.show_misses:
        sketch.add_lines(origins[~blocked], stops[~blocked], style.miss_color, fade=True)
    if not style.show_rays:
        return
    if result.options.query == "OCCLUDED":
        sketch.add_lines(origins[blocked], stops[blocked], style.ray_color)
        return

    first, after = (np.searchsorted(result.hits.ray, index, side) for side in ("left", "right"))
    legs = result.hits[ranges(first, after - first)[0]]
    legs = legs[legs.last] if result.options.query == "ALL" else legs
    if result.options.query == "FIRST":
        sketch.in_glass = len(sketch.ends) + np.flatnonzero(_are_in_glass(result, legs))
    colours = leg_colours(result, legs, style.ray_color, whitens=True)
    if result.world.surfaces.splits.any():
        colours[:, 3] *= np.maximum(np.sqrt(legs.power), _FAINTEST)
    sketch.add_lines(
        legs.position - legs.distance[:, None] * legs.direction, legs.position, colours
    )
    if result.options.query == "FIRST":
        left = far[np.searchsorted(index, legs.ray)] - _travelled(legs)
        _add_escapes(sketch, result, legs, np.clip(left, 0, miss_length), style)


def _travelled(legs: Hits) -> Array:
    lengths = legs.distance.copy()
    before = legs.parent
    while (has_more := before >= 0).any():
        lengths[has_more] += lengths[before[has_more]]
        before[has_more] = before[before[has_more]]
    return lengths


def _add_escapes(sketch: Sketch, result: Result, legs: Hits, lengths: Array, style: Style) -> None:
    """A path that ends on a mirror or glass before its last bounce went on, and met nothing."""
    surfaces = result.world.surfaces
    parent = legs.parent
    options = result.options
    has_child = np.zeros((2, len(legs)), bool)
    is_own = legs.branch == legs.branch[parent]
    has_child[(~is_own[parent >= 0]).astype(np.int64), parent[parent >= 0]] = True
    splits = surfaces.splits[legs.target]
    shares = (
        surfaces.reflectance[legs.target],
        np.where(splits, surfaces.transmittance[legs.target], 0),
    )
    for passes, share in enumerate(shares):
        is_bright = legs.power * share > options.min_power * surfaces.splits.any()
        rows = np.flatnonzero(~has_child[passes] & (legs.bounce < options.bounces) & is_bright)
        ends = legs[rows]
        onward = (ends.direction if passes else result.world.outgoing(ends)) * lengths[rows, None]
        ends = ends[onward.any(axis=1)]
        onward = onward[onward.any(axis=1)]
        colours = leg_colours(result, ends, style.ray_color)
        sketch.add_lines(ends.position, ends.position + onward, colours, fade=True)
