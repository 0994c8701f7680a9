"""How far a surface could be from where its stored numbers put it.

Surfaces that are no further apart than that are in contact. For float64 it is nothing beyond the
engines' own rounding; for float32 it is about 1e-7 of the coordinates.
"""

from typing import Any

from ..bvh.instances import (
    BAND,
    DRIFT,
    GRAIN,
    GROWTH,
    NEAR_CONTACTS,
    NEAR_ROUNDINGS,
    NOISE,
    PAD,
    TWIST,
    WARP,
    LocalRay,
    tree_frame,
)
from ..bvh.nodes import BoxRay, enter_tree
from ..geometry.arithmetic import (
    GRAZING,
    ROUNDING,
    Real,
    Vec,
    absolute,
    along,
    dot,
    formula,
    greater,
    largest,
    select,
    subtract,
    vector_at,
)
from ..geometry.planes import Plane
from ..geometry.quadric_caps import crossing_normal
from ..geometry.quadric_hits import DOUBLE_ROOT, Crossing, Line
from ..geometry.watertight import Outline, Sight, entries, outline_verdict, sight_along
from .crossings import GHOST, NEAR_EDGE, ON_EDGE, TANGENT, entries_code, hit_code


@formula
def tolerance_of(ray: LocalRay) -> Real:
    return largest(ray.noise) * ray.reach


@formula
def mesh_sight(place: Any, ray: LocalRay) -> Sight:
    tolerance = tolerance_of(ray)
    band = place[BAND] + 3.0 * NEAR_ROUNDINGS * tolerance
    return sight_along(ray.origin, ray.direction, tolerance, band, place[GROWTH])


@formula
def enter_mesh(place: Any, ray: LocalRay) -> BoxRay:
    """With room for whatever is in contact."""
    return enter_tree(tree_frame(place), ray.origin, ray.direction, place[PAD] + tolerance_of(ray))


@formula
def placing_blur(place: Any, point: Vec, guard: Real) -> Real:
    """In the world: how far the rounding of a target's matrix could move a local point."""
    return abs(guard) + place[DRIFT] + dot(vector_at(place, TWIST), absolute(point))


@formula
def _slack(place: Any, point: Vec, normal: Vec, slope: Real, own: Real, guard: Real) -> Real:
    stretch = dot(absolute(normal), vector_at(place, NOISE)) / ROUNDING
    depth = own + stretch * placing_blur(place, point, guard)
    return depth / greater(abs(slope), GRAZING * stretch + 1e-300)


@formula
def face_slack(place: Any, plane: Plane, sight: Sight, t: Real, guard: Real) -> Real:
    n = absolute(plane.normal)
    # Rounding moves a face only along its normal, so one across an axis gains nothing by its size.
    tilt = n[0] * n[1] + n[1] * n[2] + n[2] * n[0]
    own = plane.warp + place[GRAIN] * (dot(n, absolute(plane.anchor)) + plane.size * tilt)
    point = along(sight.origin, sight.direction, t)
    return _slack(place, point, n, dot(plane.normal, sight.direction), own, guard)


@formula
def quadric_slack(place: Any, q: Any, line: Line, crossing: Crossing, guard: Real) -> Real:
    point, normal = crossing_normal(q, line, crossing)
    return crossing.error + _slack(place, point, normal, dot(normal, line.direction), 0.0, guard)


@formula
def quadric_code(crossing: Crossing) -> Real:
    return hit_code(crossing.part, crossing.front) + TANGENT * (crossing.part == DOUBLE_ROOT)


@formula
def _within(offset: Vec, limit: Vec, factor: Real, more: Real) -> Real:
    inside = (offset[0] <= factor * limit[0] + more) & (offset[1] <= factor * limit[1] + more)
    return inside & (offset[2] <= factor * limit[2] + more)


@formula
def outline_flags(
    place: Any, plane: Plane, sight: Sight, outline: Outline, front: Real, guard: Real
) -> tuple[Real, Real]:
    """Whether a face that needed its whole outline tested is worth reporting, and its flags."""
    hit, on_edge = outline_verdict(sight, outline)
    reach, heading = subtract(outline.point, sight.origin), sight.direction
    offset = absolute(along(reach, heading, -dot(reach, heading) / dot(heading, heading)))
    own, anchor = plane.warp + place[GRAIN] * plane.size, absolute(plane.anchor)
    contact = along((own, own, own), anchor, place[GRAIN])
    blur = placing_blur(place, outline.point, guard)
    contact = along(contact, vector_at(place, NOISE), blur / ROUNDING)
    ghost = ~hit & _within(offset, contact, 1.0, 0.0)
    near = _within(offset, contact, NEAR_CONTACTS, NEAR_ROUNDINGS * (place[WARP] + sight.tolerance))
    flags = ON_EDGE * (on_edge | ghost) + NEAR_EDGE * (near | on_edge) + GHOST * ghost
    return hit | ghost, flags + select(
        on_edge | ghost, 0, entries_code(entries(sight, outline), front)
    )
