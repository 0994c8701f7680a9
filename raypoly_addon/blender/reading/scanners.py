"""An object's settings as a scanner."""

import math
from functools import lru_cache

import bpy
import numpy as np

from ...casting.results import Moment
from ...lidar.scanners import Scanner
from ...support.limits import require_ray_count
from ..properties.common import angle_as_typed, as_typed
from ..properties.rays import RaySettings
from .light import listed_numbers

_scanner = lru_cache(maxsize=16)(Scanner)  # so that frames share what a scanner works out


def frames_a_second(scene: bpy.types.Scene) -> float:
    return float(scene.render.fps / as_typed(scene.render.fps_base))


def moment_of(scene: bpy.types.Scene, frame: int | None = None) -> Moment:
    """A frame with its time in seconds. None stands for the scene's current frame."""
    frame = scene.frame_current if frame is None else frame
    return Moment(frame, frame / frames_a_second(scene))


def scanner_of(settings: RaySettings) -> Scanner:
    """The scanner that a source with the Scanner pattern is."""
    return _scanner(
        elevations=_elevations_of(settings),
        steps=settings.steps,
        rate=as_typed(settings.rate) if settings.use_rate else 0.0,
        is_clockwise=settings.clockwise,
        min_range=as_typed(settings.min_range) if settings.use_range else 0.0,
        max_range=as_typed(settings.max_range) if settings.use_range else math.inf,
        noise=as_typed(settings.noise),
        dropout=as_typed(settings.dropout),
        seed=settings.seed,
        field_of_view=math.degrees(angle_as_typed(settings.field_of_view)),
        azimuth_offsets=_azimuth_offsets_of(settings),
    )


def _azimuth_offsets_of(settings: RaySettings) -> tuple[float, ...]:
    text = settings.azimuth_offsets
    if not (settings.use_elevations and text.strip()):
        return ()
    return listed_numbers(text, "azimuth offsets from -360 to 360", least=-360, most=360)


def _elevations_of(settings: RaySettings) -> tuple[float, ...]:
    """Each channel's elevation in degrees: as listed, or else spread evenly."""
    if settings.use_elevations:
        return listed_numbers(settings.elevations, "elevations from -90 to 90", least=-90, most=90)
    count = settings.channels
    require_ray_count(count * settings.steps, "it")
    lowest = math.degrees(angle_as_typed(settings.lowest))
    highest = math.degrees(angle_as_typed(settings.highest))
    if count > 1:
        return tuple(np.linspace(lowest, highest, count).tolist())
    return ((lowest + highest) / 2,)
