"""The working of one ray against one quadric, from the functions that the engines run."""

from typing import NamedTuple

import numpy as np

from ..bvh.instances import local_ray, world_normal
from ..casting.world import World
from ..geometry import quadric_hits
from ..geometry.arithmetic import columns
from ..geometry.rays import LocalRay
from ..support.arrays import Flags, Floats
from ..targets.quadric.quadric import Quadric

_SAMPLES = 241
_ALL_BUT_LINEAR = 1e-6
_CASES = {
    quadric_hits.NEAR_ROOT: "two real roots",
    quadric_hits.FAR_ROOT: "two real roots",
    quadric_hits.DOUBLE_ROOT: "a double root: the ray is tangent",
    quadric_hits.LINEAR_ROOT: "no t² term: one root",
}


class RootWorking(NamedTuple):
    """One root of a quadric's equation along the ray."""

    t: float
    kept: bool  # whether it is a hit
    reason: str  # why it was kept or dropped
    point: Floats  # (3,), in the world
    gradient: Floats  # the first three components of Qx, local
    normal: Floats  # (3,): unit, in the world


class Curve(NamedTuple):
    """The quadratic, sampled evenly over the stretch of the ray where it turns or has its roots."""

    t: Floats
    values: Floats  # x'Qx at p + td
    is_in_clip: Flags


class QuadricWorking(NamedTuple):
    """One ray against one quadric."""

    p: Floats  # (4,): the ray's origin in the quadric's space, homogeneous
    d: Floats  # (4,): its direction there
    q: Floats  # (4, 4)
    coefficients: tuple[float, float, float]  # of t^2, t and 1
    discriminant: float
    case: str  # how many roots there are, and why
    roots: list[RootWorking]  # in order of t
    curve: Curve


def explain_quadric(quadric: Quadric, origin: Floats, direction: Floats) -> QuadricWorking:
    """The quadratic in t for one ray, and what becomes of each of its roots.

    The coefficients are those of the quadric's own Q, from the ray's origin, as one would work
    them out by hand. The roots are the engines', which solve the same equation more carefully.
    """
    # With x = p + td in the quadric's space, x'Qx = 0 is at^2 + bt + c = 0.
    arrays = World([quadric], engine="numpy").bvh.arrays
    instance = arrays.instances[0]
    shape = arrays.shapes[0]
    ray = local_ray(instance, origin[:, None], direction[:, None])
    p = np.append(ray.origin, 1.0)
    d = np.append(ray.direction, 0.0)
    a = float(d @ quadric.q @ d)
    b = float(2 * d @ quadric.q @ p)
    c = float(p @ quadric.q @ p)

    roots = []
    case = "no real roots: the ray misses"
    with np.errstate(all="ignore"):
        for root, normal in _engine_roots(instance, shape, ray):
            t = float(root.crossing.t[0])
            case = _CASES[int(np.atleast_1d(root.crossing.part)[0])]
            working = RootWorking(
                t=t,
                kept=bool(root.crossing.counts[0]) and t > 0,
                reason=_reason(root, t),
                point=origin + t * direction,
                gradient=(quadric.q @ (p + t * d))[:3],
                normal=normal,
            )
            roots.append(working)
    is_level = not roots and b * b >= 4 * a * c
    if is_level:
        case = "no t or t² term beyond rounding: the ray runs along or beside it"

    # Sample the quadratic, and the clip with it.
    t_values = np.linspace(*_telling_stretch(a, b, c, [root.t for root in roots]), _SAMPLES)
    points = p[:, None] + d[:, None] * t_values
    curve = Curve(
        t=t_values,
        values=np.full(_SAMPLES, c) if is_level else (points * (quadric.q @ points)).sum(axis=0),
        is_in_clip=np.asarray(quadric_hits.in_clip(shape, points[:3], np.zeros(3))),
    )
    return QuadricWorking(
        p=p,
        d=d,
        q=quadric.q,
        curve=curve,
        coefficients=(a, b, c),
        discriminant=b * b - 4 * a * c,
        case=case,
        roots=sorted(roots, key=lambda root: root.t),
    )


def _telling_stretch(a: float, b: float, c: float, roots: list[float]) -> tuple[float, float]:
    """A range of t round the roots or the turning point. It has t = 0 too, if that is near."""
    # A ray that is all but along an axis has a second root so far off that it would hide the first.
    if len(roots) == 2 and abs(a) < _ALL_BUT_LINEAR * abs(b) / (1 + min(map(abs, roots))):
        roots = [min(roots, key=abs)]

    if len(roots) == 2:
        middle = (roots[0] + roots[1]) / 2
        reach = abs(roots[1] - roots[0])
    elif roots:
        middle = roots[0]
        reach = abs(middle) / 2
    elif a:
        middle = -b / (2 * a)
        reach = float(np.sqrt(abs(b * b - 4 * a * c))) / abs(a)
    else:
        middle = 0.0
        reach = 0.0
    reach = max(reach, 1e-6 * abs(middle)) or 1.0

    if abs(middle) > 3 * reach:
        return middle - reach, middle + reach
    return min(middle - reach, -0.3 * reach), max(middle + reach, 0.3 * reach)


def _engine_roots(
    instance: Floats, q: Floats, ray: LocalRay
) -> list[tuple[quadric_hits.Root, Floats]]:
    """Each root that the engines' formulas find, in arrays of one ray, and its world normal."""
    line = quadric_hits.centred_line(q, quadric_hits.nearest_line(q, ray.origin, ray.direction))

    roots = []
    for root in quadric_hits.roots(q, line, ray.origin, ray.noise, ray.reach):
        if root.exists[0]:
            part = np.atleast_1d(root.crossing.part)
            _, local_normal = quadric_hits.surface_point(q, line, part, ray.noise, ray.reach)
            roots.append((root, columns(world_normal(instance, local_normal))[0]))
    return roots


def _reason(root: quadric_hits.Root, t: float) -> str:
    if root.is_start[0]:
        return "the ray's own start"
    if t <= 0:
        return "behind the origin"
    return "ahead, within the clip" if root.in_clip[0] else "outside the clip"
