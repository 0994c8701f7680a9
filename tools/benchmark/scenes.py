"""Whole scenes on one thread: many objects, many instances and many quadrics."""

import statistics
from collections.abc import Callable
from functools import partial

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from raypoly_addon import Mesh, Quadric, World, read_scene
from raypoly_addon.blender.reading.meshes import read_vertices
from raypoly_addon.blender.runtime import live
from raypoly_addon.blender.writing.meshes import new_mesh
from raypoly_addon.surveys.along_rays import first_distances
from raypoly_addon.targets.mesh.mesh import MeshGeometry
from raypoly_addon.targets.quadric.presets import PRESETS, preset_shape

from .peers import scene_loop
from .report import (
    COMPARED,
    ENGINES,
    Row,
    best_time,
    compared,
    one_thread,
    race,
    require,
    require_same,
    table,
)
from .workloads import BOX, MILLION, RAYS, clear_scene, linked, random_rays, scattered, suzanne

_OBJECTS, _INSTANCES, _QUADRICS = 2000, 100_000, 8000


@one_thread()
def run() -> None:
    objects = _many_objects()
    rows = [*_building(objects), *_rays(), *_live(objects), _instances(), *_quadrics()]
    table("Whole scenes, on one thread", COMPARED, rows)
    clear_scene()


def _many_objects() -> list[bpy.types.Object]:
    """Heads of 500 faces, each with vertices of its own."""
    model, rng = suzanne(0), np.random.default_rng(4)
    vertices, objects = read_vertices(model.data), []
    for matrix in scattered(_OBJECTS, 0.06):
        objects.append(obj := linked(model.data.copy()))
        shaken = vertices + rng.normal(0, 0.003, vertices.shape).astype(np.float32)
        obj.data.vertices.foreach_set("co", shaken.ravel())
        obj.data.update()
        obj.matrix_world = matrix.T.tolist()
    bpy.data.objects.remove(model)
    return objects


def _building(objects: list[bpy.types.Object]) -> list[Row]:
    graph = bpy.context.evaluated_depsgraph_get()

    def read(engine: str) -> int:
        return len(read_scene(engine=engine).names)

    works = {engine: partial(read, engine) for engine in ENGINES}
    timed = race(works | {"": lambda: len([BVHTree.FromObject(o, graph) for o in objects])})
    require({count for _, count in timed.values()} == {_OBJECTS}, "every object is read")
    name = f"read and build {_OBJECTS:,} objects / FromObject"
    return [compared(f"{name}, {e}", timed[e].seconds, timed[""].seconds, 2) for e in ENGINES]


def _rays() -> list[Row]:
    apart, rows = read_scene(engine="compiled"), []
    vertices = [t.vertices @ t.matrix[:3, :3].T + t.matrix[:3, 3] for t in apart.targets]
    parts, size = [target.geometry for target in apart.targets], len(vertices[0])
    corners = np.concatenate([part.corners + i * size for i, part in enumerate(parts)])
    folds = np.vstack([part.triangles + i * len(part.corners) for i, part in enumerate(parts)])
    counts = np.concatenate([part.counts for part in parts])
    joined = MeshGeometry(np.vstack(vertices).astype(np.float32), corners, counts, folds)
    whole = World([Mesh.from_geometry(joined)], engine="compiled")
    for kind, make in RAYS.items():
        rays = make()
        timed = race({"apart": partial(apart.cast, *rays), "whole": partial(whole.cast, *rays)})
        distances = [first_distances(hits, MILLION) for _, hits in timed.values()]
        alike = np.isclose(*distances, rtol=0, atol=1e-4, equal_nan=True).mean()
        require(alike > 0.9999, "the objects and their joined mesh give the same hits")
        name = f"a million {kind} rays at them / at the same faces as one mesh"
        rows.append(compared(name, timed["apart"].seconds, timed["whole"].seconds, 1.5))
    return rows


def _live(objects: list[bpy.types.Object]) -> list[Row]:
    bpy.ops.object.empty_add(location=(0, -4, 0), rotation=(-np.pi / 2, 0, 0))
    source, settings = bpy.context.object, bpy.context.scene.raypoly
    source.raypoly_rays.pattern, source.raypoly_rays.count = "CONE", 10_000
    settings.source, settings.engine, settings.live = "SELECTED", "AUTO", True
    target = min(objects, key=lambda obj: obj.location.y + obj.location.xz.length)

    def step(change: Callable[[], None]) -> float:
        def follow() -> None:
            change()
            while live.refresh(bpy.context):
                pass

        before, seconds = settings.result, best_time(follow, 1).seconds
        require(settings.result is not before, "Live follows")
        return seconds

    def move(obj: bpy.types.Object) -> None:
        obj.location.x += 0.001

    def edit() -> None:
        target.data.vertices[0].co.z += 0.01

    changes = partial(move, source), partial(move, target), edit
    steps = [[step(change) for change in changes] for _ in range(15)]
    base, moved, edited = map(statistics.median, zip(*steps, strict=True))
    fresh = read_scene().cast(*settings.result.sources.rays(np.arange(10_000))[:2])
    require_same(settings.result.hits, fresh, "Live equals a fresh cast")
    bpy.ops.raypoly.clear()
    return [
        compared("a Live step that moves a target / the source", moved, base, 2),
        compared("a Live step that edits a mesh / moves the source", edited, base, 3),
    ]


def _instances() -> Row:
    model, places = suzanne(0), np.random.default_rng(5).uniform(-60, 60, (_INSTANCES, 3)) * BOX
    model.parent = linked(new_mesh("Places", places))
    model.parent.instance_type = "VERTS"
    graph = bpy.context.evaluated_depsgraph_get()

    def bare_loop() -> list[object]:
        return [item.matrix_world.copy() for item in graph.object_instances]

    timed = race({"ours": partial(read_scene, engine="compiled"), "bare": bare_loop})
    world = timed["ours"].answer
    rays = [part * scale for part, scale in zip(random_rays(20), (60, 1), strict=True)]
    theirs = scene_loop(*rays)
    found = first_distances(world.cast(*rays), 20), theirs.distances(theirs.cast())
    require(np.allclose(*found, atol=1e-3, equal_nan=True), "Blender hits the same instances")
    name = f"read and build {_INSTANCES:,} instances / a loop that copies their matrices"
    return compared(name, timed["ours"].seconds, timed["bare"].seconds, 6)


def _quadrics() -> list[Row]:
    shapes, matrices = [preset_shape(name) for name in PRESETS], scattered(_QUADRICS, 0.015)
    chosen = [shapes[i % len(shapes)] for i in range(_QUADRICS)]

    def make() -> World:
        pairs = zip(chosen, matrices, strict=True)
        return World([Quadric(s.q, m, s.bounds, aperture=s.aperture) for s, m in pairs])

    seconds, world = best_time(make)
    rays = random_rays(20_000)
    require_same(world.cast(*rays), world.cast(*rays, engine="numpy"), "the engines agree")
    return [[f"make {_QUADRICS:,} quadrics and their World", seconds * 1e3, "", "", ""]]
