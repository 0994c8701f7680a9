"""Neighbouring rays walk trees together in the compiled engine, and must find what each would."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape
from support.hits import assert_same
from support.shapes import CLOSED, affine, bumpy_ball, on_edges, rotation, unit

pytestmark = pytest.mark.usefixtures("kernels")


def crowd(rng):
    """Coarse and fine meshes, n-gons and quadrics, so that bundles also part and wait."""
    shapes = [preset_shape(name) for name in PRESETS]
    kinds = [Mesh(*make(rng), surface="mirror") for make in CLOSED] + [Mesh(*bumpy_ball(rng, 50))]
    kinds += [
        Quadric(s.q, None, s.bounds, i % 2, aperture=s.aperture) for i, s in enumerate(shapes)
    ]
    return [
        kind.placed(affine(rotation(rng) * rng.uniform(0.1, 0.4), rng.uniform(-1, 1, 3)))
        for kind in kinds * 3
    ]


def uneven(rng):
    """One mesh, mostly coarse, with a knot of tiny faces that holds bundles up."""
    (coarse, faces), (fine, small) = bumpy_ball(rng, 24), bumpy_ball(rng, 20)
    return [Mesh(np.vstack([coarse, fine * 0.004]), np.vstack([faces, small + len(coarse)]))]


def grid(width, height):
    x, y = np.meshgrid(np.linspace(-1, 1, width), np.linspace(-1, 1, height))
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])


@pytest.mark.parametrize("make", [crowd, uneven, lambda rng: [Mesh(*bumpy_ball(rng))]])
@pytest.mark.parametrize("source", ["camera", "beam", "inside"])
def test_bundles_find_what_numpy_does(make, source, rng):
    world, aims = World(make(rng)), grid(301, 21) * 1.2
    eye = {"camera": (0.1, 0, 5), "beam": aims + (0, 0, 5), "inside": (0, 0, 0.5)}[source]
    rays, far = (eye, aims - eye), rng.uniform(3, 9, len(aims))
    for options in (
        {},
        {"all_hits": True},
        {"max_distance": far, "skip_back_faces": source != "inside"},
    ):
        ours, theirs = (world.cast(*rays, engine=e, **options) for e in ("compiled", "numpy"))
        assert_same(ours, theirs)
    first = world.cast(*rays, engine="numpy", ignore=[0])
    assert np.array_equal(world.occluded(*rays, engine="compiled", ignore=[0]), ~first.missed)
    assert_same(*(world.trace(*rays, 3, engine=engine) for engine in ("compiled", "numpy")))


@pytest.mark.parametrize("make", CLOSED)
@pytest.mark.parametrize("spread", [0, 1e-15, 1e-9, 1e-3])
def test_bundles_leak_through_no_edge(make, spread, rng, stress_rays):
    vertices, faces = make(rng)
    count = stress_rays // 4
    origins = rng.uniform(-0.1, 0.1, (count, 3)).repeat(4, axis=0)
    aims = on_edges(rng, vertices, faces, count).repeat(4, axis=0)
    aims += spread * unit(rng.normal(size=aims.shape))
    hits = World([Mesh(vertices, faces)]).cast(origins, aims - origins, True, engine="compiled")
    assert np.array_equal(hits.ray, np.arange(4 * count))
