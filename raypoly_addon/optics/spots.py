"""What a detector receives. Light that came by different ways is never mixed into one figure."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..casting.jobs import Result
from ..casting.sources import Sources
from ..engines.hits import Hits
from ..support.arrays import Array

_MOST_SOURCES_APART = 12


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
    is_lesser: bool  # more of its source's light came by another number of bounces

    @property
    def title(self) -> str:
        way = f"Bounced {self.hits.bounce[0]}×" if self.is_lesser else "Bounced"
        return f"{way if self.has_bounced else 'Direct'}, {'front' if self.on_front else 'back'}"


_known: WeakKeyDictionary[Result, dict[str, list[Spot]]] = WeakKeyDictionary()


def spots_on(result: Result, name: str) -> list[Spot]:
    """The hits on an object, parted by the ways that they came."""
    by_name = _known.setdefault(result, {})
    if name not in by_name:
        scale = result.sources.count / max(result.cast_count, 1)
        by_name[name] = spots_of(result.hits.on(name), result.sources, scale)
    return by_name[name]


def spots_of(hits: Hits, sources: Sources, scale: float) -> list[Spot]:
    """By side, by number of bounces, and by source if those are few. `scale` makes up for thinning.

    Those that bounced come first, and of them each source's largest.
    """
    is_split = 1 < len(sources.each) <= _MOST_SOURCES_APART
    spots = []
    number = sources.number_of(hits.ray) * is_split
    for bounced, front in product((True, False), repeat=2):
        alike = ((hits.bounce > 0) == bounced) & (hits.front == front)
        for n in np.unique(number[alike]):
            own = hits[alike & (number == n)]
            sent = [sources.each[n]] if is_split else sources.each
            watts = own.power * sources.watts(own.ray) * scale
            label = sent[0].name * is_split
            total = sum(source.power for source in sent)
            counts = np.unique(own.bounce)
            for rank, count in enumerate(
                counts[np.argsort(-np.bincount(own.bounce, own.power)[counts], kind="stable")]
            ):
                some = own[own.bounce == count]
                share = watts[own.bounce == count]
                spot = Spot(
                    bounced, front, len(some), *some.spot(), label, total, some, share, rank > 0
                )
                spots.append(((not bounced, -alike.sum(), spot.is_lesser), spot))
    return [spot for _, spot in sorted(spots, key=lambda entry: entry[0])]


def same_side(spots: Sequence[Spot]) -> list[Spot]:
    """Those that, like the first, bounced or did not, and are on its side."""
    return [spot for spot in spots if spot[:2] == spots[0][:2]]


def leading(spots: Sequence[Spot]) -> list[Spot]:
    return [spot for spot in same_side(spots) if not spot.is_lesser]


def axes_of(spots: Sequence[Spot], matrix: Array) -> Array:
    """Rows: the detector's x and y laid into its surface, and its normal, or if curved its z."""
    own = matrix[:3, :3].T / np.linalg.norm(matrix[:3, :3], axis=0)[:, None]
    normals = np.concatenate([spot.hits.normal for spot in spots])
    normal = normals.mean(axis=0)
    is_flat = np.ptp(normals, axis=0).max() < 1e-6
    is_own_axis = np.linalg.norm(normal) < 0.1 or (not is_flat and abs(normal @ own[2]) > 0.7)
    normal = own[2] if is_own_axis else normal / np.linalg.norm(normal)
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
        slopes = slopes - slopes.mean(axis=0)
        offsets = offsets - offsets.mean(axis=0)
        along = along + (offsets * slopes).sum()
        across = across + (slopes * slopes).sum()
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
    cells = (resolution - 1 - y.astype(np.int64)) * resolution + x.astype(np.int64)
    watts = np.bincount(cells, np.concatenate([spot.watts for spot in spots]), resolution**2)
    return Irradiance(watts.reshape(resolution, -1) / (side / resolution) ** 2, side)
