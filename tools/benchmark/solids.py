"""Solids on one thread, as Combine makes them, beside the same parts left apart."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import bpy
import numpy as np

from raypoly_addon import Mesh, Solid, World, read_scene
from raypoly_addon.blender.writing.quadrics import make_quadric
from raypoly_addon.support.arrays import Floats
from raypoly_addon.support.wording import counted

from .report import (
    COMPARED,
    COMPARED_WITH_SHARE,
    Row,
    best_time,
    careful_share,
    compared,
    goal,
    one_thread,
    peak_megabytes,
    race,
    require,
    require_same,
    table,
    with_share,
)
from .workloads import BOX, clear_scene, head, random_rays

_RAYS = 200_000
_CHECKED = 2000  # rays that the careful path casts too


class _Worlds(NamedTuple):
    apart: World
    combined: World
    seconds_apart: float  # to read the scene and build
    seconds_combined: float


@one_thread()
def run() -> None:
    plates = [_plate(holes) for holes in (1, 100, 9_999)]
    rows = [
        _first_hits(
            f"a plate less {counted(len(worlds.apart.names) - 1, 'hole')}", worlds, depth=0.02
        )
        for worlds in plates
    ]
    rows.append(_first_hits("a 17x17 lattice of pins", _pins(17), depth=0.25))
    rows += [_one_ray(plates[1].combined), _contains()]
    table("Solids, on one thread", COMPARED_WITH_SHARE, rows)
    table("Building a solid of 10,000 parts", COMPARED, _building(plates[-1]))
    table("One ray along a row of 5,000 parts", ["", "MB", "goal"], _along_a_row(5000))
    clear_scene()


def _cylinders(places: Iterable[tuple[float, ...]], radius: float, height: float) -> None:
    model = bpy.data.objects.new("Cylinder", None)
    make_quadric(model, "CYLINDER", radius=radius, height=height)
    model.raypoly_quadric.caps = True
    for number, place in enumerate(places):
        cylinder = model.copy()
        cylinder.name = f"Cylinder {number}"
        cylinder.location = place
        bpy.context.scene.collection.objects.link(cylinder)
    bpy.data.objects.remove(model)


def _grid(side: int) -> list[tuple[float, ...]]:
    """The middles of the cells of a square that is 2 across."""
    middles = (2 * np.arange(side) + 1) / side - 1
    return [(x, y, 0.0) for x in middles for y in middles]


def _apart_and_combined(operation: str) -> _Worlds:
    """Of all the scene's objects. The active one comes first."""
    bpy.context.view_layer.update()
    apart = best_time(read_scene, 2)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.raypoly.add_solid(operation=operation)
    bpy.context.view_layer.update()
    combined = best_time(read_scene, 2)
    return _Worlds(apart.answer, combined.answer, apart.seconds, combined.seconds)


def _plate(holes: int) -> _Worlds:
    """The holes take a fifth of it, and their cutters stand out on both sides."""
    clear_scene()
    bpy.ops.mesh.primitive_cube_add(scale=(1, 1, 0.02))
    side = round(holes**0.5)
    _cylinders(_grid(side)[:holes], radius=0.5 / side, height=0.08)
    return _apart_and_combined("DIFFERENCE")


def _pins(side: int) -> _Worlds:
    clear_scene()
    _cylinders(_grid(side), radius=0.5 / side, height=0.5)
    return _apart_and_combined("UNION")


def _rays_at_slab(depth: float) -> tuple[Floats, Floats]:
    """From all round, to random points within this depth of the square."""
    origins, _ = random_rays(_RAYS)
    aims = np.random.default_rng(6).uniform(-1, 1, (_RAYS, 3)) * (1, 1, depth)
    return origins, aims - origins


def _first_hits(name: str, worlds: _Worlds, depth: float) -> Row:
    rays = _rays_at_slab(depth)
    ours = partial(worlds.combined.cast, *rays)
    timed = race({"combined": ours, "apart": partial(worlds.apart.cast, *rays)}, 5)
    share = careful_share(worlds.combined, ours, _RAYS)

    hits = timed["combined"].answer
    worlds.combined.careful.takes_all = True
    expected = worlds.combined.cast(*(part[:_CHECKED] for part in rays))
    worlds.combined.careful.takes_all = False
    require_same(hits[hits.ray < _CHECKED], expected, "the careful path has the same hits")
    row = compared(f"{name} / apart", timed["combined"].seconds, timed["apart"].seconds, 4)
    return with_share(row, share)


def _one_ray(plate: World) -> Row:
    """Each ray hits a head, and misses the plate beside it."""
    mesh = Mesh(*head(2))
    beside = np.eye(4, dtype=np.float32)
    beside[0, 3] = 4
    worlds = World([mesh, plate.targets[0].placed(beside)]), World([mesh])
    origins = np.random.default_rng(7).uniform((-0.3, -3, -0.3), (0.3, -3, 0.3), (2000, 3))

    def one_by_one(world: World) -> list[list[float]]:
        return [world.cast(origin, (0, 1, 0)).distance.tolist() for origin in origins]

    works = [partial(one_by_one, world) for world in worlds]
    ours, theirs = race(dict(zip("ab", works, strict=True)), 5).values()
    require(ours.answer == theirs.answer, "a solid that is missed changes no hit")
    name = "2,000 calls with one ray, beside a solid / without it"
    row = compared(name, ours.seconds, theirs.seconds, 1.5)
    return with_share(row, careful_share(worlds[0], works[0], len(origins)))


def _contains() -> Row:
    clear_scene()
    bpy.ops.mesh.primitive_uv_sphere_add(segments=400, ring_count=250)
    world = read_scene()
    points = np.random.default_rng(9).uniform(-1, 1, (_RAYS, 3)) * BOX
    ours = partial(world.contains, points)
    timed = race({"contains": ours, "cast": partial(world.cast, *random_rays(_RAYS))}, 5)
    radii = np.linalg.norm(points, axis=1)
    is_clear = abs(radii - 1) > 1e-3
    is_right = timed["contains"].answer == (radii < 1)
    require(is_right[is_clear].all(), "the ball holds the points within its radius")
    name = "contains, on 100,000 faces / first hits"
    row = compared(name, timed["contains"].seconds, timed["cast"].seconds, 2)
    return with_share(row, careful_share(world, ours, _RAYS))


def _building(worlds: _Worlds) -> list[Row]:
    plate, *holes = sorted(worlds.apart.targets, key=lambda part: not isinstance(part, Mesh))
    timed = race(
        {
            "combined": lambda: World([Solid("difference", [plate, *holes])]),
            "apart": lambda: World([plate, *holes]),
        }
    )
    return [
        compared("Solid and World / World", timed["combined"].seconds, timed["apart"].seconds, 4),
        compared("read_scene, combined / apart", worlds.seconds_combined, worlds.seconds_apart, 2),
    ]


def _along_a_row(count: int) -> list[Row]:
    clear_scene()
    _cylinders([(x, 0, 0) for x in range(count)], radius=0.4, height=1)
    world = _apart_and_combined("UNION").combined
    ray = (-1, 0.1, 0), (1, 0, 0)
    works = {
        "first hit": (partial(world.cast, *ray), 1),
        "all hits": (partial(world.cast, *ray, all_hits=True), 2 * count),
        "spans": (partial(world.spans, *ray), count),
        "spans, on the edge of every part": (partial(world.spans, (-1, 0.1, 0.5), (1, 0, 0)), 0),
    }
    rows = []
    for name, (work, expected) in works.items():
        megabytes, answer = peak_megabytes(work)
        require(len(answer) == expected, f"the ray has {expected} {name}")
        rows.append(goal(name, [megabytes], most=20))
    return rows
