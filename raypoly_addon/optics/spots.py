"""What a detector receives. Light that came by different ways is never mixed into one figure."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..casting.results import Result
from ..casting.sources import Sources
from ..engines.hits import Hits
from ..support.arrays import Floats, Integers
from ..support.wording import counted

_MOST_SOURCES_APART = 12
_ROUNDING = 1e-13  # of a traced point, as a share of its coordinates and its last path segment


class Spot(NamedTuple):
    """The hits on one side of a detector that came after the same number of bounces."""

    has_bounced: bool
    on_front: bool
    hit_count: int
    centroid: Floats  # (3,)
    rms_radius: float
    source: str  # "" if it is all of them
    sent: float  # watts, by that source
    hits: Hits
    watts: Floats  # for each hit
    is_lesser: bool  # more of its source's light came by another number of bounces
    came_from: str = ""  # the name of the last surface that its light met, if that is just one

    @property
    def route(self) -> str:
        """How its light came, in words."""
        if not self.has_bounced:
            return "straight from the source"
        if self.is_lesser:
            return f"stray light, after {counted(int(self.hits.bounce[0]), 'bounce')}"
        return f"light from {self.came_from or 'several optics'}"

    @property
    def is_a_point(self) -> bool:
        """Whether its radius is no more than the rounding of its rays."""
        reach = abs(self.centroid).max() + self.hits.distance.max()
        return bool(self.rms_radius <= _ROUNDING * reach)


_known: WeakKeyDictionary[Result, dict[str, list[Spot]]] = WeakKeyDictionary()


def spots_on(result: Result, name: str) -> list[Spot]:
    """The spots on the object of this name, as `spots_of` parts them. They are worked out once."""
    by_name = _known.setdefault(result, {})
    if name not in by_name:
        scale = result.sources.count / max(result.cast_count, 1)
        hits = result.hits
        parent = hits.parent
        last_target = np.where(parent >= 0, hits.target[parent], -1)
        arrivals = hits.with_extras(last_target=last_target).on(name)
        by_name[name] = [
            spot._replace(came_from=_only_name(hits.names, spot.hits.extras["last_target"]))
            for spot in spots_of(arrivals, result.sources, scale)
        ]
    return by_name[name]


def _only_name(names: Sequence[str], targets: Integers) -> str:
    """The name that all these targets have, or "" if they have several. -1 has none."""
    named = {names[target] if target >= 0 else "" for target in np.unique(targets)}
    return named.pop() if len(named) == 1 else ""


def titles_of(spots: Sequence[Spot]) -> list[str]:
    """A title for each spot. The detector's side is named only where two would read alike."""
    titles = [f"{spot.source}: {spot.route}" if spot.source else spot.route for spot in spots]
    return [
        f"{title}, on the {'front' if spot.on_front else 'back'}"
        if titles.count(title) > 1
        else title
        for spot, title in zip(spots, titles, strict=True)
    ]


def spots_of(hits: Hits, sources: Sources, scale: float) -> list[Spot]:
    """The hits parted by side, by number of bounces, and by source if those are few.

    Spots that bounced come first, and of them each source's largest.
    `scale` multiplies the watts, to make up for rays that were thinned out.
    """
    is_split = 1 < len(sources.each) <= _MOST_SOURCES_APART
    source_of_hit = sources.number_of(hits.ray) if is_split else np.zeros(len(hits), np.int64)
    spots = []
    side_counts = {}
    for has_bounced, on_front in product((True, False), repeat=2):
        is_alike = ((hits.bounce > 0) == has_bounced) & (hits.front == on_front)
        side_counts[has_bounced, on_front] = np.count_nonzero(is_alike)
        for number in np.unique(source_of_hit[is_alike]):
            own = hits[is_alike & (source_of_hit == number)]
            senders = [sources.each[number]] if is_split else sources.each
            watts = own.power * sources.watts(own.ray) * scale
            for rank, bounces in enumerate(_bounce_counts_by_power(own)):
                is_chosen = own.bounce == bounces
                chosen = own[is_chosen]
                centroid, rms_radius = chosen.spot()
                spot = Spot(
                    has_bounced=has_bounced,
                    on_front=on_front,
                    hit_count=len(chosen),
                    centroid=centroid,
                    rms_radius=rms_radius,
                    source=senders[0].name if is_split else "",
                    sent=sum(source.power for source in senders),
                    hits=chosen,
                    watts=watts[is_chosen],
                    is_lesser=rank > 0,
                )
                spots.append(spot)

    def order(spot: Spot) -> tuple[bool, int, bool]:
        side_count = int(side_counts[spot.has_bounced, spot.on_front])
        return not spot.has_bounced, -side_count, spot.is_lesser

    return sorted(spots, key=order)


def _bounce_counts_by_power(hits: Hits) -> Integers:
    """The numbers of bounces that the hits came after, those that brought the most power first."""
    counts = np.unique(hits.bounce)
    powers = np.bincount(hits.bounce, weights=hits.power)[counts]
    return counts[np.argsort(-powers, kind="stable")]


def same_side(spots: Sequence[Spot]) -> list[Spot]:
    """The spots that, like the first, bounced or did not, and are on its side."""
    return [
        spot
        for spot in spots
        if spot.has_bounced == spots[0].has_bounced and spot.on_front == spots[0].on_front
    ]


def leading(spots: Sequence[Spot]) -> list[Spot]:
    """Of the spots on the first one's side, each source's most powerful."""
    return [spot for spot in same_side(spots) if not spot.is_lesser]


def axes_of(spots: Sequence[Spot], matrix: Floats) -> Floats:
    """(3, 3) unit rows to measure spots by: x and y in the detector's surface, and its normal.

    They follow the axes of the detector's 4x4 `matrix` as far as they can.
    """
    own_x, own_y, own_z = matrix[:3, :3].T / np.linalg.norm(matrix[:3, :3], axis=0)[:, None]

    # Take the hits' mean normal, unless they cancel or the detector curves round its own z.
    normals = np.concatenate([spot.hits.normal for spot in spots])
    mean = normals.mean(axis=0)
    is_flat = np.ptp(normals, axis=0).max() < 1e-6
    if np.linalg.norm(mean) < 0.1 or (not is_flat and abs(mean @ own_z) > 0.7):
        normal = own_z
    else:
        normal = mean / np.linalg.norm(mean)
    if normal @ own_z < -1e-6:
        normal = -normal

    up = np.cross(normal, own_x if abs(normal @ own_x) < 0.9 else own_y)
    up /= np.linalg.norm(up)
    return np.array([np.cross(up, normal), up, normal])


def best_focus(spots: Sequence[Spot], normal: Floats) -> float:
    """How far to move along the normal, for the least summed squares of the spots' radii."""
    # After a shift s, a ray lands at offset + s slope from its spot's centroid. The sum of the
    # squares of those is least at s = -sum(offset . slope) / sum(slope . slope).
    offset_dot_slope = 0.0
    slope_dot_slope = 0.0
    least_shift = -np.inf
    most_shift = np.inf
    for spot in spots:
        hits = spot.hits
        cosines = hits.direction @ normal
        slopes = hits.direction / cosines[:, None]
        heights = (hits.position - hits.position[0]) @ normal
        offsets = hits.position - slopes * heights[:, None]
        slopes = slopes - slopes.mean(axis=0)
        offsets = offsets - offsets.mean(axis=0)
        offset_dot_slope += (offsets * slopes).sum()
        slope_dot_slope += (slopes * slopes).sum()

        # The detector cannot move back past where any ray's last segment starts.
        start_heights = -hits.distance * cosines
        least_shift = float(start_heights[cosines > 0].max(initial=least_shift))
        most_shift = float(start_heights[cosines < 0].min(initial=most_shift))

    if not slope_dot_slope > 1e-13 * sum(spot.hit_count for spot in spots):
        raise ValueError("The rays arrive parallel, so they have no focus")
    shift = float(-offset_dot_slope / slope_dot_slope)
    if not least_shift < shift < most_shift:
        raise ValueError(
            "The rays spread from a point before their last surface: there is no focus"
        )
    return shift


class Irradiance(NamedTuple):
    pixels: Floats  # (N, N) watts for each square unit, the top row first
    side: float  # the length of the whole square's side


def irradiance(spots: Sequence[Spot], axes: Floats, resolution: int) -> Irradiance:
    """A map of the power on a square round the hits. `axes` is from `axes_of`."""
    # Fit the square round the hits, as they are seen along the normal.
    points = np.concatenate([spot.hits.position for spot in spots])
    flat = (points - points[0]) @ axes[:2].T
    middle = (flat.min(axis=0) + flat.max(axis=0)) / 2
    side = 1.05 * float(np.ptp(flat, axis=0).max())
    if not side:  # a perfect focus
        side = 1e-9 * (float(abs(points).max()) or 1)

    # Sum the watts in each pixel.
    x, y = ((flat - middle) / side + 0.5).T * resolution
    row = resolution - 1 - y.astype(np.int64)
    pixel = row * resolution + x.astype(np.int64)
    watts = np.concatenate([spot.watts for spot in spots])
    totals = np.bincount(pixel, weights=watts, minlength=resolution**2)
    return Irradiance(totals.reshape(resolution, -1) / (side / resolution) ** 2, side)
