"""A lens as its designer lists it: surfaces on one axis, which light meets in order."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.refraction import REFLECTED, bent
from ..support.arrays import Flags, Floats
from ..targets.glasses import Glass

Ring = tuple[float, float]  # inner and outer radius


class Surface(NamedTuple):
    """A conic about z, and the medium that follows it."""

    number: int  # as in the file, where the object is 0
    z: float  # of its vertex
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
        """The refractive index after it."""
        if not isinstance(self.medium, Glass):
            return self.medium or 1.0
        try:
            return float(self.medium.index(wavelength))
        except ValueError as error:
            raise ValueError(f"surface {self.number}: {error}") from None


class Field(NamedTuple):
    """A point of the object. The system's `field_kind` says what x and y measure."""

    x: float
    y: float
    pupil_shift: tuple[float, float] = 0.0, 0.0  # vignetting, in the pupil's radius
    pupil_shrink: tuple[float, float] = 0.0, 0.0


class System(NamedTuple):
    """A listed lens, with the light that it is designed for."""

    surfaces: list[Surface]  # from 1, at z = 0, to the image
    object_distance: float  # before surface 1; may be inf
    stop: int  # an index into `surfaces`
    aperture_kind: str  # "diameter", "f_number", "working_f_number", "sine", "degrees" or "stop"
    aperture: float
    field_kind: str  # "angle", "object", "paraxial_image" or "real_image"
    fields: list[Field]
    wavelengths: list[float]
    primary: float  # the wavelength that beams are aimed by; all are in nanometres
    is_telecentric: bool = False  # a field's middle ray leaves the object along the axis
    aims_rays: bool = False  # a field's middle ray goes through the middle of the stop


class Traced(NamedTuple):
    """The paths of N rays through a system."""

    points: Floats  # (surfaces, N, 3); NaN from where a ray misses or is totally reflected
    passes: Flags  # (surfaces, N): whether it has passed every aperture before that surface


def trace_in_order(
    system: System, origins: Floats, directions: Floats, wavelength: float
) -> Traced:
    """Follow rays (N, 3) with unit directions from each surface to the next, wherever that is."""
    points = []
    passes = [np.ones(len(origins), bool)]
    index = 1.0
    point = origins.T
    direction = directions.T
    with np.errstate(all="ignore"):
        for surface in system.surfaces:
            point = _intersect(surface, point, direction)
            points.append(point.T)
            passes.append(passes[-1] & _is_clear(surface, point))

            normal = _normal_at(surface, point)
            if surface.is_mirror:
                direction = np.array(bent(direction, normal, REFLECTED))
            else:
                index_after = surface.index_at(wavelength)
                direction = _refracted(direction, normal, index / index_after)
                index = index_after
    return Traced(np.array(points), np.array(passes[:-1]))


def _intersect(surface: Surface, point: Floats, direction: Floats) -> Floats:
    """(3, N): where lines meet the part of the conic that has its vertex."""
    # Step to the plane of the vertex, and measure z from there.
    point = point + direction * (surface.z - point[2]) / direction[2]
    x, y, _ = point
    dx, dy, dz = direction

    # The conic is c (x^2 + y^2 + (1 + k) z^2) = 2z. This form of the root also serves c = 0.
    c = surface.curvature
    k = surface.conic
    value = c * (x * x + y * y)
    slope = dz - c * (dx * x + dy * y)
    root = np.sqrt(slope * slope - c * value * (1 + k * dz**2))
    return point + direction * value / (slope + np.copysign(root, dz))


def _normal_at(surface: Surface, point: Floats) -> Floats:
    x, y, z = point
    c = surface.curvature
    normal = np.array([-c * x, -c * y, 1 - c * (1 + surface.conic) * (z - surface.z)])
    return normal / np.linalg.norm(normal, axis=0)


def _refracted(direction: Floats, normal: Floats, ratio: float) -> Floats:
    """(3, N) by Snell's law, with NaN where a ray is totally reflected."""
    cosine = (direction * normal).sum(axis=0)
    gets_through = ratio**2 * (1 - cosine**2) <= 1
    return np.where(gets_through, bent(direction, normal, ratio), np.nan)


def _is_clear(surface: Surface, point: Floats) -> Flags:
    distance = np.hypot(point[0], point[1])
    inner, outer = surface.clear
    is_in_aperture = (inner <= distance) & (distance <= outer)
    inner, outer = surface.obscured
    is_obscured = (inner <= distance) & (distance < outer)
    return is_in_aperture & ~is_obscured


class ParaxialRays(NamedTuple):
    """Two rays, of which every paraxial ray is a weighted sum.

    At surface 1, the first has unit height and no slope, and the second unit slope and no height.
    """

    heights: Floats  # (surfaces, 2)
    slopes: Floats  # (2,) as they reach the image, times the index there


def paraxial_rays(system: System) -> ParaxialRays:
    """Trace both at the primary wavelength. The index changes its sign at each mirror."""
    height = np.array([1.0, 0])
    reduced_slope = np.array([0, 1.0])
    index = 1.0
    heights = []
    z = 0.0
    for surface in system.surfaces:
        # Go on to the surface.
        height = height + (surface.z - z) * reduced_slope / index
        z = surface.z
        heights.append(height)
        if surface is system.surfaces[-1]:
            break

        # Turn by its power.
        if surface.is_mirror:
            index_after = -index
        else:
            index_after = math.copysign(surface.index_at(system.primary), index)
        reduced_slope = reduced_slope - height * surface.curvature * (index_after - index)
        index = index_after
    return ParaxialRays(np.array(heights), reduced_slope)
