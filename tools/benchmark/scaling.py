"""Building, and how time and memory grow with faces, rays, instances and quadrics."""

from functools import partial
from typing import Any

import bpy
from mathutils.bvhtree import BVHTree

from raypoly_addon import Quadric, World, read_scene
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape

from .report import ENGINES, best_time, goal, peak_megabytes, table
from .workloads import LARGE, MILLION, SMALL, random_rays, scattered, suzanne

_MANY = 10_000


def run_build() -> None:
    obj = suzanne(LARGE)
    theirs = best_time(lambda: BVHTree.FromObject(obj, bpy.context.evaluated_depsgraph_get()))[0]
    rows: list[Any] = [["BVHTree.FromObject, s", theirs, ""]]

    def move_and_read(engine: str) -> World:
        obj.location.x += 0.1
        return read_scene(engine=engine)

    for engine, most in zip(ENGINES, (2, 5), strict=True):
        ours, world = best_time(partial(read_scene, engine=engine))
        again = best_time(partial(move_and_read, engine), 5)[0]
        rows += [
            [f"{engine}: read and build, s", ours, ""],
            goal(f"{engine}: that / FromObject", [ours / theirs], most=most),
            goal(f"{engine}: ready after a move / that", [again / ours], most=0.05),
        ]
        del world
    table("Reading and building the large mesh", ["", "measured", "goal"], rows)


def _measure(engine: str) -> list[float]:
    count = MILLION // 2 if engine == "compiled" else MILLION // 20
    rays, many_rays = random_rays(count), random_rays(10 * count)

    def seconds(world: World, given: Any = rays, repeats: int = 2) -> float:
        return best_time(partial(world.cast, *given, engine=engine), repeats)[0]

    per_level = {}
    for level in (LARGE, 4, 3, SMALL):
        suzanne(level)
        world = read_scene(engine=engine)
        per_level[level] = seconds(world)
    # Two levels are 16 times the faces. The worse of the two such steps stands for 10 times.
    more_faces = max(per_level[LARGE] / per_level[3], per_level[4] / per_level[SMALL])
    more_rays = seconds(world, many_rays, 1) / seconds(world)
    peak, hits = peak_megabytes(partial(world.cast, *many_rays, engine=engine))
    beyond = peak - sum(values.nbytes for values in hits.arrays().values()) / 1e6

    matrices = scattered(_MANY, 0.015)
    instances = peak_megabytes(
        lambda: World([world.targets[0].placed(m) for m in matrices], engine=engine)
    )[0]
    shapes = [preset_shape(name) for name in PRESETS]
    kinds = [Quadric(s.q, bounds=s.bounds, aperture=s.aperture) for s in shapes]
    quadrics = World(
        [kinds[i % len(kinds)].placed(m) for i, m in enumerate(matrices)], engine=engine
    )
    return [more_faces, more_rays, beyond, instances, seconds(quadrics) / per_level[SMALL]]


def run() -> None:
    goals = {
        "time a ray, 16x the faces": 2,
        "time, 10x the rays": 11,
        "MB beyond inputs and results, with 10x the rays": 500,
        "MB for 10,000 instances": 50,
        "time a ray, 10,000 quadrics / small mesh": 3,
    }
    measured = zip(*map(_measure, ENGINES), strict=True)
    rows = [
        goal(name, values, most=goals[name]) for name, values in zip(goals, measured, strict=True)
    ]
    table("Scaling, with random rays", ["", *ENGINES, "goal"], rows)
