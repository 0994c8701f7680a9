import numpy as np
import pytest

from raypoly_addon import Quadric
from raypoly_addon.targets.quadric.equations import format_equation, parse_equation


@pytest.mark.parametrize(
    "text, function",
    [
        ("x^2 + y^2 = 4z", lambda x, y, z: x * x + y * y - 4 * z),
        ("(x-1)²/4 + 2xy − z**2 = 1", lambda x, y, z: (x - 1) ** 2 / 4 + 2 * x * y - z * z - 1),
        ("Z = X*Y", lambda x, y, z: z - x * y),
        ("1e-3 x^2", lambda x, y, z: x * x / 1000),
        (".5y", lambda x, y, z: y / 2),
        ("2·x\u00a0–\u2009y×z == ３\u200b", lambda x, y, z: 2 * x - y * z - 3),
        ("-x^2 + 2^-1 y - -z", lambda x, y, z: -x * x + y / 2 + z),
        ("(x + y)(x - y) = 1/2z", lambda x, y, z: x * x - y * y - z / 2),
        ("𝑥^{2} + [y + 1]⋅10⁻² = 2^3^2", lambda x, y, z: x * x + (y + 1) / 100 - 512),
        ("pi x + sqrt(2) y = 1E2", lambda x, y, z: np.pi * x + 2**0.5 * y - 100),
    ],
)
def test_equations_as_people_write_them(text, function, rng):
    points = np.append(rng.normal(size=(3, 20)), np.ones((1, 20)), axis=0)
    assert np.einsum("in,ij,jn->n", points, parse_equation(text), points) == pytest.approx(
        function(*points[:3])
    )


@pytest.mark.parametrize(
    "text, message",
    [
        ("x^3", "cubic.*character 2"),
        ("1 + xyz", "cubic.*character 7"),
        ("x + w", "unknown name 'w'.*character 5"),
        ("sin(x)", "unknown name 'sin'"),
        ("1/x", "division by a variable.*character 2"),
        ("x^-1", "division by a variable"),
        ("x/(1-1)", "division by zero"),
        ("1,5x", "ambiguous comma.*character 2"),
        ("2(x + 1", "unbalanced.*character 2"),
        ("x + 1)", "unbalanced.*character 6"),
        ("x2 + y2", "'2' needs an operator"),
        ("x = y = z", "unexpected '='.*character 7"),
        ("x < 1", "unexpected '<'"),
        ("x +", "ends where"),
        ("", "ends where"),
        ("x = x", "0 = 0"),
        ("1 = 2", "no x, y or z"),
        ("2^x", "variable in an exponent"),
        ("x^0.5", "whole number"),
        ("9^9^9^9 x", "at most 64"),
        ("((9^64)^64)^64 x", "too many digits"),
        ("1e999999999 x", "out of range"),
        ("1e350 x", "outside 1e-300"),
        ("(" * 40 + "x" + ")" * 40, "nesting deeper"),
        ("x+" * 600 + "x", "the limit is 1000"),
        ("__import__('os').getcwd()", "unknown name"),
    ],
)
def test_mistakes_are_named_with_their_place(text, message):
    with pytest.raises(ValueError, match=message):
        parse_equation(text)


def test_equations_round_trip_exactly(rng):
    for _ in range(500):
        q = rng.choice([0, 1, -1, 0.5, 1, 1], (4, 4)) * rng.choice(
            [1, 1e22, *rng.lognormal(0, 30, 4)], (4, 4)
        )
        q = np.triu(q) + np.triu(q, 1).T
        if q[:3].any():
            assert np.array_equal(parse_equation(format_equation(q)), q)


def test_any_text_gives_a_quadric_or_a_value_error(rng):
    pieces = [
        *"xyzxyz0129+-*/^()=., e²⁻½İß\0\n",
        "**",
        "1e300",
        "1e-300",
        "sqrt",
        "pi",
        "^2",
        "\ud800",
    ]
    outcomes = set()
    for _ in range(20_000):
        text = "".join(pieces[i] for i in rng.integers(len(pieces), size=rng.integers(9)))
        try:
            outcomes.add(type(Quadric.from_equation(text).kind))
        except ValueError:
            outcomes.add(ValueError)
    assert outcomes == {str, ValueError}
