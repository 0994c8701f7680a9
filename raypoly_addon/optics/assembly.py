"""A listed lens as things that light can meet in any order, each as large as its beams need."""

import math

import numpy as np

from .footprints import Footprints
from .glassware import MARGINS, Glassware
from .parts import Part
from .poses import shifted, turned
from .sequences import Surface, System, Traced
from .stops import Stops, baffles


class Assembly:
    """Works out the parts of a system. Its methods take indices into the system's surfaces."""

    def __init__(self, system: System, traced: Traced) -> None:
        """`traced` has rays that fill every beam out to its edge."""
        self.system = system
        self.surfaces = system.surfaces
        self.light = Footprints(system, traced)
        self.glassware = Glassware(system, self.light)

    def parts(self) -> list[Part]:
        """Lenses, mirrors, stops and baffles, and last the image."""
        lenses = self.glassware.parts()
        mirrors = [self._mirror(i) for i, surface in enumerate(self.surfaces) if surface.is_mirror]
        stops = Stops(self.system, self.light, self.glassware)
        absorbers = [stop for i in range(len(self.surfaces) - 1) for stop in stops.on_surface(i)]
        for lens, (_, last_face) in zip(lenses, self.glassware.spans, strict=True):
            absorbers += stops.on_rim(lens, last_face)
        return [*_distinct([*lenses, *mirrors, *absorbers]), *baffles(mirrors), self._image()]

    def _mirror(self, i: int) -> Part:
        surface = self.surfaces[i]
        (x, y), size = self._used_disc(i)
        off_axis = math.hypot(x, y)
        height = surface.face(off_axis).edge
        pose = surface.frame @ turned(2, math.atan2(y, x)) @ shifted(off_axis, z=height)

        # It has a hole where the file blocks its middle, and where light must pass it again.
        hole, _ = surface.clear
        obscured_from, obscured_to = surface.obscured
        if obscured_from == 0:
            hole = max(hole, obscured_to)
        later = [k for k in range(i + 1, len(self.surfaces)) if self.surfaces[k].is_mirror]
        passing = self.light.crossing(pose, after=later[0]) if later else np.empty(0)
        if len(passing) and 1.05 * passing.max() < 0.8 * size:
            hole = max(hole, 1.05 * float(passing.max()))
        if hole >= size:
            raise ValueError(f"surface {surface.number}: its obscuration covers it")

        part = _shaped_as(surface, f"Mirror {surface.number}", size)
        dimensions = {**part.dimensions, "hole": 2 * float(hole), "off_axis": off_axis}
        return part._replace(pose=pose, dimensions=dimensions, surface="mirror")

    def _used_disc(self, i: int) -> tuple[tuple[float, float], float]:
        """The middle and the radius of a mirror. One that is lit to one side is only that piece."""
        surface = self.surfaces[i]
        _, aperture = surface.clear
        if any(surface.centre) and aperture < math.inf:
            return surface.centre, aperture

        points = self.light.points_on(i, seen_from=i)[:, :2]
        x, y = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
        radius = MARGINS[0] * float(np.linalg.norm(points - (x, y), axis=1).max())
        is_free = (
            not surface.is_sized and surface.clear == (0, math.inf) and not any(surface.obscured)
        )
        if is_free and 0 < radius < math.hypot(x, y) < surface.widest - radius:
            return (x, y), radius
        return (0.0, 0.0), self.glassware.size(i)

    def _image(self) -> Part:
        """The detector. Among mirrors it is kept small, since it may stand in the light."""
        surface = self.surfaces[-1]
        pupil = float(self.light.reach[self.system.stop])
        least = 0.02 * pupil if any(each.is_mirror for each in self.surfaces) else pupil
        size = max(surface.semi_diameter, 1.2 * float(self.light.reach[-1]), least)
        if surface.is_curved:
            return _shaped_as(surface, "Image", min(size, 0.999 * surface.widest))
        return Part("Image", "DETECTOR", surface.frame, {"width": 2 * size, "height": 2 * size})


def _shaped_as(surface: Surface, name: str, size: float) -> Part:
    """A sheet with the surface's shape and this radius. It absorbs."""
    dimensions = {
        "focal_length": -surface.radius / 2,
        "diameter": 2 * size,
        "conic_constant": surface.conic,
    }
    terms = {"terms": surface.terms} if surface.terms else {}
    return Part(name, "MIRROR", surface.frame, dimensions, terms=terms)


def _distinct(parts: list[Part]) -> list[Part]:
    """Light that goes through a part twice has listed it twice."""

    def numbers(part: Part) -> list[float]:
        own = [*part.pose.ravel(), *part.dimensions.values()]
        return [*own, *(number for piece in part.pieces for number in numbers(piece))]

    kept: dict[tuple[object, ...], Part] = {}
    for part in parts:
        rounded = (round(number, 9) for number in numbers(part))
        kept.setdefault((part.kind, part.medium, *part.terms.items(), *rounded), part)
    return list(kept.values())
