"""Aspheric lenses and mirrors, against mpmath, `contains`, and conics that have the same shape."""

import mpmath
import numpy as np
import pytest

from raypoly_addon import Solid, World, surveys
from raypoly_addon.optics import elements
from support.hits import assert_same
from support.shapes import affine, rotation
from support.solids import rod

GULL_WING = {"front_terms": (-0.1, -1.1, 0.9), "back_terms": (0.5, -2.2, 3.1, -1.9, 0.4)}
RIPPLES = 1.28, -26.88, 215.04, -844.8, 1802.24, -2129.92, 1310.72, -327.68  # Chebyshev's, of 16
LENSES = {
    "condenser": ((0.85, 0, 1.1, 2), {"front_conic": -0.7, "front_terms": (0, 0.08, -0.01)}),
    "gull wing": ((1.6, 0, 0.5, 2), {"front_conic": -3, **GULL_WING}),
    "ripples": ((4, 0, 0.4, 2), {"back_terms": RIPPLES}),
    "narrow": ((0, -1, 0.6, 2), {"back_diameter": 1.4, "back_terms": (0, 0.9)}),
    "corrector": ((0, 0, 0.2, 2), {"front_terms": (0, 0, 0, -0.3)}),
}
lenses = pytest.mark.parametrize("name", LENSES)


def lens_named(name):
    dimensions, options = LENSES[name]
    return elements.lens(*dimensions, **options).target


def rays_from_all_round(rng, count):
    """Half of them skim along the faces."""
    through = rng.uniform((-1, -1, -0.3), (1, 1, 0.8), (count, 3))
    directions = rng.normal(size=(count, 3))
    directions[::2, 2] *= 0.05
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return through - 3 * directions, directions


def is_inside(lens, points):
    radii = np.hypot(points[..., 0], points[..., 1])
    front, back = (
        face.vertex + height(face, np.minimum(radii, face.reach), np.sqrt)
        for face in (lens.front, lens.back)
    )
    return (radii < lens.rim) & (front < points[..., 2]) & (points[..., 2] < back)


def height(face, r, sqrt):
    c = face.curvature
    conic = c * r * r / (1 + sqrt(1 - (1 + face.conic) * c * c * r * r))
    return conic + sum(term * r ** (2 * k) for k, term in enumerate(face.terms, 1))


@lenses
def test_no_hit_is_missed_or_doubled(name, engine, rng, stress_rays):
    lens = lens_named(name)
    world = World([lens])
    count = stress_rays // 5
    origins, directions = rays_from_all_round(rng, count)
    hits = world.cast(origins, directions, True, engine=engine)
    counts = np.bincount(hits.ray, minlength=count)
    assert counts.max() >= (2 if name == "condenser" else 4) and not (counts % 2).any()
    assert hits.front[::2].all() and not hits.front[1::2].any()

    # A point is inside just if an odd number of hits come before it.
    for distances in rng.uniform(2, 4, (12, count)):
        points = origins + distances[:, None] * directions
        passed = np.bincount(hits.ray, hits.distance < distances[hits.ray], count)
        assert np.array_equal(passed % 2 == 1, is_inside(lens, points))
    assert np.array_equal(world.contains(points, engine=engine), is_inside(lens, points))

    first = world.cast(origins, directions, engine=engine)
    assert np.array_equal(first.distance, hits.distance[np.diff(hits.ray, prepend=-1) > 0])


@lenses
def test_hits_are_within_rounding_of_the_exact_ones(name, engine, rng):
    lens = lens_named(name)
    origins, directions = rays_from_all_round(rng, 40)
    hits = World([lens]).cast(origins, directions, True, engine=engine)
    radii = np.hypot(*hits.position.T[:2])
    checked = 0
    with mpmath.workdps(40):
        for face in (lens.front, lens.back):
            within = np.minimum(radii, face.reach)
            is_on = abs(face.vertex + height(face, within, np.sqrt) - hits.position[:, 2]) < 1e-9
            for row in np.flatnonzero(is_on & (radii < face.reach - 1e-6))[:10]:
                start = mpmath.matrix(origins[hits.ray[row]])
                heading = mpmath.matrix(directions[hits.ray[row]])
                heading /= mpmath.norm(heading)

                def gap(t, start=start, heading=heading, face=face):
                    x, y, z = start + t * heading
                    return z - face.vertex - height(face, mpmath.hypot(x, y), mpmath.sqrt)

                t = hits.distance[row]
                exact = mpmath.findroot(gap, (t, t + 1e-10))
                cosine = abs(hits.normal[row] @ hits.direction[row])
                assert abs(exact - t) * cosine < (1e-12 if name == "ripples" else 1e-14)
                checked += 1
    assert checked >= 10


@lenses
def test_both_engines_give_the_same_bits(name, rng):
    pytest.importorskip("numba")
    world = World([lens_named(name).placed(affine(rotation(rng), (0.1, 0, 0)))])
    rays = rays_from_all_round(rng, 500)
    assert_same(*(world.cast(*rays, True, engine=engine) for engine in ("numpy", "compiled")))


@pytest.mark.parametrize("scale", [1e-4, 1, 1e3])
def test_a_term_of_r_squared_is_a_paraboloid(scale, engine, rng):
    sizes = 0.8 * scale, 2 * scale
    by_term = elements.lens(0, -3 * scale, *sizes, front_terms=[0.25 / scale])
    by_conic = elements.lens(2 * scale, -3 * scale, *sizes, front_conic=-1)
    assert by_term.focal_length == pytest.approx(by_conic.focal_length)
    origins, directions = rays_from_all_round(rng, 400)
    found = []
    for element in (by_term, by_conic):
        element.target.surface = "glass"
        element.target.medium = 1.5
        found.append(World([element.target]).trace(scale * origins, directions, 3, engine=engine))
    hits, expected = found
    assert np.array_equal(hits.ray, expected.ray) and np.array_equal(hits.part, expected.part)
    assert abs(hits.position - expected.position).max() < 1e-10 * scale
    assert abs(hits.normal - expected.normal).max() < 1e-10


@pytest.mark.parametrize("off_axis, hole", [(0, 0), (1.5, 0.4)])
def test_a_mirror_with_that_term_is_a_parabolic_one(off_axis, hole, engine, rng):
    by_term = elements.mirror(0, 2, hole=hole, off_axis=off_axis, terms=[-0.125])
    by_conic = elements.mirror(2, 2, hole=hole, off_axis=off_axis)
    assert by_term.foci == pytest.approx(by_conic.foci)
    rays = rays_from_all_round(rng, 800)
    hits, expected = (
        World([each.target]).cast(*rays, True, engine=engine) for each in (by_term, by_conic)
    )
    assert len(hits) > 200 and np.array_equal(hits.ray, expected.ray)
    for column in ("position", "normal", "front"):
        assert np.allclose(getattr(hits, column), getattr(expected, column), rtol=0, atol=1e-11)

    sky = [surveys.sky_view(World([each.target]), 0, 0.1, rays=8) for each in (by_term, by_conic)]
    assert sky[0].area.sum() == pytest.approx(sky[1].area.sum(), rel=0.01)


def test_rays_that_touch_a_face_or_lie_in_it(engine):
    heights = np.array([0, 1e-17, 1e-14, 1e-9, -1e-9])
    origins = np.column_stack([np.full(5, -3), np.zeros(5), heights])

    # A touch within rounding is one hit at most.
    hits = World([lens_named("condenser")]).cast(origins, (1, 0, 0), True, engine=engine)
    counts = np.bincount(hits.ray, minlength=5)
    assert counts[:3].max() == 1 and counts[3:].tolist() == [2, 0]
    assert hits.distance[hits.ray == 3] == pytest.approx(3 + np.sqrt(1.7e-9) * np.array([-1, 1]))

    # These rays go in and out by the wall, and the last dips under the middle of z = -0.3 r^8.
    hits = World([lens_named("corrector")]).cast(origins, (1, 0, 0), True, engine=engine)
    assert np.bincount(hits.ray).tolist() == [2, 2, 2, 2, 4]
    dip = (1e-9 / 0.3) ** (1 / 8)
    assert hits.distance[-4:] == pytest.approx([2, 3 - dip, 3 + dip, 4])


def test_it_can_be_cut_and_surveyed(engine, rng):
    lens = lens_named("gull wing")
    world = World([Solid("difference", [lens, rod(0.3)])])
    points = rng.uniform((-1, -1, -0.3), (1, 1, 0.8), (2000, 3))
    expected = is_inside(lens, points) & (np.hypot(*points.T[:2]) > 0.3)
    assert np.array_equal(world.contains(points, engine=engine), expected)

    walls = surveys.thickness(World([lens_named("corrector")]), 0, 0.1, engine=engine)
    by_the_axis = np.hypot(*walls.position.T[:2]) < 0.2
    assert by_the_axis.sum() > 10 and walls.value[by_the_axis] == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"front_terms": [0, 2]}, "the faces cross"),
        ({"front_terms": [0.01] * 9}, "at most 8"),
        ({"front_terms": [1e300]}, "far too large"),
        ({"front_terms": [np.nan]}, "far too large"),
        ({"back_terms": [0.1], "back_conic": 8}, "at most 2 across"),
    ],
)
def test_faces_that_cannot_be(options, words):
    with pytest.raises(ValueError, match=words):
        elements.lens(3, -3, 1.5, 2, **options)
