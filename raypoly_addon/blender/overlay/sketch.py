"""Points and lines to draw for a result, as plain arrays. No GPU calls."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Array, ranges
from ...tracing.jobs import Result, spread_sample
from ..properties.scene import SceneSettings
from .colours import Colour, Legend, colour_hits


class Sketch:
    def __init__(self) -> None:
        self.points, self.point_colours = np.empty((0, 3)), np.empty((0, 4))
        self.ends, self.end_colours = np.empty((0, 2, 3)), np.empty((0, 2, 4))
        self.labels: list[tuple[Array, str, Colour]] = []
        self.legend: Legend | None = None

    def add_points(self, points: Array, colours: Colour) -> None:
        self.points = np.concatenate([self.points, points])
        colours = np.broadcast_to(colours, (len(points), 4))
        self.point_colours = np.concatenate([self.point_colours, colours])

    def add_lines(self, starts: Array, stops: Array, colour: Colour, fade: bool = False) -> None:
        colours = np.broadcast_to(colour, (len(starts), 4))[:, None].repeat(2, axis=1)
        colours[:, 1, 3] *= 0.1 if fade else 1
        self.ends = np.concatenate([self.ends, np.stack([starts, stops], axis=1)])
        self.end_colours = np.concatenate([self.end_colours, colours])


class Style(NamedTuple):
    """The scene's settings that decide a result's sketch."""

    color_by: str
    show_hits: bool
    show_normals: bool
    show_rays: bool
    show_misses: bool
    hit_color: tuple[float, ...]
    normal_color: tuple[float, ...]
    ray_color: tuple[float, ...]
    miss_color: tuple[float, ...]
    normal_length: float
    miss_length: float
    most_hits_drawn: int
    most_rays_drawn: int


def style_of(settings: SceneSettings) -> Style:
    values = (getattr(settings, name) for name in Style._fields)
    return Style._make(
        value if isinstance(value, str | int | float) else value[:] for value in values
    )


def sketch_result(result: Result, style: Style) -> Sketch:
    sketch, hits = Sketch(), result.hits
    if len(hits) > style.most_hits_drawn:
        hits = hits[spread_sample(len(hits), style.most_hits_drawn)]
    if style.show_hits:
        colours, sketch.legend = colour_hits(
            result, hits, style.color_by, np.array(style.hit_color)
        )
        sketch.add_points(hits.position, colours)
    if style.show_normals:
        tips = hits.position + style.normal_length * hits.normal
        sketch.add_lines(hits.position, tips, style.normal_color)
    _add_rays(sketch, result, style)
    return sketch


def _add_rays(sketch: Sketch, result: Result, style: Style) -> None:
    index = spread_sample(result.cast_count, style.most_rays_drawn)
    index = index if result.subset is None else result.subset[index]
    origins, directions, _, far = result.sources.rays(index)
    far, blocked = np.minimum(far, result.options.max_distance), result.blocked[index]
    stops = origins + directions * np.minimum(far, style.miss_length)[:, None]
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
    sketch.add_lines(
        legs.position - legs.distance[:, None] * legs.direction, legs.position, style.ray_color
    )
    if result.options.query == "FIRST":
        # A path that ends on a mirror or glass before its last bounce went on, and met nothing.
        travelled = np.bincount(np.searchsorted(index, legs.ray), legs.distance, len(index))
        ends = legs[legs.last & (legs.bounce < result.options.bounces)]
        left = (far - travelled)[np.searchsorted(index, ends.ray)]
        onward = result.world.outgoing(ends) * np.minimum(left, style.miss_length)[:, None]
        leaves = onward.any(axis=1)
        sketch.add_lines(
            ends.position[leaves], (ends.position + onward)[leaves], style.ray_color, fade=True
        )
