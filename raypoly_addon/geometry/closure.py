"""Whether edges cancel: a mesh is closed, and an outline has no area, when they do."""

import numpy as np

from ..support.arrays import Array, Floats, Indices

# Waves across a unit box, in no special direction.
_WAVES = np.array(
    [(1.3, 2.9, -0.7), (-2.3, 0.9, 3.1), (3.7, -1.9, 1.1), (5.3, 6.1, -4.3), (-9.7, 7.9, 8.3)]
)
# SplitMix64's constants, for hashing.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)


def edges_cancel(starts: Floats, ends: Floats, rounding: float) -> bool:
    """Whether each of these (E, 3) edges is run back over, whole or in pieces, within `rounding`.

    If so, any field adds up to nothing along them. If not, some wave shows the area that is left.
    """
    # Fit the edges into a unit box.
    low = np.minimum(starts.min(axis=0), ends.min(axis=0))
    size = max(float((starts - low).max()), float((ends - low).max()), 1e-300)
    middles = ((starts + ends) / 2 - low) / size
    steps = (ends - starts) / size

    # Integrate each wave along the edges: its average over an edge, times that edge's step.
    averages = np.exp(1j * (middles @ _WAVES.T)) * np.sinc(steps @ _WAVES.T / (2 * np.pi))
    areas = np.linalg.norm(averages.T @ steps, axis=1) / np.linalg.norm(_WAVES, axis=1)

    # Rounding may leave a thin strip along every edge.
    total_length = np.linalg.norm(steps, axis=1).sum()
    return bool(areas.max() <= (rounding / size + 1e-15) * total_length)


def unmatched_edges(vertices: Floats, starts: Indices, ends: Indices) -> Indices:
    """The edges, given by vertex indices, that have no opposite between the same two positions."""
    # Hash each position. Adding 0 turns -0.0 into 0.0.
    bits = (vertices.astype(np.float64) + 0.0).view(np.uint64)
    hashes = _mixed(_mixed(_mixed(bits[:, 0]) + bits[:, 1]) + bits[:, 2])

    # An edge and its opposite get the same key, and opposite senses.
    a = hashes[starts]
    b = hashes[ends]
    keys = _mixed(np.minimum(a, b) * _MIXERS[0] + np.maximum(a, b))
    senses = (a < b).astype(np.int64) - (a > b)

    # If all are matched, the signed keys add up to 0, which spares a sort.
    if not (keys * senses.view(np.uint64)).sum():
        return np.empty(0, np.int64)
    _, group = np.unique(keys, return_inverse=True)
    balance = np.bincount(group, weights=senses)
    return np.flatnonzero(balance[group])


def _mixed(bits: Array) -> Array:
    """A hash of each uint64."""
    for factor in _MIXERS[1:]:
        bits = (bits ^ bits >> np.uint64(29)) * factor
    return bits ^ bits >> np.uint64(32)
