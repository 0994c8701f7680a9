import mpmath
import numpy as np
import pytest

from raypoly_addon.geometry.matrices import inverses
from support.shapes import rotation


@pytest.mark.parametrize("scales", [(1, 1, 1), (1e-9, 1, 1e9), (1e-55, 1e-55, -1e-55), (1e55,) * 3])
def test_each_row_of_an_inverse_is_right_to_its_own_rounding(scales, rng):
    matrices = np.array([rotation(rng) * scales for _ in range(20)])
    with mpmath.workdps(80):
        exact = np.array([(mpmath.matrix(each) ** -1).tolist() for each in matrices], float)
    errors = abs(inverses(matrices.transpose(1, 2, 0)).transpose(2, 0, 1) - exact)
    assert (errors <= 4e-16 * abs(exact).sum(axis=2, keepdims=True)).all()


def test_skew_axes_lose_no_more_than_their_condition(rng):
    matrices = np.array([rotation(rng) * (1, 1e-6, 1e-6) @ rotation(rng) for _ in range(20)])
    products = inverses(matrices.transpose(1, 2, 0)).transpose(2, 0, 1) @ matrices
    assert abs(products - np.eye(3)).max() < 1e-8
