"""What stops the light that a listed lens does not let through: rings, discs and tubes."""

import math
from collections.abc import Iterator

from ..targets.quadric.presets import sag
from .footprints import Footprints
from .glassware import MARGINS, Glassware
from .parts import Part
from .poses import shifted
from .sequences import System


class Stops:
    """Its methods take indices into the system's surfaces."""

    def __init__(self, system: System, light: Footprints, glassware: Glassware) -> None:
        self.system = system
        self.light = light
        self.glassware = glassware
        self._faces = set(system.faces)
        self._has_mirrors = any(surface.is_mirror for surface in system.surfaces)

    def on_surface(self, i: int) -> Iterator[Part]:
        """The rings and discs that stand for a surface's aperture and obscuration."""
        surface = self.system.surfaces[i]
        clear_from, _ = surface.clear
        obscured_from, obscured_to = surface.obscured
        where = f"surface {surface.number}"
        if obscured_from and (surface.is_curved or surface.is_mirror):
            raise ValueError(f"{where}: an obscuring ring needs a flat, clear surface")
        if surface.is_mirror:
            return
        if any(surface.centre) and surface.is_curved:
            raise ValueError(f"{where}: a decentred aperture needs a flat surface or a mirror")

        yield from self._aperture(i)
        for inner, outer in ((0.0, clear_from), (obscured_from, obscured_to)):
            if outer > inner:
                yield self._ring("Obscuration", i, inner=inner, outer=outer, edge=outer)

    def _aperture(self, i: int) -> Iterator[Part]:
        """Every aperture in air gets a ring, as does the stop. A face gets one if it cuts light."""
        surface = self.system.surfaces[i]
        reach = float(self.light.reach[i])
        _, opening = surface.clear
        is_face = i in self._faces
        if is_face and not any(surface.centre):
            opening = self.glassware.size(i)
        elif i == self.system.stop and opening == math.inf and surface.medium is None:
            opening = max(surface.semi_diameter, MARGINS[0] * reach)
        cuts = self.light.is_cut(i, opening)
        if opening == math.inf or ((is_face or surface.medium is not None) and not cuts):
            return

        if self._has_mirrors:
            outer = max(1.25 * opening, 1.3 * reach)
        else:
            outer = max(1.5 * opening, 1.3 * reach, float(self.light.reach[:-1].max()))

        # Keep it clear of light that passes it on its way elsewhere. If it cuts none, it may go.
        ring = self._ring("Stop", i, inner=opening, outer=outer, edge=opening)
        passing = self.light.crossing(ring.pose)
        passing = passing[passing > (1.2 if cuts else 1) * opening]
        outer = float((0.98 * passing).min(initial=outer))
        if outer > 1.05 * opening:
            yield self._ring("Stop", i, inner=opening, outer=outer, edge=opening)

    def _ring(self, name: str, i: int, inner: float, outer: float, edge: float) -> Part:
        """A flat ring that meets the surface at the radius `edge`, where it begins to stop rays."""
        surface = self.system.surfaces[i]
        pose = surface.frame @ shifted(*surface.centre, z=surface.face(edge).edge)
        dimensions = {"diameter": 2 * outer, "opening": 2 * inner}
        return Part(f"{name} {surface.number}", "STOP", pose, dimensions)

    def on_rim(self, lens: Part, last_face: int) -> Iterator[Part]:
        """A tube round a lens whose wall any light would meet, and be thrown on by."""
        if lens.kind != "LENS" or not self.light.is_cut(last_face, lens.dimensions["diameter"] / 2):
            return
        start, stop = lens.wall()
        if stop > start:
            dimensions = {"diameter": lens.dimensions["diameter"], "length": stop - start}
            name = lens.name.replace("Lens", "Rim")
            yield Part(name, "TUBE", lens.pose @ shifted(z=start), dimensions)


def baffles(mirrors: list[Part]) -> Iterator[Part]:
    """A disc behind a secondary, so that no light is thrown back or goes through the hole."""
    if len(mirrors) < 2:
        return
    primary, secondary = mirrors[:2]
    hole = primary.dimensions["hole"]
    diameter = secondary.dimensions["diameter"]
    if hole and diameter < primary.dimensions["diameter"]:
        radius = -2 * secondary.dimensions["focal_length"]
        rim_height = sag(radius, secondary.dimensions["conic_constant"], diameter / 2)
        pose = secondary.pose @ shifted(z=min(rim_height, 0) - 0.02 * diameter)
        number = secondary.name.split()[-1]
        dimensions = {"diameter": max(diameter, hole), "opening": 0.0}
        yield Part(f"Baffle {number}", "STOP", pose, dimensions)
