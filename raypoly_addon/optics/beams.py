"""For each field of a listed lens, a beam that fills its entrance pupil."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import patterns
from ..support.arrays import Array
from .sequences import Field, System, paraxial_heights, trace_in_order

_AIMING_STEPS = 12


class Beam(NamedTuple):
    """Parallel rays from an ellipse, or else a cone from a point."""

    name: str
    position: Array
    axes: Array  # columns: across, up, and the way it points
    diameter: float  # across; 0 for a cone
    stretch: float  # up over across
    angle: float  # a cone's full opening

    def rays(self, count: int, rim: int = 0) -> patterns.Pattern:
        """`rim` adds so many round its very edge."""
        turn = np.linspace(0, math.tau, rim, endpoint=False)
        ring = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        if self.diameter:
            local = np.vstack([patterns.disc(count, self.diameter)[0], ring * self.diameter / 2])
            origins = self.position + local * (1, self.stretch, 1) @ self.axes.T
            return origins, np.tile(self.axes[:, 2], (len(origins), 1))
        edge = ring * math.sin(self.angle / 2) + (0, 0, math.cos(self.angle / 2))
        directions = np.vstack([patterns.cone(count, self.angle)[1], edge]) @ self.axes.T
        return np.tile(self.position, (len(directions), 1)), directions


class _Pupil(NamedTuple):
    z: float
    radius: float


def beams_of(system: System) -> list[Beam]:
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
    heights, slopes = paraxial_heights(system)
    distance = system.object_distance
    kind = system.aperture_kind
    value = system.aperture
    at_stop = heights[system.stop]
    is_far = math.isinf(distance)
    z = 0.0 if system.is_telecentric and not is_far else float(at_stop[1] / at_stop[0])
    # The ray from the object's middle that has unit height in the pupil.
    marginal = np.array([1.0, 0] if is_far else np.array([distance, 1]) / (distance + z))
    if kind in ("sine", "degrees"):
        half = np.arcsin(value) if kind == "sine" else math.radians(value)
        return _Pupil(z, float(abs(distance + z) * np.tan(half)))
    radii = {
        "diameter": value / 2,
        "f_number": 0.5 / abs(value * slopes[0]),
        "working_f_number": 0.5 / abs(value * (slopes @ marginal)),
        "stop": system.surfaces[system.stop].semi_diameter / abs(at_stop @ marginal),
    }
    return _Pupil(z, float(radii[kind]))


def _chief_ray(system: System, pupil: _Pupil, size: Array) -> tuple[Array, Array]:
    """Its point in the pupil's plane, and its slopes. `size` is those, or an object's height."""
    is_far = math.isinf(system.object_distance)
    is_aimed = system.aims_rays and size.any()
    if system.is_telecentric and not is_far:
        return np.append(size, pupil.z), np.array([0, 0, 1.0])

    def through(shift: float) -> tuple[Array, Array]:
        point = shift * size
        slopes = size if is_far else (point - size) / (system.object_distance + pupil.z)
        return np.append(point, pupil.z), np.append(slopes, 1)

    def miss(shift: float) -> float:
        return float(_follow(system, *through(shift))[system.stop] @ size)

    shift = 0.0
    step = 1e-6 * pupil.radius / np.linalg.norm(size)
    for _ in range(_AIMING_STEPS * bool(is_aimed)):
        shift -= step * np.divide(miss(shift), miss(shift + step) - miss(shift))
    return through(shift if np.isfinite(shift) else 0.0)


def _follow(system: System, point: Array, slopes: Array) -> Array:
    direction = slopes / np.linalg.norm(slopes)
    return trace_in_order(system, point[None], direction[None], system.primary).points[:, 0, :2]


def _field_size(system: System, pupil: _Pupil, field: Field) -> Array:
    given = np.array(field[:2], float)
    is_far = math.isinf(system.object_distance)
    if system.field_kind == "angle":
        if abs(given).max() >= 90:
            raise ValueError("a field of 90 degrees or more cannot be aimed at its pupil")
        return np.tan(np.radians(given)) * (1 if is_far else -(system.object_distance + pupil.z))
    if system.field_kind == "object" and is_far and given.any():
        raise ValueError("its fields are heights of an object that is infinitely far")
    if system.field_kind == "object" or not given.any():
        return given
    small = np.array([0, 1e-7 * (1 if is_far else pupil.radius)])
    size = given * small[1] / _follow(system, *_chief_ray(system, pupil, small))[-1, 1]
    for _ in range(_AIMING_STEPS * (system.field_kind == "real_image")):
        reached = _follow(system, *_chief_ray(system, pupil, size))[-1]
        size = size * np.linalg.norm(given) / np.linalg.norm(reached)
    return size


def _beam(system: System, pupil: _Pupil, field: Field, number: int) -> Beam:
    middle, slopes = _chief_ray(system, pupil, _field_size(system, pupil, field))
    start = middle - slopes * (system.object_distance + pupil.z)
    name = f"Field {number}"
    middle = middle + pupil.radius * np.append(field.pupil_shift, 0)
    across, up = pupil.radius * (1 - np.array(field.pupil_shrink))
    tilt = np.linalg.norm(slopes[:2])
    outward = np.append(slopes[:2] / tilt if tilt else (0, 1), 0)
    side = np.cross(outward, (0, 0, 1))
    across, up = (across, up) if abs(side[0]) >= abs(side[1]) else (up, across)
    if math.isinf(system.object_distance):
        way = slopes / np.linalg.norm(slopes)
        heights = [surface.z for surface in system.surfaces]
        clear = min(heights) - 0.15 * np.ptp(heights) - pupil.radius * (0.5 + way @ outward)
        start = middle + slopes * (clear - pupil.z)
        axes = np.array([side, np.cross(way, side), way]).T
        return Beam(name, start, axes, 2 * across, up / across * way[2], 0.0)
    # A round cone, within the pupil as that is seen from the object.
    edges = (middle + np.outer((1, -1), up * outward) - start) * np.sign(
        system.object_distance + pupil.z
    )
    edges /= np.linalg.norm(edges, axis=1, keepdims=True)
    way = edges.sum(axis=0) / np.linalg.norm(edges.sum(axis=0))
    half = min(
        np.arcsin(np.linalg.norm(edges[0] - edges[1]) / 2),
        np.arctan(across / np.linalg.norm(middle - start)),
    )
    return Beam(name, start, np.array([side, np.cross(way, side), way]).T, 0.0, 1.0, 2 * half)
