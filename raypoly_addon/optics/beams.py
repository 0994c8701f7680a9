"""For each field of a listed lens, a beam that fills its entrance pupil."""

import math
from functools import cached_property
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
    with np.errstate(all="ignore"):
        pupil = _entrance_pupil(system)
        if not (0 < pupil.radius < math.inf and math.isfinite(pupil.z)):
            raise ValueError("its aperture and stop give no entrance pupil")
        beams = _Aimer(system, pupil).beams()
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


class _Ellipse(NamedTuple):
    """What a beam covers of the pupil's plane."""

    middle: Floats  # (3,)
    outward: Floats  # (3,): the unit vectors of its two axes
    side: Floats
    up: float  # its radii along those
    across: float


class _Aimer:
    """Finds the rays of all F fields at once.

    A ray is given by its source, which is x and y on the object or its slopes if that is infinitely
    far, and by its point, which is x and y in the plane of the pupil.
    """

    def __init__(self, system: System, pupil: _Pupil) -> None:
        self.system = system
        self.pupil = pupil
        self.is_far = math.isinf(system.object_distance)
        self.is_telecentric = system.is_telecentric and not self.is_far
        self.aims = system.aims_rays and not self.is_telecentric
        self.to_pupil = system.object_distance + pupil.z
        self.source_size = 1.0 if self.is_far else abs(self.to_pupil) + pupil.radius

        self.given = np.array([(field.x, field.y) for field in system.fields], float)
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
        """(..., 2): the x and y, in its own axes, at which rays meet the surface of this index."""
        system = self.system._replace(surfaces=self.system.surfaces[: last + 1])
        slopes = self._slopes(np.broadcast_to(sources, points.shape), points).reshape(-1, 3)
        directions = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        origins = np.insert(points.reshape(-1, 2), 2, self.pupil.z, axis=1)
        traced = trace_in_order(system, origins, directions, system.primary)
        return traced.local[-1, :, :2].reshape(points.shape)

    def _sources_at(self, shares: Floats) -> Floats:
        """(F, 2): the sources of these shares of the fields, unless they are on the real image."""
        kind = self.system.field_kind
        given = shares[:, None] * self.given
        if kind == "angle":
            slopes = np.where(abs(given) < 90, np.tan(np.radians(given)), np.nan)
            return slopes if self.is_far else -self.to_pupil * slopes
        if kind == "object" and self.is_far and given.any():
            raise ValueError("its fields are heights of an object that is infinitely far")
        return given if kind == "object" or not given.any() else given / self._magnification

    @cached_property
    def _magnification(self) -> float:
        """From a source to its paraxial image, as a very small field shows it."""
        small = 1e-7 * self.source_size
        sources = np.diag([0, small])
        points = sources if self.is_telecentric else np.zeros((2, 2))
        middle, beside = self._meeting(sources, points, len(self.system.surfaces) - 1)
        return float((beside - middle)[1] / small)

    def chief_rays(self) -> tuple[Floats, Floats]:
        """The sources and points (F, 2) of the beams' middle rays. NaN where there is none."""
        system = self.system
        count = len(self.given)
        is_on_image = system.field_kind == "real_image" and self.given.any()
        if not (self.aims or is_on_image):
            sources = self._sources_at(np.ones(count))
            return sources, sources if self.is_telecentric else np.zeros((count, 2))

        def misses(shares: Floats, guesses: Floats) -> Floats:
            sources, points = np.split(guesses, 2, axis=-1)
            if is_on_image:
                goals = shares[:, None, None] * self.given[:, None]
                of_field = self._meeting(sources, points, len(system.surfaces) - 1) - goals
            else:
                of_field = sources - self._sources_at(shares)[:, None]
            if self.aims:
                return np.dstack([of_field, self._meeting(sources, points, system.stop)])
            return np.dstack([of_field, points - sources if self.is_telecentric else points])

        sizes = np.repeat([self.source_size, self.pupil.radius], 2)
        shares, found = followed(misses, np.zeros((count, 4)), sizes, stride=0.25)
        found[shares < 1] = np.nan
        return found[:, :2], found[:, 2:]

    def _points_for(self, sources: Floats, middles: Floats, offsets: Floats) -> Floats:
        """(F, K, 2): the points of rays that are so far from the chief rays, in the pupil's radius.

        For one that cannot get to the stop there, this is the last on the way that can.
        """
        if not self.aims:
            return middles[:, None] + self.pupil.radius * offsets
        each_source = sources.repeat(offsets.shape[1], axis=0)[:, None]
        goals = self.stop_radius * offsets.reshape(-1, 1, 2)

        def misses(shares: Floats, points: Floats) -> Floats:
            met = self._meeting(each_source, points, self.system.stop)
            return met - shares[:, None, None] * goals

        starts = middles.repeat(offsets.shape[1], axis=0)
        _, found = followed(misses, starts, np.full(2, self.pupil.radius), stride=1.0)
        return found.reshape(offsets.shape)

    def beams(self) -> list[Beam]:
        """Those of the fields that can be aimed."""
        fields = self.system.fields
        sources, middles = self.chief_rays()

        # In the pupil's plane, `outward` is the way that a chief ray leans, and `side` is across.
        slopes = self._slopes(sources, middles)
        tilts = np.linalg.norm(slopes[:, :2], axis=1, keepdims=True)
        outward = np.where(tilts > 1e-12, slopes[:, :2] / tilts, (0, 1))
        side = outward[:, ::-1] * (1, -1)

        # Find four rays at each beam's edge, and four within. Vignetting moves and shrinks them.
        inner = float(patterns.gaussian_radii(_MATCHED_SHARE, self.system.falloff or 1e-9))
        ways = np.stack([outward, -outward, side, -side], axis=1)
        kept = 1 - np.array([field.pupil_shrink for field in fields])
        shifts = np.array([field.pupil_shift for field in fields])
        offsets = shifts[:, None] + kept[:, None] * np.hstack([ways, inner * ways])
        points = self._points_for(sources, middles, offsets)

        # Each four give an ellipse.
        radii = np.linalg.norm(points[:, ::2] - points[:, 1::2], axis=2) / 2
        beams = []
        for number in np.flatnonzero((radii > 0).all(axis=1) & np.isfinite(slopes).all(axis=1)):
            up, across, inner_up, inner_across = radii[number].tolist()
            ellipse = _Ellipse(
                middle=np.append(points[number, :2].mean(axis=0), self.pupil.z),
                outward=np.append(outward[number], 0),
                side=np.append(side[number], 0),
                up=up,
                across=across,
            )
            name = name_of_field(int(number) + 1)
            if self.is_far:
                beam = self._parallel_beam(name, ellipse, slopes[number])
            else:
                beam = self._cone(name, ellipse, sources[number])

            # Aimed rays are spread over the stop, whose image is distorted. A falloff mimics that.
            imaged = math.sqrt(inner_up / up * inner_across / across)
            is_distorted = abs(imaged / inner - 1) > _SLIGHT
            falloff = _falloff_for(imaged) if is_distorted else self.system.falloff
            beams.append(beam._replace(falloff=falloff, misfit=self._misfit(beam, fields[number])))
        return [beam for beam in beams if np.isfinite([*beam.axes.ravel(), *beam.position]).all()]

    def _cone(self, name: str, ellipse: _Ellipse, source: Floats) -> Beam:
        """A round one, within the ellipse as that is seen from the object."""
        apex = np.append(source, -self.system.object_distance)
        edges = ellipse.middle + np.outer((1, -1), ellipse.up * ellipse.outward) - apex
        edges *= np.sign(self.to_pupil) / np.linalg.norm(edges, axis=1, keepdims=True)
        forward = edges.sum(axis=0) / np.linalg.norm(edges.sum(axis=0))
        half_angle_up = np.arcsin(np.linalg.norm(edges[0] - edges[1]) / 2)
        half_angle_across = np.arctan(ellipse.across / np.linalg.norm(ellipse.middle - apex))
        return Beam(
            name=name,
            position=apex,
            axes=_axes(ellipse.side, forward),
            diameter=0.0,
            stretch=1.0,
            angle=2 * min(half_angle_up, half_angle_across),
        )

    def _misfit(self, beam: Beam, field: Field) -> float:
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

    def _parallel_beam(self, name: str, ellipse: _Ellipse, slopes: Floats) -> Beam:
        """It starts well before every surface."""
        forward = slopes / np.linalg.norm(slopes)
        heights = [surface.frame[2, 3] for surface in self.system.surfaces]
        room = max(self.pupil.radius, ellipse.up) * (0.5 + np.linalg.norm(forward[:2]))
        start_z = min(heights) - 0.15 * np.ptp(heights) - room
        return Beam(
            name=name,
            position=ellipse.middle + slopes * (start_z - self.pupil.z),
            axes=_axes(ellipse.side, forward),
            diameter=2 * ellipse.across,
            stretch=float(ellipse.up / ellipse.across * forward[2]),
            angle=0.0,
        )


def _falloff_for(radius: float) -> float:
    """That of a beam which has `_MATCHED_SHARE` of its rays within this share of its radius."""
    steps = np.geomspace(1e-3, 1000, 400)
    falloffs = np.append(steps[::-1], -steps[steps < -patterns.LEAST_FALLOFF])
    return float(np.interp(radius, patterns.gaussian_radii(_MATCHED_SHARE, falloffs), falloffs))


def _axes(side: Floats, forward: Floats) -> Floats:
    return np.array([side, np.cross(forward, side), forward]).T
