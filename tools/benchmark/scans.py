"""A scanner flown through a still scene and streamed to LAS, beside the casts alone."""

import math
import tempfile
from pathlib import Path

import bpy

from raypoly_addon.blender.runtime.casting import make_request
from raypoly_addon.blender.runtime.long_scans import LongScan

from .report import COMPARED, best_time, compared, goal, peak_megabytes, require, table

_FRAMES = 48


def run() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_cube_add(size=40)
    for place in range(50):
        bpy.ops.mesh.primitive_uv_sphere_add(
            location=(place % 10 * 3 - 14, place // 10 * 6 - 15, 0)
        )
    rows = []
    with tempfile.TemporaryDirectory() as folder:

        def scan(frames: int) -> LongScan:
            layer, request = bpy.context.view_layer, make_request(bpy.context, "SOURCES")
            work = LongScan(layer, request, range(frames), Path(folder, "cloud.las"), False)
            work.advance(layer, math.inf)
            require(work.gathering.hit_count == work.gathering.ray_count, "every ray hits")
            return work

        for preset in ("OS1-64", "VLP-16"):
            bpy.ops.raypoly.add_source(pattern="SCANNER", preset=preset)
            scanner = bpy.context.object
            scanner.driver_add("location", 0).driver.expression = "frame / 50"
            for engine in ("AUTO", "NUMPY"):
                bpy.context.scene.raypoly.engine = engine
                seconds, work = best_time(lambda: scan(_FRAMES))
                name = f"{preset}, {work.gathering.ray_count // _FRAMES:,} rays a frame, {'NumPy' if engine == 'NUMPY' else 'compiled'}"
                rows.append(
                    compared(name, seconds / _FRAMES, work.gathering.seconds / _FRAMES, 1.5)
                )
            scanner.raypoly_rays.is_source = preset == "VLP-16"
        table("A frame, against its cast", COMPARED, rows)
        bpy.context.scene.raypoly.engine = "AUTO"
        peaks = [peak_megabytes(lambda frames=frames: scan(frames))[0] for frames in (50, 500)]
    growth = goal("scan memory", [peaks[1] / peaks[0]], most=1.05)
    table(
        "A streamed scan's memory, MB",
        ["50 frames", "500", "ratio", "goal"],
        [[*peaks, *growth[1:]]],
    )
