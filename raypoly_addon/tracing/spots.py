"""What a detector receives. Light that came by different ways is never mixed into one figure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import Array
from .hits import Hits


class Spot(NamedTuple):
    has_bounced: bool
    on_front: bool
    hit_count: int
    centroid: Array
    rms_radius: float
    source: str  # "" if it is all of them
    sent: float  # watts, by that source
    hits: Hits
    watts: Array  # for each hit

    @property
    def title(self) -> str:
        return (
            f"{'Bounced' if self.has_bounced else 'Direct'}, {'front' if self.on_front else 'back'}"
        )


def leading(spots: Sequence[Spot]) -> list[Spot]:
    """Those that came the same way as the first."""
    return [spot for spot in spots if spot[:2] == spots[0][:2]]


def axes_of(spots: Sequence[Spot], matrix: Array) -> Array:
    """Rows: the detector's x and y laid into its surface, and its normal on the side of its z."""
    own = matrix[:3, :3].T / np.linalg.norm(matrix[:3, :3], axis=0)[:, None]
    normal = np.concatenate([spot.hits.normal for spot in spots]).mean(axis=0)
    normal = own[2] if np.linalg.norm(normal) < 0.1 else normal / np.linalg.norm(normal)
    normal = normal * (-1 if normal @ own[2] < -1e-6 else 1)
    up = np.cross(normal, own[0] if abs(normal @ own[0]) < 0.9 else own[1])
    up /= np.linalg.norm(up)
    return np.array([np.cross(up, normal), up, normal])


def best_focus(spots: Sequence[Spot], normal: Array) -> float:
    """How far to move along the normal, for the least summed squares of the spots' radii."""
    along = across = 0.0
    room = [-np.inf, np.inf]
    for hits in (spot.hits for spot in spots):
        cosines = hits.direction @ normal
        slopes = hits.direction / cosines[:, None]
        offsets = hits.position - slopes * ((hits.position - hits.position[0]) @ normal)[:, None]
        slopes, offsets = slopes - slopes.mean(axis=0), offsets - offsets.mean(axis=0)
        along, across = along + (offsets * slopes).sum(), across + (slopes * slopes).sum()
        rises = -hits.distance * cosines
        room[0] = rises[cosines > 0].max(initial=room[0])
        room[1] = rises[cosines < 0].min(initial=room[1])
    if not across > 1e-13 * sum(spot.hit_count for spot in spots):
        raise ValueError("The rays arrive parallel, so they have no focus")
    if not room[0] < (shift := float(-along / across)) < room[1]:
        raise ValueError(
            "The rays spread from a point before their last surface: there is no focus"
        )
    return shift


class Irradiance(NamedTuple):
    pixels: Array  # (N, N) watts for each square unit, the top row first
    side: float


def irradiance(spots: Sequence[Spot], axes: Array, resolution: int) -> Irradiance:
    """Over the square round the hits, as seen along the normal."""
    points = np.concatenate([spot.hits.position for spot in spots])
    flat = (points - points[0]) @ axes[:2].T
    side = 1.05 * float(np.ptp(flat, axis=0).max()) or 1e-9 * (float(abs(points).max()) or 1)
    x, y = ((flat - (flat.min(axis=0) + flat.max(axis=0)) / 2) / side + 0.5).T * resolution
    cells = (resolution - 1 - y.astype(int)) * resolution + x.astype(int)
    watts = np.bincount(cells, np.concatenate([spot.watts for spot in spots]), resolution**2)
    return Irradiance(watts.reshape(resolution, -1) / (side / resolution) ** 2, side)
