"""Coverage: how many cameras, lights or points see each sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.arithmetic import dot
from ...geometry.vectors import dots, lengths, unit_or_zero
from ...support.arrays import Flags, Floats
from ...support.checks import as_floats, require_finite_rows
from ..covering import leave_out_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps

Triple = tuple[float, float, float]
_BATCH = BatchShape(fewest_samples=2048, share_cast=0.5)
_CASTING_SHARE = 0.95  # of the work
_SHORT_OF_VIEWPOINT = 1 - 1e-5  # so that the wall which a camera hangs on does not hide it


class Viewpoint(NamedTuple):
    """Something that sees surfaces. With only a position, it sees all round."""

    position: Triple
    forward: Triple = (0.0, 0.0, -1.0)
    angle: float = 360.0  # the full opening of a cone about `forward`, in degrees
    # A camera's left, bottom, right and top: at depth 1, or as lengths if its rays are parallel.
    frame: tuple[float, float, float, float] | None = None
    up: Triple = (0.0, 1.0, 0.0)
    clip: tuple[float, float] = (0.0, math.inf)  # depths, for one with a frame
    is_parallel: bool = False  # without a frame it is infinitely far away, as the sun is

    @property
    def sees_all_round(self) -> bool:
        return self.frame is None and self.angle >= 360 and not self.is_parallel


def as_viewpoints(given: ArrayLike | list[Viewpoint]) -> tuple[Viewpoint, ...]:
    """Checked viewpoints, from one or more viewpoints or plain points."""
    if isinstance(given, Viewpoint):
        given = [given]
    if not isinstance(given, list | tuple) or not any(isinstance(v, Viewpoint) for v in given):
        given = np.atleast_2d(as_floats("viewpoints", given))
    views = tuple(entry if isinstance(entry, Viewpoint) else Viewpoint(entry) for entry in given)
    _require_sound(views)

    # Quantities are compared, which a position that is an array would not allow.
    return tuple(v._replace(position=tuple(v.position)) for v in views)  # type: ignore[arg-type]


def _require_sound(views: Sequence[Viewpoint]) -> None:
    vectors = [
        as_floats("viewpoints", vector)
        for view in views
        for vector in (view.position, view.forward, view.up)
    ]
    if not views or any(vector.shape != (3,) for vector in vectors):
        raise ValueError("viewpoints must be one or more points, of shape (N, 3), or Viewpoints")
    require_finite_rows("viewpoint", np.reshape(vectors, (len(views), 9)))
    for number, view in enumerate(views):
        if not any(view.forward) or (view.frame and not np.cross(view.forward, view.up).any()):
            raise ValueError(f"viewpoint {number} needs a forward direction, and an up across it")


@dataclass(frozen=True)
class Coverage(Quantity):
    """How many of the viewpoints see the front of the surface."""

    key = "coverage"
    title = "Coverage"
    unit = "count"
    viewpoints: tuple[Viewpoint, ...]

    @property
    def rays_per_sample(self) -> int:
        return len(self.viewpoints)

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        site.values[:] = 0

        def add_seeing(views: slice, batch: slice) -> None:
            site.values[batch] += _count_seeing(site, batch, self.viewpoints[views])

        yield from site.in_ray_batches(
            add_seeing, len(self.viewpoints), _BATCH, stop=_CASTING_SHARE
        )
        yield from leave_out_covered(site, start=_CASTING_SHARE)


def _count_seeing(site: Site, batch: slice, views: Sequence[Viewpoint]) -> Floats:
    """(N,): how many of these viewpoints see each sample of a batch."""
    points = site.origins(batch)

    # Make a shadow ray from each sample to each viewpoint in front of it, one viewpoint at a time.
    is_in_front = _is_in_front(views, points, site.samples.normal[batch])
    samples_by_view = [np.flatnonzero(flags) for flags in is_in_front]
    ray_counts = np.array([len(samples) for samples in samples_by_view], np.int64)
    sample = np.concatenate(samples_by_view)
    origins = points.take(sample, axis=0)
    directions = np.array([view.position for view in views], float).repeat(ray_counts, axis=0)
    directions -= origins
    far = lengths(directions)

    # Keep those that are in their viewpoint's field.
    in_field = np.ones(len(origins), bool)
    for view, count, end in zip(views, ray_counts, ray_counts.cumsum(), strict=True):
        if not view.sees_all_round:
            rays = slice(end - count, end)
            in_field[rays] = _fit_to_field(view, directions[rays], far[rays])
    far *= _SHORT_OF_VIEWPOINT
    in_field &= far > 0
    if not in_field.all():
        sample = sample.compress(in_field)
        origins = origins.compress(in_field, axis=0)
        directions = directions.compress(in_field, axis=0)
        far = far.compress(in_field)

    is_seen = ~site.occluded(origins, directions, far)
    return np.bincount(sample, weights=is_seen, minlength=len(points))


def _is_in_front(views: Sequence[Viewpoint], points: Floats, normals: Floats) -> Flags:
    """(V, N): whether each viewpoint is in front of the tangent plane at each point."""
    planes = np.array([*normals.T, -dots(normals, points)])

    # In homogeneous coordinates, a viewpoint with parallel rays is a point at infinity.
    eyes = [
        (*np.negative(view.forward), 0) if view.is_parallel else (*view.position, 1)
        for view in views
    ]
    # The threads of `@` would compete with the survey's own.
    return np.einsum("ki,in->kn", np.array(eyes, float), planes) > 0


def _fit_to_field(view: Viewpoint, directions: Floats, far: Floats) -> Flags | bool:
    """Whether each of some points is in a viewpoint's field.

    `directions` (N, 3) run from the points to its position, and `far` has their lengths. Both are
    changed in place, to the rays that must be clear for it to see the points.
    """
    forward = unit_or_zero(np.array(view.forward))
    depths = -dot(directions.T, forward)

    in_field: Flags | bool
    if view.frame:
        # A camera sees its frame within its clip range.
        right = unit_or_zero(np.cross(forward, view.up))
        up = np.cross(right, forward)
        x = -dot(directions.T, right)
        y = -dot(directions.T, up)
        x_low, y_low, x_high, y_high = view.frame
        near_clip, far_clip = view.clip
        scale = 1.0 if view.is_parallel else depths
        in_width = (x_low * scale <= x) & (x <= x_high * scale)
        in_height = (y_low * scale <= y) & (y <= y_high * scale)
        in_field = in_width & in_height & (near_clip < depths) & (depths <= far_clip)

        # What is nearer to it than the clip range hides nothing.
        unclipped_share = 1 - near_clip / np.maximum(depths, max(near_clip, 1e-300))
        far[:] = (abs(depths) if view.is_parallel else far) * unclipped_share
    elif view.is_parallel:
        # A sun sees everything, from infinitely far away.
        in_field = True
        far[:] = np.inf
    else:
        # A spot light sees its cone.
        in_field = depths >= far * math.cos(math.radians(view.angle / 2))

    if view.is_parallel:
        directions[:] = -forward
    return in_field
