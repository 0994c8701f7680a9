"""Reflection and refraction of unit directions."""

import numpy as np

from .arithmetic import Real, Vec, along, choose, dot, formula, scaled, select, unit

REFLECTED = -1.0  # a bend; any other is the index before over the index after


@formula
def reflect(direction: Vec, normal: Vec) -> Vec:
    return along(direction, normal, -2.0 * dot(direction, normal))


@formula
def refract(direction: Vec, normal: Vec, ratio: Real) -> Vec:
    """Snell's law, with `ratio` the index before over the index after.

    Past the critical angle the ray is reflected. The normal may face either way.
    """
    cosine = dot(direction, normal)
    sideways = scaled(along(direction, normal, -cosine), ratio)
    remainder = 1.0 - dot(sideways, sideways)
    through = along(sideways, normal, np.copysign(np.sqrt(np.maximum(remainder, 0.0)), cosine))
    return unit(choose(remainder < 0, reflect(direction, normal), through))


@formula
def usual_bend(refracts: Real, index: Real, front: Real) -> Real:
    """At a surface that is alone at its point, and whose index is a ratio."""
    return select(refracts, select(front, 1.0 / index, index), REFLECTED)


@formula
def bent(direction: Vec, normal: Vec, bend: Real) -> Vec:
    refracted = choose(bend == 1, direction, refract(direction, normal, bend))
    return choose(bend == REFLECTED, unit(reflect(direction, normal)), refracted)


@formula
def passing_light(cosine: Real, bend: Real, reflectance: Real, coating: Real) -> tuple[Real, Real]:
    """The share of unpolarised light that goes on, and the index after over the index before.

    `coating` is a transmittance, or NaN for Fresnel's. Past the critical angle all is reflected.
    """
    remainder = 1.0 - bend * bend * (1.0 - cosine * cosine)
    through = np.sqrt(np.maximum(remainder, 1e-300))
    across = (bend * cosine - through) / (bend * cosine + through)
    within = (cosine - bend * through) / (cosine + bend * through)
    share = select(coating >= 0, coating, 1.0 - 0.5 * (across * across + within * within))
    crosses = (bend > 0) & (bend != 1) & (remainder >= 0)
    return select(crosses, share, reflectance), select(crosses, 1.0 / bend, 1.0)
