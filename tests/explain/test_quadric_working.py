import numpy as np
import pytest

from raypoly_addon import Quadric
from raypoly_addon.explain.quadrics import explain_quadric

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
