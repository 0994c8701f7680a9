"""Reflection and refraction of unit directions."""

import numpy as np

from .arithmetic import Array, Real, Vec, along, choose, dot, formula, scaled, select, unit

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


def fresnel_transmittance(cosine: Array, ratio: Array) -> Array:
    """Of unpolarised light. Past the critical angle it is 1: all goes on, by reflection."""
    remainder = 1 - ratio * ratio * (1 - cosine * cosine)
    through = np.sqrt(np.maximum(remainder, 1e-300))
    across = (ratio * cosine - through) / (ratio * cosine + through)
    within = (cosine - ratio * through) / (cosine + ratio * through)
    return np.where(remainder < 0, 1.0, 1 - (across * across + within * within) / 2)
