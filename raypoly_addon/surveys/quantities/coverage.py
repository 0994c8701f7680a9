"""Coverage: how many cameras, lights or points see each sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.arithmetic import dot
from ...geometry.vectors import dots, lengths, unit_or_zero
from ...support.arrays import Array
from ...support.checks import as_floats, require_finite_rows
from ..contact import zero_where_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps

Triple = tuple[float, float, float]
_BATCH = BatchShape(fewest_samples=2048, share_cast=0.5)
_SHORT_OF_IT = 1 - 1e-5  # so that the wall which a camera hangs on does not hide it


class Viewpoint(NamedTuple):
    """With only a position, it sees all round."""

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

    def narrow(self, toward: Array, clear: Array) -> Array | bool:
        """Whether lines to its position are in its field. They are mended to what it sees along."""
        forward = unit_or_zero(np.array(self.forward))
        depths = -dot(toward.T, forward)
        in_field = True
        if self.frame:
            right = unit_or_zero(np.cross(forward, self.up))
            x, y = (-dot(toward.T, axis) for axis in (right, np.cross(right, forward)))
            x0, y0, x1, y1 = self.frame
            near, far = self.clip
            scale = 1.0 if self.is_parallel else depths
            in_field = (x0 * scale <= x) & (x <= x1 * scale) & (y0 * scale <= y) & (y <= y1 * scale)
            in_field &= (near < depths) & (depths <= far)
            unclipped = 1 - near / np.maximum(depths, max(near, 1e-300))
            clear[:] = (abs(depths) if self.is_parallel else clear) * unclipped
        elif self.is_parallel:
            clear[:] = np.inf
        else:
            in_field = depths >= clear * math.cos(math.radians(self.angle / 2))
        if self.is_parallel:
            toward[:] = -forward
        return in_field


def as_viewpoints(given: ArrayLike | list[Viewpoint]) -> tuple[Viewpoint, ...]:
    """From viewpoints or points."""
    if isinstance(given, Viewpoint):
        given = [given]
    if not isinstance(given, list | tuple) or not any(isinstance(v, Viewpoint) for v in given):
        given = np.atleast_2d(as_floats("viewpoints", given))
    views = tuple(v if isinstance(v, Viewpoint) else Viewpoint(v) for v in given)
    vectors = [
        as_floats("viewpoints", part) for v in views for part in (v.position, v.forward, v.up)
    ]
    if not views or any(vector.shape != (3,) for vector in vectors):
        raise ValueError("viewpoints must be one or more points, of shape (N, 3), or Viewpoints")
    rows = np.reshape(vectors, (-1, 9))
    require_finite_rows("viewpoint", rows)
    for number, view in enumerate(views):
        if not any(view.forward) or (view.frame and not np.cross(view.forward, view.up).any()):
            raise ValueError(f"viewpoint {number} needs a forward direction, and an up across it")
    return tuple(v._replace(position=tuple(v.position)) for v in views)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Coverage(Quantity):
    key = "coverage"
    title = "Coverage"
    unit = "count"
    viewpoints: tuple[Viewpoint, ...]

    @property
    def rays_a_sample(self) -> int:
        return len(self.viewpoints)

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        site.values[:] = 0

        def add_seeing(views: slice, rows: slice) -> None:
            site.values[rows] += _count_seeing(site, rows, self.viewpoints[views])

        yield from site.in_turns(add_seeing, len(self.viewpoints), _BATCH, 0.95)
        yield from zero_where_covered(site, 0.95)


def _count_seeing(site: Site, rows: slice, views: Sequence[Viewpoint]) -> Array:
    origins = site.origins(rows)
    normals = site.samples.normal[rows]
    planes = np.array([*normals.T, -dots(normals, origins)])
    eyes = [(*np.negative(v.forward), 0) if v.is_parallel else (*v.position, 1) for v in views]
    # Not `@`, whose own threads would compete with ours.
    is_facing = np.einsum("ki,in->kn", np.array(eyes, float), planes) > 0
    facing = [np.flatnonzero(flags) for flags in is_facing]
    sample = np.concatenate(facing)
    counts = np.array([len(some) for some in facing], np.int64)
    starts = origins.take(sample, axis=0)
    toward = np.array([view.position for view in views], float).repeat(counts, axis=0)
    toward -= starts
    clear = lengths(toward)
    in_field = np.ones(len(starts), bool)
    for view, count, end in zip(views, counts, counts.cumsum(), strict=True):
        if not view.sees_all_round:
            own = slice(end - count, end)
            in_field[own] = view.narrow(toward[own], clear[own])
    clear *= _SHORT_OF_IT
    in_field &= clear > 0
    if not in_field.all():
        parts = sample, starts, toward, clear
        sample, starts, toward, clear = (part.compress(in_field, 0) for part in parts)
    return np.bincount(sample, ~site.occluded(starts, toward, clear), len(origins))
