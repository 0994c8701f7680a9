"""Points and lines to draw for a result, as plain arrays. No GPU calls."""

import numpy as np

from ...geometry.arithmetic import Array, ranges
from ...tracing.hits import Hits
from ...tracing.jobs import Result, spread_sample
from .colours import Colour, Legend, colour_hits
from .style import MOST_FITTED_NORMALS, Style


class Sketch:
    def __init__(self) -> None:
        self.points, self.point_colours = np.empty((0, 3)), np.empty((0, 4))
        self.ends, self.end_colours = np.empty((0, 2, 3)), np.empty((0, 2, 4))
        self.in_glass = np.empty(0, int)  # lines that show through whatever they are in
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


def sketch_result(result: Result, style: Style) -> Sketch:
    sketch, hits = Sketch(), result.hits
    normal_length, miss_length = style.lengths_for(result)
    if len(hits) > style.most_hits_drawn:
        hits = hits[spread_sample(len(hits), style.most_hits_drawn)]
    if style.show_hits:
        colours, sketch.legend = colour_hits(result, hits, style.colouring)
        sketch.add_points(hits.position, colours)
    if style.show_normals:
        if style.normal_length is None:
            hits = hits[spread_sample(len(hits), MOST_FITTED_NORMALS)]
        tips = hits.position + normal_length * hits.normal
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
        index = np.sort(np.concatenate([np.empty(0, int), *samples]))
    else:
        index = spread_sample(result.cast_count, style.most_rays_drawn)
    return index if result.subset is None else result.subset[index]


def _are_in_glass(result: Result, legs: Hits) -> Array:
    """Those that reach glass from inside, or that have entered more of it than they have left."""
    is_glass = result.world.surfaces.refracts[legs.target]
    steps = np.where(legs.front, 1, -1) * (is_glass & (legs.bend > 0))
    before = np.cumsum(steps) - steps
    depths = before - before[np.searchsorted(legs.ray, legs.ray)]
    return np.asarray((depths > 0) | (is_glass & ~legs.front))


def _add_rays(sketch: Sketch, result: Result, style: Style, miss_length: float) -> None:
    index = _drawn_rays(result, style)
    origins, directions, _, far = result.sources.rays(index)
    far, blocked = np.minimum(far, result.options.max_distance), result.blocked[index]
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
    sketch.add_lines(
        legs.position - legs.distance[:, None] * legs.direction, legs.position, style.ray_color
    )
    if result.options.query == "FIRST":
        # A path that ends on a mirror or glass before its last bounce went on, and met nothing.
        travelled = np.bincount(np.searchsorted(index, legs.ray), legs.distance, len(index))
        ends = legs[legs.last & (legs.bounce < result.options.bounces)]
        left = (far - travelled)[np.searchsorted(index, ends.ray)]
        onward = result.world.outgoing(ends) * np.minimum(left, miss_length)[:, None]
        leaves = onward.any(axis=1)
        sketch.add_lines(
            ends.position[leaves], (ends.position + onward)[leaves], style.ray_color, fade=True
        )
