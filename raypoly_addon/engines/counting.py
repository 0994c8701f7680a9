"""What a search does for a caller who counts crossings, to tell what a ray is inside.

Far enough along, a ray is outside every shape. So before that it is inside a shape if it goes on
to leave it more often than to enter it. A query gives an instance the role COUNTED to ask for this:

- If the ray meets the instance's box within its limit, all its crossings with it are listed,
  however far along. A ray that misses the box is outside it for as far as the search went.
- A ray that never leaves an endless shape gets a crossing at infinity, where it does.
- The count cannot be trusted beside an edge, a rim or a tangent. There the ray has a crossing with
  one of the flags in DOUBTS, at infinity if need be, and `csg/` takes samples instead.

In a search for first hits, a crossing of a counted instance brings the limit in as a hit would, but
it may prove to be none. So that limit is only a horizon, and a ray may have to be cast again.
"""

from collections.abc import Sequence

import numpy as np

from ..bvh.instances import BAND, GROWTH, NEAR_CONTACTS
from ..bvh.scene import SceneBVH
from ..geometry.arithmetic import (
    GRAZING,
    ROUNDING,
    Columns,
    Real,
    Vec,
    along,
    dot,
    formula,
    largest,
    select,
)
from ..geometry.rays import Band, Crossing, LocalRay
from ..support.arrays import Flags, Integers
from ..targets.shape import AnyFormulas
from .contact import tolerance_of
from .crossings import FRONT, NEAR_MISS, UNCOUNTABLE
from .query import NO_ROLES

# The bits of a role.
COUNTED = 1
CUTTER = 2  # it is subtracted from its solid
ENDLESS = 4
RIMMED = 8  # its crossings are UNCOUNTABLE if the ray nears a rim
FAR = 16  # its target's own surfaces are in contact over less than their `t_error`
MEDIUM = 32  # its target is one, and the caller wants to know which medium fills the space

# Two crossings are apart if there are so many times their errors between them. If they are neither
# apart nor in contact, a sample between them might be in contact with one.
APART = 8.0

_GRAZED = 5 * GRAZING  # a cosine; at less, a ray is in contact for longer than its `t_error`
_ROUNDINGS_IN_BAND = 2048.0


def roles_of(
    bvh: SceneBVH, counted: Flags, media: Flags | None = None, bouncing: Flags | None = None
) -> Integers:
    """(instances,) int8, from flags for them. Rims matter too on those that rays bounce off."""
    roles = np.full(len(counted), COUNTED, np.int8)
    roles[bvh.instance_map.subtracted] |= CUTTER
    roles[bvh.is_endless] |= ENDLESS
    roles[bvh.common_drift > 0] |= FAR
    if media is not None:
        roles[media] |= MEDIUM
    roles[~counted] = 0
    roles[bvh.has_rims & (counted if bouncing is None else counted | bouncing)] |= RIMMED
    return roles


def roles_for_casting(bvh: SceneBVH) -> Integers:
    """The roles with which the compiled engine decides hits on solids."""
    return roles_of(bvh, counted=bvh.is_leaf) if bvh.instance_map.has_csg else NO_ROLES


def can_count(bvh: SceneBVH, counted: Flags) -> bool:
    """False if one of these instances fills all but a bubble, so that no box holds its inside."""
    has_box = counted & ~bvh.is_leaf & ~bvh.is_mesh & ~bvh.is_endless & bvh.used
    return not (has_box.any() and bvh.instance_map.is_endless[np.flatnonzero(has_box)].any())


@formula
def has_role(role: Real, bits: int) -> Real:
    return (role & bits) != 0


@formula
def sets_horizon(role: Real, code: Real) -> Real:
    """Whether a crossing may bring the limit in. A ray that enters a cutter seldom hits there."""
    return ~(has_role(role, CUTTER) & ((code & FRONT) != 0))


@formula
def grazing_code(world_normal: Vec, slope: Real) -> Real:
    """UNCOUNTABLE if a ray grazes a surface. The normal has any length, and `slope` is n . d."""
    is_steep = slope * slope > _GRAZED * _GRAZED * dot(world_normal, world_normal)
    return select(is_steep, 0, UNCOUNTABLE)


@formula
def band_of(instance: Columns, ray: LocalRay, end_error: Real) -> Band:
    """It is wider than all that the careful path takes for near a rim, or on a surface."""
    local_end_error = end_error * largest(ray.noise) / ROUNDING
    rounding = _ROUNDINGS_IN_BAND * tolerance_of(ray)
    return Band(
        width=instance[BAND] + 3.0 * NEAR_CONTACTS * local_end_error + rounding,
        growth=instance[GROWTH] + _ROUNDINGS_IN_BAND * ROUNDING,
    )


@formula
def side_at_infinity(
    formulas: AnyFormulas, row: Columns, ray: LocalRay, crossings: Sequence[Crossing], band: Band
) -> tuple[Real, Real]:
    """Whether a ray ends inside an endless shape, and whether that is in doubt."""
    # A ray that crosses nothing stays on one side, or in the surface. Any point of it tells.
    ends_inside: Real = True
    is_outside: Real = False
    point = along(ray.origin, ray.direction, ray.reach)
    for value, room in formulas.rough_levels(row, point, band):
        ends_inside = ends_inside & (value < -room)
        is_outside = is_outside | (value > room)
    is_unsure = ~(ends_inside | is_outside)

    # Otherwise its last crossing does.
    last_t: Real = 0.0
    for crossing in crossings:
        is_later = crossing.counts & (crossing.t > last_t)
        last_t = select(is_later, crossing.t, last_t)
        ends_inside = select(is_later, crossing.front, ends_inside)
    return ends_inside, is_unsure & (last_t == 0)


@formula
def code_at_infinity(is_in_doubt: Real) -> Real:
    """The code of a crossing at infinity. Unless it stands for a doubt, the ray leaves there."""
    return select(is_in_doubt, UNCOUNTABLE | NEAR_MISS, 0)
