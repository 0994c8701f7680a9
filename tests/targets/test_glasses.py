"""The built-in glasses, and the formulas of catalogues."""

import math

import pytest

from raypoly_addon import Glass
from raypoly_addon.targets.dispersion import FORMULAS
from raypoly_addon.targets.glasses import C_LINE, D_LINE, F_LINE, glass_names


@pytest.mark.parametrize(
    "name, index, abbe",
    [
        ("N-SF6HT", 1.80518, 25.36),
        ("s-lah64", 1.78800, 47.37),
        ("FCD1", 1.49700, 81.61),
        ("CDGM F5", 1.62435, 35.92),
        ("F5", 1.60342, 38.03),
        ("J-BK7A", 1.51680, 64.13),
        ("K-PBK40", 1.51760, 63.5),
        ("517642", 1.517, 64.2),
        ("001291.512", 2.001, 29.1),
    ],
)
def test_a_name_has_its_data_sheets_numbers(name, index, abbe):
    f, d, c = Glass.named(name).index([F_LINE, D_LINE, C_LINE])
    assert d == pytest.approx(index, abs=2e-5)
    assert (d - 1) / (f - c) == pytest.approx(abbe, abs=0.08)


def test_a_name_that_makers_share_needs_its_maker():
    with pytest.raises(ValueError, match="several makers.*HOYA E-F2"):
        Glass.named("E-F2")
    assert Glass.named("BaF2").usual_index == pytest.approx(1.4745, abs=1e-4)


def test_every_listed_name_gives_a_likely_glass():
    names = glass_names()
    assert len(names) > 1600
    for name in names:
        glass = Glass.named(name)
        assert glass.name == name and 1.3 < glass.usual_index < 4.2


def test_water_is_against_air():
    assert Glass.named("Water").index(589.3) == pytest.approx(1.33299, abs=2e-5)


# Each formula at 0.5 µm, written out for the coefficients 0.11, 0.012, 0.013 and so on.
A, B, C, D, E, F, G, H, J, K = 0.11, *(number / 1000 for number in range(12, 21))
W = 0.25
L = 1 / (W - 0.028)
SCHOTT = A + B * W + C / W + D / W**2 + E / W**3 + F / W**4
SELLMEIER = 1 + A * W / (W - B) + C * W / (W - D) + E * W / (W - F)
SQUARES = {
    1: SCHOTT,
    2: SELLMEIER,
    3: (A + B * L + C * L * L + D * W + E * W**2 + F * W**3) ** 2,
    4: 1 + A + B * W / (W - C * C) + D / (W - E * E),
    5: (A + B / 0.5 + C / 0.5**3.5) ** 2,
    6: SELLMEIER + G * W / (W - H),
    7: A + B / (W - C) - D * W,
    8: A + B * W / (W - C) - D * W,
    9: A + B * W / (W - C) + D * W / (W - E),
    10: SCHOTT + G / W**5 + H / W**6,
    11: SELLMEIER + G * W / (W - H) + J * W / (W - K),
    12: SCHOTT + G * W**2 + H * W**3,
    13: A + B * W + C * W**2 + D / W + E / W**2 + F / W**3 + G / W**4 + H / W**5 + J / W**6,
}


@pytest.mark.parametrize("number", FORMULAS)
def test_each_formula(number):
    coefficients = (A, B, C, D, E, F, G, H, J, K)[: FORMULAS[number].size]
    glass = Glass.of_formula("Test", number, coefficients, span=(400, 700))
    assert glass.index(500) == pytest.approx(math.sqrt(SQUARES[number]), rel=1e-14)
