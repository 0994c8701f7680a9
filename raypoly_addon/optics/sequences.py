"""A lens as its designer lists it: surfaces on one axis, which light meets in order."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.refraction import reflect, refract
from ..support.arrays import Array
from ..targets.glasses import Glass

Ring = tuple[float, float]  # inner and outer radius


class Surface(NamedTuple):
    number: int
    z: float
    curvature: float = 0.0
    conic: float = 0.0
    medium: Glass | float | None = None  # after it; None for air
    is_mirror: bool = False
    semi_diameter: float = 0.0  # its size, which stops no ray; 0 if not given
    clear: Ring = 0.0, math.inf  # rays outside this are stopped
    obscured: Ring = 0.0, 0.0  # and so are those inside this

    @property
    def radius(self) -> float:
        return 1 / self.curvature if self.curvature else 0.0

    def index_at(self, wavelength: float) -> float:
        if not isinstance(self.medium, Glass):
            return self.medium or 1.0
        try:
            return float(self.medium.index(wavelength))
        except ValueError as error:
            raise ValueError(f"surface {self.number}: {error}") from None


class Field(NamedTuple):
    x: float
    y: float
    pupil_shift: tuple[float, float] = 0.0, 0.0  # vignetting, in the pupil's radius
    pupil_shrink: tuple[float, float] = 0.0, 0.0


class System(NamedTuple):
    surfaces: list[Surface]  # from 1, at z = 0, to the image
    object_distance: float  # before surface 1; may be inf
    stop: int  # an index into `surfaces`
    aperture_kind: str  # "diameter", "f_number", "working_f_number", "sine", "degrees" or "stop"
    aperture: float
    field_kind: str  # "angle", "object", "paraxial_image" or "real_image"
    fields: list[Field]
    wavelengths: list[float]
    primary: float
    is_telecentric: bool = False
    aims_rays: bool = False  # a field's middle ray goes through the middle of the stop


class Traced(NamedTuple):
    points: Array  # (surfaces, N, 3); NaN from where a ray misses or is totally reflected
    passes: Array  # (surfaces, N): whether it has passed every aperture before that surface


def trace_in_order(system: System, origins: Array, directions: Array, wavelength: float) -> Traced:
    points = []
    passes = [np.ones(len(origins), bool)]
    index = 1.0
    point = origins.T
    heading = directions.T
    with np.errstate(all="ignore"):
        for surface in system.surfaces:
            c = surface.curvature
            k = surface.conic
            x, y, _ = point = point + heading * (surface.z - point[2]) / heading[2]
            value = c * (x * x + y * y)
            slope = heading[2] - c * (heading[0] * x + heading[1] * y)
            root = np.sqrt(slope * slope - c * value * (1 + k * heading[2] ** 2))
            x, y, z = point = point + heading * value / (slope + np.copysign(root, heading[2]))
            normal = np.array([-c * x, -c * y, 1 - c * (1 + k) * (z - surface.z)])
            normal /= np.linalg.norm(normal, axis=0)
            if surface.is_mirror:
                heading = np.array(reflect(heading, normal))
            else:
                after = surface.index_at(wavelength)
                ratio = index / after
                index = after
                crosses = ratio**2 * (1 - (heading * normal).sum(axis=0) ** 2) <= 1
                heading = np.where(crosses, refract(heading, normal, ratio), np.nan)
            r = np.hypot(x, y)
            is_clear = (surface.clear[0] <= r) & (r <= surface.clear[1])
            is_clear &= ~((surface.obscured[0] <= r) & (r < surface.obscured[1]))
            points.append(point.T)
            passes.append(passes[-1] & is_clear)
    return Traced(np.array(points), np.array(passes[:-1]))


def paraxial_heights(system: System) -> tuple[Array, Array]:
    """Heights (surfaces, 2) and last slopes, from unit height and unit slope at surface 1."""
    height = np.array([1.0, 0])
    reduced = np.array([0, 1.0])
    index = 1.0
    heights = []
    z = 0.0
    for surface in system.surfaces:
        height = height + (surface.z - z) * reduced / index
        z = surface.z
        heights.append(height)
        if surface is not system.surfaces[-1]:
            after = (
                -index
                if surface.is_mirror
                else math.copysign(surface.index_at(system.primary), index)
            )
            reduced = reduced - height * surface.curvature * (after - index)
            index = after
    return np.array(heights), reduced
