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
    bvh_frame,
)
from ..bvh.nodes import BoxRay, enter_bvh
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
    """A local length: how far float64 rounding could have moved the ray."""
    return largest(ray.noise) * ray.reach


@formula
def sheared_for_mesh(instance: Columns, ray: LocalRay) -> ShearedRay:
    """The ray as the watertight test takes it, with this instance's band round edges."""
    tolerance = tolerance_of(ray)
    band = instance[BAND] + 3.0 * NEAR_ROUNDINGS * tolerance
    return shear_ray(ray.origin, ray.direction, tolerance, band, instance[GROWTH])


@formula
def enter_mesh(instance: Columns, ray: LocalRay) -> BoxRay:
    """The ray in the frame of a mesh's BVH, padded to meet whatever is in contact with it."""
    pad = instance[PAD] + tolerance_of(ray)
    return enter_bvh(bvh_frame(instance), ray.origin, ray.direction, pad)


@formula
def placement_error(instance: Columns, point: Vec, end_error: Real) -> Real:
    """In the world: how far the rounding of a target's matrix could move a local point."""
    return end_error + instance[DRIFT] + dot(vector_at(instance, TWIST), absolute(point))


@formula
def _t_error(
    instance: Columns, point: Vec, normal: Vec, slope: Real, own_error: Real, end_error: Real
) -> Real:
    """How far t moves if a surface moves along its normal, by its own error and its placement's.

    `slope` is normal . direction.
    """
    local_per_world = dot(absolute(normal), vector_at(instance, NOISE)) / ROUNDING
    depth = own_error + local_per_world * placement_error(instance, point, end_error)
    return depth / greater(abs(slope), GRAZING * local_per_world + 1e-300)


@formula
def face_t_error(
    instance: Columns, plane: Plane, sheared: ShearedRay, t: Real, end_error: Real
) -> Real:
    """What a face's warp, vertex error and placement add to the error of t."""
    # Rounding moves a face only along its normal, so one across an axis gains nothing by its size.
    n = absolute(plane.normal)
    tilt = n[0] * n[1] + n[1] * n[2] + n[2] * n[0]
    rounded_length = dot(n, absolute(plane.anchor)) + plane.size * tilt
    own_error = plane.warp + instance[VERTEX_ERROR] * rounded_length

    point = along(sheared.origin, sheared.direction, t)
    slope = dot(plane.normal, sheared.direction)
    return _t_error(instance, point, n, slope, own_error, end_error)


@formula
def shape_t_error(
    instance: Columns, point: Vec, normal: Vec, direction: Vec, end_error: Real
) -> Real:
    """What an analytic shape's placement adds to the error of t. The vectors are local."""
    slope = dot(normal, direction)
    return _t_error(instance, point, normal, slope, own_error=0.0, end_error=end_error)


@formula
def shape_code(crossing: Crossing) -> Real:
    """The code of a crossing of an analytic shape."""
    return hit_code(crossing.part, crossing.front) + TANGENT * crossing.is_tangent


@formula
def _within(offset: Vec, limit: Vec, factor: Real, more: Real) -> Real:
    """Whether each component of `offset` is at most `factor * limit + more`."""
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

    # Find the offset, across the ray, to the nearest point of the outline.
    to_edge = subtract(outline.point, sheared.origin)
    direction = sheared.direction
    step = -dot(to_edge, direction) / dot(direction, direction)
    offset = absolute(along(to_edge, direction, step))

    # Find how far rounding could have moved that point along each axis.
    own_error = plane.warp + instance[VERTEX_ERROR] * plane.size
    anchor = absolute(plane.anchor)
    contact = along((own_error, own_error, own_error), anchor, instance[VERTEX_ERROR])
    position_error = placement_error(instance, outline.point, end_error)
    contact = along(contact, vector_at(instance, NOISE), position_error / ROUNDING)

    # A miss by less than that is a near miss. An edge within a few times that is near.
    near_miss = ~hit & _within(offset, contact, factor=1.0, more=0.0)
    restart_room = NEAR_ROUNDINGS * (instance[WARP] + sheared.tolerance)
    is_near = _within(offset, contact, factor=NEAR_CONTACTS, more=restart_room)
    at_edge = on_edge | near_miss
    flags = ON_EDGE * at_edge + NEAR_EDGE * (is_near | on_edge) + NEAR_MISS * near_miss

    # At an edge the outline's winding cannot be trusted.
    extra_entries = select(at_edge, 0, entries_code(entries(sheared, outline), front))
    return hit | near_miss, flags + extra_entries
