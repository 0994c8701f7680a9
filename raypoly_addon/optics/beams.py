"""For each field of a listed lens, a beam that fills its entrance pupil."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import patterns
from ..support.arrays import Floats
from .sequences import Field, System, paraxial_rays, trace_in_order

_AIMING_STEPS = 12


class Beam(NamedTuple):
    """Parallel rays from an ellipse, or else a cone from a point."""

    name: str
    position: Floats  # (3,): the ellipse's middle, or the cone's apex
    axes: Floats  # (3, 3), with the columns across, up, and forward
    diameter: float  # across; 0 for a cone
    stretch: float  # up over across
    angle: float  # a cone's full opening, in radians

    def rays(self, count: int, rim: int = 0) -> patterns.Pattern:
        """Origins and directions (count + rim, 3). The last `rim` rays run along its very edge."""
        turn = np.linspace(0, math.tau, rim, endpoint=False)
        ring = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(rim)])
        if self.diameter:
            inner, _ = patterns.disc(count, self.diameter)
            local = np.vstack([inner, ring * self.diameter / 2])
            origins = self.position + local * (1, self.stretch, 1) @ self.axes.T
            return origins, np.tile(self.axes[:, 2], (len(origins), 1))

        _, inner = patterns.cone(count, self.angle)
        edge = ring * math.sin(self.angle / 2) + (0, 0, math.cos(self.angle / 2))
        directions = np.vstack([inner, edge]) @ self.axes.T
        return np.tile(self.position, (len(directions), 1)), directions


class _Pupil(NamedTuple):
    """The entrance pupil: the stop, as the object sees it through the surfaces before it."""

    z: float
    radius: float


class _ChiefRay(NamedTuple):
    """The middle ray of a field's beam."""

    point: Floats  # (3,), in the plane of the pupil
    slopes: Floats  # (3,): its direction, scaled so that z is 1


def beams_of(system: System) -> list[Beam]:
    """A beam for each field, in their order. A ValueError says why there can be none."""
    with np.errstate(all="ignore"):
        pupil = _entrance_pupil(system)
        if not (0 < pupil.radius < math.inf and math.isfinite(pupil.z)):
            raise ValueError("its aperture and stop give no entrance pupil")
        beams = [_beam(system, pupil, field, n) for n, field in enumerate(system.fields, 1)]
    for number, beam in enumerate(beams, 1):
        if not (np.isfinite(beam.axes).all() and np.isfinite(beam.position).all()):
            raise ValueError(f"no ray of field {number} gets through")
    return beams


def _entrance_pupil(system: System) -> _Pupil:
    paraxial = paraxial_rays(system)
    distance = system.object_distance
    is_far = math.isinf(distance)

    # The pupil is where a paraxial ray through the middle of the stop would cross the axis.
    at_stop = paraxial.heights[system.stop]
    z = 0.0 if system.is_telecentric and not is_far else float(at_stop[1] / at_stop[0])

    # The aperture may be given as the cone of light that leaves the object.
    kind = system.aperture_kind
    value = system.aperture
    if kind in ("sine", "degrees"):
        half_angle = np.arcsin(value) if kind == "sine" else math.radians(value)
        return _Pupil(z, float(abs(distance + z) * np.tan(half_angle)))

    # Or else it scales the ray from the object's middle that has unit height in the pupil.
    # That marginal ray is given by its height and slope at surface 1.
    marginal = np.array([1.0, 0.0]) if is_far else np.array([distance, 1.0]) / (distance + z)
    radii = {
        "diameter": value / 2,
        "f_number": 0.5 / abs(value * paraxial.slopes[0]),
        "working_f_number": 0.5 / abs(value * (paraxial.slopes @ marginal)),
        "stop": system.surfaces[system.stop].semi_diameter / abs(at_stop @ marginal),
    }
    return _Pupil(z, float(radii[kind]))


def _chief_ray(system: System, pupil: _Pupil, size: Floats) -> _ChiefRay:
    """The chief ray of a field whose `size` is as `_field_size` gives it."""
    is_far = math.isinf(system.object_distance)
    if system.is_telecentric and not is_far:
        return _ChiefRay(np.append(size, pupil.z), np.array([0, 0, 1.0]))

    def through(shift: float) -> _ChiefRay:
        point = shift * size
        slopes = size if is_far else (point - size) / (system.object_distance + pupil.z)
        return _ChiefRay(np.append(point, pupil.z), np.append(slopes, 1))

    def miss(shift: float) -> float:
        return float(_follow(system, through(shift))[system.stop] @ size)

    # A real ray through the pupil's middle misses the stop's. Newton's method shifts it until
    # it does not.
    shift = 0.0
    if system.aims_rays and size.any():
        step = float(1e-6 * pupil.radius / np.linalg.norm(size))
        for _ in range(_AIMING_STEPS):
            shift -= step * np.divide(miss(shift), miss(shift + step) - miss(shift))
    return through(shift if np.isfinite(shift) else 0.0)


def _follow(system: System, ray: _ChiefRay) -> Floats:
    """(surfaces, 2): the x and y at which the ray meets each surface."""
    direction = ray.slopes / np.linalg.norm(ray.slopes)
    traced = trace_in_order(system, ray.point[None], direction[None], system.primary)
    return traced.points[:, 0, :2]


def _field_size(system: System, pupil: _Pupil, field: Field) -> Floats:
    """(2,): the field's x and y on the object, or its slopes if the object is infinitely far."""
    given = np.array([field.x, field.y], float)
    is_far = math.isinf(system.object_distance)
    if system.field_kind == "angle":
        if abs(given).max() >= 90:
            raise ValueError("a field of 90 degrees or more cannot be aimed at its pupil")
        slopes = np.tan(np.radians(given))
        return slopes if is_far else slopes * -(system.object_distance + pupil.z)
    if system.field_kind == "object" and is_far and given.any():
        raise ValueError("its fields are heights of an object that is infinitely far")
    if system.field_kind == "object" or not given.any():
        return given

    def image_of(size: Floats) -> Floats:
        return _follow(system, _chief_ray(system, pupil, size))[-1]

    # The field is given on the image. A very small one shows the paraxial magnification.
    small = 1e-7 if is_far else 1e-7 * pupil.radius
    size = given * small / image_of(np.array([0, small]))[1]

    # A real ray lands elsewhere by the distortion, which repeated scaling takes out.
    if system.field_kind == "real_image":
        for _ in range(_AIMING_STEPS):
            size = size * np.linalg.norm(given) / np.linalg.norm(image_of(size))
    return size


def _beam(system: System, pupil: _Pupil, field: Field, number: int) -> Beam:
    name = f"Field {number}"
    chief = _chief_ray(system, pupil, _field_size(system, pupil, field))

    # In the pupil's plane, `outward` is the way that the chief ray leans, and `side` is across it.
    tilt = np.linalg.norm(chief.slopes[:2])
    outward = np.append(chief.slopes[:2] / tilt if tilt else (0, 1), 0)
    side = np.cross(outward, (0, 0, 1))

    # Vignetting moves the pupil and shrinks it to an ellipse, with these radii along those two.
    middle = chief.point + pupil.radius * np.append(field.pupil_shift, 0)
    across, up = pupil.radius * (1 - np.array(field.pupil_shrink))
    if abs(side[0]) < abs(side[1]):
        across, up = up, across

    # From infinitely far the rays are parallel, and start well before every surface.
    if math.isinf(system.object_distance):
        forward = chief.slopes / np.linalg.norm(chief.slopes)
        heights = [surface.z for surface in system.surfaces]
        start_z = min(heights) - 0.15 * np.ptp(heights) - pupil.radius * (0.5 + forward @ outward)
        return Beam(
            name=name,
            position=middle + chief.slopes * (start_z - pupil.z),
            axes=_axes(side, forward),
            diameter=2 * across,
            stretch=up / across * forward[2],
            angle=0.0,
        )

    # Otherwise they are a round cone, within the pupil as that is seen from the object.
    to_pupil = system.object_distance + pupil.z
    apex = chief.point - chief.slopes * to_pupil
    edges = (middle + np.outer((1, -1), up * outward) - apex) * np.sign(to_pupil)
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    forward = edges.sum(axis=0) / np.linalg.norm(edges.sum(axis=0))
    half_angle_up = np.arcsin(np.linalg.norm(edges[0] - edges[1]) / 2)
    half_angle_across = np.arctan(across / np.linalg.norm(middle - apex))
    return Beam(
        name=name,
        position=apex,
        axes=_axes(side, forward),
        diameter=0.0,
        stretch=1.0,
        angle=2 * min(half_angle_up, half_angle_across),
    )


def _axes(side: Floats, forward: Floats) -> Floats:
    return np.array([side, np.cross(forward, side), forward]).T
