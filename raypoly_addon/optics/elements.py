"""Lenses, mirrors, prisms, stops and detectors, each as one target. Light comes along +z."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..geometry.asphere_hits import MOST_TERMS, departure
from ..support.arrays import Floats
from ..targets.lens.faces import Face
from ..targets.lens.lens import AsphericLens, Lens
from ..targets.lens.mirror import AsphericMirror
from ..targets.mesh.mesh import Mesh
from ..targets.quadric.presets import between_heights, conic_q, q_from_coefficients, sag
from ..targets.quadric.quadric import Quadric
from ..targets.target import Target
from ..targets.tessellation import Tessellation
from .pictures import faceted

WIDEST_ASPHERE = 0.9999  # of its conic's equator, where the slope has no bound
_MOST_DEPARTURE = 1e6  # of any term, in the face's radius
_NO_FOCI = np.empty((0, 3))
_PLANE = q_from_coefficients((0, 0, 0, 0, 0, 0, 0, 0, 1, 0))


class Element(NamedTuple):
    """An optical element in its own space: what rays meet, and what is drawn of it."""

    target: Target
    picture: Callable[[int], Tessellation]  # from a resolution
    foci: Floats = _NO_FOCI  # (N, 3)
    focal_length: float | None = None  # paraxial and in air; None if it has no power


def lens(
    front_radius: float,
    back_radius: float,
    thickness: float,
    diameter: float,
    front_conic: float = 0.0,
    back_conic: float = 0.0,
    ior: float = 1.5,
    front_diameter: float = 0.0,
    back_diameter: float = 0.0,
    front_terms: Sequence[float] = (),
    back_terms: Sequence[float] = (),
) -> Element:
    """A solid lens, with its front vertex at the origin.

    A radius is positive when its centre lies toward +z, and 0 for a flat face.
    A face that is given a smaller diameter is flat beyond it.
    Terms are those of r^2, r^4 and so on, which add to a face's z.
    """
    rim = diameter / 2
    front = Face(0.0, front_radius, front_conic, min(front_diameter / 2 or rim, rim))
    back = Face(thickness, back_radius, back_conic, min(back_diameter / 2 or rim, rim))
    front = _with_terms(front, front_terms)
    back = _with_terms(back, back_terms)

    # Faces can cross part of the way out, and part again.
    distances = np.linspace(0, rim, 513)
    gap = float((back.heights_at(distances) - front.heights_at(distances)).min())
    if gap < -1e-12 * thickness:
        least = thickness - gap
        raise ValueError(f"the faces cross inside the diameter: make it over {least:.4g} thick")

    foci, focal_length = _lens_foci(front, back, ior)
    glass = (AsphericLens if front.terms or back.terms else Lens)(front, back, rim)
    return Element(
        target=glass,
        picture=partial(glass.tessellate, closed=True),
        foci=foci,
        focal_length=focal_length,
    )


def _lens_foci(front: Face, back: Face, ior: float) -> tuple[Floats, float | None]:
    """The front and back foci (2, 3) and the focal length, by the lensmaker's equation."""
    front_power = (ior - 1) * front.paraxial_curvature
    back_power = -(ior - 1) * back.paraxial_curvature
    reduced_thickness = back.vertex / ior
    power = front_power + back_power - front_power * back_power * reduced_thickness
    if abs(power) <= 1e-12 * (abs(front_power) + abs(back_power)):
        return _NO_FOCI, None
    front_focus = -(1 - back_power * reduced_thickness) / power
    back_focus = back.vertex + (1 - front_power * reduced_thickness) / power
    return np.outer((front_focus, back_focus), (0, 0, 1)), 1 / power


def mirror(
    focal_length: float,
    diameter: float,
    conic_constant: float = -1.0,
    hole: float = 0.0,
    off_axis: float = 0.0,
    terms: Sequence[float] = (),
) -> Element:
    """A conic mirror with its middle at the origin, `off_axis` along +x from its parent's axis.

    A positive focal length is concave toward -z, and 0 is flat. Terms are as a lens's.
    """
    rim = diameter / 2
    radius = -2 * focal_length
    if not hole < diameter:
        raise ValueError("the hole must be smaller than the diameter")
    if any(terms):
        face = _with_terms(Face(0.0, radius, conic_constant, abs(off_axis) + rim), terms)
        return _aspheric_mirror(face, rim, hole / 2, off_axis)
    if not focal_length:
        return _sheet(Quadric(-_PLANE, aperture=rim, hole=hole / 2))
    _require_span(radius, conic_constant, abs(off_axis) + rim)

    # Move the parent conic so that the mirror's middle is at the origin, and cut the mirror out.
    middle = sag(radius, conic_constant, off_axis)
    inner = sag(radius, conic_constant, max(abs(off_axis) - rim, 0))
    outer = sag(radius, conic_constant, abs(off_axis) + rim)
    vertex = np.array([-off_axis, 0, -middle])
    q = conic_q(radius, conic_constant, vertex) * math.copysign(1, radius)
    bounds = between_heights(inner - middle, outer - middle)
    surface = Quadric(q, bounds=bounds, aperture=rim, hole=hole / 2)
    # An ellipsoid or a hyperboloid images one of its own foci on the other.
    eccentricity = math.sqrt(-conic_constant) if conic_constant < 0 else 1.0
    heights = [radius / (1 + e) for e in (eccentricity, -eccentricity) if e != -1]
    foci = vertex + np.outer(heights, (0, 0, 1))
    return Element(surface, surface.tessellate, foci, focal_length)


def _aspheric_mirror(face: Face, rim: float, hole: float, off_axis: float) -> Element:
    face = face._replace(vertex=-face.height_at(abs(off_axis)))
    surface = AsphericMirror(face, rim, hole, off_axis)
    if not face.paraxial_curvature:
        return Element(surface, surface.tessellate)
    focal_length = -0.5 / face.paraxial_curvature
    focus = np.array([(-off_axis, 0, face.vertex - focal_length)])
    return Element(surface, surface.tessellate, focus, focal_length)


def prism(apex_angle: float, side: float, length: float) -> Element:
    """An isosceles prism, with its apex toward +x and its edges along y. Angles are radians."""
    across = side * math.cos(apex_angle / 2)
    half = side * math.sin(apex_angle / 2)
    corners = (across / 2, 0), (-across / 2, half), (-across / 2, -half)
    vertices = np.array([(x, y, z) for y in (-length / 2, length / 2) for x, z in corners])
    faces = [(0, 1, 2), (5, 4, 3), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)]
    glass = Mesh(vertices, faces)
    return Element(glass, lambda _: faceted(glass.geometry))


def stop(diameter: float, opening: float) -> Element:
    """A flat ring in the plane z = 0. `opening` is the diameter of its hole."""
    if not opening < diameter:
        raise ValueError("the opening must be smaller than the diameter")
    return _sheet(Quadric(-_PLANE, aperture=diameter / 2, hole=opening / 2))


def tube(diameter: float, length: float) -> Element:
    """An open cylinder about z, from the origin on."""
    q = q_from_coefficients((1, 1, 0, 0, 0, 0, 0, 0, 0, -((diameter / 2) ** 2)))
    return _sheet(Quadric(q, bounds=between_heights(0, length)))


def detector(width: float, height: float) -> Element:
    """A rectangle in the plane z = 0, whose front faces -z."""
    corner = np.array([width, height, min(width, height)], float) / 2
    return _sheet(Quadric(-_PLANE, bounds=(-corner, corner)))


MAKERS: dict[str, Callable[..., Element]] = {
    "LENS": lens,
    "MIRROR": mirror,
    "PRISM": prism,
    "STOP": stop,
    "DETECTOR": detector,
    "SPLITTER": detector,
    "TUBE": tube,
}


def _sheet(surface: Quadric) -> Element:
    return Element(surface, surface.tessellate)


def _with_terms(face: Face, terms: Sequence[float]) -> Face:
    """Raises a ValueError if there can be no such face."""
    _require_span(face.radius, face.conic, face.reach)
    if not any(terms):
        return face
    if len(terms) > MOST_TERMS:
        raise ValueError(f"a face has at most {MOST_TERMS} aspheric terms, up to that of r^16")
    _require_span(face.radius, face.conic, face.reach / WIDEST_ASPHERE)
    with np.errstate(all="ignore"):
        size, _ = departure(tuple(np.abs(terms)), np.square(face.reach))
    if not size <= _MOST_DEPARTURE * face.reach:
        raise ValueError("its aspheric terms are far too large for its diameter")
    return face._replace(terms=tuple(map(float, terms)))


def _require_span(radius: float, conic: float, distance: float) -> None:
    """A sphere or ellipsoid must reach this far from the axis before its equator."""
    if radius and (1 + conic) * distance**2 > radius**2:
        widest = 2 * abs(radius) / math.sqrt(1 + conic)
        raise ValueError(f"a face with a radius of {abs(radius):g} is at most {widest:.4g} across")
