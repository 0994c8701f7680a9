"""Sky view: the cosine-weighted share of a hemisphere from which rays escape."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...geometry import patterns
from ...geometry.vectors import frames_of
from ...support.arrays import Floats, Integers
from ...support.checks import require_count
from ..contact import zero_where_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps

MOST_RAYS = 1_000_000  # for each sample
_BATCH = BatchShape(fewest_samples=64, share_cast=1)
_CASTING_SHARE = 0.99  # of the work


@dataclass(frozen=True)
class SkyView(Quantity):
    """Ambient occlusion with no limit on distance: 1 in the open, and 0 when shut in."""

    key = "sky_view"
    title = "Sky View"
    unit = "share"
    rays: int = 1024

    def __post_init__(self) -> None:
        require_count("rays", self.rays, 1, MOST_RAYS)

    @property
    def rays_per_sample(self) -> int:
        return self.rays

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 32))

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        hemisphere = _cosine_hemisphere(self.rays)
        blocked = np.zeros(len(site.values), np.int32)

        def add_blocked(rays: slice, batch: slice) -> None:
            blocked[batch] += _count_blocked(site, batch, hemisphere[rays])

        yield from site.in_ray_batches(add_blocked, self.rays, _BATCH, stop=_CASTING_SHARE)
        site.values[:] = 1 - blocked / self.rays
        yield from zero_where_covered(site, start=_CASTING_SHARE)


def _cosine_hemisphere(count: int) -> Floats:
    """(count, 3) unit directions about +z, spread by the cosine."""
    # Malley's method lifts equal areas of the unit disc onto the hemisphere.
    points, _ = patterns.disc(count, diameter=2.0)
    points[:, 2] = np.sqrt(1 - (points * points).sum(axis=1))
    return points


def _count_blocked(site: Site, batch: slice, local_directions: Floats) -> Integers:
    """(N,): how many rays are blocked, of those in these directions about each normal."""
    count = len(local_directions)
    frames = frames_of(site.samples.normal[batch]).reshape(3, -1)

    # Neighbours' rays in one direction follow each other, and so walk in bundles.
    directions = np.einsum("ki,in->kn", local_directions, frames).reshape(-1, 3)
    origins = np.tile(site.origins(batch), (count, 1))
    is_blocked = site.occluded(origins, directions)
    return is_blocked.reshape(count, -1).sum(axis=0, dtype=np.int32)
