"""How far a surface could be from where its stored numbers put it.

Surfaces that are no further apart than that are in contact. For float64 it is nothing beyond the
engines' own rounding; for float32 it is about 1e-7 of the coordinates.
"""

from ..bvh.instances import (
    BAND,
    DRIFT,
    GROWTH,
    NEAR_CONTACTS,
    NEAR_ROUNDINGS,
    NOISE,
    PAD,
    TWIST,
    VERTEX_ERROR,
    WARP,
    tree_frame,
)
from ..bvh.nodes import BoxRay, enter_tree
from ..geometry.arithmetic import (
    GRAZING,
    ROUNDING,
    Columns,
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
from ..geometry.rays import Crossing, LocalRay
from ..geometry.watertight import Outline, ShearedRay, entries, outline_verdict, shear_ray
from .crossings import NEAR_EDGE, NEAR_MISS, ON_EDGE, TANGENT, entries_code, hit_code


@formula
def tolerance_of(ray: LocalRay) -> Real:
    return largest(ray.noise) * ray.reach


@formula
def sheared_for_mesh(instance: Columns, ray: LocalRay) -> ShearedRay:
    tolerance = tolerance_of(ray)
    band = instance[BAND] + 3.0 * NEAR_ROUNDINGS * tolerance
    return shear_ray(ray.origin, ray.direction, tolerance, band, instance[GROWTH])


@formula
def enter_mesh(instance: Columns, ray: LocalRay) -> BoxRay:
    """With room for whatever is in contact."""
    return enter_tree(
        tree_frame(instance), ray.origin, ray.direction, instance[PAD] + tolerance_of(ray)
    )


@formula
def placement_error(instance: Columns, point: Vec, end_error: Real) -> Real:
    """In the world: how far the rounding of a target's matrix could move a local point."""
    return end_error + instance[DRIFT] + dot(vector_at(instance, TWIST), absolute(point))


@formula
def _t_error(
    instance: Columns, point: Vec, normal: Vec, slope: Real, own: Real, end_error: Real
) -> Real:
    stretch = dot(absolute(normal), vector_at(instance, NOISE)) / ROUNDING
    depth = own + stretch * placement_error(instance, point, end_error)
    return depth / greater(abs(slope), GRAZING * stretch + 1e-300)


@formula
def face_t_error(
    instance: Columns, plane: Plane, sheared: ShearedRay, t: Real, end_error: Real
) -> Real:
    n = absolute(plane.normal)
    # Rounding moves a face only along its normal, so one across an axis gains nothing by its size.
    tilt = n[0] * n[1] + n[1] * n[2] + n[2] * n[0]
    own = plane.warp + instance[VERTEX_ERROR] * (dot(n, absolute(plane.anchor)) + plane.size * tilt)
    point = along(sheared.origin, sheared.direction, t)
    return _t_error(instance, point, n, dot(plane.normal, sheared.direction), own, end_error)


@formula
def shape_t_error(
    instance: Columns, point: Vec, normal: Vec, direction: Vec, end_error: Real
) -> Real:
    """What an analytic shape's placement adds to the error of t. The vectors are local."""
    return _t_error(instance, point, normal, dot(normal, direction), 0.0, end_error)


@formula
def shape_code(crossing: Crossing) -> Real:
    return hit_code(crossing.part, crossing.front) + TANGENT * crossing.is_tangent


@formula
def _within(offset: Vec, limit: Vec, factor: Real, more: Real) -> Real:
    inside = (offset[0] <= factor * limit[0] + more) & (offset[1] <= factor * limit[1] + more)
    return inside & (offset[2] <= factor * limit[2] + more)


@formula
def outline_flags(
    instance: Columns,
    plane: Plane,
    sheared: ShearedRay,
    outline: Outline,
    front: Real,
    end_error: Real,
) -> tuple[Real, Real]:
    """Whether a face that needed its whole outline tested is worth reporting, and its flags."""
    hit, on_edge = outline_verdict(sheared, outline)
    reach = subtract(outline.point, sheared.origin)
    heading = sheared.direction
    offset = absolute(along(reach, heading, -dot(reach, heading) / dot(heading, heading)))
    own = plane.warp + instance[VERTEX_ERROR] * plane.size
    anchor = absolute(plane.anchor)
    contact = along((own, own, own), anchor, instance[VERTEX_ERROR])
    position_error = placement_error(instance, outline.point, end_error)
    contact = along(contact, vector_at(instance, NOISE), position_error / ROUNDING)
    near_miss = ~hit & _within(offset, contact, 1.0, 0.0)
    near = _within(
        offset, contact, NEAR_CONTACTS, NEAR_ROUNDINGS * (instance[WARP] + sheared.tolerance)
    )
    flags = ON_EDGE * (on_edge | near_miss) + NEAR_EDGE * (near | on_edge) + NEAR_MISS * near_miss
    return hit | near_miss, flags + select(
        on_edge | near_miss, 0, entries_code(entries(sheared, outline), front)
    )
