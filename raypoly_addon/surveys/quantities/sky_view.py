"""Sky view: the cosine-weighted share of a hemisphere from which rays escape."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...geometry import patterns
from ...geometry.vectors import frames_of
from ...support.checks import require_count
from ..contact import zero_where_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps

MOST_RAYS = 1_000_000  # for each sample
_BATCH = BatchShape(fewest_samples=64, share_cast=1)


@dataclass(frozen=True)
class SkyView(Quantity):
    key = "sky_view"
    title = "Sky View"
    unit = "share"
    rays: int = 1024

    def __post_init__(self) -> None:
        require_count("rays", self.rays, 1, MOST_RAYS)

    @property
    def rays_a_sample(self) -> int:
        return self.rays

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 32))

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        # Equal areas of a disc, lifted onto the hemisphere, are spread by the cosine.
        local = patterns.disc(self.rays, 2.0)[0]
        local[:, 2] = np.sqrt(1 - (local * local).sum(axis=1))
        blocked = np.zeros(len(site.values), np.int32)

        def count_blocked(rays: slice, rows: slice) -> None:
            frames = frames_of(site.samples.normal[rows]).reshape(3, -1)
            some = local[rays]
            # Neighbours' rays in one direction follow each other, and so walk in bundles.
            directions = np.einsum("ki,in->kn", some, frames).reshape(-1, 3)
            flags = site.occluded(np.tile(site.origins(rows), (len(some), 1)), directions)
            blocked[rows] += flags.reshape(len(some), -1).sum(axis=0, dtype=np.int32)

        yield from site.in_turns(count_blocked, self.rays, _BATCH, 0.99)
        site.values[:] = 1 - blocked / self.rays
        yield from zero_where_covered(site, 0.99)
