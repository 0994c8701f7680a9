"""The numbers and words of the lesson's diagrams, against exact arithmetic."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
import shapely

from raypoly_addon import Mesh
from raypoly_addon.explain.edges import deciding_method, explain_edges
from raypoly_addon.explain.faces import explain_face
from support.shapes import SQUARE

ELL = [(0, 0, 0), (4, 0, 0), (4, 2, 0), (2, 2, 0), (2, 4, 0), (0, 4, 0)]
PENTAGRAM = [(0, 5, 0), (-3, -4, 0), (5, 2, 0), (-5, 2, 0), (3, -4, 0)]
exact = np.vectorize(Fraction)


def from_above(outline, x, y, z=5):
    mesh = Mesh(outline, [range(len(outline))])
    return explain_face(mesh, 0, np.array([x, y, z], float), np.array([0.0, 0, -1]))


def random_case(rng):
    """A star-shaped polygon on a lattice, in a tilted plane and either sense, and a ray at it."""
    count = rng.integers(5, 12)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.7, count)) / count
    flat = (rng.uniform(8, 40, count) * [np.cos(angles), np.sin(angles)]).T.round()
    axes = np.roll([(4, 0, 1), (1, 4, -2)], rng.integers(3), axis=1)
    outline = flat[:: rng.choice([-1, 1])] @ axes + rng.integers(-50, 50, 3)
    origin = rng.normal(size=3) * 300
    direction = outline.mean(axis=0) + rng.uniform(-25, 25, 2) @ axes - origin
    return outline, origin, direction / np.linalg.norm(direction)


@pytest.mark.parametrize("seed", range(25))
def test_every_number_of_a_face_is_that_of_exact_arithmetic(seed):
    outline, origin, direction = random_case(np.random.default_rng(seed))
    working = explain_face(Mesh(outline, [range(len(outline))]), 0, origin, direction)

    # The plane, the point and the projection.
    starts, p, d = exact(outline), exact(origin), exact(direction)
    stops = np.roll(starts, -1, axis=0)
    areas = np.cross(starts, stops).sum(axis=0) / 2
    t = (starts[0] - p) @ areas / (d @ areas)
    x = p + t * d
    axis = np.argmax(abs(areas))
    size = float(areas @ areas) ** 0.5
    assert working.areas.tolist() == areas.tolist() and working.dropped_axis == axis
    assert working.t == pytest.approx(float(t), rel=1e-12)
    assert working.plane == pytest.approx([float(v) / size for v in (*areas, -areas @ starts[0])])

    # Half-spaces and half-planes.
    kept = [(axis + 1) % 3, (axis + 2) % 3]
    (u0, v0), (u1, v1) = (starts - x)[:, kept].T, (stops - x)[:, kept].T
    for method, expected in {
        "halfspaces": ((x - starts) * np.cross(stops - starts, areas)).sum(axis=1) / size,
        "projection": (v0 * u1 - u0 * v1) * (1 if areas[axis] > 0 else -1),
    }.items():
        edges = explain_edges(working, method)
        assert edges.values == pytest.approx(expected.astype(float), abs=1e-7)
        assert edges.counts.tolist() == (expected > 0).tolist()
        assert [float(edges.value_text(e)) for e in range(len(u0))] == pytest.approx(expected, 5e-3)

    # Crossings: where each edge is level with the point, and whether that is to its right.
    ahead = [
        a + (b - a) * c / (c - e) if c * e < 0 else -1
        for a, b, c, e in zip(u0, u1, v0, v1, strict=True)
    ]
    crossed = np.array(ahead) > 0
    edges = explain_edges(working, "crossings")
    assert edges.tallies.tolist() == list(accumulate(map(int, crossed)))
    marks = working.projected(edges.crossing_points()[crossed] - working.point)
    assert marks.ravel() == pytest.approx([v for u in ahead if u > 0 for v in (u, 0)], abs=1e-9)

    # Winding: the quadrant boundaries that the angle to each corner has passed.
    angles = np.arctan2(v0.astype(float), u0.astype(float))
    quarters = np.floor(np.unwrap([*angles, angles[0]]) / (np.pi / 2))
    assert working.quadrants.tolist() == (quarters[:-1] % 4).tolist()
    assert explain_edges(working, "winding").counts.tolist() == np.diff(quarters).tolist()

    is_inside = shapely.contains_xy(shapely.Polygon(outline[:, kept]), *x[kept].astype(float))
    decided = explain_edges(working, deciding_method(working, "auto"))
    assert decided.conclusion().endswith(": inside" if is_inside else ": outside")


def test_method_2_alone_accepts_only_what_sees_every_edge(rng):
    working = from_above(ELL, 3, 1)
    u, v = (flat := rng.uniform(-1, 5, (500, 2))).T
    assert np.array_equal(
        working.contains("projection", flat), (flat > 0).all(1) & (flat < 2).all(1)
    )
    is_inside = shapely.contains_xy(shapely.Polygon(ELL), u, v)
    assert np.array_equal(working.contains("crossings", flat), is_inside)


@pytest.mark.parametrize(
    "outline, point, cast_method, shown",
    [
        (SQUARE, (1, 1), "auto", "projection"),
        (SQUARE, (2, 0), "auto", "halfspaces"),
        (SQUARE, (1, 1), "winding", "winding"),
        (ELL, (3, 1), "auto", "crossings"),
        (ELL, (3, 1), "projection", "crossings"),
        (ELL, (3, 1), "halfspaces", "crossings"),
        (PENTAGRAM, (0, 0), "auto", "winding"),
    ],
)
def test_the_method_that_is_shown_gives_the_casts_verdict(outline, point, cast_method, shown):
    working = from_above(outline, *point)
    assert deciding_method(working, cast_method) == shown
    assert working.is_inside[shown] and working.verdicts[cast_method]


def test_the_words_on_a_concave_face():
    working = from_above(ELL, 3, 1)
    crossings, method_2, winding = (
        explain_edges(working, method) for method in ("crossings", "projection", "winding")
    )
    assert (crossings.step(0), crossings.step(1)) == (
        "e0 is not crossed: 0 so far",
        "e1 is crossed: 1 so far",
    )
    assert crossings.conclusion() == "1 crossing, which is odd: inside"
    assert crossings.remark("auto") == "Method 2 alone would say outside"
    assert method_2.label(3) == "e3 rejects: 2"
    assert method_2.conclusion() == "Rejected by 1 edge: outside"
    assert method_2.remark("projection").startswith("That is wrong: the face is concave")
    assert winding.step(5) == "e5 goes from quadrant II to III: +1, so the sum is 4"


def test_a_conclusion_that_is_not_the_casts_says_so():
    on_edge = explain_edges(from_above(SQUARE, 2, 0), "projection")
    assert on_edge.remark("auto") == "The rules differ here: by Auto, the ray hits"
    behind = explain_edges(from_above(SQUARE, 1, 1, z=-1), "projection")
    assert behind.conclusion().endswith("inside") and behind.remark("auto").endswith("misses")
