"""How a result is to be drawn: the scene's settings, with the automatic ones worked out."""

import math
from typing import NamedTuple

import bpy
import numpy as np

from ...casting.jobs import spread_sample
from ...casting.results import Result
from ..properties.scene import SceneSettings
from ..reading.classes import class_names
from .colours import Colouring, distinct_from

MOST_FITTED_NORMALS = 300  # more would hide the hits
_NORMALS_SHARE = 0.05  # of the size of what was hit
_HITS_MEASURED = 2000


class Style(NamedTuple):
    colouring: Colouring
    normal_length: float | None  # None to fit the result
    miss_length: float | None
    show_hits: bool
    show_normals: bool
    show_rays: bool
    show_misses: bool
    smooth_normals: bool
    favor_hits: bool
    normal_color: tuple[float, ...]
    ray_color: tuple[float, ...]
    miss_color: tuple[float, ...]
    most_hits_drawn: int
    most_rays_drawn: int

    def lengths_for(self, result: Result) -> tuple[float, float]:
        """The lengths at which to draw normals, and rays that meet nothing more."""
        normal = self.normal_length
        miss = self.miss_length
        if normal is None or miss is None:
            size, reach = _size_and_reach(result)
            if normal is None:
                normal = _NORMALS_SHARE * size
            if miss is None:
                miss = max(1.2 * reach, 2.5 * size)
        return normal, miss


def style_of(settings: SceneSettings) -> Style:
    """A copy of the display settings, which holds none of Blender's data and compares by value."""
    return Style(
        colouring=_colouring_of(settings),
        normal_length=None if settings.fit_normals else settings.normal_length,
        miss_length=None if settings.fit_misses else settings.miss_length,
        show_hits=settings.show_hits,
        show_normals=settings.show_normals,
        show_rays=settings.show_rays,
        show_misses=settings.show_misses,
        smooth_normals=settings.smooth_normals,
        favor_hits=settings.favor_hits,
        normal_color=settings.normal_color[:],
        ray_color=settings.ray_color[:],
        miss_color=settings.miss_color[:],
        most_hits_drawn=settings.most_hits_drawn,
        most_rays_drawn=settings.most_rays_drawn,
    )


def _colouring_of(settings: SceneSettings) -> Colouring:
    if not settings.use_color_range:
        span = None
    elif settings.color_by == "ANGLE":
        span = math.degrees(settings.angle_low), math.degrees(settings.angle_high)
    else:
        span = settings.color_low, settings.color_high

    plain = settings.hit_color[:]
    if settings.fit_colors:
        theme = bpy.context.preferences.themes[0].view_3d
        names = "object_selected", "object_active", "vertex_select", "edge_select", "face_select"
        plain = distinct_from([getattr(theme, name)[:3] for name in names if hasattr(theme, name)])
    classes = tuple(class_names().items()) if settings.color_by == "CLASS" else ()
    return Colouring(settings.color_by, plain, settings.fit_colors, span=span, class_names=classes)


def _size_and_reach(result: Result) -> tuple[float, float]:
    """The size of what was hit, and how far rays went to it."""
    boxes = result.world.bvh.boxes
    hits = result.hits
    with np.errstate(invalid="ignore"):
        sizes = np.linalg.norm(boxes[3:] - boxes[:3], axis=0)
        middles = (boxes[3:] + boxes[:3]).T / 2
    if len(hits):
        hits = hits[spread_sample(len(hits), _HITS_MEASURED)]
        reach = np.quantile(hits.distance, 0.9)
        spread = np.linalg.norm(np.ptp(hits.position, axis=0))
        # Of a floor or an endless surface, only the part that the rays are about counts.
        return float(np.fmin(np.median(sizes[hits.target]), max(spread, reach))), float(reach)

    # With no hits, go by the targets that have an end, as seen from the first ray's origin.
    known = np.isfinite(sizes)
    if not known.any():
        return 2.0, 0.0
    start = result.sources.rays(np.zeros(1, np.int64)).origins
    distances = np.linalg.norm(middles[known] - start, axis=1)
    return float(np.median(sizes[known])), float(np.median(distances))
