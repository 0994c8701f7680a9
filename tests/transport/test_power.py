import pytest

from raypoly_addon.transport.bounces import follow_paths
from raypoly_addon.transport.power import factors_at, light_along, light_at_origins
from support.transport import DOWN, WITHOUT_FLOAT_WARNINGS, intersector_of, rays_at, sheet, slab

pytestmark = WITHOUT_FLOAT_WARNINGS


def paths_down_from(intersector, heights):
    """The hits of rays that go straight down, and the light that they start with."""
    query, wavelengths = rays_at(intersector, [(1, 2, z) for z in heights], DOWN)
    hits, first_medium = follow_paths(intersector, query, wavelengths, bounces=8, most_hits=100)
    return hits, light_at_origins(intersector, query, wavelengths, hits, first_medium)


def test_light_through_a_window_loses_four_percent_at_each_face():
    intersector = intersector_of(slab(2, 0, medium=1.5), sheet(-3))
    hits, start = paths_down_from(intersector, [3])
    light = light_along(intersector.surfaces, hits, start)
    assert light.power == pytest.approx([1, 0.96, 0.96**2])
    assert light.ior == pytest.approx([1, 1.5, 1])
    assert light.length == pytest.approx([1, 3, 6])
    assert light.optical_path == pytest.approx([1, 4, 7])


@pytest.mark.parametrize("glass", [{"medium": 1.5}, {"surface": "glass", "ior": 1.5}])
def test_a_ray_starts_with_the_index_of_what_it_is_in(glass):
    _, start = paths_down_from(intersector_of(slab(2, 0, **glass)), [3, 1])
    assert start.ior.tolist() == [1, 1.5]


def test_a_coating_replaces_fresnels_loss_and_a_mirror_keeps_the_index():
    coated = sheet(1, surface="glass", ior=1.5, transmittance=0.99)
    intersector = intersector_of(coated, sheet(0, surface="mirror", reflectance=0.9))
    hits, _ = paths_down_from(intersector, [2])
    factors = factors_at(intersector.surfaces, hits)
    assert factors.power == pytest.approx([0.99, 0.9, 0.99])
    assert factors.ior == pytest.approx([1.5, 1, 1 / 1.5])
