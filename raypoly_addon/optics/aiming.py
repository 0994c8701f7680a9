"""Newton's method by continuation, for rays that must get to given points.

A wide field's ray is far from its paraxial guess, which may miss the lens altogether. So the goal
is moved out from one that is known, and each answer gives the guess for the next.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats

# From a share of the way to the goal, and guesses (N, K): by how much each misses, (N, K).
Misses = Callable[[float, Floats], Floats]

_LEAST_STRIDE = 1 / 64
_MOST_ROUNDS = 10
_NUDGE = 1e-6  # for derivatives, and like the next in the unknowns' own sizes
_CLOSE_ENOUGH = 1e-7  # a step this small leaves about its square


def followed(misses: Misses, start: Floats, sizes: Floats, stride: float) -> tuple[float, Floats]:
    """How much of the way could be gone, which is 1 for all of it, and the unknowns (K,) there.

    `start` is the answer at share 0, and `sizes` has a typical size for each unknown.
    """
    share = 0.0
    found = start
    trend = np.zeros(len(start))
    while share < 1 and stride >= _LEAST_STRIDE:
        ahead = min(share + stride, 1.0)
        answer = _solved(misses, ahead, found + trend * (ahead - share), sizes)
        if answer is None:
            stride /= 2
            continue
        trend = (answer - found) / (ahead - share)
        share = ahead
        found = answer
    return share, found


def _solved(misses: Misses, share: float, guess: Floats, sizes: Floats) -> Floats | None:
    nudges = np.vstack([np.zeros(len(guess)), np.diag(_NUDGE * sizes)])
    for _ in range(_MOST_ROUNDS):
        missed = misses(share, guess + nudges)
        jacobian = (missed[1:] - missed[0]).T / _NUDGE
        if not (np.isfinite(missed).all() and np.linalg.det(jacobian)):
            return None
        step = np.linalg.solve(jacobian, missed[0])
        guess = guess - step * sizes
        if abs(step).max() < _CLOSE_ENOUGH:
            return guess
    return None
