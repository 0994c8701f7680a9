"""A lens as its designer lists it: surfaces which light meets in order."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.asphere_hits import departure
from ..geometry.refraction import REFLECTED, bent
from ..support.arrays import Flags, Floats
from ..targets.glasses import Glass
from ..targets.lens.faces import Face
from .elements import WIDEST_ASPHERE
from .poses import shifted

Ring = tuple[float, float]  # inner and outer radius
_NEWTON_STEPS = 20


class Surface(NamedTuple):
    """A conic or an even asphere about its own z axis, and the medium that follows it."""

    number: int  # as in the file, where the object is 0
    z: float  # the sum of the thicknesses before it
    curvature: float = 0.0
    conic: float = 0.0
    medium: Glass | float | None = None  # after it; None for air
    is_mirror: bool = False
    semi_diameter: float = 0.0  # 0 if not given
    clear: Ring = 0.0, math.inf  # rays outside this are stopped
    obscured: Ring = 0.0, 0.0  # and so are those inside this
    centre: tuple[float, float] = 0.0, 0.0  # of those two rings
    terms: tuple[float, ...] = ()  # of r^2, r^4 and so on
    pose: Floats | None = None  # (4, 4); None if it is on the z axis, at `z`
    is_sized: bool = False  # whether the designer chose its semi-diameter, which then holds

    @property
    def frame(self) -> Floats:
        """(4, 4): its own axes, at its vertex."""
        return shifted(z=self.z) if self.pose is None else self.pose

    @property
    def is_curved(self) -> bool:
        return bool(self.curvature or self.terms)

    @property
    def widest(self) -> float:
        """The most that its radius can be. A sphere or an ellipsoid ends at its equator."""
        squeeze = (1 + self.conic) * self.curvature**2
        share = (1 - 1e-9) * (WIDEST_ASPHERE if self.terms else 1)
        return share / math.sqrt(squeeze) if squeeze > 0 else math.inf

    def face(self, reach: float) -> Face:
        """Its profile in its own axes, out to this radius."""
        return Face(0.0, self.radius, self.conic, reach, self.terms)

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
    aims_rays: bool = False  # beams fill the stop itself, and not its paraxial image
    sizes_stop_by_real_ray: bool = False  # for that; else by a paraxial one
    falloff: float = 0.0  # G of a beam's power exp(-2 G r^2), where r is 1 at the pupil's edge

    @property
    def media(self) -> list[Glass | float | None]:
        """What follows each surface. A mirror leaves light in the medium that it was in."""
        media: list[Glass | float | None] = [None]
        for surface in self.surfaces:
            media.append(media[-1] if surface.is_mirror else surface.medium)
        return media[1:]

    @property
    def faces(self) -> list[int]:
        """The indices of the surfaces that turn light."""
        media = self.media
        before = [None, *media]
        listed = enumerate(self.surfaces[:-1])
        return [i for i, surface in listed if surface.is_mirror or media[i] != before[i]]


class Traced(NamedTuple):
    """The paths of N rays through a system."""

    origins: Floats  # (N, 3)
    points: Floats  # (surfaces, N, 3); NaN from where a ray misses or is totally reflected
    local: Floats  # the same, each in its surface's own axes
    directions: Floats  # (surfaces, N, 3), as they leave
    passes: Flags  # (surfaces, N): whether it has passed every aperture before that surface

    @property
    def arrives(self) -> Flags:
        """(surfaces, N): whether each ray gets to each surface."""
        return self.passes & np.isfinite(self.points[..., 0])

    @classmethod
    def joined(cls, each: "list[Traced]") -> "Traced":
        origins, *others = zip(*each, strict=True)
        return cls(np.concatenate(origins), *(np.concatenate(part, axis=1) for part in others))


def trace_in_order(
    system: System, origins: Floats, directions: Floats, wavelength: float
) -> Traced:
    """Follow rays (N, 3) with unit directions from each surface to the next, wherever that is."""
    steps = []
    passes = np.ones(len(origins), bool)
    index = 1.0
    point = origins.T
    direction = directions.T
    with np.errstate(all="ignore"):
        for surface in system.surfaces:
            # Meet the surface, and turn there, in its own axes.
            frame = surface.frame
            axes = frame[:3, :3]
            vertex = frame[:3, 3:]
            direction = axes.T @ direction
            local = _intersect(surface, axes.T @ (point - vertex), direction)
            normal = _normal_at(surface, local)
            if surface.is_mirror:
                direction = np.array(bent(direction, normal, REFLECTED))
            elif (index_after := surface.index_at(wavelength)) != index:
                direction = _refracted(direction, normal, index / index_after)
                index = index_after

            point = axes @ local + vertex
            direction = axes @ direction
            steps.append((point.T, local.T, direction.T, passes))
            passes = passes & _is_clear(surface, local)
    return Traced(origins, *map(np.array, zip(*steps, strict=True)))


def _intersect(surface: Surface, point: Floats, direction: Floats) -> Floats:
    """(3, N): where lines meet the part of the surface that has its vertex."""
    # Step to the plane of the vertex.
    point = point - direction * point[2] / direction[2]
    x, y, _ = point
    dx, dy, dz = direction

    # The conic is c (x^2 + y^2 + (1 + k) z^2) = 2z. This form of the root also serves c = 0.
    c = surface.curvature
    k = surface.conic
    value = c * (x * x + y * y)
    slope = dz - c * (dx * x + dy * y)
    root = np.sqrt(slope * slope - c * value * (1 + k * dz**2))
    distance = value / (slope + np.copysign(root, dz))
    if surface.terms:
        distance = _to_asphere(surface, point, direction, distance)
    return np.asarray(point + direction * distance)


def _to_asphere(surface: Surface, point: Floats, direction: Floats, to_conic: Floats) -> Floats:
    """(N,): how far on from the vertex's plane, by Newton's method. NaN where that finds none."""
    # Terms may cancel much of their conic, so start from the plane too, and keep the nearer root.
    face = surface.face(math.inf)
    distance = np.array([to_conic, np.zeros(len(to_conic))])
    for _ in range(_NEWTON_STEPS):
        x, y, z = point[:, None] + direction[:, None] * distance
        radius = np.hypot(x, y)
        across, along = face.normal_at(radius)
        outward = (x * direction[0] + y * direction[1]) / np.maximum(radius, 1e-300)
        step = (face.heights_at(radius) - z) * along / (across * outward + along * direction[2])
        distance = distance + step
        is_unsettled = abs(step) > 1e-9 * (radius + abs(distance))
        if not is_unsettled.any():
            break
    radius[is_unsettled | ~(radius < surface.widest) | np.isnan(distance)] = np.inf
    nearer = np.where(radius[1] < radius[0], distance[1], distance[0])
    return np.where(radius.min(axis=0) < np.inf, nearer, np.nan)


def _normal_at(surface: Surface, point: Floats) -> Floats:
    x, y, z = point
    c = surface.curvature
    rise, slope = departure(surface.terms or (0.0,), x * x + y * y)
    along = 1 - c * (1 + surface.conic) * (z - rise)
    across = -c - 2 * slope * along
    normal = np.array([across * x, across * y, along])
    return np.asarray(normal / np.sqrt((normal * normal).sum(axis=0)))


def _refracted(direction: Floats, normal: Floats, ratio: float) -> Floats:
    """(3, N) by Snell's law, with NaN where a ray is totally reflected."""
    cosine = (direction * normal).sum(axis=0)
    gets_through = ratio**2 * (1 - cosine**2) <= 1
    return np.where(gets_through, bent(direction, normal, ratio), np.nan)


def _is_clear(surface: Surface, point: Floats) -> Flags:
    distance = np.hypot(point[0] - surface.centre[0], point[1] - surface.centre[1])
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
    """Trace both at the primary wavelength. The index changes its sign at each mirror.

    Tilts and decentres play no part.
    """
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
        curvature = surface.face(0).paraxial_curvature
        if surface.is_mirror:
            index_after = -index
        else:
            index_after = math.copysign(surface.index_at(system.primary), index)
        reduced_slope = reduced_slope - height * curvature * (index_after - index)
        index = index_after
    return ParaxialRays(np.array(heights), reduced_slope)
