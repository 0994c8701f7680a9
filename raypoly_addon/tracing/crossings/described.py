"""The columns of a result that an engine fills in."""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Array


class Described(NamedTuple):
    """As in `Hits`, but with each crossing's place as its target."""

    ray: Array
    distance: Array
    position: Array
    normal: Array
    direction: Array
    target: Array
    face: Array
    front: Array
    on_edge: Array

    @classmethod
    def blank(cls, count: int) -> "Described":
        empty, vectors = np.empty, (count, 3)
        return cls(
            empty(count, np.int64),
            empty(count),
            empty(vectors),
            empty(vectors),
            empty(vectors),
            empty(count, np.int32),
            empty(count, np.int32),
            empty(count, np.bool_),
            empty(count, np.bool_),
        )
