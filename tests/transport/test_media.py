import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World
from raypoly_addon.targets.quadric.presets import lens
from support.shapes import SQUARE, affine
from support.solids import ball, box, every_order, names_hit

SINE = 0.6
SLANTED = (SINE, 0, -0.8)


def slab(pose, top, bottom, width=20, **options):
    return pose.box((-width, -width, bottom), (width, width, top), **options)


def indices_along(pose, world, height, engine):
    """The index after each hit over the first: between flat layers, index times sine is fixed."""
    hits = world.trace(*pose.rays((-3, 0.1, height), SLANTED), engine=engine)
    return (SINE / pose.local_directions(world.outgoing(hits))[:, 0]).tolist()


LAYERS = {
    "in contact": ([(2, 1, 20, 1.5, 0), (1, 0, 20, 1.333, 0)], [1.5, 1.333, 1]),
    "one within": ([(3, 0, 20, 1.333, 0), (2, 1, 19, 1.5, 0)], [1.333, 1.5, 1.333, 1]),
    "a bubble": ([(3, 0, 20, 1.5, 0), (2, 1, 19, 1.0, 0)], [1.5, 1, 1.5, 1]),
    "the smaller wins": ([(3, 1, 19, 1.5, 0), (2, -1, 20, 1.333, 0)], [1.5, 1.333, 1]),
    "the higher wins": ([(3, 0, 20, 1.333, 1), (2, 1, 19, 1.5, 0)], [1.333, 1]),
    "flush at the top": ([(3, 0, 20, 1.333, 0), (3, 2, 19, 1.5, 0)], [1.5, 1.333, 1]),
    "the same shape": ([(3, 0, 20, 1.333, 0), (3, 0, 20, 1.5, 0)], [1.5, 1]),
}


@pytest.mark.parametrize("layers, indices", LAYERS.values(), ids=LAYERS)
def test_snells_law_through_layers(layers, indices, poses, engine):
    for pose in poses:
        slabs = [slab(pose, *sizes, medium=n, priority=p) for *sizes, n, p in layers]
        for world in every_order(slabs):
            assert indices_along(pose, world, 4, engine) == pytest.approx(indices, abs=1e-4)


def test_a_ray_knows_the_medium_that_it_starts_in(poses, engine):
    for pose in poses:
        for world in every_order([slab(pose, 3, 0, medium=1.333), slab(pose, 2, 1, medium=1.5)]):
            indices = np.array(indices_along(pose, world, 1.5, engine))
            assert 1.5 * indices == pytest.approx([1.333, 1], abs=1e-4)


def test_a_distance_runs_on_past_a_surface_that_does_not_count(engine):
    world = World([box(-3, 3, medium=1.5, priority=1, name="Outer"), ball(medium=2)])
    hits = world.trace((0, 0.1, 5), (0, 0, -1), 1, engine=engine)
    assert names_hit(hits) == ["Outer"] * 2 and hits.distance.tolist() == [2, 6]
    assert len(world.trace((0, 0.1, 5), (0, 0, -1), max_distance=7.9, engine=engine)) == 1


def test_light_is_trapped_by_the_ratio_of_the_two_media(engine):
    world = World([box((-9, -9, 0), (9, 9, 1), medium=1.5), box(-20, 20, medium=1.333)])
    for sine, stays in ((1.333 / 1.5 + 1e-6, True), (1.333 / 1.5 - 1e-6, False)):
        hits = world.trace((-8, 0, 0.5), (sine, 0, (1 - sine**2) ** 0.5), 1, engine=engine)
        assert (world.outgoing(hits)[0, 2] < 0) == stays


def test_a_boolean_lens_under_water_has_its_focal_length(engine):
    glass = Solid("intersection", [ball(4, (0, 0, z)) for z in (-3.75, 3.75)], medium=1.5)
    world = World([glass, Quadric.from_equation("z = 9", caps=True, medium=1.333)])
    hits = world.trace((1e-6, 0, -2), (0, 0, 1), 1, engine=engine)
    n, (x, _, z) = 1.5 / 1.333, world.outgoing(hits)[-1]
    assert -1e-6 * z / x == pytest.approx(1 / ((n - 1) * (2 / 4 - (n - 1) * 0.5 / (16 * n))))
    first = world.cast((1e-6, 0, -2), (0, 0, 1), engine=engine)
    assert world.outgoing(first) == pytest.approx(world.outgoing(hits)[:1], abs=1e-15)


RATIO = {"surface": "glass", "name": "Old"}


@pytest.mark.parametrize(
    "targets, warns",
    [
        ([ball(**RATIO), box(-3, 3, surface="glass")], True),
        ([box(-3, 3, **RATIO), ball(medium=1.5)], True),
        ([box(0, 1, **RATIO), box(0.7, 2, medium=1.5)], True),
        ([*lens(3, -3, 0.5, 1, name="Old"), box(-3, 3, medium=1.333)], True),
        ([box(0, 1, **RATIO), box((1, 0, 0), (2, 1, 1), surface="glass")], False),
        ([ball(**RATIO), ball(at=(1.5, 1.5, 0), surface="glass")], False),
        ([ball(medium=1.5), box(-3, 3, medium=1.333)], False),
        ([*lens(3, -3, 0.5, 1), *lens(-3, 0, 0.5, 1, matrix=affine(shift=(0, 0, 0.5)))], False),
    ],
)
def test_a_ratio_within_other_glass_brings_a_warning(targets, warns):
    warnings = World(targets).warnings
    assert bool(warnings) == warns and all("'Old" in text and "medium" in text for text in warnings)


def test_a_ratio_within_other_glass_keeps_its_results(engine):
    world = World([ball(surface="glass"), box(-9, 9, surface="glass", ior=1.333)])
    hits = world.trace((1e-6, 0, -5), (0, 0, 1), 1, engine=engine)
    x, _, z = world.outgoing(hits)[-1]
    assert -1e-6 * z / x == pytest.approx(1.5)


def test_a_medium_with_nothing_to_fill_is_named_and_acts_as_a_ratio(engine):
    world = World([Mesh(SQUARE, [range(4)], name="Pane", medium=1.5)])
    assert world.outgoing(world.trace((0, 0, 1), SLANTED, engine=engine))[0, 0] == pytest.approx(
        0.4
    )
    assert "'Pane' is open" in world.warnings[0]
