"""Colour, power, optical path and beam splitters."""

import numpy as np
import pytest

from raypoly_addon import Ending, Glass, Mesh, Quadric, World
from raypoly_addon.optics.elements import prism
from raypoly_addon.targets.glasses import known_glasses
from support.shapes import affine
from support.surveys import block

LINES = 486.1327, 587.5618, 656.2725
BK7 = (1.03961212, 0.231792344, 1.01046945), (0.00600069867, 0.0200179144, 103.560653)


def plane(equation, **options):
    return Quadric.from_equation(equation, **options)


def slab(**options):
    return block((-99, -99, 0), (99, 99, 2), "Slab", **options)


def walls():
    return block(-200, 200, "Walls")


@pytest.mark.parametrize(
    "medium", ["N-BK7", "n bk7", "BK7", BK7, np.ravel(BK7), Glass.named("N-BK7")]
)
def test_n_bk7(medium):
    assert slab(medium=medium).glass.index(LINES).round(6).tolist() == [1.522376, 1.5168, 1.514322]


def test_the_table_has_catalogue_values():
    published = {
        "F2": 1.62004,
        "N-SF11": 1.78472,
        "Fused silica": 1.45846,
        "Water": 1.3330,
        "CaF2": 1.43385,
        "PMMA": 1.4906,
    }
    for name, index in published.items():
        assert Glass.named(name).usual_index == pytest.approx(index, abs=6e-5)
    for glass in known_glasses().values():
        indices = glass.index(np.linspace(glass.shortest, glass.longest))
        assert (np.diff(indices) < 0).all() and indices[-1] > 1


def test_an_abbe_number_stands_well_for_an_ordinary_glass():
    colours = np.linspace(400, 750)
    model = slab(medium=(1.5168, 64.17)).glass.index(colours)
    assert model == pytest.approx(Glass.named("N-BK7").index(colours), abs=1e-4)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"medium": "NBK8"}, "no glass named 'NBK8': did you mean N-BK7"),
        ({"medium": (1.5, 0)}, "Abbe number must be 1 or more"),
        ({"medium": (1, 2, 3)}, "medium must be a number, a glass's name"),
        ({"medium": 1.5, "transmittance": 2}, "transmittance must be from 0 to 1"),
        ({"reflectance": 0.5}, "only a mirror or a splitter"),
        ({"surface": "splitter", "reflectance": 0.7, "transmittance": 0.7}, "sum to more than 1"),
    ],
)
def test_bad_media_and_coatings_are_named(options, words):
    with pytest.raises(ValueError, match=f"'Slab': .*{words}"):
        slab(**options)


@pytest.mark.parametrize(
    "wavelength, words",
    [
        (3000, "'Slab': 3000 nm is outside the range of N-BK7, 300 to 2500"),
        (0.55, "in nanometres"),
        ([500] * 3, "one for each ray"),
    ],
)
def test_bad_wavelengths_are_refused(wavelength, words):
    with pytest.raises(ValueError, match=words):
        World([slab(medium="N-BK7")]).trace([(0, 0, -1)] * 2, (0, 0, 1), wavelength=wavelength)


def test_a_prism_has_its_least_deviation(engine):
    geometry, apex = prism(np.pi / 3, 2, 2).target.geometry, np.pi / 3
    faces = np.split(geometry.corners, geometry.starts[1:])
    world = World([Mesh(geometry.vertices, faces, medium="N-SF11")])
    colours = np.linspace(420, 900, 9)
    least = 2 * np.arcsin(Glass.named("N-SF11").index(colours) * np.sin(apex / 2)) - apex
    for turn in (0, -0.01, 0.01):
        directions = np.column_stack(
            [np.sin(least / 2 + turn), 0 * least, np.cos(least / 2 + turn)]
        )
        hits = world.trace(
            (0, 0, -0.5) - 3 * directions, directions, wavelength=colours, engine=engine
        )
        deviation = np.arccos((world.outgoing(hits[hits.last]) * directions).sum(axis=1))
        assert (
            (deviation > least + 1e-5).all()
            if turn
            else deviation == pytest.approx(least, abs=1e-13)
        )


@pytest.mark.parametrize("glass", [{"medium": 1.6}, {"surface": "glass", "ior": 1.6}])
def test_fresnel_loss_head_on_and_at_brewsters_angle(glass, engine):
    n, world = 1.6, World([slab(**glass), walls()])
    hits = world.trace((0, 0, -1), [(0, 0, 1), (n, 0, 1)], engine=engine)
    head_on, brewster = 1 - ((n - 1) / (n + 1)) ** 2, 1 - ((n * n - 1) / (n * n + 1)) ** 2 / 2
    assert hits.power == pytest.approx(
        [t**k for t in (head_on, brewster) for k in range(3)], abs=1e-14
    )
    assert hits.optical_path[:3] == pytest.approx([1, 1 + 2 * n, 199 + 2 * n])
    inside = world.trace((0, 0, 1), (2, 0, 1), 2, engine=engine)
    assert inside.power.tolist() == [1] * 3
    assert inside.optical_path == pytest.approx(n * 5**0.5 * np.array([1, 3, 5]))


def test_coatings_and_mirrors(engine):
    mirror = plane("z = 5", surface="mirror", reflectance=0.9)
    world = World([slab(medium="Water", transmittance=0.99), mirror, walls()])
    hits = world.trace((0, 0, -1), (0, 0, 1), engine=engine)
    assert hits.power == pytest.approx(np.cumprod([1, 0.99, 0.99, 0.9, 0.99, 0.99]))
    assert hits.parent.tolist() == [-1, 0, 1, 2, 3, 4] and not hits.branch.any()


def test_the_engines_give_the_same_light(kernels, rng):
    ball = plane("x^2 + y^2 + (z - 5)^2 = 4", surface="glass", transmittance=0.9)
    world = World([slab(medium="F2"), ball, block(-99.5, 99.5, surface="mirror", reflectance=0.8)])
    rays = rng.normal(size=(2, 300, 3)) * 3
    first, second = (world.trace(*rays, engine=engine) for engine in ("numpy", "compiled"))
    assert np.array_equal(first.power, second.power) and first.power.min() < 0.3
    assert np.array_equal(first.optical_path, second.optical_path)


def test_a_sheet_of_named_glass_disperses(engine):
    world = World([plane("-z = 0", medium="F2"), walls()])
    hits = world.trace((0, 0, -1), (1, 0, 1), wavelength=LINES, engine=engine).on("Walls")
    assert hits.direction[:, 0] == pytest.approx(0.5**0.5 / Glass.named("F2").index(LINES))


def test_a_michelsons_powers_sum_to_one(engine, rng):
    arms = [plane("z = 3", surface="mirror"), plane("x = 4", surface="mirror")]
    world = World([plane("x = z", surface="splitter", reflectance=0.3), *arms, walls()])
    origins = np.column_stack([rng.uniform(-1, 1, (50, 2)), np.full(50, -5)])
    hits = world.trace(origins, (0, 0, 1), engine=engine)
    ends = hits.on("Walls")
    assert np.bincount(ends.ray, ends.power) == pytest.approx(np.ones(50), abs=1e-15)
    assert sorted(ends.power[:4]) == pytest.approx([0.09, 0.21, 0.21, 0.49])
    assert ends.branch[:4].tolist() == [0, 1, 2, 3] and set(hits.ending) == {Ending.ABSORBED}
    later = hits.parent >= 0
    starts = hits.position - hits.distance[:, None] * hits.direction
    assert starts[later] == pytest.approx(hits.position[hits.parent[later]])
    assert np.array_equal(later, ~hits.first) and np.array_equal(
        hits.bounce[hits.parent[later]] + 1, hits.bounce[later]
    )
    assert (hits.optical_path - hits.distance)[later] == pytest.approx(
        hits.optical_path[hits.parent[later]]
    )


def test_a_cavity_ends_at_the_least_power_or_the_bounce_limit(engine):
    world = World([*(plane(f"z = {z}", surface="splitter") for z in (0, 1)), walls()])
    hits = world.trace((0, 0, -1), (0.01, 0, 1), 40, min_power=1e-6, engine=engine)
    assert hits.power.min() == 2.0**-19 and hits.on("Walls").power.sum() == pytest.approx(
        1, abs=4e-6
    )
    short = world.trace((0, 0, -1), (0, 0, 1), 4, engine=engine)
    assert short.bounce.max() == 4 and short.ending.tolist() == [Ending.BOUNCE_LIMIT]
    assert len(world.trace((0, 0, -1), (0, 0, 1), max_distance=2.5, engine=engine)) == 2
    with pytest.raises(ValueError, match="budget of 20 hits"):
        world.trace((0, 0, -1), (0, 0, 1), 40, min_power=0, max_hits=20, engine=engine)


def test_what_passes_a_splitter_on_glass_is_refracted(engine):
    matrix = affine(None, (0.1, 0.2, 0.3)).astype(np.float32)
    coated = [
        slab(medium=1.5, transmittance=1, matrix=matrix),
        plane("z = 0", surface="splitter", matrix=matrix),
    ]
    hits = World([*coated, walls()]).trace((0, 0, -0.7), (0.6, 0, 0.8), engine=engine)
    inside = hits[(hits.branch == 1) & (hits.bounce == 1)]
    assert (
        inside.direction[0, 0] == pytest.approx(0.4)
        and hits.on("Walls").power.tolist() == [0.5] * 2
    )
    assert inside.optical_path == pytest.approx(1.25 + 1.5 * 2 / 0.84**0.5)


def test_at_one_point_a_coating_counts_both_ways_and_a_mirror_stops_a_splitter(engine):
    cemented = [slab(medium=1.5, transmittance=0.9), block((-9, -9, 2), (9, 9, 3), medium=1.6)]
    hits = World([*cemented, walls()]).trace(
        [(0, 0, -1), (0, 0, 5)], [(0, 0, 1), (0, 0, -1)], engine=engine
    )
    assert hits.on("Walls").power == pytest.approx([0.81 * (1 - (0.6 / 2.6) ** 2)] * 2)
    sheets = [plane("z = 0", surface=surface) for surface in ("splitter", "mirror")]
    hits = World([*sheets, walls()]).trace((0, 0, -1), (0.1, 0, 1), engine=engine)
    assert hits.power.tolist() == [1, 1]
