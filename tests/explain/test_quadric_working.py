from fractions import Fraction

import numpy as np
import pytest

from raypoly_addon import Quadric
from raypoly_addon.explain.quadrics import explain_quadric
from support.shapes import affine, unit

DOWN = np.array([0.0, 0, -1])


@pytest.mark.parametrize(
    "z, reasons",
    [
        (5, ["outside the clip", "ahead, within the clip"]),
        (0, ["behind the origin", "ahead, within the clip"]),
        (-2, ["behind the origin", "the ray's own start"]),
    ],
)
def test_each_root_says_why_it_was_kept_or_dropped(z, reasons):
    bowl = Quadric.from_equation("x^2 + y^2 + z^2 = 4", bounds=(None, (None, None, 0)))
    working = explain_quadric(bowl, np.array([0.0, 0, z]), DOWN)
    assert (working.coefficients, working.discriminant) == ((1, -2 * z, z * z - 4), 16)
    assert [(root.t, root.reason) for root in working.roots] == list(
        zip((z - 2, z + 2), reasons, strict=True)
    )
    assert [root.kept for root in working.roots] == [
        reason.startswith("ahead") for reason in reasons
    ]
    assert working.roots[1].gradient.tolist() == [0, 0, -2]


@pytest.mark.parametrize("seed", range(10))
def test_the_plot_is_the_exact_quadratic_with_its_roots_and_its_clip(seed):
    rng = np.random.default_rng(seed)
    q = np.diag([1.0, 2, rng.choice([-1, 3]), -4])
    shift = rng.integers(-5, 5, 3)
    quadric = Quadric(q, affine(shift=shift) @ np.diag([2, 1, 4, 1]), (None, (None, None, 0.25)))
    origin = shift + rng.normal(size=3) * 9
    direction = unit(shift + rng.normal(size=3) - origin)
    working = explain_quadric(quadric, origin, direction)

    exact = np.vectorize(Fraction)
    p = np.append((exact(origin) - shift) / [2, 1, 4], 1)
    d = np.append(exact(direction) / [2, 1, 4], 0)
    a, b, c = d @ exact(q) @ d, 2 * d @ exact(q) @ p, p @ exact(q) @ p
    assert [*working.p, *working.d] == pytest.approx([*p, *d], abs=1e-12)
    assert working.coefficients == pytest.approx((a, b, c), abs=1e-11)
    assert len(working.roots) == (2 if b * b > 4 * a * c else 0)

    curve = working.curve
    t = exact(curve.t)
    assert curve.values == pytest.approx((a * t * t + b * t + c).astype(float), abs=1e-9)
    assert curve.is_in_clip.tolist() == (p[2] + t * d[2] <= 0.25).tolist()
    for root in working.roots:
        before, after = exact(root.t + np.array([-1e-10, 1e-10]))
        assert (a * before**2 + b * before + c) * (a * after**2 + b * after + c) < 0
        assert curve.t[0] < root.t < curve.t[-1]


def test_a_root_that_only_rounding_made_does_not_take_over_the_plot():
    bowl = Quadric.from_equation("x^2 + y^2 = z + 1")
    working = explain_quadric(bowl, np.array([0.3, 0, 2]), unit(np.array([1e-7, 0, -1])))
    assert len(working.roots) == 2 and -3 < working.curve.t[0] < 2.91 < working.curve.t[-1] < 6
