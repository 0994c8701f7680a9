"""What is known of rays' paths while they are followed."""

from typing import NamedTuple

from ..support.arrays import Flags, Floats, Indices, Integers
from .hits import HitColumns
from .query import Query


class Paths(NamedTuple):
    """How far each ray's path has come, with a row for each ray of the whole trace."""

    hit_count: Integers
    t_last_hit: Floats  # how far along its current segment a ray that went straight on had it
    ending: Integers  # an `Ending`
    bounces: int  # the most that any ray may make


class Optics(NamedTuple):
    """What each target does to a ray. One that neither absorbs nor refracts is a mirror."""

    absorbs: Flags
    refracts: Flags
    ior: Floats
    needs_care: Flags  # a hit on it may be more than it seems, even alone and away from edges


class PathHits(NamedTuple):
    """Hits of paths, in no order."""

    hits: HitColumns
    bounce: Integers  # 0 at a path's first surface
    bend: Floats  # the index before over the index after, or REFLECTED


class Followed(NamedTuple):
    """As much of some paths as the compiled engine could follow by itself."""

    segments: list[PathHits]
    stopped: list[tuple[Query, Indices]]  # rays whose next hit is not plain, and their paths
