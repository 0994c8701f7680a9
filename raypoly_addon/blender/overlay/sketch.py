"""Points and lines to draw for a result, as plain arrays. No GPU calls."""

from typing import NamedTuple

import numpy as np

from ...casting.jobs import spread_sample
from ...casting.results import Result
from ...engines.hits import Hits
from ...support.arrays import Flags, Floats, Indices, run_offsets
from ..runtime.shaded_hits import drawn_hits
from .colours import Colour, Legend, colour_hits, segment_colours
from .style import MOST_FITTED_NORMALS, Style

_FAINTEST = 0.3  # a weak branch's share of the rays' opacity


class Label(NamedTuple):
    point: Floats  # (3,), in the world
    text: str
    colour: Colour
    away: Floats | None = None  # (3,): the side of the point that the text goes on


class Sketch:
    """Points, lines and labels in world space, each with its colour."""

    def __init__(self) -> None:
        self.points = np.empty((0, 3))
        self.point_colours = np.empty((0, 4))
        self.ends = np.empty((0, 2, 3))
        self.end_colours = np.empty((0, 2, 4))
        self.in_glass = np.empty(0, np.int64)  # lines that show through whatever they are in
        self.labels: list[Label] = []
        self.legend: Legend | None = None

    def add_points(self, points: Floats, colours: Colour) -> None:
        """Add points (N, 3), with one colour for all or one for each."""
        self.points = np.concatenate([self.points, points])
        colours = np.broadcast_to(colours, (len(points), 4))
        self.point_colours = np.concatenate([self.point_colours, colours])

    def add_lines(self, starts: Floats, stops: Floats, colour: Colour, fade: bool = False) -> None:
        """Add lines from `starts` to `stops`, both (N, 3). `fade` makes their stops faint."""
        colours = np.full((len(starts), 4), colour, float)[:, None].repeat(2, axis=1)
        if fade:
            colours[:, 1, 3] *= 0.1
        self.ends = np.concatenate([self.ends, np.stack([starts, stops], axis=1)])
        self.end_colours = np.concatenate([self.end_colours, colours])


def sketch_result(result: Result, style: Style, shaded: Hits | None = None) -> Sketch:
    """The sketch of a result's hits, normals and rays.

    `shaded` has the hits to draw, with what their surface is like.
    """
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
    most = style.most_rays_drawn
    hitting = result.blocked_count if style.show_rays else 0
    missing = result.cast_count - result.blocked_count if style.show_misses else 0
    kept_for_misses = min(missing, most // 5)
    hitting = min(hitting, most - kept_for_misses)
    return hitting, min(missing, most - hitting)


def _drawn_rays(result: Result, style: Style) -> Indices:
    """The numbers of the rays to draw, in ascending order."""
    if style.favor_hits:
        blocked = result.blocked if result.subset is None else result.blocked[result.subset]
        hitting, missing = ray_shares(result, style)
        samples = [np.empty(0, np.int64)]
        for is_of_kind, count in ((blocked, hitting), (~blocked, missing)):
            if count:
                rays = np.flatnonzero(is_of_kind)
                samples.append(rays[spread_sample(len(rays), count)])
        drawn: Indices = np.sort(np.concatenate(samples))
    else:
        drawn = spread_sample(result.cast_count, style.most_rays_drawn)
    return drawn if result.subset is None else result.subset[drawn]


def _are_in_glass(result: Result, hits: Hits) -> Flags:
    """Whether the path segment that ends at each hit runs through glass.

    It does if it reaches glass from inside, or its ray has entered more glass than it has left.
    """
    is_glass = result.world.surfaces.refracts[hits.target]
    is_refracted = is_glass & (hits.bend > 0)
    steps = np.zeros(len(hits), np.int64)
    steps[is_refracted & hits.front] = 1
    steps[is_refracted & ~hits.front] = -1

    # Sum the steps before each hit, less those of earlier rays.
    before = run_offsets(steps)
    first_of_ray = np.searchsorted(hits.ray, hits.ray)
    depths = before - before[first_of_ray]
    return np.asarray((depths > 0) | (is_glass & ~hits.front))


def _add_rays(sketch: Sketch, result: Result, style: Style, miss_length: float) -> None:
    query = result.options.query
    drawn = _drawn_rays(result, style)
    rays = result.sources.rays(drawn)
    far = np.minimum(rays.far, result.options.max_distance)

    # A ray with no hit to end at is drawn to a set length.
    blocked = result.blocked[drawn]
    stops = rays.origins + rays.directions * np.minimum(far, miss_length)[:, None]
    if style.show_misses:
        sketch.add_lines(rays.origins[~blocked], stops[~blocked], style.miss_color, fade=True)
    if not style.show_rays:
        return
    if query == "OCCLUDED":
        sketch.add_lines(rays.origins[blocked], stops[blocked], style.ray_color)
        return

    # Each hit ends a path segment. With all hits, a ray is one line to the last of them.
    hits = result.hits.of_rays(drawn)
    if query == "ALL":
        hits = hits[hits.last]
    if query == "FIRST":
        sketch.in_glass = len(sketch.ends) + np.flatnonzero(_are_in_glass(result, hits))
    colours = segment_colours(result, hits, style.ray_color)
    if result.world.surfaces.splits.any():
        colours[:, 3] *= np.maximum(np.sqrt(hits.power), _FAINTEST)
    starts = hits.position - hits.distance[:, None] * hits.direction
    sketch.add_lines(starts, hits.position, colours)

    # Light that escapes is drawn for what is left of its ray's range.
    if query == "FIRST":
        if result.frames:
            hits = hits[hits.scanner < 0]  # a scanner's returns are no paths
        range_left = far[np.searchsorted(drawn, hits.ray)] - _travelled(hits)
        _add_escapes(sketch, result, hits, lengths=np.clip(range_left, 0, miss_length), style=style)


def _travelled(hits: Hits) -> Floats:
    """The length (H,) of the path from the ray's origin to each hit."""
    # Each pass doubles the number of path segments that a length covers.
    lengths = hits.distance.copy()
    before = hits.parent
    while (has_more := before >= 0).any():
        lengths[has_more] += lengths[before[has_more]]
        before[has_more] = before[before[has_more]]
    return lengths


def _add_escapes(sketch: Sketch, result: Result, hits: Hits, lengths: Floats, style: Style) -> None:
    """A path that ends on a mirror or glass before its last bounce went on, and met nothing."""
    surfaces = result.world.surfaces
    options = result.options
    least_power = options.min_power if surfaces.splits.any() else 0.0

    # Light leaves a hit on its own branch, and passes straight through a splitter on a new one.
    parent = hits.parent
    has_parent = parent >= 0
    is_new_branch = hits.branch != hits.branch[parent]
    has_own_child = np.zeros(len(hits), bool)
    has_own_child[parent[has_parent & ~is_new_branch]] = True
    has_passing_child = np.zeros(len(hits), bool)
    has_passing_child[parent[has_parent & is_new_branch]] = True
    own_share = surfaces.reflectance[hits.target]
    passing_share = np.where(surfaces.splits[hits.target], surfaces.transmittance[hits.target], 0)

    # Either has escaped if it was followed, and yet no hit came of it.
    for passes, share, has_child in (
        (False, own_share, has_own_child),
        (True, passing_share, has_passing_child),
    ):
        was_followed = (hits.bounce < options.bounces) & (hits.power * share > least_power)
        rows = np.flatnonzero(was_followed & ~has_child)
        ends = hits[rows]
        directions = ends.direction if passes else result.world.outgoing(ends)
        onward = directions * lengths[rows, None]
        goes_on = onward.any(axis=1)
        ends = ends[goes_on]
        colours = segment_colours(result, ends, style.ray_color, is_leaving=not passes)
        sketch.add_lines(ends.position, ends.position + onward[goes_on], colours, fade=True)
