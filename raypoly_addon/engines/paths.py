"""What is known of rays' paths while they are followed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Flags, Floats, Indices, Integers
from .hits import HitColumns
from .query import Query

# These stand in for a target, where a medium is meant.
AIR = -1
UNKNOWN_MEDIUM = -2

# The columns of the table of media, which has a row for each target.
PRIORITY = 0
VOLUME = 1  # NaN until it has been needed
USUAL_INDEX = 2
IS_COATED = 3
NEEDS_VOLUME = 4  # the engine sets this if the volume would have broken a tie
MEDIUM_WIDTH = 5


class Paths(NamedTuple):
    """How far each ray's path has come, with a row for each ray of the whole trace."""

    hit_count: Integers
    t_last_hit: Floats  # how far along its current segment a ray that went straight on had it
    ending: Integers  # an `Ending`
    first_medium: Indices  # the one that it starts in, or UNKNOWN_MEDIUM
    colour: Indices  # the engine's own: its row in a table of indices
    bounces: int  # the most that any ray may make


class Optics(NamedTuple):
    """What each target does to a ray. One that neither absorbs nor refracts is a mirror."""

    absorbs: Flags
    refracts: Flags
    is_medium: Flags
    ior: Floats
    glass: Indices  # its column in a table of indices, or -1 if it has `ior` in every colour
    media: Floats  # (targets, MEDIUM_WIDTH), or no rows if there are none


class Lookups(NamedTuple):
    """What the engine asks for as it follows paths."""

    # From paths: a table of indices (colours, glasses), and each path's row in it.
    indices: Callable[[Indices], tuple[Floats, Indices]] | None
    smooth_normals: Callable[[HitColumns], Floats] | None  # (H, 3)


class Media(NamedTuple):
    """What a search needs in order to say which media are on either side of each first hit."""

    table: Floats  # as `Optics.media`
    sides: Indices  # (rows, 2) int32, to be filled in beside the hits


NO_MEDIA = Media(np.empty((0, MEDIUM_WIDTH)), np.empty((0, 2), np.int32))
NO_NORMALS: Floats = np.empty((0, 3))


class PathHits(NamedTuple):
    """Hits of paths, in no order."""

    hits: HitColumns
    bounce: Integers  # 0 at a path's first surface
    bend: Floats  # the index before over the index after, or REFLECTED


class Followed(NamedTuple):
    """As much of some paths as the compiled engine could follow by itself."""

    segments: list[PathHits]
    stopped: list[tuple[Query, Indices]]  # rays whose next hit is not plain, and their paths
