"""A listed lens as things that light can meet in any order, each as large as its beams need."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..targets.glasses import Glass
from ..targets.quadric.presets import sag
from ..targets.target import Target
from .elements import MAKERS
from .sequences import Surface, System, Traced

_MARGINS = 1.02, 1.0005, 0.0  # of the beams' reach, tried in turn until a lens has an edge


class Part(NamedTuple):
    """An element on the axis, as the arguments that make it."""

    name: str
    kind: str  # one of MAKERS
    z: float
    dimensions: dict[str, float]  # the maker's keyword arguments
    surface: str = "absorb"
    medium: Glass | float | None = None

    def target(self) -> Target:
        """The element in its position, with its name, surface and medium."""
        matrix = np.eye(4)
        matrix[2, 3] = self.z
        target = MAKERS[self.kind](**self.dimensions).target.placed(matrix, self.name)
        target.surface = self.surface
        if isinstance(self.medium, Glass):
            target.glass = self.medium
            target.medium = self.medium.usual_index
        else:
            target.medium = self.medium
        return target


class Assembly:
    """Works out the parts of a system. Its methods take indices into the system's surfaces."""

    def __init__(self, system: System, traced: Traced) -> None:
        """`traced` has rays that fill every beam out to its edge."""
        self.system = system
        self.surfaces = system.surfaces
        self.points = traced.points
        self.passes = traced.passes
        radii = np.nan_to_num(np.hypot(traced.points[..., 0], traced.points[..., 1]))
        # For each surface, how far from the axis light meets it.
        self.reach = np.where(traced.passes, radii, 0.0).max(axis=1)
        self.has_mirrors = any(surface.is_mirror for surface in self.surfaces)
        self._margin_index = [0] * len(self.surfaces)

    def parts(self) -> list[Part]:
        """Lenses, mirrors, stops and baffles, and last the image."""
        lenses = self._lenses()
        mirrors = [self._mirror(i) for i, surface in enumerate(self.surfaces) if surface.is_mirror]
        stops = [stop for i in range(len(self.surfaces) - 1) for stop in self._stops(i)]
        return [*lenses, *mirrors, *stops, *self._baffles(mirrors), self._image()]

    def _size(self, i: int) -> float:
        """The radius to give a surface: enough for its light, if its aperture and conic allow."""
        surface = self.surfaces[i]
        margin = _MARGINS[self._margin_index[i]]
        size = max(surface.semi_diameter, margin * self.reach[i]) or self.reach[i]

        # A sphere or an ellipsoid ends at its equator.
        squeeze = _inverse_square_of_equator(surface)
        widest = (1 - 1e-9) / math.sqrt(squeeze) if squeeze > 0 else math.inf
        _, aperture = surface.clear
        return float(min(size, aperture, widest))

    def _lenses(self) -> list[Part]:
        """A lens for each glass, from the face where light enters it to the next."""
        # A surface within a glass, such as a stop, does not part it.
        surfaces = self.surfaces
        medium_before = [None, *(surface.medium for surface in surfaces)]
        faces = [
            i
            for i, surface in enumerate(surfaces[:-1])
            if surface.is_mirror or surface.medium != medium_before[i]
        ]

        lenses = []
        heading = 1  # of the light, along z
        for i, k in pairwise([*faces, len(surfaces) - 1]):
            first = surfaces[i]
            if first.is_mirror:
                heading = -heading
            if not _has_glass_between(first, surfaces[k], heading):
                continue
            lens = self._lens(i, k, first) if heading > 0 else self._lens(k, i, first)
            try:
                lens.target()
            except ValueError as error:
                if not self._narrow_margins(i, k):
                    raise ValueError(f"surface {first.number}: {error}") from None
                # Start again, since a cemented face also belongs to the lens before.
                return self._lenses()
            lenses.append(lens)

        image = surfaces[-1]
        if faces and (image.z - surfaces[faces[-1]].z) * heading < 0:
            raise ValueError(
                f"surface {image.number}: its image is virtual, so no light lands there"
            )
        return lenses

    def _narrow_margins(self, *faces: int) -> bool:
        """Give the faces their next margins. Returns False if all have their last already."""
        last = len(_MARGINS) - 1
        if all(self._margin_index[face] == last for face in faces):
            return False
        for face in faces:
            self._margin_index[face] = min(self._margin_index[face] + 1, last)
        return True

    def _lens(self, front: int, back: int, entered: Surface) -> Part:
        """`front` is the face toward -z, whichever of the two the light enters."""
        z = self.surfaces[front].z
        diameter = 2 * max(self._size(front), self._size(back))
        dimensions = {"diameter": diameter, "thickness": self.surfaces[back].z - z}
        for side, i in (("front", front), ("back", back)):
            surface = self.surfaces[i]
            own_diameter = 2 * self._size(i)
            is_narrow = surface.curvature and own_diameter < diameter
            dimensions[f"{side}_radius"] = surface.radius
            dimensions[f"{side}_conic"] = surface.conic
            dimensions[f"{side}_diameter"] = own_diameter if is_narrow else 0.0
        name = f"Lens {entered.number}"
        return Part(name, "LENS", z, dimensions, surface="glass", medium=entered.medium)

    def _mirror(self, i: int) -> Part:
        surface = self.surfaces[i]
        size = self._size(i)

        # It has a hole where the file blocks its middle, and where light must pass it again.
        hole, _ = surface.clear
        obscured_from, obscured_to = surface.obscured
        if obscured_from == 0:
            hole = max(hole, obscured_to)
        passing = self._crossing_later(i)
        if len(passing) and 1.05 * passing.max() < 0.8 * size:
            hole = max(hole, 1.05 * float(passing.max()))
        if hole >= size:
            raise ValueError(f"surface {surface.number}: its obscuration covers it")

        dimensions = {
            "focal_length": -surface.radius / 2,
            "diameter": 2 * size,
            "conic_constant": surface.conic,
            "hole": 2 * float(hole),
        }
        return Part(f"Mirror {surface.number}", "MIRROR", surface.z, dimensions, surface="mirror")

    def _crossing_later(self, i: int) -> Floats:
        """The distances from the axis at which light passes this vertex, after the next mirror."""
        later = [k for k in range(i + 1, len(self.surfaces)) if self.surfaces[k].is_mirror]
        if not later:
            return np.empty(0)

        # Cut the path segments from that mirror on with the plane of the vertex.
        starts = self.points[later[0] : -1]
        steps = self.points[later[0] + 1 :] - starts
        with np.errstate(all="ignore"):
            shares = (self.surfaces[i].z - starts[..., 2]) / steps[..., 2]
        crosses = (shares > 0) & (shares < 1) & self.passes[-1]
        points = starts[crosses] + shares[crosses, None] * steps[crosses]
        return np.linalg.norm(points[:, :2], axis=1)

    def _baffles(self, mirrors: list[Part]) -> Iterator[Part]:
        """A disc behind a secondary, so that no light is thrown back or goes through the hole."""
        if len(mirrors) < 2:
            return
        primary, secondary = mirrors[:2]
        hole = primary.dimensions["hole"]
        diameter = secondary.dimensions["diameter"]
        if hole and diameter < primary.dimensions["diameter"]:
            radius = -2 * secondary.dimensions["focal_length"]
            rim_height = sag(radius, secondary.dimensions["conic_constant"], diameter / 2)
            z = secondary.z + min(rim_height, 0) - 0.02 * diameter
            number = secondary.name.split()[-1]
            dimensions = {"diameter": max(diameter, hole), "opening": 0.0}
            yield Part(f"Baffle {number}", "STOP", z, dimensions)

    def _stops(self, i: int) -> Iterator[Part]:
        """The rings and discs that stand for a surface's aperture and obscuration."""
        surface = self.surfaces[i]
        clear_from, opening = surface.clear
        obscured_from, obscured_to = surface.obscured
        if obscured_from and (surface.curvature or surface.is_mirror):
            raise ValueError(
                f"surface {surface.number}: an obscuring ring needs a flat, clear surface"
            )
        if surface.is_mirror:
            return

        # In air, every aperture gets a ring, as does the system's stop. On glass, only one that
        # cuts into the light does.
        reach = float(self.reach[i])
        in_air = surface.medium is None and (i == 0 or self.surfaces[i - 1].medium is None)
        if in_air and i == self.system.stop and opening == math.inf:
            opening = max(surface.semi_diameter, _MARGINS[0] * reach)
        if opening < (math.inf if in_air else reach):
            if self.has_mirrors:
                widest = 1.25 * opening
            else:
                widest = max(1.5 * opening, self.reach[:-1].max())
            outer = max(float(widest), 1.3 * reach)
            yield _ring("Stop", surface, inner=opening, outer=outer, edge=opening)

        for inner, outer in ((0.0, clear_from), (obscured_from, obscured_to)):
            if outer > inner:
                yield _ring("Obscuration", surface, inner=inner, outer=outer, edge=outer)

    def _image(self) -> Part:
        """The detector. Among mirrors it is kept small, since it may stand in the light."""
        surface = self.surfaces[-1]
        pupil = float(self.reach[self.system.stop])
        least = 0.02 * pupil if self.has_mirrors else pupil
        size = max(surface.semi_diameter, 1.2 * float(self.reach[-1]), least)
        if not surface.curvature:
            return Part("Image", "DETECTOR", surface.z, {"width": 2 * size, "height": 2 * size})

        # A curved image has the shape of a mirror, but absorbs.
        squeeze = max(_inverse_square_of_equator(surface), 1e-300)
        dimensions = {
            "focal_length": -surface.radius / 2,
            "conic_constant": surface.conic,
            "diameter": 2 * min(size, 0.999 / math.sqrt(squeeze)),
        }
        return Part("Image", "MIRROR", surface.z, dimensions)


def _inverse_square_of_equator(surface: Surface) -> float:
    """1 / r^2 for the conic's widest radius r. It is not above 0 if the conic widens for ever."""
    return (1 + surface.conic) * surface.curvature**2


def _has_glass_between(first: Surface, second: Surface, heading: int) -> bool:
    """Raises a ValueError if there is glass that no lens can stand for."""
    if first.medium is None:
        return False
    if second.is_mirror:
        raise ValueError(f"surface {second.number}: a mirror in or behind glass is not supported")
    if first.z == second.z and first.curvature == second.curvature and first.conic == second.conic:
        return False
    if (second.z - first.z) * heading <= 0:
        raise ValueError(f"surface {first.number}: its glass has no thickness, or a negative one")
    return True


def _ring(name: str, surface: Surface, inner: float, outer: float, edge: float) -> Part:
    """A flat ring that meets the surface at the radius `edge`, where it begins to stop rays."""
    z = surface.z + sag(surface.radius, surface.conic, edge)
    dimensions = {"diameter": 2 * outer, "opening": 2 * inner}
    return Part(f"{name} {surface.number}", "STOP", z, dimensions)
