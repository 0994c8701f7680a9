import mpmath
import numpy as np
import pytest

from raypoly_addon import Quadric, World
from raypoly_addon.geometry.polygons import Polygons
from raypoly_addon.targets.quadric.canonical import foci
from raypoly_addon.targets.quadric.presets import PRESETS, fit_preset, lens, preset_shape
from support.shapes import affine, moved, rotation, unit

KINDS = {
    "ellipsoid": "x^2 + 2y^2 + 3z^2 = 1",
    "imaginary ellipsoid": "x^2 + 2y^2 + 3z^2 = -1",
    "hyperboloid of one sheet": "x^2 + 2y^2 - z^2 = 0.2",
    "hyperboloid of two sheets": "x^2 + 2y^2 - z^2 = -0.2",
    "cone": "x^2 + 2y^2 = z^2",
    "imaginary cone": "x^2 + 2y^2 + z^2",
    "elliptic paraboloid": "x^2 + 2y^2 = z",
    "hyperbolic paraboloid": "x^2 - 2y^2 = z",
    "elliptic cylinder": "x^2 + 2y^2 = 1",
    "imaginary elliptic cylinder": "x^2 + 2y^2 = -1",
    "hyperbolic cylinder": "x^2 - 2y^2 = 0.2",
    "parabolic cylinder": "x^2 = y",
    "intersecting planes": "x^2 = 2y^2",
    "imaginary intersecting planes": "x^2 + 2y^2",
    "parallel planes": "x^2 = 0.2",
    "imaginary parallel planes": "x^2 = -1",
    "coincident planes": "x^2",
    "plane": "x + 2y = 0.3",
}
presets = pytest.mark.parametrize("preset", PRESETS)


def exact_hits(quadric, origin, direction):
    with mpmath.workdps(60):
        q, inverse = mpmath.matrix(quadric.q.tolist()), mpmath.matrix(quadric.matrix.tolist()) ** -1
        heading = mpmath.matrix([*direction, 0])
        p, d = inverse * mpmath.matrix([*origin, 1]), inverse * heading / mpmath.norm(heading)
        a, b, c = (d.T * q * d)[0], (d.T * q * p)[0], (p.T * q * p)[0]
        if b * b < a * c:
            return
        roots = [(-b + s * mpmath.sqrt(b * b - a * c)) / a for s in (-1, 1)] if a else [-c / b / 2]
        for t in sorted(roots):
            x = np.array(list(p + t * d), float)[:3]
            inside = (quadric.bounds[0] <= x).all() and (x <= quadric.bounds[1]).all()
            if t > 0 and inside and np.hypot(*x[:2]) <= quadric.aperture:
                yield float(t), unit(np.array(list(inverse.T * q * (p + t * d)), float)[:3])


@presets
def test_presets_agree_with_mpmath(preset, engine, rng):
    q, bounds, aperture = preset_shape(preset)
    matrix = affine(rotation(rng) @ (np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3))), (3, -2, 5))
    quadric = Quadric(q, matrix, bounds, aperture=aperture)
    origins, aims = (moved(matrix, rng.uniform(-size, size, (80, 3))) for size in (3, 0.8))
    hits = World([quadric]).cast(origins, aims - origins, all_hits=True, engine=engine)
    exact = [
        (i, *hit) for i, o in enumerate(origins) for hit in exact_hits(quadric, o, aims[i] - o)
    ]
    rays, distances, normals = map(np.array, zip(*exact, strict=True))
    assert len(rays) > 15 and np.array_equal(hits.ray, rays) and (hits.face == -1).all()
    assert abs(hits.distance - distances).max() < 1e-10 and abs(hits.normal - normals).max() < 1e-10


@pytest.mark.parametrize("kind", KINDS)
def test_the_kind_survives_rigid_motions_and_scaling(kind, rng):
    quadric = Quadric.from_equation(KINDS[kind])
    assert quadric.kind == kind
    for i in range(400):
        motion = affine(
            rotation(rng) if i % 4 else None, rng.normal(size=3) * 10 ** rng.uniform(-2, 2)
        )
        factor = rng.choice([-1, 1]) * 10 ** rng.uniform(-30, 30)
        assert Quadric(factor * motion.T @ quadric.q @ motion).kind == kind


@pytest.mark.parametrize(
    "equation, expected",
    [
        ("x^2 + y^2 = 4z", [(0, 0, 1)]),
        ("-8(x - 1) = y^2 + z^2", [(-1, 0, 0)]),
        ("x^2/25 + y^2/16 + z^2/16 = 1", [(-3, 0, 0), (3, 0, 0)]),
        ("z^2/9 - (x^2 + y^2)/16 = 1", [(0, 0, -5), (0, 0, 5)]),
        ("(x - 1)^2 + y^2 + z^2 = 9", [(1, 0, 0)]),
        ("x^2/4 + y^2/4 + z^2 = 1", []),
        ("x^2 + 2y^2 = z", []),
    ],
)
def test_foci(equation, expected):
    found = sorted(foci(Quadric.from_equation(equation).canonical).tolist())
    assert np.ravel(found) == pytest.approx(np.ravel(expected))


def area_of(surface):
    return (
        np.linalg.norm(
            Polygons(surface.vertices[surface.corners].T, surface.counts).areas, axis=0
        ).sum()
        / 2
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "imaginary" not in kind])
@pytest.mark.parametrize("turned", [False, True])
def test_a_tessellation_is_on_the_surface_and_covers_what_rays_hit(kind, turned, rng):
    motion = affine(rotation(rng), (0.1, -0.2, 0.1)) if turned else np.eye(4)
    quadric = Quadric(
        motion.T @ Quadric.from_equation(KINDS[kind]).q @ motion, bounds=((-0.9,) * 3, (0.9,) * 3)
    )
    surface = quadric.tessellate()
    x = np.pad(surface.vertices, ((0, 0), (0, 1)), constant_values=1)
    assert abs(np.einsum("ni,ij,nj->n", x, quadric.q, x)).max() < 1e-12
    assert abs(surface.vertices).max() < 0.9 + 1e-3
    gradients = (x @ quadric.q)[surface.corners, :3]
    regular = np.linalg.norm(gradients, axis=1) > 1e-6
    assert np.allclose(surface.normals[regular], unit(gradients[regular]), atol=1e-9)
    assert np.allclose(np.linalg.norm(surface.normals, axis=1), 1)
    hits = World([quadric]).cast(
        rng.uniform(-1, 1, (300, 3)), rng.normal(size=(300, 3)), engine="numpy"
    )
    gaps = np.linalg.norm(hits.position[:, None] - surface.vertices, axis=2).min(axis=1)
    assert len(hits) > 20 and gaps.max() < 0.12


@pytest.mark.parametrize(
    "equation, options, area",
    [
        ("x^2 + y^2 + z^2 = 1", {}, 4 * np.pi),
        ("z = 0", {"bounds": ((-1, -2, -1), (1, 2, 1))}, 8),
        ("z = 0", {"aperture": 1}, np.pi),
        ("x^2 + y^2 = 1", {"bounds": ((None, None, 0), (None, None, 3)), "caps": True}, 8 * np.pi),
        ("x^2 + y^2 + z^2 = 1e6", {"bounds": ((999, -1, -1), (1001, 1, 1))}, 4),
        ("x^2 + y^2 + z^2 = 9", {"bounds": ((-1,) * 3, (1,) * 3)}, 0),
    ],
)
def test_tessellated_areas(equation, options, area):
    surface = Quadric.from_equation(equation, **options).tessellate()
    assert (area_of(surface) if len(surface.counts) else 0) == pytest.approx(area, rel=0.01)


@presets
def test_a_preset_is_recognised_from_its_q(preset):
    q = preset_shape(preset, **{k: 0.7 * v or -0.4 for k, v in PRESETS[preset].defaults.items()}).q
    dimensions, flipped = fit_preset(preset, -3 * q)
    assert flipped and np.allclose(preset_shape(preset, **dimensions).q, q, rtol=1e-13)
    assert fit_preset(preset, Quadric.from_equation("xy = z").q) is None


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"q": np.zeros((4, 4))}, "all zero"),
        ({"q": np.triu(np.ones((4, 4)))}, r"not symmetric: Q\[0\]\[1\]"),
        ({"q": np.diag([1, 1, np.nan, 1])}, "row 2 of Q"),
        ({"q": np.eye(3)}, "4x4"),
        ({"matrix": np.diag([1, 1, 0, 1])}, "flattens"),
        ({"bounds": ((1, 1, 1), (2, 0, 2))}, "clip box"),
        ({"bounds": ((0, 0, np.nan), None)}, "clip box"),
        ({"bounds": (1, 2, 3)}, "bounds must be"),
        ({"aperture": 0}, "aperture"),
    ],
)
def test_bad_quadrics_are_named(arguments, message):
    with pytest.raises(ValueError, match=f"Quadric 'Dish': .*{message}"):
        Quadric(**{"q": np.eye(4), "name": "Dish", **arguments})


@pytest.mark.parametrize(
    "sizes, message", [((1, -1, 0.1, 1.5), "faces cross"), ((0.4, 0, 1, 1), "cannot span")]
)
def test_impossible_lenses_are_refused(sizes, message):
    with pytest.raises(ValueError, match=message):
        lens(*sizes)


def test_a_narrow_rod_in_wide_bounds_is_drawn_with_its_caps():
    bounds = [(-50, -50, 0), (50, 50, 1)]
    rod = Quadric.from_equation("(x - 7)^2 + (y - 11)^2 = 0.04", bounds=bounds, caps=True)
    surface = rod.tessellate(closed=True)
    a, b, c = surface.vertices[surface.corners[surface.triangles()]].swapaxes(0, 1)
    assert (a * np.cross(b, c)).sum() / 6 == pytest.approx(0.04 * np.pi, rel=0.01)
