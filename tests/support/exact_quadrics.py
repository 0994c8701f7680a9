"""A ray against a quadric in 100 digits, which is exact for numbers as they are stored."""

from itertools import pairwise

import mpmath
import numpy as np

EXACT = mpmath.MPContext()
EXACT.dps = 100


def exactly(values):
    return np.vectorize(EXACT.mpf, otypes=[object])(np.asarray(values, float))


class ExactQuadric:
    def __init__(self, quadric):
        self.quadric, self.q = quadric, exactly(quadric.q)
        # Rounding gives a turned cylinder an end, 1e8 away, that nobody meant.
        self.rounding = 1e-15 * bool((quadric.q * 1024 % 1).any())
        self.inverse = np.array((EXACT.matrix(quadric.matrix.tolist()) ** -1).tolist())


class ExactRay:
    """`share` is how far a point may be from where it is meant to be, for its size."""

    def __init__(self, exact, origin, direction, share):
        self.quadric, self.rounding, self.share = exact.quadric, exact.rounding, share
        self.size = abs(origin).max() + abs(exact.quadric.matrix[:3, 3]).max() + 1
        heading = exactly([*direction, 0])
        p = exact.inverse @ exactly([*origin, 1])
        d = exact.inverse @ (heading / EXACT.sqrt(heading @ heading))
        qp, qd = exact.q @ p, exact.q @ d
        self.a, self.b, self.c = d @ qd, d @ qp, p @ qp
        # Nothing cancels in what these are used for.
        self.p, self.d, self.qp, self.qd = (each[:3].astype(float) for each in (p, d, qp, qd))

    def blur(self, t):
        return self.share * (self.size + abs(t))

    def side_of_surface(self, t):
        """-1 inside, 1 outside, or 0 if the point is too near to tell."""
        value, blur = float((self.a * t + 2 * self.b) * t + self.c), self.blur(t)
        squares = blur**2 + self.rounding * (self.size + t) ** 2
        doubt = 2 * blur * abs(self.qp + t * self.qd).sum()
        doubt += squares * abs(self.quadric.q[:3, :3]).sum()
        return 0 if abs(value) <= doubt else np.sign(value)

    def side_of_clip(self, t, room=1):
        x, (low, high) = self.p + t * self.d, self.quadric.bounds
        beyond = max(*(low - x), *(x - high), np.hypot(*x[:2]) - self.quadric.aperture)
        return 0 if abs(beyond) <= room * self.blur(t) else np.sign(beyond)

    def side_of_solid(self, t):
        return max(self.side_of_surface(t), self.side_of_clip(t))

    def samples(self):
        """Ascending values of t, with some between any two crossings."""
        marks = [0, *_roots(self.a, self.b, self.c)]
        with np.errstate(all="ignore"):
            marks += list(((self.quadric.bounds - self.p) / self.d).flat)
        p, d = self.p[:2], self.d[:2]
        if np.isfinite(self.quadric.aperture):
            marks += _roots(d @ d, d @ p, p @ p - self.quadric.aperture**2)
        marks = sorted(float(mark) for mark in marks if 0 <= mark < 1e50)
        between = [(a + b) / 2 for a, b in pairwise(marks)]
        return sorted([0.0, 1.0, 7.0, *between, 2 * marks[-1] + 1])


def _roots(a, b, c):
    if not a:
        return [-c / (2 * b)] if b else []
    return [(-b + s * EXACT.sqrt(b * b - a * c)) / a for s in (-1, 1)] if b * b >= a * c else []
