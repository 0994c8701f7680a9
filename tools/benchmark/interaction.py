"""One step of dragging a source with Live on."""

import statistics

import bpy
import numpy as np

from raypoly_addon.blender.overlay.sketch import sketch_result
from raypoly_addon.blender.overlay.style import style_of
from raypoly_addon.blender.runtime import live

from .peers import scene_loop
from .report import ENGINES, best_time, goal, table
from .workloads import suzanne

_RAYS = 10_000


def run() -> None:
    head = suzanne(4)
    bpy.ops.object.empty_add(location=(0, -4, 0), rotation=(-np.pi / 2, 0, 0))
    source, settings = bpy.context.object, bpy.context.scene.raypoly
    source.raypoly_rays.pattern, source.raypoly_rays.count = "CONE", _RAYS
    settings.source, settings.live = "SELECTED", True

    def update() -> None:
        source.location.x += 0.001
        while live.refresh(bpy.context):
            pass

    rows = []
    for engine, most in zip(ENGINES, (0.1, 0.5), strict=True):
        settings.engine = "NUMPY" if engine == "numpy" else "AUTO"
        ours = statistics.median(best_time(update, 1)[0] for _ in range(20))
        result = settings.result
        origins, directions, *_ = result.sources.rays(np.arange(_RAYS))
        loop = scene_loop(origins, directions)
        theirs, points = best_time(loop.cast, 5)
        distances = loop.distances(points)
        agree = np.isclose(distances[result.hits.ray], result.hits.distance, atol=1e-4).mean()
        if result.hits.engine != engine or result.cast_count != _RAYS or agree < 0.999:
            raise SystemExit("The live result is not the whole cast")
        sketch = best_time(lambda: sketch_result(settings.result, style_of(settings)))[0]
        name, ratio, limit = goal(f"live, {engine}", [ours / theirs], most=most)
        rows.append([name, ours * 1e3, theirs * 1e3, ratio, limit, sketch * 1e3])
    settings.live = False
    header = ["", "update, ms", "scene.ray_cast loop, ms", "ratio", "goal", "overlay arrays, ms"]
    table(f"Moving {_RAYS:,} rays over {len(head.data.polygons):,} faces", header, rows)
