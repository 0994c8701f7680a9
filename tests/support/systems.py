"""Listed lenses that are simple enough to work out on paper."""

import math

from raypoly_addon.optics.sequences import Field, Surface, System

# Its focal length is 50 / (1.5 - 1) = 100, and it focuses 100 - 6 / 1.5 behind its flat face.
PLANO_CONVEX = [Surface(1, z=0, curvature=1 / 50, medium=1.5), Surface(2, z=6), Surface(3, z=102)]


def system_of(surfaces, **changes):
    """With light along the axis from infinitely far, 10 across at the first surface."""
    system = System(
        surfaces=surfaces,
        object_distance=math.inf,
        stop=0,
        aperture_kind="diameter",
        aperture=10,
        field_kind="angle",
        fields=[Field(0, 0)],
        wavelengths=[550],
        primary=550,
    )
    return system._replace(**changes)
