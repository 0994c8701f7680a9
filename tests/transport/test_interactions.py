import pytest

from raypoly_addon.geometry.refraction import REFLECTED
from raypoly_addon.transport.interactions import interact, spawn_rays
from support.solids import ball
from support.transport import (
    DOWN,
    SLANTED,
    WITHOUT_FLOAT_WARNINGS,
    intersector_of,
    rays_at,
    sheet,
    slab,
)

pytestmark = WITHOUT_FLOAT_WARNINGS


def test_only_rays_that_meet_something_have_a_row():
    intersector = intersector_of(sheet(0, surface="glass", ior=1.5))
    query, wavelengths = rays_at(intersector, [(1, 2, -1), (1, 2, 3)], DOWN)
    interaction = interact(intersector, query, wavelengths)
    assert interaction.hits.ray.tolist() == [1]
    assert interaction.hits.bend == pytest.approx([1 / 1.5])
    assert not interaction.is_coincident.any()


@pytest.mark.parametrize(
    "crown, flint",
    [
        ({"medium": 1.5}, {"medium": 1.6}),
        ({"surface": "glass", "ior": 1.5}, {"surface": "glass", "ior": 1.6}),
    ],
    ids=["media", "ratio glass"],
)
def test_a_cemented_face_refracts_once_with_no_air_between(crown, flint):
    intersector = intersector_of(slab(2, 0, **crown), slab(0, -2, **flint))
    query, wavelengths = rays_at(intersector, (1, 2, 1), SLANTED)

    interaction = interact(intersector, query, wavelengths)
    assert interaction.is_coincident.tolist() == [True]
    assert interaction.hits.target.tolist() == [1]  # the glass that is entered
    assert interaction.hits.bend == pytest.approx([1.5 / 1.6])

    onward = spawn_rays(intersector.surfaces, query, interaction)
    assert 1.6 * onward.directions[0, 0] == pytest.approx(1.5 * 0.6)  # Snell's law
    assert interact(intersector, onward, wavelengths).hits.position[0, 2] == pytest.approx(-2)


def test_a_mirror_in_contact_with_glass_wins():
    intersector = intersector_of(slab(0, -2, medium=1.5), sheet(0, surface="mirror"))
    hits = interact(intersector, *rays_at(intersector, (1, 2, 1), SLANTED)).hits
    assert hits.target.tolist() == [1]
    assert hits.bend.tolist() == [REFLECTED]


def test_a_surface_within_a_medium_of_higher_priority_is_a_false_hit():
    intersector = intersector_of(slab(5, -5, medium=1.333, priority=1), ball(medium=1.5))
    query, wavelengths = rays_at(intersector, (0, 0, 3), DOWN)
    interaction = interact(intersector, query, wavelengths)
    assert interaction.is_false_hit.tolist() == [True]

    # The ray keeps its origin, and looks on from just past the ball's top.
    onward = spawn_rays(intersector.surfaces, query, interaction)
    assert onward.origins.tolist() == [[0, 0, 3]]
    assert 2 < onward.near[0] < 2 + 1e-9


def test_a_ray_that_grazes_glass_has_a_hit_but_goes_straight():
    intersector = intersector_of(ball(medium=1.5))
    interaction = interact(intersector, *rays_at(intersector, (1, 0, 3), DOWN))
    assert interaction.goes_straight.tolist() == [True]
    assert interaction.is_false_hit.tolist() == [False]
    assert interaction.hits.bend.tolist() == [1]
