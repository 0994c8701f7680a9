"""What an engine is asked."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arithmetic import ROUNDING, Real, Vec, formula, largest, safe_unit, select
from ..support.arrays import Array, Flags, Floats, Indices, Integers
from ..support.checks import LARGEST_COORDINATE, as_floats, require_finite_rows
from ..support.limits import require_ray_count

# The modes of a search.
FIRST = 0  # each ray's nearest crossing, and those that may be at the same point
ALL = 1
ANY = 2  # enough to tell whether each ray is blocked

MOST_CROSSINGS = 1 << 19  # in one batch
ALL_INSTANCES = -1
NO_ROLES = np.zeros(1, np.int8)
_SHORTEST_LIGHT = 20.0  # nanometres; less was surely meant as micrometres


class CrowdedError(Exception):
    """A batch's rays have too many crossings to hold at once."""


class Query(NamedTuple):
    """Rays, and what they are to find.

    Each array that `PER_RAY` names has a row for each ray, or a single row that all rays share.
    """

    origins: Floats  # (N, 3)
    directions: Floats  # (N, 3), of any length
    near: Floats  # crossings count where near < t <= far
    far: Floats
    end_error: Floats  # how uncertain the rays' own end points are, which widens every t_error
    passes_ends: Flags  # whether surfaces in contact with either end are passed through
    only: Indices  # the one instance to cast at, or ALL_INSTANCES
    ray_count: int
    ignored: Flags  # one for each instance
    skip_back_faces: bool
    roles: Integers  # int8, for each instance, or NO_ROLES; see `counting.py`

    def per_ray(self) -> list[Array]:
        """The arrays that `PER_RAY` names, in its order."""
        return [getattr(self, name) for name in PER_RAY]

    def rows(self, chosen: slice | Indices) -> "Query":
        """The same query, for some of its rays."""
        count = len(range(self.ray_count)[chosen] if isinstance(chosen, slice) else chosen)
        parts = [_rows(part, chosen) for part in self.per_ray()]
        return Query._make([*parts, count, self.ignored, self.skip_back_faces, self.roles])

    def of_parts(self, parts: Sequence["Query"]) -> "Query":
        """The rays of `parts` end to end, asked at the same instances as this query."""
        joined: dict[str, Any] = {}
        for name in PER_RAY:
            if name == "only":
                continue
            own = getattr(self, name)
            columns = [
                np.broadcast_to(getattr(part, name), (part.ray_count, *own.shape[1:]))
                for part in parts
            ]
            joined[name] = np.concatenate([own[:0], *columns])
        return self._replace(ray_count=sum(part.ray_count for part in parts), **joined)

    def with_rays(self, origins: Floats, directions: Floats, near: Floats, far: Floats) -> "Query":
        """Other rays, with exact ends, asked at the same instances. `origins` has a row each."""
        return self._replace(
            origins=origins,
            directions=directions,
            near=near,
            far=far,
            end_error=np.zeros(1),
            passes_ends=np.zeros(1, bool),
            ray_count=len(origins),
        )

    def unlimited(self) -> "Query":
        """The same rays from their origins on, at both sides of every face, and with no roles."""
        return self._replace(
            near=np.zeros(1), far=np.full(1, np.inf), skip_back_faces=False, roles=NO_ROLES
        )

    def wants(self, ray: Indices, t: Floats, t_error: Floats, front: Flags) -> Flags:
        """Whether each of these crossings is one that the query asks for."""
        is_wanted: Flags = wanted(
            t=t,
            t_error=t_error,
            front=front,
            near=_rows(self.near, ray),
            far=_rows(self.far, ray),
            passes_ends=_rows(self.passes_ends, ray),
            skip_back_faces=self.skip_back_faces,
        )
        return is_wanted

    def unit_rays(self) -> tuple[Floats, Floats]:
        """Origins and unit directions, both (N, 3)."""
        shape = self.ray_count, 3
        directions = np.transpose(safe_unit(self.directions.T))
        return np.broadcast_to(self.origins, shape), np.broadcast_to(directions, shape)


PER_RAY = Query._fields[: Query._fields.index("ray_count")]


class HasInstances(Protocol):
    """A scene's BVH, as far as a query needs it."""

    used: Flags  # one for each instance


def plain_query(origins: Floats, directions: Floats, bvh: HasInstances) -> Query:
    """A query without limits, for rays that are known to be sound. `origins` has a row each."""
    return _query_of(origins, directions, len(origins), ignored=np.zeros_like(bvh.used))


def _query_of(origins: Floats, directions: Floats, ray_count: int, ignored: Flags) -> Query:
    return Query(
        origins=origins,
        directions=directions,
        near=np.zeros(1),
        far=np.full(1, np.inf),
        end_error=np.zeros(1),
        passes_ends=np.zeros(1, bool),
        only=np.full(1, ALL_INSTANCES, np.int64),
        ray_count=ray_count,
        ignored=ignored,
        skip_back_faces=False,
        roles=NO_ROLES,
    )


def _rows(array: Array, chosen: slice | Indices) -> Array:
    if len(array) == 1:
        return array
    # `take` is several times faster than indexing, but would first copy a strided array whole.
    if isinstance(chosen, slice) or not array.flags.c_contiguous:
        return array[chosen]
    return array.take(chosen, axis=0)


@formula
def wanted(
    t: Real,
    t_error: Real,
    front: Real,
    near: Real,
    far: Real,
    passes_ends: Real,
    skip_back_faces: Real,
) -> Real:
    """Whether a crossing is one that its query asks for."""
    margin = select(passes_ends, t_error, 0.0)
    return (t - margin > near) & (t + margin <= far) & (front | np.logical_not(skip_back_faces))


@formula
def top_tolerance(origin: Vec, top_reach: float) -> Real:
    """The rounding of a ray against the top BVH, whose coordinates reach `top_reach`."""
    return 4.0 * ROUNDING * (largest(origin) + top_reach)


def make_query(
    origins: ArrayLike,
    directions: ArrayLike,
    min_distance: ArrayLike,
    max_distance: ArrayLike,
    ignored: Flags,
    skip_back_faces: bool,
) -> Query:
    """A query for a caller's rays, or a ValueError that says what is wrong with them.

    Their number is checked first, before anything is copied.
    """
    for given in (origins, directions):
        if isinstance(given, np.ndarray) and given.ndim == 2:
            require_ray_count(len(given))
    starts = as_vectors("origins", origins)
    headings = as_vectors("directions", directions)
    near = _distances("min_distance", min_distance)
    far = _distances("max_distance", max_distance)

    # Each argument has one row for all rays, or else a row for each.
    parts = {"origins": starts, "directions": headings, "min_distance": near, "max_distance": far}
    lengths = {name: len(part) for name, part in parts.items() if len(part) != 1}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"the numbers of rows differ: {listed}")
    count = max(lengths.values(), default=1)
    require_ray_count(count)

    query = _query_of(starts, headings, count, ignored)
    return query._replace(near=near, far=far, skip_back_faces=bool(skip_back_faces))


def with_wavelengths(query: Query, wavelength: ArrayLike) -> tuple[Query, Floats]:
    """The query, and (N,) wavelengths for its rays. A single ray is cast once for each."""
    given = np.atleast_1d(as_floats("wavelength", wavelength))
    counts_agree = len(given) in (1, query.ray_count) or query.ray_count == 1
    if given.ndim > 1 or not counts_agree:
        raise ValueError(f"wavelength must be a number, or one for each ray, not {given.shape}")
    is_light = (given >= _SHORTEST_LIGHT) & (given < np.inf)
    if not is_light.all():
        raise ValueError(f"wavelength is in nanometres, and cannot be {given[~is_light][0]:g}")
    count = len(given) if query.ray_count == 1 else query.ray_count
    require_ray_count(count)
    return query._replace(ray_count=count), np.broadcast_to(given, count)


@formula
def is_usable(origin: Vec, direction: Vec) -> Real:
    """Whether a ray has a finite direction that is not zero, and an origin in range."""
    size = abs(direction[0]) + abs(direction[1]) + abs(direction[2])
    position = abs(origin[0]) + abs(origin[1]) + abs(origin[2])
    return (size > 0) & (size < np.inf) & (position <= LARGEST_COORDINATE)


class UnusableRayError(Exception):
    """An engine met a ray that fails `is_usable`. `explain_unusable` finds out which."""


def explain_unusable(query: Query) -> ValueError:
    """The error to raise for a query with a ray that fails `is_usable`."""
    try:
        require_finite_rows("origin", query.origins)
    except ValueError as error:
        return error
    with np.errstate(all="ignore"):
        row = int(np.argmin(is_usable(query.origins.T, query.directions.T)))
    origin = query.origins[min(row, len(query.origins) - 1)]
    direction = query.directions[min(row, len(query.directions) - 1)]
    if not direction.any():
        return ValueError(f"direction {row} is zero")
    if not np.isfinite(direction).all():
        return ValueError(f"direction {row} is not finite: {direction.tolist()}")
    return ValueError(f"ray {row} is out of range: {origin.tolist()}, {direction.tolist()}")


def as_vectors(what: str, values: ArrayLike) -> Floats:
    """A caller's vector or vectors as (N, 3) float64. `what` names them in any error."""
    array = as_floats(what, values)
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.ndim not in (1, 2) or array.shape[-1] != 3:
        raise ValueError(f"{what} must have shape (N, 3) or (3,), not {array.shape}")
    return array.reshape(-1, 3)


def _distances(what: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(as_floats(what, values))
    if array.ndim != 1:
        raise ValueError(f"{what} must be a number, or one for each ray, not {array.shape}")
    if not (array >= 0).all():
        row = int(np.argmin(array >= 0))
        where = f" in row {row}" if len(array) > 1 else ""
        raise ValueError(f"{what} must be 0 or more, not {array[row]}{where}")
    return array
