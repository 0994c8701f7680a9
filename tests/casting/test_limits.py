"""A cast stops at its budget of hits, and its working memory does not grow with its work."""

import gc
import tracemalloc

import numpy as np
import pytest

from raypoly_addon import MAX_HITS, MAX_RAYS, Mesh, World
from support.shapes import CUBE, CUBE_FACES, SQUARE, affine, bumpy_ball

DOWN = (0, 0, -1)


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def sheets(count):
    corners = np.vstack([np.add(SQUARE, (0, 0, -i)) for i in range(count)])
    return World([Mesh(corners, np.arange(4 * count).reshape(-1, 4))])


def above(rng, count):
    return rng.uniform(-1, 1, (count, 3)) + (0, 0, 5)


def test_the_default_budget_allows_every_ray_a_hit():
    assert MAX_HITS >= MAX_RAYS


def test_bounces_stop_at_the_budget(engine, rng):
    world = World([Mesh(CUBE, CUBE_FACES, surface="mirror")])
    rays = (0.1, 0.2, 0.3), rng.normal(size=(100, 3))
    assert len(world.trace(*rays, 9, engine=engine, max_hits=1000)) == 1000
    with pytest.raises(ValueError, match="budget of 999 hits: lower bounces.*raise max_hits"):
        world.trace(*rays, 9, engine=engine, max_hits=999)


def test_all_hits_stop_at_the_budget(engine, rng):
    world, origins = sheets(90), above(rng, 100)
    assert len(world.cast(origins, DOWN, True, engine=engine, max_hits=9000)) == 9000
    with pytest.raises(ValueError, match="budget of 8,999 hits: do without all_hits"):
        world.cast(origins, DOWN, True, engine=engine, max_hits=8999)


@pytest.mark.parametrize("query", ["bounces", "all hits"])
def test_a_cast_stops_long_before_it_would_fill_memory(query, engine, rng):
    box, stack = World([Mesh(CUBE, CUBE_FACES, surface="mirror")]), sheets(500)
    points, options = above(rng, 100_000), {"engine": engine, "max_hits": 300_000}

    def work():
        with pytest.raises(ValueError, match="budget"):
            if query == "bounces":
                box.trace((0, 0, 0), points, 10_000, **options)
            else:
                stack.cast(points[:20_000], DOWN, True, **options)

    assert peak_megabytes(work) < 200


@pytest.mark.parametrize("separate", [False, True], ids=["faces", "targets"])
@pytest.mark.parametrize("query", ["cast", "occluded"])
def test_coincident_faces_do_not_multiply_working_memory(query, separate, engine, rng):
    sheet = Mesh(SQUARE, [(0, 1, 2, 3)] * (1 if separate else 500))
    world = World([sheet.placed(affine()) for _ in range(500 if separate else 1)])
    origins, found = above(rng, 3000), []
    peak = peak_megabytes(lambda: found.append(getattr(world, query)(origins, DOWN, engine=engine)))
    assert peak < 90  # holding each ray's every candidate would take 240
    if query == "cast":
        assert found[0].distance == pytest.approx(origins[:, 2])
        assert not found[0].face.any() and not found[0].target.any()
    else:
        assert found[0].all()


@pytest.mark.parametrize("kept", ["meshes", "earlier worlds"])
def test_small_things_that_are_kept_do_not_hold_the_tables_of_dropped_worlds(kept, rng):
    vertices, faces = bumpy_ball(rng, 30)
    World([Mesh(vertices, faces)], engine="numpy")  # NumPy imports some of itself on first use
    tracemalloc.start()
    try:
        small = [Mesh(CUBE + 4 * number, CUBE_FACES) for number in range(1, 13)]
        earlier = [World([mesh], engine="numpy") for mesh in small if kept == "earlier worlds"]
        for number, mesh in enumerate(small):
            World([mesh, Mesh(vertices - number, faces)], engine="numpy")
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 128 * len(faces)  # the tiles of one of the twelve large meshes
    for world in earlier or [World(small)]:
        assert world.occluded((0, 0, 0), (1, 1, 1)).all()


def test_a_kept_mesh_keeps_its_tree_for_the_next_world(rng, monkeypatch):
    meshes = [Mesh(*bumpy_ball(rng)) for _ in range(5)]
    World(meshes, engine="numpy")
    gc.collect()
    monkeypatch.delattr("raypoly_addon.bvh.store.Store.build")
    assert World(meshes[1:], engine="numpy").occluded((0, 0, 0), (1, 1, 1)).all()
