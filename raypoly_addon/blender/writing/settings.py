"""Storing a glass or a scanner in an object's settings."""

import json
import math
from collections.abc import Sequence

from ...lidar.scanners import Scanner
from ...targets.glasses import Glass, glass_names
from ..properties.rays import RaySettings
from ..properties.target import TargetSettings


def store_glass(settings: TargetSettings, medium: Glass | float) -> None:
    """Store a glass that is built in, is from a catalogue or has an Abbe number, or an index."""
    if not isinstance(medium, Glass):
        settings.ior = medium
    elif medium.model:
        settings.glass_kind = "ABBE"
        settings.ior, settings.abbe, settings.anomaly = medium.model
    elif medium.name in glass_names() or medium.name.startswith("SCHOTT "):
        settings.glass_kind = "NAMED"
        settings.glass_name = medium.name
    else:
        arguments = {
            "name": medium.name,
            "formula": medium.formula,
            "coefficients": medium.coefficients,
            "span": (medium.shortest, medium.longest),
        }
        settings.glass_kind = "CATALOGUE"
        settings.catalogue_glass = json.dumps(arguments)


def store_scanner(settings: RaySettings, scanner: Scanner, metres: float) -> None:
    """Make the settings those of this scanner. `metres` is the length of the scene's unit."""
    store_channels(settings, scanner.elevations, scanner.azimuth_offsets)
    settings.field_of_view = math.radians(scanner.field_of_view)
    settings.use_rate = True
    settings.use_range = True
    settings.steps = scanner.steps
    settings.rate = scanner.rate
    settings.clockwise = scanner.is_clockwise
    settings.min_range = scanner.min_range / metres
    settings.max_range = scanner.max_range / metres


def store_channels(
    settings: RaySettings, elevations: Sequence[float], azimuth_offsets: Sequence[float]
) -> None:
    """Make the settings those of a scanner with these angles, in degrees."""
    settings.pattern = "SCANNER"
    settings.use_elevations = True
    settings.elevations = ", ".join(f"{angle:.8g}" for angle in elevations)
    settings.azimuth_offsets = ", ".join(f"{angle:.8g}" for angle in azimuth_offsets)
