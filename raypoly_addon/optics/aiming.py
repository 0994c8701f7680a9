"""Newton's method by continuation, for rays that must get to given points.

A wide field's ray is far from its paraxial guess, which may miss the lens altogether. So the goal
is moved out from one that is known, and each answer gives the guess for the next.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats

# For P rays with K unknowns each, and M guesses at those. From each ray's share (P,) of the way to
# its goal, and the guesses (P, M, K): by how much each guess misses, (P, M, K).
Misses = Callable[[Floats, Floats], Floats]

_LEAST_STRIDE = 1 / 64
_MOST_STEPS = 8  # toward one goal
_MOST_ROUNDS = 100  # in all
_NUDGE = 1e-6  # for derivatives, and like the next in the unknowns' own sizes
_CLOSE_ENOUGH = 1e-7  # a step this small leaves about its square


def followed(misses: Misses, starts: Floats, sizes: Floats, stride: float) -> tuple[Floats, Floats]:
    """How much of the way (P,) each ray could go, which is 1 for all, and its unknowns there.

    `starts` (P, K) are the answers at share 0, and `sizes` (K,) the unknowns' typical sizes.
    """
    found = starts.copy()
    guesses = starts.copy()
    trends = np.zeros(starts.shape)
    shares = np.zeros(len(starts))
    strides = np.full(len(starts), stride)
    steps_taken = np.zeros(len(starts), np.int64)
    for _ in range(_MOST_ROUNDS):
        goes_on = (shares < 1) & (strides >= _LEAST_STRIDE)
        if not goes_on.any():
            break
        goals = np.minimum(shares + strides, 1.0)
        steps = _newton_steps(misses, goals, guesses, sizes)
        guesses = guesses - steps * sizes
        steps_taken += 1

        # A ray that has met its goal moves on to the next, and one that cannot tries a nearer one.
        has_met = goes_on & (abs(steps).max(axis=1) < _CLOSE_ENOUGH)
        has_failed = ~has_met & (np.isnan(steps[:, 0]) | (steps_taken == _MOST_STEPS))
        trends[has_met] = (guesses - found)[has_met] / (goals - shares)[has_met, None]
        found[has_met] = guesses[has_met]
        shares[has_met] = goals[has_met]
        strides[has_failed] /= 2

        starts_anew = has_met | has_failed
        ahead = np.minimum(strides, 1 - shares)
        guesses[starts_anew] = (found + trends * ahead[:, None])[starts_anew]
        steps_taken[starts_anew] = 0
    return shares, found


def _newton_steps(misses: Misses, goals: Floats, guesses: Floats, sizes: Floats) -> Floats:
    """(P, K), in the unknowns' sizes. They are NaN for a ray that is lost."""
    nudges = np.vstack([np.zeros(len(sizes)), np.diag(_NUDGE * sizes)])
    missed = misses(goals, guesses[:, None] + nudges)
    jacobians = (missed[:, 1:] - missed[:, :1]).transpose(0, 2, 1) / _NUDGE
    is_sound = np.isfinite(jacobians).all(axis=(1, 2))
    is_sound[is_sound] = np.linalg.det(jacobians[is_sound]) != 0
    steps = np.full(guesses.shape, np.nan)
    steps[is_sound] = np.linalg.solve(jacobians[is_sound], missed[is_sound, 0, :, None])[..., 0]
    return steps
