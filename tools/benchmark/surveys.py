"""Surveys of a town and a part, beside `occluded` on the same rays and a loop over a BVHTree."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
from mathutils.bvhtree import BVHTree

from raypoly_addon import Mesh, World, surveys
from raypoly_addon.engines import compiled
from raypoly_addon.engines import numpy as numpy_engine
from raypoly_addon.engines.query import Query
from raypoly_addon.support.arrays import Array
from raypoly_addon.surveys.sampling import Sampler

from .report import ENGINES, Row, best_time, goal, peak_megabytes, race, require, table
from .workloads import MILLION, halved

_BOX = np.array(list(product((0.0, 1.0), repeat=3)))
_SIDES = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)
_LOOPED = 20_000
_LIFT = 1e-3  # float32 needs its rays lifted off their own faces
_RATES = ["", "million rays", "survey", "occluded", "BVHTree loop", "survey / occluded", "goal"]


class _Scene:
    def __init__(self, vertices: Array, faces: Array) -> None:
        self.world = World([Mesh(vertices.astype(np.float32), faces)])
        self.tree = BVHTree.FromPolygons(vertices.tolist(), faces.tolist())


def _town(rng: np.random.Generator) -> _Scene:
    """The houses are sunk into the ground, so their floors are buried."""
    houses = [
        (20 * x, 20 * y, 0) + _BOX * rng.uniform((8, 8, 6), (16, 16, 40))
        for x, y in product(range(20), repeat=2)
    ]
    vertices = np.vstack([(-10, -10, -1) + _BOX * (420, 420, 1.5), *houses])
    return _Scene(vertices, np.vstack([_SIDES + 8 * number for number in range(len(houses) + 1)]))


def _hollow_ring(around: int = 320, across: int = 160) -> _Scene:
    """In triangles, with a wall of 1 to 3."""
    i, j = np.indices((around, across)).reshape(2, -1)
    u, v = 2 * np.pi * i / around, 2 * np.pi * j / across
    skins = [
        np.transpose([(30 + r * np.cos(v)) * f(u) for f in (np.cos, np.sin)] + [r * np.sin(v)])
        for r in (10 + np.sin(7 * u) * np.cos(3 * v), 8)
    ]
    steps = (0, 0), (1, 0), (1, 1), (0, 1)
    outer = halved(np.transpose([(i + a) % around * across + (j + b) % across for a, b in steps]))
    return _Scene(np.vstack(skins), np.vstack([outer, outer[:, ::-1] + len(i)]))


def run() -> None:
    rng = np.random.default_rng(3)
    town, ring, rows = _town(rng), _hollow_ring(), []
    eyes = rng.uniform((0, 0, 45), (400, 400, 80), (200, 3))
    for engine, rays, coarser in (("compiled", 1024, 1), ("numpy", 32, 3)):
        works = {
            "sky view": partial(surveys.sky_view, spacing=12, rays=rays),
            "sun hours": partial(
                surveys.sun_hours,
                latitude=52,
                longitude=13,
                first_day=1,
                last_day=365,
                spacing=12,
                rays=rays,
            ),
            "coverage": partial(surveys.coverage, viewpoints=eyes[:rays], spacing=6),
        }
        rows += [_beside_occluded(name, town, work, engine) for name, work in works.items()]
        for place, scene, spacing in (("town", town, 4 * coarser), ("ring", ring, 2)):
            works = {
                "thickness": partial(surveys.thickness, spacing=spacing),
                "cone": partial(surveys.thickness, spacing=spacing, cone=60, rays=31 // coarser**2),
                "clearance": partial(surveys.clearance, spacing=spacing),
            }
            rows += [_beside_occluded(f"{n}, {place}", scene, w, engine) for n, w in works.items()]
    table("Surveys, in millions of rays a second", _RATES, rows)

    header = ["", "samples", "survey", "of it sampling", "BVHTree loop"]
    table("The ring's thickness, in seconds", header, [_walls(ring, e) for e in ENGINES])

    rows = []
    for name, survey in (
        ("sky view", partial(surveys.sky_view, town.world, 0, 40)),
        ("cone", partial(surveys.thickness, town.world, 0, 16, cone=60)),
    ):
        peaks = [peak_megabytes(partial(survey, rays=n))[0] for n in (400, 4000)]
        rows.append([name, *peaks, *goal(name, [peaks[1] / peaks[0]], most=1.1)[1:]])
    table("A survey's memory, MB", ["", "400 rays", "4,000", "ratio", "goal"], rows)


def _rays_of(work: Callable[[], object], engine: str) -> Query:
    """Every ray that reaches the engine, those of the survey's checks too."""
    kernels = compiled.kernels_for(engine)
    entries = [(kernels, "search"), (kernels, "settle")] if kernels else [(numpy_engine, "search")]
    with ExitStack() as stack:
        spies = [
            stack.enter_context(mock.patch.object(module, name, wraps=getattr(module, name)))
            for module, name in entries
        ]
        work()
    queries = [call.args[1] for spy in spies for call in spy.call_args_list]
    return queries[0].of_parts(queries)


def _beside_occluded(
    name: str, scene: _Scene, survey: Callable[..., surveys.Survey], engine: str
) -> Row:
    work = partial(survey, scene.world, 0, engine=engine)
    rays = _rays_of(work, engine)
    near, far = (d if (d != d[0]).any() else d[0] for d in (rays.near, rays.far))
    plain = partial(scene.world.occluded, *rays[:2], far, min_distance=near, engine=engine)
    timed = race({"survey": work, "plain": plain}, 3 if engine == "numpy" else 5)

    some = rays.rows(slice(None, None, max(rays.ray_count // _LOOPED, 1)))
    origins, directions = some.unit_rays()
    starts, reaches = origins + (some.near[:, None] + _LIFT) * directions, some.far - some.near
    listed = starts.tolist(), directions.tolist(), np.clip(reaches - _LIFT, 0, 1e9).tolist()
    loop = best_time(
        lambda: [scene.tree.ray_cast(*ray)[0] is not None for ray in zip(*listed, strict=True)]
    )
    ours = scene.world.occluded(starts, directions, listed[2])
    require(np.mean(loop.answer == ours) > 0.97, "BVHTree blocks the same rays")

    count = rays.ray_count / MILLION
    rates = [count / timed["survey"].seconds, count / timed["plain"].seconds]
    name, *ratio = goal(f"{name}, {engine}", [rates[0] / rates[1]], 0.7)
    return [name, count, *rates, some.ray_count / MILLION / loop.seconds, *ratio]


def _walls(scene: _Scene, engine: str) -> Row:
    """The loop is handed the samples, and takes each first hit for the far side."""
    walls = best_time(partial(surveys.thickness, scene.world, 0, 2, engine=engine))
    sampling = best_time(lambda: Sampler(scene.world, [0], engine).samples(2))
    at = walls.answer
    rays = list(zip((at.position - _LIFT * at.normal).tolist(), (-at.normal).tolist(), strict=True))
    loop = best_time(lambda: [scene.tree.ray_cast(*ray)[3] for ray in rays])
    gaps = abs(np.array(loop.answer, float) + _LIFT - at.value)
    require(np.mean(gaps < 1e-4) > 0.999, "BVHTree finds the same walls")
    return [engine, f"{len(at):,}", walls.seconds, sampling.seconds, loop.seconds]
