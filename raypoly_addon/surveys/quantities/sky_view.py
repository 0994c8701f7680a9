"""Sky view: the cosine-weighted share of a hemisphere from which rays escape."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...geometry import patterns
from ...geometry.vectors import frames_of
from ...support.arrays import Flags, Floats
from ...support.checks import require_count
from ..covering import leave_out_covered
from ..insides import check_facing
from ..site import BatchShape, Quantity, Site, Steps

MOST_RAYS = 1_000_000  # for each sample
_BATCH = BatchShape(fewest_samples=64, share_cast=1)
_SLIGHT = 0.01  # of a value: less is within its error
_CASTING_SHARE = 0.99  # of the work


@dataclass(frozen=True)
class SkyView(Quantity):
    """Ambient occlusion with no limit on distance: 1 in the open, and 0 when shut in."""

    key = "sky_view"
    title = "Sky View"
    unit = "share"
    rays: int = 1024
    above_horizon: bool = False  # whether only rays that rise can reach the sky
    through_glass: bool = False
    alpha: bool = False

    def __post_init__(self) -> None:
        require_count("rays", self.rays, 1, MOST_RAYS)

    @property
    def rays_per_sample(self) -> int:
        return self.rays

    @property
    def conditions(self) -> list[str]:
        lines = ["Above the horizon" if self.above_horizon else "In all directions"]
        if self.through_glass:
            lines.append("Through glass")
        if self.alpha:
            lines.append("With alpha")
        return lines

    def rough(self) -> Self:
        return replace(self, rays=min(self.rays, 32))

    def measure(self, site: Site) -> Steps:
        check_facing(site)
        hemisphere = _cosine_hemisphere(self.rays)
        clear = site.clear_targets(self.through_glass)
        site.heed_alpha(self.alpha)
        upward = np.zeros(len(site.values), np.int32)
        downward = np.zeros(len(site.values), np.int32)

        def add_escaping(rays: slice, batch: slice) -> None:
            escapes, rises = self._escaping(site, batch, hemisphere[rays], clear)
            upward[batch] += (escapes & rises).sum(axis=0, dtype=np.int32)
            downward[batch] += (escapes & ~rises).sum(axis=0, dtype=np.int32)

        yield from site.in_ray_batches(add_escaping, self.rays, _BATCH, stop=_CASTING_SHARE)
        site.values[:] = (upward + downward) / self.rays
        yield from leave_out_covered(site, start=_CASTING_SHARE, clear=clear)

        most_downward = downward[~site.is_covered].max(initial=0) / self.rays
        if most_downward > _SLIGHT:
            site.notes.append(
                f"Rays that escaped downward add up to {most_downward:.2f} to a value: "
                "count only those above the horizon, or add ground"
            )

    def _escaping(
        self, site: Site, batch: slice, local_directions: Floats, clear: Flags
    ) -> tuple[Flags, Flags]:
        """(K, N): whether each ray about each normal reaches the sky, and whether it rises."""
        count = len(local_directions)
        frames = frames_of(site.samples.normal[batch]).reshape(3, -1)

        # Neighbours' rays in one direction follow each other, and so walk in bundles.
        directions = np.einsum("ki,in->kn", local_directions, frames).reshape(-1, 3)
        origins = np.tile(site.origins(batch), (count, 1))
        rises = directions[:, 2] > 0
        if self.above_horizon:
            escapes = rises.copy()
            origins = origins.compress(rises, axis=0)
            directions = directions.compress(rises, axis=0)
            escapes[rises] = ~site.occluded(origins, directions, ignore=clear)
        else:
            escapes = ~site.occluded(origins, directions, ignore=clear)
        return escapes.reshape(count, -1), rises.reshape(count, -1)


def _cosine_hemisphere(count: int) -> Floats:
    """(count, 3) unit directions about +z, spread by the cosine."""
    # Malley's method lifts equal areas of the unit disc onto the hemisphere.
    points, _ = patterns.disc(count, diameter=2.0)
    points[:, 2] = np.sqrt(1 - (points * points).sum(axis=1))
    return points
