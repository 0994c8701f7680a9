import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.geometry.refraction import REFLECTED
from raypoly_addon.transport.scattering import scattered, shading_normals, usual_bends
from support.transport import DOWN, SLANTED, WITHOUT_FLOAT_WARNINGS, sheet

pytestmark = WITHOUT_FLOAT_WARNINGS


def test_the_usual_bend_depends_on_the_surface_and_the_side():
    world = World([sheet(0, surface="glass", ior=1.5), sheet(5, surface="mirror")], engine="numpy")
    origins = [(1, 2, 1), (1, 2, -1), (1, 2, 6)]
    hits = world.cast(origins, [DOWN, (0, 0, 1), DOWN], engine="numpy")
    bends = usual_bends(world.surfaces, hits, hits.wavelength)
    assert bends == pytest.approx([1 / 1.5, 1.5, REFLECTED])


@pytest.mark.parametrize(
    "bend, leaving",
    [
        (REFLECTED, (0.6, 0, 0.8)),
        (1, SLANTED),
        (4 / 3, (0.8, 0, -0.6)),
        (2, (0.6, 0, 0.8)),  # past the critical angle
    ],
)
def test_a_ray_leaves_as_its_bend_says(bend, leaving):
    world = World([sheet(0, surface="glass")], engine="numpy")
    hits = world.cast((1, 2, 1), SLANTED, engine="numpy")
    hits.bend[:] = bend
    assert scattered(world.surfaces, hits)[0] == pytest.approx(leaving)


def test_a_smooth_normal_is_not_used_where_it_would_reflect_a_ray_through_its_face():
    leaning = (0.28, 0, 0.96)
    world = World([sheet(0, surface="mirror", normals=[leaning] * 4, smooth=True)], engine="numpy")
    grazing = (0.9, 0, -0.4)
    hits = world.cast((1, 2, 1), [DOWN, grazing], engine="numpy")
    hits.bend[:] = REFLECTED
    assert shading_normals(world.surfaces, hits) == pytest.approx(np.array([leaning, (0, 0, 1)]))
