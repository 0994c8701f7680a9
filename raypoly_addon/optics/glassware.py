"""The lenses and wedges that stand for the glass of a listed lens, and the sizes of its faces."""

import math
from itertools import pairwise

import numpy as np

from ..support.arrays import Floats
from ..targets.lens.faces import Face
from .footprints import Footprints
from .parts import Part
from .poses import shifted, to_local, turned
from .sequences import Surface, System

MARGINS = 1.02, 1.0005, 0.0  # of the beams' reach, tried in turn until a lens has an edge
_LEAST_KEPT = 0.7  # of its light's reach, when a lens is cut where its faces meet
_ALIGNED = 1e-12


class Glassware:
    """Its methods take indices into the system's surfaces."""

    def __init__(self, system: System, light: Footprints) -> None:
        self.surfaces = system.surfaces
        self.light = light
        self._margin_index = [0] * len(self.surfaces)
        self._limits = [math.inf] * len(self.surfaces)

        # Light that a mirror sends back meets the same faces again, under other numbers.
        has_mirrors = any(surface.is_mirror for surface in self.surfaces)
        self._twins = [
            [k for k in system.faces if has_mirrors and _are_alike(surface, self.surfaces[k])]
            for surface in self.surfaces
        ]

        # Glass lies between a face and the next. A stop within it parts nothing.
        media = system.media
        self.spans = [
            (i, k)
            for i, k in pairwise([*system.faces, len(self.surfaces) - 1])
            if media[i] is not None and not _are_alike(self.surfaces[i], self.surfaces[k])
        ]
        self._media = media

    def size(self, i: int) -> float:
        """The radius to give a face: the file's own, or else enough for its light."""
        return max(map(self._own_size, [i, *self._twins[i]]))

    def _own_size(self, i: int) -> float:
        surface = self.surfaces[i]
        reach = float(self.light.reach[i])
        margin = 0.0 if surface.is_sized else MARGINS[self._margin_index[i]]
        size = max(surface.semi_diameter, margin * reach) or reach
        _, aperture = surface.clear
        return min(size, aperture + math.hypot(*surface.centre), surface.widest, self._limits[i])

    def parts(self) -> list[Part]:
        """One for each of the `spans`. This settles the sizes of their faces."""
        # A cemented face belongs to two lenses, so narrowing one may change the lens before it.
        while any(self._narrowed(i, k) for i, k in self.spans):
            pass
        return [self._part(i, k) for i, k in self.spans]

    def _part(self, i: int, k: int) -> Part:
        faces = self._on_one_axis(i, k)
        if faces is None:
            return self._wedge(i, k)
        return self._lens(i, faces, diameter=2 * max(face.reach for face in faces))

    def _on_one_axis(self, i: int, k: int) -> tuple[Face, Face] | None:
        """Two faces in the first one's axes, that toward -z first. None if they share no axis."""
        first = self.surfaces[i]
        second = self.surfaces[k]
        x, y, z = to_local(first.frame, second.frame[:3, 3]).tolist()
        *tilt, facing = (second.frame[:3, 2] @ first.frame[:3, :3]).tolist()
        if max(map(abs, tilt)) > _ALIGNED or math.hypot(x, y) > _ALIGNED * (abs(z) + self.size(i)):
            return None
        if z * self.light.heading(i) <= 0:
            raise ValueError(
                f"surface {first.number}: its glass has no thickness, or a negative one"
            )

        near = first.face(self.size(i))
        far = second.face(self.size(k))._replace(vertex=z)
        if facing < 0:
            far = far._replace(radius=-far.radius, terms=tuple(-term for term in far.terms))
        return (near, far) if z > 0 else (far, near)

    def _narrowed(self, i: int, k: int) -> bool:
        """If two faces cross, make them smaller. Returns whether that was done."""
        faces = self._on_one_axis(i, k)
        if faces is None:
            return False
        front, back = faces
        distances = np.linspace(0, max(front.reach, back.reach), 513)
        gaps = back.heights_at(distances) - front.heights_at(distances)
        if gaps.min() >= -1e-12 * gaps[0]:
            return False

        # Give up their margins first, and then cut them off where they meet.
        both = {i, k, *self._twins[i], *self._twins[k]}
        last = len(MARGINS) - 1
        if any(self._margin_index[face] < last for face in both):
            for face in both:
                self._margin_index[face] = min(self._margin_index[face] + 1, last)
            return True
        limit = float(distances[np.argmax(gaps < 0) - 1])
        needed = max(min(self.light.reach[face], self.size(face)) for face in both)
        if limit <= _LEAST_KEPT * needed:
            raise ValueError(f"surface {self.surfaces[i].number}: the faces cross within its light")
        for face in both:
            self._limits[face] = min(self._limits[face], limit)
        return True

    def _lens(self, i: int, faces: tuple[Face, Face], diameter: float) -> Part:
        """The faces are in the axes of the surface `i`."""
        front, back = faces
        dimensions = {"diameter": diameter, "thickness": back.vertex - front.vertex}
        terms = {}
        for side, face in (("front", front), ("back", back)):
            is_narrow = (face.radius or face.terms) and 2 * face.reach < diameter
            dimensions[f"{side}_radius"] = face.radius
            dimensions[f"{side}_conic"] = face.conic
            dimensions[f"{side}_diameter"] = 2 * face.reach if is_narrow else 0.0
            if face.terms:
                terms[f"{side}_terms"] = face.terms
        return Part(
            name=f"Lens {self.surfaces[i].number}",
            kind="LENS",
            pose=self.surfaces[i].frame @ shifted(z=front.vertex),
            dimensions=dimensions,
            surface="glass",
            medium=self._media[i],
            terms=terms,
        )

    def _wedge(self, i: int, k: int) -> Part:
        """Glass whose faces share no axis is what two rods have in common, each with one face."""
        number = self.surfaces[i].number
        if self.light.travel(i, k) <= 0:
            raise ValueError(f"surface {number}: its glass has no thickness, or a negative one")
        arriving = self.light.heading(k) * (-1 if self.surfaces[k].is_mirror else 1)
        rods = {
            "Entry": self._rod(i, k, inward=self.light.heading(i)),
            "Exit": self._rod(k, i, inward=-arriving),
        }
        # In a prism, those would reach out through its other faces.
        if self.surfaces[i].is_mirror or self.surfaces[k].is_mirror:
            rods["Path"] = self._rod_along_light(i, k)
        pieces = tuple(
            rod._replace(name=f"Wedge {number} {role}", surface="absorb", medium=None)
            for role, rod in rods.items()
        )
        pose = self.surfaces[i].frame
        return Part(f"Wedge {number}", "WEDGE", pose, {}, "glass", self._media[i], pieces=pieces)

    def _rod_along_light(self, i: int, k: int) -> Part:
        """A narrow rod that holds all the light from one face to another."""
        starts = self.light.points_on(i, seen_from=i)
        stops = self.light.points_on(k, seen_from=i)
        start, stop = ((each.min(axis=0) + each.max(axis=0)) / 2 for each in (starts, stops))
        x, y, z = (stop - start).tolist()
        pose = (
            shifted(*start)
            @ turned(2, math.atan2(y, x))
            @ turned(1, math.atan2(math.hypot(x, y), z))
        )

        points = to_local(pose, np.vstack([starts, stops]))
        radius = MARGINS[0] * float(np.hypot(points[:, 0], points[:, 1]).max())
        front = Face(float(points[:, 2].min()) - radius, 0.0, 0.0, radius)
        back = front._replace(vertex=float(points[:, 2].max()) + radius)
        rod = self._lens(i, (front, back), diameter=2 * radius)
        return rod._replace(pose=self.surfaces[i].frame @ pose @ shifted(z=front.vertex))

    def _rod(self, i: int, other: int, inward: int) -> Part:
        """A rod that ends in one face, and holds all the light from there to another."""
        face = self.surfaces[i].face(self.size(i))
        points: Floats = self.light.points_on(other, seen_from=i)
        radius = max(face.reach, MARGINS[0] * float(np.hypot(points[:, 0], points[:, 1]).max()))
        depth = (inward * np.append(points[:, 2], face.height_range())).max()
        end = Face(inward * (float(depth) + 0.1 * radius), 0.0, 0.0, radius)
        return self._lens(i, (face, end) if inward > 0 else (end, face), diameter=2 * radius)


def _are_alike(one: Surface, other: Surface) -> bool:
    """Whether they have one shape in one place."""
    if (one.curvature, one.conic, one.terms) != (other.curvature, other.conic, other.terms):
        return False
    gaps = abs(one.frame - other.frame)
    return bool(gaps.max() <= _ALIGNED * max(abs(one.z), 1))
