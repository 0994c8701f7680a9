"""A shortcut for programs that cast one ray a call, as they would with `scene.ray_cast`."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..bvh.scene import SceneBVH
from ..engines import compiled
from ..engines.counting import roles_for_casting
from ..engines.hits import Ending, HitColumns, Hits
from ..targets.surfaces import Surfaces

# From an origin, a direction, near and far: no row or one, or None if it cannot decide.
_Cast = Callable[[ArrayLike, ArrayLike, float, float], HitColumns | None]
# Copying an array is quicker than making one.
_ENDINGS = {ending: np.array([ending], np.int8) for ending in Ending}


class SingleRays:
    """One world's first hits by the compiled engine, with no `Query` and no batches.

    A call takes microseconds, so every Python call and array on its path counts.
    """

    def __init__(self, bvh: SceneBVH, surfaces: Surfaces) -> None:
        self.bvh = bvh
        self.surfaces = surfaces
        # Each caster has buffers of its own, so a thread takes one off this list while it casts.
        self._idle: list[_Cast] = []

    def __reduce__(self) -> tuple[type, tuple[SceneBVH, Surfaces]]:
        """Compiled code stays behind when a world goes to another process."""
        return SingleRays, (self.bvh, self.surfaces)

    def first_hit(
        self, origin: ArrayLike, direction: ArrayLike, near: ArrayLike, far: ArrayLike
    ) -> Hits | None:
        """What `World.cast` gives for one ray, or None if its general path must answer.

        That path also says what is wrong with bad arguments.
        """
        if not (isinstance(near, (float, int)) and isinstance(far, (float, int))):
            return None
        if not (near >= 0 and far >= 0 and _is_short(origin) and _is_short(direction)):
            return None

        # Take an idle caster, or make one if the compiled engine can do without NumPy here.
        try:
            cast = self._idle.pop()
        except IndexError:
            if self.bvh.foreign_kinds:
                return None
            kernels = compiled.kernels_for("auto")
            if not kernels:
                return None
            cast = kernels.SingleRayCaster(self.bvh.arrays, roles_for_casting(self.bvh)).cast

        rows = cast(origin, direction, near, far)
        self._idle.append(cast)
        if rows is None:
            return None

        # A cast allows no bounces, so a hit that does not absorb the ray ends it at that limit.
        if len(rows.ray):
            absorbs = self.surfaces.absorbs[rows.target[0]]
            ending = Ending.ABSORBED if absorbs else Ending.BOUNCE_LIMIT
        else:
            ending = Ending.ESCAPED if far == math.inf else Ending.DISTANCE_LIMIT
        targets = self.surfaces.targets
        endings = _ENDINGS[ending].copy()
        return Hits.around(
            rows,
            ending=endings,
            has_parts=self.bvh.arrays.has_parts,
            ray_count=1,
            names=targets.names,
            instances=targets.instances,
            engine="compiled",
        )


def _is_short(vector: ArrayLike) -> bool:
    """A long list is not worth turning into an array twice."""
    return not isinstance(vector, (list, tuple)) or len(vector) <= 3
