"""Why a ray's path ends."""

from enum import IntEnum

import numpy as np

from ...geometry.arithmetic import Array


class Ending(IntEnum):
    """Why a ray's path ends."""

    ESCAPED = 0
    ABSORBED = 1
    BOUNCE_LIMIT = 2
    DISTANCE_LIMIT = 3
    POWER_LIMIT = 4

    @classmethod
    def of_misses(cls, max_distance: Array, count: int) -> Array:
        """For rays that meet nothing more."""
        if len(max_distance) == 1:
            endings = np.zeros(count, np.int8)
            return endings if max_distance[0] == np.inf else endings + cls.DISTANCE_LIMIT.value
        endings = np.where(max_distance < np.inf, cls.DISTANCE_LIMIT, cls.ESCAPED)
        return endings.astype(np.int8)
