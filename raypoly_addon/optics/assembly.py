"""A listed lens as things that light can meet in any order, each as large as its beams need."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..targets.glasses import Glass
from ..targets.quadric.presets import sag
from ..targets.target import Target
from .elements import MAKERS
from .sequences import Surface, System, Traced

_MARGINS = 1.02, 1.0005, 0.0  # of the beams' reach, tried in turn until a lens has an edge


class Part(NamedTuple):
    name: str
    kind: str  # one of MAKERS
    z: float
    dimensions: dict[str, float]
    surface: str = "absorb"
    medium: Glass | float | None = None

    def target(self) -> Target:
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
    def __init__(self, system: System, traced: Traced) -> None:
        """`traced` has rays that fill every beam out to its edge."""
        self.system = system
        self.surfaces = system.surfaces
        self.points = traced.points
        self.passes = traced.passes
        radii = np.nan_to_num(np.hypot(traced.points[..., 0], traced.points[..., 1]))
        self.reach = (radii * traced.passes).max(axis=1)
        self.has_mirrors = any(surface.is_mirror for surface in self.surfaces)
        self._tries = [0] * len(self.surfaces)

    def parts(self) -> list[Part]:
        lenses = self._lenses()
        mirrors = [self._mirror(i) for i, surface in enumerate(self.surfaces) if surface.is_mirror]
        stops = [stop for i in range(len(self.surfaces) - 1) for stop in self._stops(i)]
        return [*lenses, *mirrors, *stops, *self._baffles(mirrors), self._image()]

    def _size(self, i: int) -> float:
        surface = self.surfaces[i]
        size = max(surface.semi_diameter, _MARGINS[self._tries[i]] * self.reach[i]) or self.reach[i]
        squeeze = (1 + surface.conic) * surface.curvature**2
        widest = (1 - 1e-9) / math.sqrt(squeeze) if squeeze > 0 else math.inf
        return float(min(size, surface.clear[1], widest))

    def _lenses(self) -> list[Part]:
        lenses = []
        heading = 1
        surfaces = self.surfaces
        before = [None, *(surface.medium for surface in surfaces)]
        # A surface within a glass, such as a stop, does not part it.
        faces = [i for i, s in enumerate(surfaces[:-1]) if s.is_mirror or s.medium != before[i]]
        for i, k in pairwise([*faces, len(surfaces) - 1]):
            first = surfaces[i]
            second = surfaces[k]
            heading = -heading if first.is_mirror else heading
            if first.medium is None:
                continue
            if second.is_mirror:
                raise ValueError(
                    f"surface {second.number}: a mirror in or behind glass is not supported"
                )
            if (first.z, first.curvature, first.conic) == (
                second.z,
                second.curvature,
                second.conic,
            ):
                continue
            if (second.z - first.z) * heading <= 0:
                raise ValueError(
                    f"surface {first.number}: its glass has no thickness, or a negative one"
                )
            near, far = (i, k)[::heading]
            lenses.append(self._lens(near, far, first))
            try:
                lenses[-1].target()
            except ValueError as error:
                if min(self._tries[i], self._tries[k]) + 1 == len(_MARGINS):
                    raise ValueError(f"surface {first.number}: {error}") from None
                for face in (i, k):
                    self._tries[face] = min(self._tries[face] + 1, len(_MARGINS) - 1)
                return self._lenses()
        if faces and (surfaces[-1].z - surfaces[faces[-1]].z) * heading < 0:
            raise ValueError(
                f"surface {surfaces[-1].number}: its image is virtual, so no light lands there"
            )
        return lenses

    def _lens(self, near: int, far: int, entered: Surface) -> Part:
        front = self.surfaces[near]
        back = self.surfaces[far]
        diameters = 2 * self._size(near), 2 * self._size(far)
        dimensions = {"diameter": max(diameters), "thickness": back.z - front.z}
        for side, surface, diameter in zip(
            ("front", "back"), (front, back), diameters, strict=True
        ):
            is_narrow = surface.curvature and diameter < max(diameters)
            dimensions[f"{side}_radius"] = surface.radius
            dimensions[f"{side}_conic"] = surface.conic
            dimensions[f"{side}_diameter"] = diameter if is_narrow else 0.0
        return Part(f"Lens {entered.number}", "LENS", front.z, dimensions, "glass", entered.medium)

    def _mirror(self, i: int) -> Part:
        """It gets a hole where light that has left it must pass it again."""
        surface = self.surfaces[i]
        size = self._size(i)
        hole = max(surface.clear[0], surface.obscured[1] * (surface.obscured[0] == 0))
        passing = self._crossing_later(i)
        if len(passing) and 1.05 * passing.max() < 0.8 * size:
            hole = max(hole, 1.05 * passing.max())
        if hole >= size:
            raise ValueError(f"surface {surface.number}: its obscuration covers it")
        dimensions = {"focal_length": -surface.radius / 2, "diameter": 2 * size}
        dimensions |= {"conic_constant": surface.conic, "hole": 2 * float(hole)}
        return Part(f"Mirror {surface.number}", "MIRROR", surface.z, dimensions, "mirror")

    def _crossing_later(self, i: int) -> Array:
        """The distances from the axis at which light passes this vertex, after the next mirror."""
        later = [k for k in range(i + 1, len(self.surfaces)) if self.surfaces[k].is_mirror]
        starts = self.points[min(later, default=-1) : -1]
        steps = self.points[len(self.points) - len(starts) :] - starts
        with np.errstate(all="ignore"):
            shares = (self.surfaces[i].z - starts[..., 2]) / steps[..., 2]
        crosses = (shares > 0) & (shares < 1) & self.passes[-1]
        return np.linalg.norm(
            (starts[crosses] + shares[crosses, None] * steps[crosses])[:, :2], axis=1
        )

    def _baffles(self, mirrors: list[Part]) -> Iterator[Part]:
        """Behind a secondary, so that no light is thrown back or goes straight through the hole."""
        for primary, secondary in pairwise(mirrors[:2]):
            sizes = secondary.dimensions
            number = secondary.name.split()[-1]
            if primary.dimensions["hole"] and sizes["diameter"] < primary.dimensions["diameter"]:
                rim = sag(
                    -2 * sizes["focal_length"], sizes["conic_constant"], sizes["diameter"] / 2
                )
                z = secondary.z + min(rim, 0) - 0.02 * sizes["diameter"]
                disc = {
                    "diameter": max(sizes["diameter"], primary.dimensions["hole"]),
                    "opening": 0.0,
                }
                yield Part(f"Baffle {number}", "STOP", z, disc)

    def _stops(self, i: int) -> Iterator[Part]:
        """Each lies in the plane of the circle at which it begins to stop rays."""
        surface = self.surfaces[i]
        reach = float(self.reach[i])
        in_air = surface.medium is None and (i == 0 or self.surfaces[i - 1].medium is None)

        def ring(name: str, inner: float, outer: float, edge: float) -> Part:
            z = surface.z + sag(surface.radius, surface.conic, edge)
            sizes = (2 * outer, 2 * inner)
            return Part(
                f"{name} {surface.number}", "STOP", z, {"diameter": sizes[0], "opening": sizes[1]}
            )

        inner, outer = surface.obscured
        if inner and (surface.curvature or surface.is_mirror):
            raise ValueError(
                f"surface {surface.number}: an obscuring ring needs a flat, clear surface"
            )
        if surface.is_mirror:
            return
        opening = surface.clear[1]
        if in_air and i == self.system.stop and opening == math.inf:
            opening = max(surface.semi_diameter, _MARGINS[0] * reach)
        if opening < (math.inf if in_air else reach):
            widest = (
                1.25 * opening if self.has_mirrors else max(1.5 * opening, self.reach[:-1].max())
            )
            yield ring("Stop", opening, max(float(widest), 1.3 * reach), opening)
        for low, high in ((0.0, surface.clear[0]), (inner, outer)):
            if high > low:
                yield ring("Obscuration", low, high, high)

    def _image(self) -> Part:
        """Among mirrors it is kept small, since it may stand in the light."""
        surface = self.surfaces[-1]
        pupil = float(self.reach[self.system.stop])
        room = 0.02 * pupil if self.has_mirrors else pupil
        size = max(surface.semi_diameter, 1.2 * float(self.reach[-1]), room)
        if not surface.curvature:
            return Part("Image", "DETECTOR", surface.z, {"width": 2 * size, "height": 2 * size})
        squeeze = max((1 + surface.conic) * surface.curvature**2, 1e-300)
        dimensions = {"focal_length": -surface.radius / 2, "conic_constant": surface.conic}
        dimensions["diameter"] = 2 * min(size, 0.999 / math.sqrt(squeeze))
        return Part("Image", "MIRROR", surface.z, dimensions)
