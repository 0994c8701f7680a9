"""From exact hits to what a scanner reports."""

import numpy as np

from ..geometry.arithmetic import Array
from ..sensors import Sweep
from .crossings.ending import Ending
from .hits import Hits
from .surfaces import Surfaces


def as_scanned(hits: Hits, index: Array, sweep: Sweep, surfaces: Surfaces) -> Hits:
    """`index` has the sweep's own number for each ray that was cast. The hits may be changed."""
    scanner = sweep.scanner
    if scanner.dropout:
        is_dropped = sweep.are_dropped(index)
        hits.ending[is_dropped] = Ending.ESCAPED
        hits = hits[~is_dropped[hits.ray]]
    own = index[hits.ray]
    if scanner.noise:
        # On the way, a hit on a mirror or glass stays where the ray really turned.
        returns = surfaces.absorbs[hits.target] | hits.last
        errors = np.maximum(sweep.range_errors(own), -hits.distance) * returns
        hits.distance += errors
        hits.position += errors[:, None] * hits.direction
    hits.extras["channel"] = (own % len(scanner.elevations)).astype(np.int32)
    if scanner.rate or scanner.noise or scanner.dropout:
        hits.extras["time"] = sweep.times(own)
    return hits
