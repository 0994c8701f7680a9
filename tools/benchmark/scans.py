"""A scanner flown through a still scene and streamed to LAS, beside the casts alone."""

import math
import tempfile
from functools import partial
from pathlib import Path

import bpy

from raypoly_addon.blender.runtime.casting import make_request
from raypoly_addon.blender.runtime.long_scans import LongScan

from .report import COMPARED, best_time, compared, goal, peak_megabytes, require, table


def run() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_cube_add(size=40)
    for n in range(50):
        bpy.ops.mesh.primitive_uv_sphere_add(location=(n % 10 * 3 - 14, n // 10 * 6 - 15, 0))
    rows, settings = [], bpy.context.scene.raypoly
    with tempfile.TemporaryDirectory() as folder:
        scan = partial(_scan, Path(folder, "cloud.las"))
        for preset in ("OS1-64", "VLP-16"):
            bpy.ops.raypoly.add_source(pattern="SCANNER", preset=preset)
            scanner = bpy.context.object
            scanner.driver_add("location", 0).driver.expression = "frame / 50"
            for settings.engine, name, frames in (
                ("NUMPY", "NumPy", 24),
                ("AUTO", "compiled", 240),
            ):
                rows.append(
                    compared(f"{preset}, {name}", *min(scan(frames) for _ in range(3)), 1.5)
                )
            scanner.raypoly_rays.is_source = preset == "VLP-16"
        table("A frame after the first, against its cast", COMPARED, rows)
        peaks = [peak_megabytes(partial(scan, frames))[0] for frames in (50, 500)]
    growth = goal("scan memory", [peaks[1] / peaks[0]], most=1.05)
    table("A scan's memory, MB", ["50 frames", "500", "ratio", "goal"], [[*peaks, *growth[1:]]])


def _scan(path: Path, frames: int) -> tuple[float, float]:
    """The seconds of a frame, and of its cast alone."""
    layer, request = bpy.context.view_layer, make_request(bpy.context, "SOURCES")
    work = LongScan(layer, request, range(frames + 1), path, False)
    while not work.gathering.ray_count:
        work.advance(layer, 0)
    first_cast = work.gathering.seconds
    seconds = best_time(partial(work.advance, layer, math.inf), 1)[0]
    require(work.gathering.hit_count == work.gathering.ray_count, "every ray hits")
    return seconds / frames, (work.gathering.seconds - first_cast) / frames
