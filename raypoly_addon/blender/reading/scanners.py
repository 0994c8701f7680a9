"""An object's settings as a scanner."""

import math

import bpy
import numpy as np

from ...casting.jobs import Moment
from ...lidar.scanners import Scanner
from ...support.limits import require_ray_count
from ..properties.common import angle_as_typed, as_typed
from ..properties.rays import RaySettings
from .light import listed_numbers


def frames_a_second(scene: bpy.types.Scene) -> float:
    return float(scene.render.fps / as_typed(scene.render.fps_base))


def moment_of(scene: bpy.types.Scene, frame: int | None = None) -> Moment:
    frame = scene.frame_current if frame is None else frame
    return Moment(frame, frame / frames_a_second(scene))


def scanner_of(settings: RaySettings) -> Scanner:
    if settings.use_elevations:
        elevations = listed_numbers(settings.elevations, "elevations from -90 to 90", -90, 90)
    else:
        count = settings.channels
        ends = (settings.lowest, settings.highest)
        require_ray_count(count * settings.steps, "it")
        lowest, highest = (math.degrees(angle_as_typed(end)) for end in ends)
        spread = np.linspace(lowest, highest, count).tolist()
        elevations = tuple(spread) if count > 1 else ((lowest + highest) / 2,)
    limits = as_typed(settings.min_range), as_typed(settings.max_range)
    near, far = limits if settings.use_range else (0.0, math.inf)
    rate = as_typed(settings.rate) * settings.use_rate
    faults = (settings.noise, settings.dropout)
    noise, dropout = map(as_typed, faults)
    return Scanner(
        elevations,
        settings.steps,
        rate,
        settings.clockwise,
        near,
        far,
        noise,
        dropout,
        settings.seed,
    )
