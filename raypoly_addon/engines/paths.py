"""What is known of rays' paths while they are followed."""

from typing import NamedTuple

from ..support.arrays import Array
from .hits import HitColumns
from .query import Query


class Paths(NamedTuple):
    """With a row for each ray of the whole trace."""

    hit_count: Array
    last_hit: Array  # how far along its leg a ray that went straight on had it
    ending: Array
    bounces: int  # the most for any


class Optics(NamedTuple):
    """With a row for each target."""

    absorbs: Array
    refracts: Array
    ior: Array
    needs_care: Array  # a hit on it may be more than it seems, even alone and away from edges


class PathHits(NamedTuple):
    """Hits of paths, in no order."""

    hits: HitColumns
    bounce: Array
    bend: Array


class Followed(NamedTuple):
    segments: list[PathHits]
    stopped: list[tuple[Query, Array]]  # rays whose next hit is not plain, and their paths
