"""For each field of a listed lens, a beam that fills its entrance pupil."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import patterns
from ..support.arrays import Floats
from .aiming import followed
from .sequences import Field, System, paraxial_rays, trace_in_order

_MATCHED_SHARE = 0.75  # of an aimed beam's rays. The outer ones make most of a spot
_SLIGHT = 2e-3


class Beam(NamedTuple):
    """Parallel rays from an ellipse, or else a cone from a point."""

    name: str
    position: Floats  # (3,): the ellipse's middle, or the cone's apex
    axes: Floats  # (3, 3), with the columns across, up, and forward
    diameter: float  # across; 0 for a cone
    stretch: float  # up over across
    angle: float  # a cone's full opening, in radians
    falloff: float = 0.0  # as `patterns.gaussian_disc` has it; 0 is even
    misfit: float = 0.0  # the most by which its edge misses the pupil's, in that one's radius

    def rays(self, count: int, rim: int = 0) -> patterns.Pattern:
        """Origins and directions (count + rim, 3). The last `rim` rays run along its very edge."""
        turn = np.linspace(0, math.tau, rim, endpoint=False)
        ring = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(rim)])
        if self.diameter:
            if self.falloff:
                inner, _ = patterns.gaussian_disc(count, self.diameter, 0.0, self.falloff)
            else:
                inner, _ = patterns.disc(count, self.diameter)
            local = np.vstack([inner, ring * self.diameter / 2])
            origins = self.position + local * (1, self.stretch, 1) @ self.axes.T
            return origins, np.tile(self.axes[:, 2], (len(origins), 1))

        if self.falloff:
            _, inner = patterns.gaussian_cone(count, self.angle, self.falloff)
        else:
            _, inner = patterns.cone(count, self.angle)
        edge = ring * math.sin(self.angle / 2) + (0, 0, math.cos(self.angle / 2))
        directions = np.vstack([inner, edge]) @ self.axes.T
        return np.tile(self.position, (len(directions), 1)), directions


class _Pupil(NamedTuple):
    """The entrance pupil: the stop, as the object sees it through the surfaces before it."""

    z: float
    radius: float
    stop_radius: float  # where a paraxial ray from its edge meets the stop; below 0 if inverted


def name_of_field(number: int) -> str:
    return f"Field {number}"


def beams_of(system: System) -> list[Beam]:
    """A beam for each field that can be aimed. A ValueError says why there can be none."""
    beams = []
    with np.errstate(all="ignore"):
        pupil = _entrance_pupil(system)
        if not (0 < pupil.radius < math.inf and math.isfinite(pupil.z)):
            raise ValueError("its aperture and stop give no entrance pupil")
        aimer = _Aimer(system, pupil)
        for number, field in enumerate(system.fields, 1):
            if chief := aimer.chief_ray(field):
                beam = aimer.beam(name_of_field(number), field, chief)
                beams.append(beam._replace(misfit=aimer.misfit(beam, field)))
    beams = [beam for beam in beams if np.isfinite([*beam.axes.ravel(), *beam.position]).all()]
    if not beams:
        raise ValueError("no field can be aimed at its pupil, as none of 90 degrees or more can")
    return beams


def _entrance_pupil(system: System) -> _Pupil:
    paraxial = paraxial_rays(system)
    distance = system.object_distance
    is_far = math.isinf(distance)

    # The pupil is where a paraxial ray through the middle of the stop would cross the axis.
    at_stop = paraxial.heights[system.stop]
    z = 0.0 if system.is_telecentric and not is_far else float(at_stop[1] / at_stop[0])

    # The aperture scales the ray from the object's middle that has unit height in the pupil.
    # That marginal ray is given by its height and slope at surface 1.
    value = system.aperture
    marginal = np.array([1.0, 0.0]) if is_far else np.array([distance, 1.0]) / (distance + z)
    magnification = at_stop @ marginal
    radii = {
        "sine": abs(distance + z) * np.tan(np.arcsin(value)),
        "degrees": abs(distance + z) * np.tan(math.radians(value)),
        "diameter": value / 2,
        "f_number": 0.5 / abs(value * paraxial.slopes[0]),
        "working_f_number": 0.5 / abs(value * (paraxial.slopes @ marginal)),
        "stop": system.surfaces[system.stop].semi_diameter / abs(magnification),
    }
    radius = float(radii[system.aperture_kind])
    return _Pupil(z, radius, stop_radius=float(radius * magnification))


class _ChiefRay(NamedTuple):
    """The middle ray of a field's beam."""

    source: Floats  # (2,): x and y on the object, or the slopes if that is infinitely far
    point: Floats  # (2,): x and y in the plane of the pupil


class _Aimer:
    """Finds rays. A ray is given by its source and its point, as `_ChiefRay` has them."""

    def __init__(self, system: System, pupil: _Pupil) -> None:
        self.system = system
        self.pupil = pupil
        self.is_far = math.isinf(system.object_distance)
        self.is_telecentric = system.is_telecentric and not self.is_far
        self.aims = system.aims_rays and not self.is_telecentric
        self.to_pupil = system.object_distance + pupil.z
        self.source_size = 1.0 if self.is_far else abs(self.to_pupil) + pupil.radius

        self.stop_radius = pupil.stop_radius
        if self.aims and system.sizes_stop_by_real_ray and system.aperture_kind != "stop":
            middle, edge = self._meeting(np.zeros((2, 2)), np.diag([0, pupil.radius]), system.stop)
            real_radius = float(np.linalg.norm(edge - middle))
            if real_radius > 0:
                self.stop_radius = math.copysign(real_radius, pupil.stop_radius)

    def _slopes(self, source: Floats, point: Floats) -> Floats:
        """(..., 3): directions, scaled so that z is 1."""
        across = source if self.is_far else (point - source) / self.to_pupil
        return np.insert(across, 2, 1.0, axis=-1)

    def _meeting(self, sources: Floats, points: Floats, last: int) -> Floats:
        """(N, 2): the x and y, in its own axes, at which rays meet the surface with this index."""
        system = self.system._replace(surfaces=self.system.surfaces[: last + 1])
        slopes = self._slopes(sources, points)
        directions = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        origins = np.insert(points, 2, self.pupil.z, axis=1)
        return trace_in_order(system, origins, directions, system.primary).local[-1, :, :2]

    def _source_at(self, field: Field, share: float) -> Floats:
        """The source of a share of a field, unless that is given on the real image."""
        kind = self.system.field_kind
        given = share * np.array([field.x, field.y], float)
        if kind == "angle":
            slopes = np.tan(np.radians(given))
            return slopes if self.is_far else -self.to_pupil * slopes
        if kind == "object" and self.is_far and given.any():
            raise ValueError("its fields are heights of an object that is infinitely far")
        if kind == "object" or not given.any():
            return given

        # A very small field shows the paraxial magnification.
        small = 1e-7 * self.source_size
        sources = np.diag([0, small])
        points = sources if self.is_telecentric else np.zeros((2, 2))
        middle, beside = self._meeting(sources, points, len(self.system.surfaces) - 1)
        return np.asarray(given * small / (beside - middle)[1])

    def chief_ray(self, field: Field) -> _ChiefRay | None:
        """None if no ray of the field gets where it must."""
        system = self.system
        given = np.array([field.x, field.y], float)
        if system.field_kind == "angle" and abs(given).max() >= 90:
            return None
        is_on_image = system.field_kind == "real_image" and given.any()
        if not (self.aims or is_on_image):
            source = self._source_at(field, 1.0)
            return _ChiefRay(source, source if self.is_telecentric else np.zeros(2))

        def misses(share: float, guesses: Floats) -> Floats:
            sources, points = np.hsplit(guesses, 2)
            if is_on_image:
                of_field = self._meeting(sources, points, len(system.surfaces) - 1) - share * given
            else:
                of_field = sources - self._source_at(field, share)
            if self.aims:
                return np.hstack([of_field, self._meeting(sources, points, system.stop)])
            return np.hstack([of_field, points - sources if self.is_telecentric else points])

        sizes = np.repeat([self.source_size, self.pupil.radius], 2)
        share, found = followed(misses, np.zeros(4), sizes, stride=0.25 if given.any() else 1.0)
        return _ChiefRay(found[:2], found[2:]) if share == 1 else None

    def _point_for(self, chief: _ChiefRay, offset: Floats) -> Floats:
        """(2,): the point of the field's ray that is so far from its middle, in the pupil's radius.

        If it cannot get to the stop there, this is the last one on the way that can.
        """
        if not self.aims:
            return np.asarray(chief.point + self.pupil.radius * offset)

        def misses(share: float, points: Floats) -> Floats:
            sources = np.tile(chief.source, (len(points), 1))
            goal = share * self.stop_radius * offset
            return np.asarray(self._meeting(sources, points, self.system.stop) - goal)

        return followed(misses, chief.point, np.full(2, self.pupil.radius), stride=1.0)[1]

    def _ellipse(
        self, field: Field, chief: _ChiefRay, ways: tuple[Floats, Floats], size: float
    ) -> tuple[Floats, float, float]:
        """The middle (3,) of a beam in the pupil's plane, and its radii along two ways.

        `size` is a share of the whole. Vignetting moves it, and shrinks it.
        """
        kept = size * (1 - np.array(field.pupil_shrink))
        top, bottom, right, left = (
            self._point_for(chief, field.pupil_shift + sign * kept * way)
            for way in ways
            for sign in (1, -1)
        )
        middle = np.append((top + bottom) / 2, self.pupil.z)
        return middle, math.dist(top, bottom) / 2, math.dist(right, left) / 2

    def beam(self, name: str, field: Field, chief: _ChiefRay) -> Beam:
        # In the pupil's plane, `outward` is the way that the chief ray leans, and `side` is across.
        slopes = self._slopes(*chief)
        tilt = np.linalg.norm(slopes[:2])
        outward = np.append(slopes[:2] / tilt if tilt > 1e-12 else (0, 1), 0)
        side = np.cross(outward, (0, 0, 1))

        # Four rays at its edge give an ellipse.
        ways = outward[:2], side[:2]
        middle, up, across = self._ellipse(field, chief, ways, size=1.0)
        falloff = self.system.falloff
        if not (up > 0 and across > 0):
            middle[:] = np.nan
        elif self.aims:
            # Aimed rays are spread over the stop, whose image is distorted. A falloff mimics that.
            size = patterns.gaussian_radii(_MATCHED_SHARE, falloff or 1e-9)
            _, inner_up, inner_across = self._ellipse(field, chief, ways, float(size))
            imaged = math.sqrt(inner_up * inner_across / (up * across))
            if abs(imaged / size - 1) > _SLIGHT:
                falloff = _falloff_for(imaged)
        if self.is_far:
            beam = self._parallel_beam(name, middle, slopes, side, across, up)
            return beam._replace(falloff=falloff)

        # From a near object the rays are a round cone, within the pupil as that is seen from there.
        apex = np.append(chief.source, -self.system.object_distance)
        edges = (middle + np.outer((1, -1), up * outward) - apex) * np.sign(self.to_pupil)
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
            falloff=falloff,
        )

    def misfit(self, beam: Beam, field: Field) -> float:
        """An ellipse or a round cone may not be the shape that fills the pupil."""
        if self.is_telecentric:
            return 0.0
        origins, directions = (rays[1:] for rays in beam.rays(1, rim=16))
        if self.aims:
            traced = trace_in_order(self.system, origins, directions, self.system.primary)
            points = traced.local[self.system.stop, :, :2] / self.stop_radius
        else:
            distances = (self.pupil.z - origins[:, 2:]) / directions[:, 2:]
            points = (origins + distances * directions)[:, :2] / self.pupil.radius
        radii = np.hypot(*((points - field.pupil_shift) / (1 - np.array(field.pupil_shrink))).T)
        return float(np.nanmax(abs(radii - 1), initial=0))

    def _parallel_beam(
        self, name: str, middle: Floats, slopes: Floats, side: Floats, across: float, up: float
    ) -> Beam:
        """It starts well before every surface."""
        forward = slopes / np.linalg.norm(slopes)
        heights = [surface.frame[2, 3] for surface in self.system.surfaces]
        room = max(self.pupil.radius, up) * (0.5 + np.linalg.norm(forward[:2]))
        start_z = min(heights) - 0.15 * np.ptp(heights) - room
        return Beam(
            name=name,
            position=middle + slopes * (start_z - self.pupil.z),
            axes=_axes(side, forward),
            diameter=2 * across,
            stretch=float(np.divide(up, across) * forward[2]),
            angle=0.0,
        )


def _falloff_for(radius: float) -> float:
    """That of a beam which has `_MATCHED_SHARE` of its rays within this share of its radius."""
    steps = np.geomspace(1e-3, 1000, 400)
    falloffs = np.append(steps[::-1], -steps[steps < -patterns.LEAST_FALLOFF])
    return float(np.interp(radius, patterns.gaussian_radii(_MATCHED_SHARE, falloffs), falloffs))


def _axes(side: Floats, forward: Floats) -> Floats:
    return np.array([side, np.cross(forward, side), forward]).T
