"""Reflection and refraction of unit directions."""

import numpy as np

from .arithmetic import (
    GRAZING,
    Real,
    Vec,
    along,
    choose,
    dot,
    formula,
    greater,
    scaled,
    select,
    unit,
)

REFLECTED = -1.0  # a bend; any other is the index before over the index after
_LEAST_COSINE_PRODUCT = 1e-6  # of a direction's cosines to a face's normal and to its smooth one


@formula
def usual_bend(refracts: Real, index: Real, front: Real) -> Real:
    """The bend at a surface that is alone at its point. `index` is that behind over in front."""
    return select(refracts, select(front, 1.0 / index, index), REFLECTED)


@formula
def bent(direction: Vec, normal: Vec, bend: Real) -> Vec:
    """The direction in which a ray leaves a surface, whose unit normal may face either way.

    It follows Snell's law, and is reflected past the critical angle. A bend of 1 leaves it exactly
    as it was.
    """
    cosine = dot(direction, normal)
    sideways = scaled(along(direction, normal, -cosine), bend)
    squared_cosine_after = 1.0 - dot(sideways, sideways)
    cosine_after = np.copysign(np.sqrt(np.maximum(squared_cosine_after, 0.0)), cosine)
    refracted = along(sideways, normal, cosine_after)

    is_reflected = (bend == REFLECTED) | (squared_cosine_after < 0)
    leaving = unit(choose(is_reflected, along(direction, normal, -2.0 * cosine), refracted))
    return choose(bend == 1, direction, leaving)


@formula
def turning_normal(direction: Vec, smooth_normal: Vec, face_normal: Vec, bend: Real) -> Vec:
    """The normal that turns a ray at a smooth face.

    At a grazing angle, a smooth normal can send a ray to the wrong side of the real face. It is
    used only where it agrees with the face about the side of both directions.
    """
    is_sound: Real = True
    for way in (direction, bent(direction, smooth_normal, bend)):
        agreement = dot(way, smooth_normal) * dot(way, face_normal)
        is_sound = is_sound & (agreement > _LEAST_COSINE_PRODUCT)
    return choose(is_sound, smooth_normal, face_normal)


@formula
def way_through_contact(t_error: Real, arriving: Vec, leaving: Vec, normal: Vec) -> Real:
    """How far a leaving ray must go, to be past all the surfaces that are in contact at its start.

    The thickness of that layer is known along the arriving ray, as twice `t_error`.
    """
    thickness = 2.0 * t_error * abs(dot(arriving, normal))
    return thickness / greater(abs(dot(leaving, normal)), GRAZING)


@formula
def passing_light(cosine: Real, bend: Real, reflectance: Real, coating: Real) -> tuple[Real, Real]:
    """The share of unpolarised light that goes on, and the index after over the index before.

    `coating` is a transmittance, or NaN for Fresnel's. Past the critical angle all is reflected.
    """
    squared_cosine_after = 1.0 - bend * bend * (1.0 - cosine * cosine)
    cosine_after = np.sqrt(np.maximum(squared_cosine_after, 1e-300))

    # Fresnel's reflected amplitudes, for light polarised across the plane of incidence and in it.
    r_s = (bend * cosine - cosine_after) / (bend * cosine + cosine_after)
    r_p = (cosine - bend * cosine_after) / (cosine + bend * cosine_after)
    share = select(coating >= 0, coating, 1.0 - 0.5 * (r_s * r_s + r_p * r_p))

    crosses = (bend > 0) & (bend != 1) & (squared_cosine_after >= 0)
    return select(crosses, share, reflectance), select(crosses, 1.0 / bend, 1.0)
