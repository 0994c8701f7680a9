"""Many 3x3 matrices at once, as (3, 3, N)."""

import numpy as np

from ..support.arrays import Floats
from .arithmetic import cross, dot

_LEAST_VOLUME = 0.25  # that the axes span, at unit length; cofactors lose digits below it


def inverses(matrices: Floats) -> Floats:
    """(3, 3, N): the inverse of each matrix. None may be singular.

    LAPACK takes one matrix at a time, which with NumPy 1 is slower than all else in a build. So it
    gets only those with skew axes.
    """
    x, y, z = matrices.swapaxes(0, 1)
    with np.errstate(all="ignore"):
        cofactors = np.array([cross(y, z), cross(z, x), cross(x, y)])
        determinant = dot(x, cofactors[0])
        result = cofactors / determinant
        volume = abs(determinant) / np.sqrt([dot(x, x), dot(y, y), dot(z, z)]).prod(axis=0)

    skew = np.flatnonzero(~(volume > _LEAST_VOLUME))
    result[..., skew] = np.linalg.inv(matrices[..., skew].transpose(2, 0, 1)).transpose(1, 2, 0)
    return result
