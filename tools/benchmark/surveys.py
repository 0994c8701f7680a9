"""Surveys of a town, beside `occluded` on the same rays and a loop over Blender's BVHTree."""

from collections.abc import Callable
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
from mathutils.bvhtree import BVHTree

from raypoly_addon import Mesh, World, surveys
from raypoly_addon.surveys.site import Site

from .report import best_time, goal, peak_megabytes, race, require, table
from .workloads import MILLION

_BOX = np.array(list(product((0.0, 1.0), repeat=3)))
_SIDES = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)
_LOOPED = 50_000


def run() -> None:
    rng = np.random.default_rng(3)
    houses = [
        (20 * x, 20 * y, 0) + _BOX * rng.uniform((8, 8, 6), (16, 16, 40))
        for x, y in product(range(20), repeat=2)
    ]
    vertices = np.vstack([(-10, -10, -1) + _BOX * (420, 420, 1.5), *houses]).astype(np.float32)
    faces = np.vstack([_SIDES + 8 * number for number in range(len(houses) + 1)])
    world = World([Mesh(vertices, faces)])
    tree, rows = BVHTree.FromPolygons(vertices.tolist(), faces.tolist()), []
    eyes = rng.uniform((0, 0, 45), (400, 400, 80), (200, 3))
    for engine, rays in (("compiled", 1024), ("numpy", 32)):
        works = {
            "sky view": partial(surveys.sky_view, world, 0, 12, rays=rays),
            "sun hours": partial(surveys.sun_hours, world, 0, 52, 13, 1, 365, 12, rays=rays),
            "coverage": partial(surveys.coverage, world, 0, eyes[:rays], 6),
        }
        for name, work in works.items():
            rows.append(
                _beside_occluded(
                    f"{name}, {engine}", world, tree, partial(work, engine=engine), engine
                )
            )
    header = ["", "million rays", "survey", "occluded", "BVHTree loop", "survey / occluded", "goal"]
    table("Surveys, in millions of rays a second", header, rows)

    walls = [best_time(partial(surveys.thickness, world, 0, 4, cone=c), 2) for c in (0, 60)]
    table(
        "Thickness, compiled",
        ["", "samples", "seconds"],
        [
            [name, len(t.answer), t.seconds]
            for name, t in zip(("normal", "cone"), walls, strict=True)
        ],
    )
    peaks = [
        peak_megabytes(partial(surveys.sky_view, world, 0, 40, rays=n))[0] for n in (400, 4000)
    ]
    growth = goal("survey memory", [peaks[1] / peaks[0]], most=1.1)
    table("A survey's memory, MB", ["400 rays", "4,000", "ratio", "goal"], [[*peaks, *growth[1:]]])


def _beside_occluded(
    name: str, world: World, tree: BVHTree, work: Callable[[], surveys.Survey], engine: str
) -> list[object]:
    with mock.patch.object(Site, "occluded", autospec=True, side_effect=Site.occluded) as spy:
        work()
    batches = [(*call.args[1:], np.inf)[:3] for call in spy.call_args_list]
    origins, directions = (np.concatenate([batch[k] for batch in batches]) for k in (0, 1))
    far = np.concatenate([np.broadcast_to(batch[2], len(batch[0])) for batch in batches])
    limit = far if np.isfinite(far).any() else np.inf
    del batches, spy
    timed = race(
        {
            "survey": work,
            "plain": partial(world.occluded, origins, directions, limit, engine=engine),
        }
    )
    some = slice(None, None, max(len(origins) // _LOOPED, 1))
    # Float32 needs its rays lifted off their own faces.
    starts = (origins[some] + 1e-2 * directions[some]).tolist()
    rays = list(
        zip(starts, directions[some].tolist(), np.minimum(far[some], 1e9).tolist(), strict=True)
    )
    loop = best_time(lambda: [tree.ray_cast(*ray)[0] is not None for ray in rays])
    require(
        np.mean(loop.answer == timed["plain"].answer[some]) > 0.97, "BVHTree blocks the same rays"
    )
    count = len(origins) / MILLION
    rates = [count / timed["survey"].seconds, count / timed["plain"].seconds]
    ratio = goal(name, [rates[0] / rates[1]], 0.7)
    return [name, count, *rates, len(rays) / MILLION / loop.seconds, *ratio[1:]]
