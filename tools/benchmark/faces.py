"""Awkward faces on one thread: a stray one far away, and ones with very many corners."""

from functools import partial

import numpy as np

from raypoly_addon import Mesh, World
from raypoly_addon.support.arrays import Array

from .report import (
    COMPARED,
    ENGINES,
    Row,
    Timed,
    compared,
    one_thread,
    race,
    require,
    table,
)

_RAYS = {"compiled": 500_000, "numpy": 50_000}


@one_thread()
def run() -> None:
    rows = [measure(engine) for measure in (_stray, _flat_ngon) for engine in ENGINES]
    table("Awkward faces, on one thread", COMPARED, [*rows, *map(_warped_ngon, ENGINES)])


def _patch(bumps: float) -> tuple[Array, Array]:
    """10,000 quads over [-1, 1]."""
    x, y = np.indices((101, 101)).reshape(2, -1)
    corner = np.flatnonzero((x < 100) & (y < 100))[:, None]
    vertices = np.column_stack([x / 50 - 1, y / 50 - 1, bumps * np.sin(x / 7) * np.cos(y / 5)])
    return vertices.astype(np.float32), corner + np.array([0, 101, 102, 1])


def _ngon(count: int, bumps: float) -> tuple[Array, list[range]]:
    turn = np.arange(count) * 2 * np.pi / count
    radius = 0.9 + 0.1 * np.cos(7 * turn)
    points = [radius * np.cos(turn), radius * np.sin(turn), bumps * np.sin(3 * turn)]
    return np.column_stack(points), [range(count)]


def _race_down(engine: str, *meshes: Mesh) -> list[Timed]:
    rng, count = np.random.default_rng(6), _RAYS[engine]
    origins, aims = (np.c_[rng.uniform(-1, 1, (count, 2)), np.full(count, z)] for z in (3, 0))
    rays, worlds = (origins, aims - origins), [World([mesh], engine=engine) for mesh in meshes]
    works = {str(i): partial(world.cast, *rays, engine=engine) for i, world in enumerate(worlds)}
    return list(race(works).values())


def _stray(engine: str) -> Row:
    vertices, quads = _patch(0.05)
    far = np.vstack([vertices, vertices[[0, 10100, 10200, 100]] + np.float32(1e6)])
    stray = Mesh(far, np.vstack([quads, len(vertices) + np.arange(4)]))
    with_stray, alone = _race_down(engine, stray, Mesh(vertices, quads))
    require(np.array_equal(with_stray.answer.ray, alone.answer.ray), "a stray face changes no hit")
    require(np.allclose(with_stray.answer.distance, alone.answer.distance), "it moves no hit")
    name = f"rays at a patch with a face 1e6 away / without, {engine}"
    return compared(name, with_stray.seconds, alone.seconds, 2)


def _flat_ngon(engine: str) -> Row:
    ngon, grid = _race_down(engine, Mesh(*_ngon(10_000, 0)), Mesh(*_patch(0)))
    x, y, _ = grid.answer.position.T
    depth = 0.9 + 0.1 * np.cos(7 * np.arctan2(y, x)) - np.hypot(x, y)
    was_hit = ~ngon.answer.missed[grid.answer.ray]
    require(((depth > 0) == was_hit)[abs(depth) > 1e-6].all(), "the n-gon is hit in its outline")
    return compared(
        f"rays at a flat 10,000-gon / 10,000 quads, {engine}", ngon.seconds, grid.seconds, 5
    )


def _warped_ngon(engine: str) -> Row:
    def build(arrays: tuple[Array, list[range]]) -> int:
        return len(World([Mesh(*arrays)], engine=engine).bvh.pool.tiles)

    many, few = race({str(n): partial(build, _ngon(n, 0.1)) for n in (10_000, 1000)}, 5).values()
    origins = np.c_[np.random.default_rng(7).uniform(-0.55, 0.55, (1000, 2)), np.ones(1000)]
    hits = World([Mesh(*_ngon(10_000, 0.1))], engine=engine).cast(origins, (0, 0, -1), True)
    require(np.array_equal(hits.ray, np.arange(1000)), "its triangles cover it once")
    return compared(
        f"build a warped 10,000-gon / 1,000-gon, {engine}", many.seconds, few.seconds, 12
    )
